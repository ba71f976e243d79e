"""Solve the study, audit the plan, and hand back its tables."""

from typing import Any

import numpy as np
import pandas as pd

from heatshift import notes
from heatshift.config.studies.gas_transition import GasTransitionSettings
from heatshift.optimise.solver import Deadline
from heatshift.studies.case import Case
from heatshift.studies.gas_transition import direct
from heatshift.studies.gas_transition.audit import PRESSURE_TOLERANCE_BAR, Audit, audit
from heatshift.studies.gas_transition.completion import Completion
from heatshift.studies.gas_transition.fast import FastMethod
from heatshift.studies.gas_transition.problem import Plan, Transition
from heatshift.studies.gas_transition.tables import plan_tables, with_design_hours
from heatshift.studies.result import Result

MOST_AUDIT_REPAIRS = 3
AUDIT_MARGIN = 1.5


def solve(case: Case) -> Result:
    settings, deadline = case.config.studies.gas_transition, Deadline(case.config.solver.time_limit_s)
    assert settings is not None
    problem = Transition.of(case, settings)
    plan, bound = optimise(problem, settings, deadline)
    seconds = deadline.elapsed_s
    plan, tables, found = audited(problem, plan, deadline)
    co2_t = float(tables["periods"].co2_t @ problem.stock.horizon.lengths)
    summary = {"method": settings.method} | summarise(problem, plan, bound, tables["periods"])
    return Result(plan.costs, bound, co2_t, seconds, found.checks_against(plan.costs, co2_t), tables, summary)


def optimise(problem: Transition, settings: GasTransitionSettings, deadline: Deadline) -> tuple[Plan, float]:
    """A plan and a proven bound, by the method chosen."""
    if settings.method == "fast":
        return FastMethod(problem, settings.pipe_gap, deadline).solve()
    completion, gap = Completion(problem, deadline), problem.case.config.solver.gap
    completion.with_all_pipes()
    plan, bound = direct.solve(completion, direct.Physics(settings.pressure_pieces), gap)
    if plan is None or not np.isfinite(bound):
        notes.warn("The direct MILP gave no plan within the pressure limits in time, so the fast method stands in.")
        plan, own_bound = FastMethod(problem, settings.pipe_gap, deadline).solve(may_close=False)
        bound = max(bound, own_bound)
    return plan, bound


def audited(problem: Transition, plan: Plan, deadline: Deadline) -> tuple[Plan, dict[str, pd.DataFrame], Audit]:
    """The plan with its tables and audit. Where pandapipes finds less pressure than planned, it is repaired first."""
    for attempt in range(MOST_AUDIT_REPAIRS + 1):
        tables = plan_tables(problem, plan)
        found = audit(tables, problem.case, problem.settings)
        if found.lacking_bar.max() <= PRESSURE_TOLERANCE_BAR or attempt == MOST_AUDIT_REPAIRS:
            break
        problem = problem.with_margin(plan, AUDIT_MARGIN * found.lacking_bar)
        prices = np.zeros(len(problem.limits.vector)) if plan.limit_prices is None else plan.limit_prices
        tolerance = max(problem.case.config.solver.gap / 100, 1e-8) * abs(plan.cost)
        repaired = Completion(problem, deadline).run(plan.edge_periods, prices, tolerance)
        if repaired is None:
            break
        plan = repaired
    return plan, with_design_hours(tables, problem, found.flows), found


def summarise(problem: Transition, plan: Plan, bound: float, periods: pd.DataFrame) -> dict[str, Any]:
    return {
        "years": list(problem.settings.years),
        "end_year": problem.stock.horizon.end_year,
        "technologies": list(problem.stock.units.names),
        "pipe_cost": plan.pipe_cost,
        "gap_of_pipe_cost": max(plan.cost - bound, 0.0) / plan.pipe_cost if plan.pipe_cost else None,
        "length_today_m": float(problem.case.gas_network.segments.length_m.sum()),
        "length_kept_m": float(periods.length_m.iloc[-1]),
        "stranded_value": float(periods.stranded_value.sum()),
    }
