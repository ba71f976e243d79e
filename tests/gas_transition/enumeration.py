"""The optimum of a tiny case by trying every choice of pipes, with none of the study's code.

It takes a gas boiler and a heat pump of fixed COP, no interest and no upkeep of heating. Periods last ten years.
"""

from functools import cache
from itertools import product

import numpy as np
from scipy.optimize import linprog

from heatshift.physics.gas_flow import GasGrid, solve_flow, squared

YEARS = (2025, 2035)


def optimum(case):
    """Exact where gas is the only choice, where pressure is ample, and on trees, where its limits are convex."""
    network, grid, best = case.gas_network, GasGrid.of(case.gas_network), np.inf
    choices = []
    reached = cache(lambda links: grid.reached(np.array(links)))
    taps, segments = network.taps.sort_values("building").node.to_numpy(), list(network.segments.itertuples())
    for periods in product(range(len(YEARS) + 1), repeat=len(network.segments)):
        kept = np.array(periods)[:, None] > np.arange(len(YEARS))
        fed = np.column_stack([reached(tuple(links)) for links in kept.T])
        if fed[grid.from_node][kept].all():
            choices.append((_pipe_cost(case, segments, kept), kept, fed[taps]))
    ample = {}
    load = np.column_stack([case.demand.on(case.typical_days).of_buildings("heat"), case.buildings.peak_kw])
    for pipe_cost, kept, has_gas in sorted(choices, key=lambda choice: choice[0]):
        if has_gas.tobytes() not in ample:
            ample[has_gas.tobytes()] = _heating(case, load, has_gas, [])[0]
        if pipe_cost + ample[has_gas.tobytes()] < best:
            best = min(best, pipe_cost + _heating_within_pressure(case, load, has_gas, kept))
    return best


def _pipe_cost(case, segments, kept):
    prices, total = case.config.studies.gas_transition.pipes, 0.0
    for segment, serves in zip(segments, kept, strict=True):
        due = [year for year, is_kept in zip(YEARS, serves, strict=True) if is_kept and year >= segment.year + 40]
        renewal = prices.invest_per_m / 40 * (2045 - due[0]) if due else 0
        total += segment.length_m * (renewal + 10 * serves.sum() * prices.om_per_m_year)
    return total


def _heating_within_pressure(case, load, has_gas, kept):
    network, grid, cuts = case.gas_network, GasGrid.of(case.gas_network), []
    nodes = network.taps.sort_values("building").node.to_numpy()
    while True:
        cost, gas_kw = _heating(case, load, has_gas, cuts)
        if cost == np.inf:
            return cost
        flows = [solve_flow(grid, np.bincount(nodes, gas_kw[:, p] / 10, grid.node_count), kept[:, p]) for p in (0, 1)]
        breaches = [period for period, flow in enumerate(flows) if np.nanmin(flow.pressure_bar) < 0.025 - 1e-7]
        if not breaches:
            return cost
        if len(grid.from_node) >= grid.node_count:
            assert "heat_pump" not in case.config.studies.gas_transition.technologies
            return np.inf
        cuts += [(period, *cut) for period in breaches for cut in _tangents(grid, nodes, gas_kw[:, period])]


def _tangents(grid, nodes, gas_kw):
    """On a tree, the tangent of each building's pressure drop, as `slope @ gas_kw <= limit`."""
    links = np.arange(len(grid.from_node))
    is_upstream = np.array([~grid.reached(links != link)[nodes] for link in links])
    flow, allowed = is_upstream @ gas_kw / 10, squared(0.05) - squared(0.025)
    for resistance in grid.resistance * is_upstream.T / allowed:
        yield 2 * (resistance * flow) @ is_upstream / 10, 1 + resistance @ flow**2


def _heating(case, load, has_gas, cuts):
    """The LP of all buildings: its cost, and the gas drawn [building, period] in the design hour."""
    settings, buildings, steps = case.config.studies.gas_transition, case.buildings, case.typical_days
    hours, count, expiry = np.append(steps.weights_h, 0), len(buildings), buildings.heating_year.to_numpy() + 20
    # The variables: boilers and heat pumps bought, and the boilers' output. Heat pumps give the rest.
    boiler, pump = np.arange(4 * count).reshape(2, count, 2)
    burnt = 4 * count + np.arange(2 * load.size).reshape(count, 2, -1)
    unit = np.eye(burnt.max() + 1)
    cost, upper, rows = np.zeros(len(unit)), np.full(len(unit), np.inf), []
    gas_price, pump_price = case.config.prices.gas_per_kwh, case.config.prices.electricity_per_kwh / 2.5
    cost[boiler], cost[pump], cost[burnt] = [600, 300], [2000, 1000], 10 * hours * (gas_price - pump_price)
    upper[burnt] = load[:, None] * has_gas[..., None]
    upper[pump] = np.inf if "heat_pump" in settings.technologies else 0
    for building, period, step in np.ndindex(burnt.shape):
        old_kw = load[building, -1] * (YEARS[period] < expiry[building])
        output, design = unit[burnt[building, period, step]], unit[burnt[building, period, -1]]
        rows.append((output - unit[boiler[building, : period + 1]].sum(axis=0), old_kw))
        rows.append((-output - unit[pump[building, : period + 1]].sum(axis=0), -load[building, step]))
        rows.append((output - design, 0))
    if settings.heat_pump_limit_kw_per_year is not None:
        rows += [(unit[pump[:, period]].sum(axis=0), 10 * settings.heat_pump_limit_kw_per_year) for period in (0, 1)]
    rows += [(slope @ unit[burnt[:, period, -1]], limit) for period, slope, limit in cuts]
    found = linprog(cost, *map(np.array, zip(*rows, strict=True)), bounds=np.column_stack([0 * cost, upper]))
    return (
        (found.fun + 20 * pump_price * (load @ hours).sum(), found.x[burnt[..., -1]])
        if found.success
        else (np.inf, None)
    )
