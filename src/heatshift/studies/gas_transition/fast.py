"""The fast method: price the shared limits, cost each building by the period it loses gas, then choose the pipes."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from heatshift import notes
from heatshift.errors import InfeasibleError
from heatshift.optimise.solver import Deadline
from heatshift.physics.gas_flow import squared
from heatshift.studies.gas_transition import direct, forest
from heatshift.studies.gas_transition.building_costs import BuildingCosting, gas_options
from heatshift.studies.gas_transition.completion import Completion
from heatshift.studies.gas_transition.network_bound import NetworkBound
from heatshift.studies.gas_transition.places import service_cost
from heatshift.studies.gas_transition.prices import Answer
from heatshift.studies.gas_transition.problem import Plan, Transition

# Each inner search may use up this share of the gap aimed at.
TOLERANCE_SHARE = 0.05
JOINT_ROUNDS = 40
LARGEST_WHOLE_NETWORK = 5000
# What moving a kW of design load off gas is taken to cost a year: too much, something, and nothing.
MOVING_PRICES_PER_KW_YEAR = (np.inf, 40.0, 0.0)
CLOSING_PIECES = 32


class FastMethod:
    """Holds the best plan and the best bound so far. Each stage runs only while the gap is open."""

    def __init__(self, problem: Transition, pipe_gap: float, deadline: Deadline) -> None:
        self.problem, self.pipe_gap, self.deadline = problem, pipe_gap, deadline
        self.solver = problem.case.config.solver
        self.completion = Completion(problem, deadline)
        self.network = NetworkBound(problem.gas.places, problem.stock.period_count, self.solver)
        self.best: Plan | None = None
        self.bound = -np.inf
        self._tried: set[tuple[bytes, float]] = set()
        self._tolerance = 0.0

    def solve(self, may_close: bool = True) -> tuple[Plan, float]:
        """The plan and its bound. With `may_close`, the direct MILP closes what gap is left on a small grid."""
        problem = self.problem
        start = self.completion.with_all_pipes()
        assert start.plans is not None
        whole_grid = problem.gas.edge_periods(problem.longest_service)
        self._tolerance = TOLERANCE_SHARE * self._aim(problem.plan(whole_grid, start.plans))
        self._round(start.prices, [])
        if self._is_open() and len(start.prices):
            prices = start.prices if self.best is None else self.best.limit_prices
            self._round(*self._joint_prices(cast(np.ndarray, prices)))
        if self.best is None or (self._is_open() and self.completion.pressure_binds):
            self._try([whole_grid], start.prices)
        if may_close and direct.is_small(problem) and (self.best is None or self._is_open(self.solver.gap)):
            self._close()
        if self.best is None:
            raise InfeasibleError(
                f"No plan was found that meets {self.completion.failure or 'the shared limits'}, even with every gas "
                "pipe kept. Lower that share, check the pipes' diameters and pressures, or allow more `technologies`."
            )
        return self.best, self.bound

    def _aim(self, plan: Plan) -> float:
        """The gap, in money, at which to stop."""
        whole = self.solver.gap * abs(plan.cost)
        return max(min(whole, self.pipe_gap * plan.pipe_cost or whole), 1e-7 * abs(plan.cost))

    def _is_open(self, share: float | None = None) -> bool:
        if self.best is None:
            return True
        aim = self._aim(self.best) if share is None else max(share, 1e-7) * abs(self.best.cost)
        return self.best.cost - self.bound > aim and not self.deadline.passed

    def _tables(self, costing: BuildingCosting, prices: np.ndarray) -> list[tuple[np.ndarray, float]]:
        """The places' cost table with its constant: first for plans, then for the bound."""
        problem = self.problem
        priced = problem.limits.prices(prices, problem.stock)
        found = costing.option_costs(priced, gas_options(problem.stock.period_count))
        tables = [problem.gas.cost_table(problem.edge_table, costs[:, ::-1]) for costs in found]
        return [(table, rest - prices @ problem.limits.vector) for table, rest in tables]

    def _round(self, prices: np.ndarray, networks: list[np.ndarray]) -> None:
        """A bound at these prices, and plans on the networks that they favour."""
        (table, _), (lower, constant) = self._tables(self.completion.exact, prices)
        relaxed = self.network.solve(lower, self.deadline, self._tolerance)
        self.bound = max(self.bound, relaxed.bound + constant)
        cheapest = self._cheapest(table, [relaxed.edge_periods, None])
        is_fractional = service_cost(lower, self.problem.service(cheapest)) - relaxed.bound > 4 * self._tolerance
        if is_fractional and self.network.size <= LARGEST_WHOLE_NETWORK:
            relaxed = self.network.solve(lower, self.deadline, self._tolerance, whole=True)
            self.bound = max(self.bound, relaxed.bound + constant)
            cheapest = self._cheapest(table, [relaxed.edge_periods, cheapest])
        self._try([cheapest, *networks], prices, table)

    def _cheapest(self, table: np.ndarray, guides: list[np.ndarray | None]) -> np.ndarray:
        services = [forest.improve(self.problem.gas.places, table, guide) for guide in guides]
        return self.problem.gas.edge_periods(min(services, key=lambda service: service_cost(table, service)))

    def _try(self, networks: list[np.ndarray], prices: np.ndarray, table: np.ndarray | None = None) -> None:
        """Sketch a plan on each candidate, and complete the most promising one that can be."""
        sketches: list[tuple[Plan, float]] = []
        is_final = self.completion.sketches_are_plans
        for edge_periods, moving_price in self._candidates(networks, table):
            if (sketches or self.best) and self.deadline.passed:
                break
            sketch = self.completion.run(edge_periods, prices, self._tolerance, moving_price, sketch=True)
            if sketch is not None and is_final:
                self._offer(sketch)
                if not self._is_open():
                    return
            elif sketch is not None:
                sketches.append((sketch, moving_price))
        for sketch, moving_price in sorted(sketches, key=lambda entry: entry[0].cost):
            start = cast(np.ndarray, sketch.limit_prices)
            if self._offer(self.completion.run(sketch.edge_periods, start, self._tolerance, moving_price)):
                return

    def _candidates(self, networks: list[np.ndarray], table: np.ndarray | None) -> Iterator[tuple[np.ndarray, float]]:
        """The networks with each way to repair them. Once pressure binds, also one that is made for pressure."""
        for price in np.array(MOVING_PRICES_PER_KW_YEAR) * self.problem.stock.horizon.weights.mean():
            for network in networks if table is None else [*networks, self._least_resistance(table)]:
                is_plain = price == np.inf and any(network is given for given in networks)
                if (is_plain or self.completion.pressure_binds) and (network.tobytes(), price) not in self._tried:
                    self._tried.add((network.tobytes(), price))
                    yield network, price

    def _least_resistance(self, table: np.ndarray) -> np.ndarray:
        """The best service that feeds each place on the path that costs it least of its pressure."""
        problem, edges = self.problem, self.problem.case.gas_network.edges
        length = (edges.resistance / (squared(edges.pressure_bar) - squared(0.0))).to_numpy()
        lost = problem.stock.period_count - problem.gas.edge_periods(problem.longest_service)
        service = forest.best_on_forest(problem.gas.places, table, length + lost * length.sum())
        is_allowed = np.isfinite(service_cost(table, service))
        return problem.gas.edge_periods(service if is_allowed else problem.longest_service)

    def _offer(self, plan: Plan | None) -> bool:
        if plan is not None and (self.best is None or plan.cost < self.best.cost):
            self.best = plan
            self._tolerance = TOLERANCE_SHARE * self._aim(plan)
            notes.progress("gas transition", plan.cost, self.bound)
        return plan is not None

    def _joint_prices(self, start: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """Prices at which the pipes adapt too, and the networks that they leave in doubt."""
        problem, costing, limits = self.problem, self.completion.rough, self.problem.limits
        guide = None if self.best is None else self.best.edge_periods

        def oracle(prices: np.ndarray) -> Answer:
            edge_periods = self._cheapest(self._tables(costing, prices)[0][0], [guide, None])
            available = problem.available(problem.service(edge_periods))
            choices = costing.choose(limits.prices(prices, problem.stock), available)
            cost = choices.spread(choices.plans.total_cost(choices.leaders)).sum()
            use = choices.spread(limits.use(choices.plans, choices.leaders)).sum(axis=0)
            return Answer(np.array([cost + service_cost(problem.edge_table, edge_periods)]), use[None], edge_periods)

        mix = self.completion.search.run(oracle, start, 0.05, 2 * self._tolerance, JOINT_ROUNDS)
        ranked = [rank for rank in np.argsort(-mix.weights[:, 0], kind="stable") if mix.weights[rank, 0] > 0]
        networks = [cast(np.ndarray, mix.answers[rank].plan) for rank in ranked]
        return mix.prices, [np.max(networks, axis=0), *networks[:2]]

    def _close(self) -> None:
        """Solve the direct MILP, with as much of the pressure law as it takes, for a better bound and plan."""
        for with_pressure in (self.completion.pressure_binds, True):
            physics = direct.Physics(CLOSING_PIECES, in_order=False) if with_pressure else None
            plan, bound = direct.solve(self.completion, physics, self.solver.gap / 2)
            self.bound = max(self.bound, bound)
            self._offer(plan)
            if with_pressure or not self.completion.pressure_binds or not self._is_open(self.solver.gap):
                return
