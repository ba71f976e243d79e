"""The fast method: price what the town shares, choose both networks at those prices, and bound each on its own."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from heatshift import notes
from heatshift.optimise.solver import Deadline
from heatshift.studies.gas_transition import candidates, forest
from heatshift.studies.gas_transition.building_costs import BuildingCosting, Prices
from heatshift.studies.gas_transition.completion import KEEP_PIPES, Completion, Tactic
from heatshift.studies.gas_transition.fast import FIRST, THRIFTY
from heatshift.studies.gas_transition.network_bound import NetworkBound
from heatshift.studies.gas_transition.places import service_cost
from heatshift.studies.gas_transition.prices import Answer, Mix
from heatshift.studies.gas_transition.units import GAS
from heatshift.studies.heat_plan.coupling import Coupled, Networks, Services, free_choice, no_choice
from heatshift.studies.heat_plan.finish import Finisher
from heatshift.studies.heat_plan.layout import Layout
from heatshift.studies.heat_plan.pricing import SharedLimits, SupplyPricing, own_costs
from heatshift.studies.heat_plan.problem import NETWORK_HEAT, Joint, JointPlan
from heatshift.studies.heat_plan.realise import Draft, Drafting
from heatshift.studies.heat_plan.relaxation import Pairs, Relaxation

# Each inner search may use up this share of the gap asked for, and no more drafts are tried within the second.
TOLERANCE_SHARE = 0.04
ENOUGH_SHARE = 0.15
PRICE_ROUNDS = 40
SPLIT_ROUNDS = 60
# A sketch is finished if it comes this close to the best plan.
SKETCH_ERROR = 0.001
# The network in between is drafted as if own heating were this much dearer, so that it fills its budget.
EAGERNESS = 0.03
# Where no draft meets the limits, drafts are made at so many times their prices.
PUSHES = (1.5, 4.0, 30.0)


@dataclass(frozen=True)
class Scope:
    """What is settled beforehand: the gas grid's service, the heat network's pipes, or neither."""

    title: str
    gas: np.ndarray | None = None
    heat: Layout | None = None


@dataclass(frozen=True)
class Outcome:
    """`failure` names the limit at fault where there is no plan."""

    plan: JointPlan | None
    bound: float = -np.inf
    prices: np.ndarray | None = None
    failure: str = ""


class Workshop:
    """What all searches on one problem share."""

    def __init__(self, joint: Joint) -> None:
        self.joint, self.limits, self.pricing, self.pairs = (
            joint,
            SharedLimits(joint),
            SupplyPricing(joint),
            Pairs(joint),
        )
        completion = Completion(joint.transition, Deadline(0))
        self.exact, self.rough = completion.exact, completion.rough
        self._own: dict[bool, tuple[tuple[bytes, int], Prices, np.ndarray]] = {}
        transition, never = joint.transition, np.zeros(joint.peak_kw.shape, dtype=bool)
        available = {GAS: transition.available(transition.longest_service)[GAS], NETWORK_HEAT: never}
        usual = self.rough.choose(Prices(), available).of_buildings()
        self.surcharge = joint.power.tangent(usual.new_kw)
        self.usual_cost = float(np.abs(usual.total_cost(joint.stock)).sum())

    @cached_property
    def gas_bound(self) -> NetworkBound:
        return NetworkBound(self.joint.transition.gas.places, self.joint.period_count, self.joint.case.config.solver)

    @cached_property
    def heat_bound(self) -> NetworkBound:
        return NetworkBound(self.joint.streets.places, self.joint.period_count, self.joint.case.config.solver)

    def relaxations(self, costing: BuildingCosting, prices: np.ndarray, most_connected: int) -> list[Relaxation]:
        """The problem at these prices: first for plans, then for the bound."""
        joint, own_prices, base = self.joint, self.limits.of_buildings(prices), self.surcharge[0]
        key, known = (own_prices.tobytes(), most_connected), self._own.get(costing.rough)
        if known is None or known[0] != key or known[1] is not base:
            priced = joint.transition.limits.prices(own_prices, joint.stock, base)
            known = self._own[costing.rough] = key, base, own_costs(joint, costing, priced, most_connected)
        shared = self.limits.spread(prices)
        parts = self.limits, self.pricing, self.pairs, self.surcharge, shared, self.pricing.at(shared)
        return [Relaxation(*parts, own) for own in known[2]]


class Search:
    """The best plan within a scope, starting from plans that lie in it."""

    def __init__(self, workshop: Workshop, scope: Scope, known: list[JointPlan], deadline: Deadline) -> None:
        self.workshop, self.joint, self.scope, self.deadline = workshop, workshop.joint, scope, deadline
        joint, gap = self.joint, max(self.joint.case.config.solver.gap, 1e-7)
        self.best = min(known, key=lambda plan: plan.cost, default=None)
        self.bound, self.failure = -np.inf, ""
        size = abs(self.best.cost) if self.best else workshop.usual_cost
        self._tolerance, self._enough = TOLERANCE_SHARE * gap * size, ENOUGH_SHARE * gap * size
        self._networks = Networks(
            free_choice(joint.transition.gas.places) if scope.gas is None else no_choice(scope.gas),
            free_choice(joint.streets.places) if scope.heat is None else no_choice(scope.heat.service),
        )
        no_heat = scope.heat is not None and scope.heat.is_empty
        self._most_connected = 0 if no_heat else joint.period_count
        self._all_gas = joint.transition.longest_service if scope.gas is None else scope.gas
        self._known = [Services(joint.transition.service(plan.gas.edge_periods), plan.layout.service) for plan in known]
        self._tried = {plan.layout.key + plan.gas.edge_periods.tobytes() for plan in known}
        self._sketches: list[tuple[JointPlan, Finisher, Tactic]] = []
        if self.best is not None:
            workshop.surcharge = joint.power.tangent(self.best.gas.buildings.new_kw)

    def solve(self, start: np.ndarray | None) -> Outcome:
        notes.progress(f"heat plan: {self.scope.title}", self.best and self.best.cost)
        mix = self._price(
            np.zeros(len(self.workshop.limits.vector(self.workshop.limits.limits))) if start is None else start
        )
        if mix.excess.any() and self.best is None:
            return Outcome(None, failure=self.workshop.limits.blame(mix.excess))
        upper, lower = self.workshop.relaxations(self.workshop.exact, mix.prices, self._most_connected)
        mixed = [
            cast(Services, answer.plan) for answer, weight in zip(mix.answers, mix.weights, strict=True) if weight[0]
        ]
        services = self._prove_bound(lower.tables(lower.at_best()), mixed)
        self._draft(upper, services, mixed, mix.weights[mix.weights > 0])
        self._finish()
        for push in PUSHES:
            if self.best is None:
                self._draft_cautiously(push * mix.prices)
                self._finish()
        notes.progress(f"heat plan: {self.scope.title}", self.best and self.best.cost, self.bound)
        return Outcome(self.best, self.bound, mix.prices, self.failure)

    def _cheapest(self, tables: Coupled, starts: list[Services], afresh: bool) -> Services:
        """The best descent from these starts. `afresh` adds those from the whole gas grid and from none."""
        networks, no_gas = self._networks, self.joint.transition.service(self.joint.transition.pipes.fewest_periods)
        if afresh:
            grids = [self._all_gas, *([no_gas] if self.scope.gas is None and self.scope.heat is None else [])]
            starts = [*starts, *(Services(gas, networks.heat(tables.heat_given(gas), None)) for gas in grids)]
        starts = [start._replace(gas=start.gas if self.scope.gas is None else self.scope.gas) for start in starts]
        return min((networks.descend(tables, start, heat_first=False) for start in starts), key=tables.cost)

    def _price(self, start: np.ndarray) -> Mix:
        """Prices at which the networks, chosen by rough costs, meet the shared limits on average."""
        workshop, found = self.workshop, list(self._known)
        search = workshop.limits.search(self.deadline)
        if len(start) == 0:
            return Mix(start, [], np.zeros((0, 1)), start)

        def oracle(prices: np.ndarray) -> Answer:
            relaxation = workshop.relaxations(workshop.rough, prices, self._most_connected)[0]
            connections = relaxation.at_best()
            tables = relaxation.tables(connections)
            services = self._cheapest(
                tables, sorted(found, key=tables.cost)[:1], len(found) % 3 == len(self._known) % 3
            )
            found.append(services)
            use = relaxation.use(workshop.rough, connections, services)
            return Answer(np.array([tables.cost(services) - prices @ (use - search.limit)]), use[None], services)

        return search.run(oracle, start, 0.05 if start.any() else 0.2, self._tolerance, PRICE_ROUNDS)

    def _prove_bound(self, tables: Coupled, mixed: list[Services]) -> Services:
        """Set the bound, from each building's own figures. Returns the best services found at these prices."""
        workshop, scope, joint = self.workshop, self.scope, self.joint
        best = self._cheapest(tables, sorted([*self._known, *mixed], key=tables.cost)[:2], afresh=True)
        if scope.heat is not None:
            gas_table, heat_table = tables.gas_given(scope.heat.service), tables.heat
        elif scope.gas is not None:
            gas_table, heat_table = tables.gas, tables.heat_given(scope.gas)
        else:
            share, best = self._networks.split(tables, best, self._tolerance, SPLIT_ROUNDS * (not self.deadline.passed))
            gas_table, heat_table = tables.apart(share)
        self.bound, guided = tables.constant, list(best)
        sides = ((gas_table, scope.gas, "gas_bound"), (heat_table, scope.heat and scope.heat.service, "heat_bound"))
        for side, (table, settled, name) in enumerate(sides):
            if settled is not None:
                self.bound += service_cost(table, settled)
                continue
            network = cast(NetworkBound, getattr(workshop, name))
            relaxed = network.solve(table, self.deadline, self._tolerance)
            self.bound += relaxed.bound
            guided[side] = forest.improve(network.places, table, relaxed.edge_periods)
        return min(
            best,
            *(self._networks.descend(tables, Services(*guided), first) for first in (False, True)),
            key=tables.cost,
        )

    @property
    def _is_open(self) -> bool:
        costs = [plan.cost for plan in (self.best, *(sketch for sketch, _, _ in self._sketches)) if plan is not None]
        return not costs or (min(costs) - self.bound > self._enough and not self.deadline.passed)

    def _draft(self, relaxation: Relaxation, best: Services, mixed: list[Services], weights: np.ndarray) -> None:
        """Sketch the best networks at the prices. Where only a mix meets the limits, also networks in between."""
        joint, transition = self.joint, self.joint.transition
        drafting = Drafting(relaxation, self._networks, self.scope.heat, joint.pipe_limit_m)
        if not self._is_open:
            return
        self._sketch(first := drafting.best(best), relaxation)
        if len(mixed) < 2 or not self._is_open:
            return
        widest = Services(*(np.max(side, axis=0) for side in zip(*mixed, strict=True)))
        drafts = [first]
        if self.scope.heat is None and widest.heat.sum() > joint.period_count:
            mean_m = weights @ np.array([joint.laid_m(services.heat) for services in mixed])
            eager = replace(relaxation, own=relaxation.own * (1 + EAGERNESS))
            between = replace(drafting, relaxation=eager, budget_m=np.minimum(mean_m * (1 + 1e-6), joint.pipe_limit_m))
            drafts += [between.best(widest), drafting.best(mixed[int(weights.argmax())])]
            for draft in drafts[1:]:
                self._sketch(draft, relaxation)
        if self.scope.gas is None and self._is_open:
            layout = self._sketches[0][0].layout if self._sketches else first.layout
            table = relaxation.tables(relaxation.on(layout.tree), layout.tree).gas_given(layout.service)
            grids = np.array([transition.gas.edge_periods(services.gas) for services in mixed])
            size = weights @ grids @ joint.case.gas_network.edges.length_m.to_numpy()
            like_mix = candidates.of_size(transition, table, transition.gas.edge_periods(first.gas), size)
            for grid in (like_mix, grids.max(axis=0)):
                self._sketch(Draft(transition.service(grid), layout, 0.0), relaxation)

    def _draft_cautiously(self, prices: np.ndarray) -> None:
        """Keep every gas pipe, and let the limits weigh more than they should."""
        relaxation = self.workshop.relaxations(self.workshop.exact, prices, self._most_connected)[0]
        for networks in (self._networks, replace(self._networks, gas=no_choice(self._all_gas))):
            heat = networks.heat(relaxation.tables(relaxation.at_best()).heat_given(self._all_gas), None)
            drafting = Drafting(relaxation, networks, self.scope.heat, self.joint.pipe_limit_m)
            self._sketch(drafting.best(Services(self._all_gas, heat)), relaxation)

    def _sketch(self, draft: Draft, relaxation: Relaxation) -> None:
        workshop, grid = self.workshop, self.joint.transition.gas.edge_periods(draft.gas)
        if (key := draft.layout.key + grid.tobytes()) in self._tried or not self._is_open:
            return
        self._tried.add(key)
        alike = [finisher for _, finisher, _ in self._sketches if finisher.layout.key == draft.layout.key]
        finisher = alike[0] if alike else Finisher(self.joint, draft.layout, workshop.surcharge[0], self.deadline)
        prices = workshop.limits.of_buildings(workshop.limits.vector(relaxation.prices))
        for tactic in (FIRST, THRIFTY, KEEP_PIPES):
            sketch = finisher.run(grid, prices, self._tolerance, tactic, sketch=True)
            self.failure = finisher.completion.failure or self.failure
            if sketch is not None:
                self._sketches = sorted([*self._sketches, (sketch, finisher, tactic)], key=lambda entry: entry[0].cost)
            is_leader = not self._sketches or self._sketches[0][1] is finisher
            if not (finisher.completion.pressure_binds and is_leader and self._is_open) or (
                sketch and tactic is THRIFTY
            ):
                return

    def _finish(self) -> None:
        """Turn the cheapest sketch that allows it into a plan on each building's own figures and the whole grid."""
        sketches, self._sketches = self._sketches, []
        for sketch, finisher, tactic in sketches:
            if self.best is not None and sketch.cost > self.best.cost + SKETCH_ERROR * abs(self.best.cost):
                return
            plan: JointPlan | None = sketch
            if not finisher.completion.sketches_are_plans:
                gas, prices = sketch.gas, cast(np.ndarray, sketch.gas.limit_prices)
                plan = finisher.run(gas.edge_periods, prices, self._tolerance, tactic, gas.gas_cap_kw)
            if plan is not None:
                self.best = min(self.best or plan, plan, key=lambda plan: plan.cost)
                return
