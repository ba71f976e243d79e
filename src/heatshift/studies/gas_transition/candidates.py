"""Networks worth completing, beside the one that is cheapest at the prices."""

import numpy as np

from heatshift.physics.gas_flow import squared
from heatshift.studies.gas_transition import forest
from heatshift.studies.gas_transition.places import service_cost
from heatshift.studies.gas_transition.problem import Transition

BISECTIONS = 7
FIRST_BONUS_SHARE = 0.05


def of_size(problem: Transition, table: np.ndarray, cheapest: np.ndarray, metre_periods: float) -> np.ndarray:
    """The best network that is about so large, found by bisecting a bonus on each metre and period in service."""
    places, length_m = problem.gas.places, problem.case.gas_network.edges.length_m.to_numpy()
    size = np.outer(np.append(np.zeros(places.node_count), length_m), np.arange(table.shape[1]))
    low, high, best = 0.0, np.inf, cheapest
    kept_cost = service_cost(problem.edge_table, problem.gas.edge_periods(problem.longest_service))
    bonus = FIRST_BONUS_SHARE * kept_cost / size[:, -1].sum()
    for _ in range(BISECTIONS if length_m @ cheapest < metre_periods else 0):
        network = problem.gas.edge_periods(forest.improve(places, table - bonus * size, best))
        if abs(length_m @ network - metre_periods) < abs(length_m @ best - metre_periods):
            best = network
        low, high = (bonus, high) if length_m @ network < metre_periods else (low, bonus)
        bonus = 3 * low if high == np.inf else (low + high) / 2
    return best


def around_repairs(problem: Transition, table: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The best network once the pipes that a repair added are paid for. Others may then be spare, or worth keeping."""
    settled, added = table.copy(), np.flatnonzero(after > before)
    is_shorter = np.arange(table.shape[1]) < after[added, None]
    rows = problem.gas.places.node_count + added
    settled[rows] = np.where(is_shorter, np.maximum(table[rows], table[rows, after[added], None]), table[rows])
    settled[rows] += is_shorter * 1e-9 * np.abs(table[rows, after[added], None])
    return problem.gas.edge_periods(forest.improve(problem.gas.places, settled, after))


def least_resistance(problem: Transition, table: np.ndarray) -> np.ndarray:
    """The best network that feeds each place on the path that costs it least of its pressure."""
    edges = problem.case.gas_network.edges
    length = (edges.resistance / (squared(edges.pressure_bar) - squared(0.0))).to_numpy()
    lost = problem.stock.period_count - problem.gas.edge_periods(problem.longest_service)
    service = forest.best_on_forest(problem.gas.places, table, length + lost * length.sum())
    return problem.gas.edge_periods(service if np.isfinite(service_cost(table, service)) else problem.longest_service)
