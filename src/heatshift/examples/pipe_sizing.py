"""Diameters for a generated gas grid, tight enough that its loops are needed."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csgraph

from heatshift.errors import InfeasibleError
from heatshift.physics.gas_flow import GasGrid, gauge, resistance, solve_flow, squared
from heatshift.prepare.lines.graph import distance_matrix

DIAMETERS_MM = np.array([32, 40, 50, 65, 80, 100, 125, 150, 200, 250, 300, 350, 400, 500, 600, 800, 1000, 1200.0])
# Shares of the nominal pressure: what each district's lowest point aims for, and must keep.
AIMED_SHARE, LEAST_SHARE = 0.56, 0.53
TIGHTENING_ROUNDS, MAX_ROUNDS = 8, 60


def size_pipes(
    grid: GasGrid, drawn_m3_h: np.ndarray, length_m: np.ndarray, pressure_bar: np.ndarray, roughness_mm: float
) -> np.ndarray:
    """A standard diameter for each link, given the gas that is drawn along each.

    Each link is sized for the flow that it would carry if all were alike, which spreads the load over the loops.
    The pressure gradient allowed is then tuned for each station's district.
    """
    ends = np.concatenate([grid.from_node, grid.to_node])
    demand_m3_h = np.bincount(ends, np.tile(drawn_m3_h / 2, 2), grid.node_count)
    per_m = resistance(1.0, DIAMETERS_MM, roughness_mm, pressure_bar[:, None])
    flow = solve_flow(replace(grid, resistance=length_m * per_m[:, -1]), demand_m3_h).flow_m3_h
    flow = np.abs(flow) + drawn_m3_h / 2
    gradient = per_m * flow[:, None] ** 2 / (squared(pressure_bar) - squared(AIMED_SHARE * pressure_bar))[:, None]
    district = _districts(grid, length_m)
    reach_m = np.full(district.max() + 1, 1000.0)
    for rounds in range(MAX_ROUNDS):
        size = (gradient * reach_m[district, None] > 1).sum(axis=1).clip(max=len(DIAMETERS_MM) - 1)
        sized = replace(grid, resistance=length_m * per_m[np.arange(len(size)), size])
        lowest = np.ones(len(reach_m))
        np.minimum.at(lowest, district, _lowest_bar(sized, demand_m3_h, drawn_m3_h) / pressure_bar)
        use = ((1 - lowest) / (1 - AIMED_SHARE)).clip(0.3, 3)
        if rounds < TIGHTENING_ROUNDS:
            reach_m *= use**0.7
        elif (lowest < LEAST_SHARE).any():
            reach_m *= np.where(lowest < LEAST_SHARE, use, 1.0)
        else:
            return DIAMETERS_MM[size]
    raise InfeasibleError(
        f"The generated gas grid needs pipes wider than {DIAMETERS_MM[-1]:g} mm. Use fewer buildings."
    )


def _lowest_bar(grid: GasGrid, demand_m3_h: np.ndarray, drawn_m3_h: np.ndarray) -> np.ndarray:
    """The lowest pressure along each link: that of its lower end, less the sag if all its gas were drawn midway."""
    node_bar = solve_flow(grid, demand_m3_h).pressure_bar
    lower_bar = np.minimum(node_bar[grid.from_node], node_bar[grid.to_node]).clip(0)
    return gauge(squared(lower_bar) - grid.resistance * drawn_m3_h**2 / 8)


def _districts(grid: GasGrid, length_m: np.ndarray) -> np.ndarray:
    """For each link, the number of the feed or regulator nearest along the pipes."""
    arcs = distance_matrix(grid.node_count, grid.from_node, grid.to_node, length_m)
    stations = np.concatenate([grid.feed_node, grid.regulator_to])
    source = csgraph.dijkstra(arcs, directed=False, indices=stations, min_only=True, return_predecessors=True)[2]
    return np.unique(source[grid.from_node], return_inverse=True)[1]
