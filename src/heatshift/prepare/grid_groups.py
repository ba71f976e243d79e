"""Group buildings for the lower grid level, and stand one representative building in for each group."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from heatshift import notes
from heatshift.config.networks import GridGroupSettings
from heatshift.prepare.clustering import bisect, grow_along_streets, nearest_to_centres
from heatshift.prepare.lines.graph import best_of_each, distance_matrix
from heatshift.prepare.street_network import StreetNetwork

SUMMED = ("heat_kwh", "electricity_kwh", "cooling_kwh", "peak_kw", "floor_area_m2", "footprint_m2", "roof_area_m2")


@dataclass(frozen=True)
class _Streets:
    """A street network as arrays. The last three have a row per building."""

    arcs: sparse.csr_array
    xy: np.ndarray
    leaf: np.ndarray
    tap: np.ndarray
    component: np.ndarray

    @classmethod
    def of(cls, network: StreetNetwork) -> Self:
        nodes, edges = network.nodes, network.edges
        ends = edges[["from_node", "to_node"]].to_numpy()
        arcs = distance_matrix(len(nodes), ends.ravel(), ends[:, ::-1].ravel(), edges.length_m.to_numpy().repeat(2))
        leaf = nodes[nodes.kind == "building"].sort_values("building").index.to_numpy()
        tap = arcs.indices[arcs.indptr[leaf]].astype(int)
        return cls(arcs, nodes[["x", "y"]].to_numpy(), leaf, tap, nodes.component.to_numpy()[leaf])


def assign_grid_groups(
    stock: pd.DataFrame, street_network: StreetNetwork | None, settings: GridGroupSettings
) -> pd.DataFrame:
    """Each building's group, the group's connection point, and the distance to it.

    Given groups are kept. Without streets, groups are formed and distances measured in a straight line.
    """
    streets = None if street_network is None else _Streets.of(street_network)
    xy = stock[["x", "y"]].to_numpy(float)
    given = pd.Series(stock.get("grid_group"), stock.index, object).reset_index(drop=True)
    names = _cluster_rest(_join_neighbours(given, xy, streets, settings.join_distance_m), xy, streets, settings)
    group = pd.factorize(names)[0]
    weight = _demand_weights(stock, group)
    centre = np.stack([np.bincount(group, weight * axis) for axis in xy.T], 1)
    centre_node, distance_m = np.full(len(centre), -1), np.full(len(xy), np.inf)
    if streets is not None:
        centre_node = _connection_nodes(streets, group, centre)
        centre, distance_m = streets.xy[centre_node], _street_distances(streets, group, centre_node)
        if cut_off := np.isinf(distance_m).sum():
            notes.warn(f"{cut_off:,} buildings have no street to their group's centre: a straight line stands in.")
    distance_m = np.where(np.isfinite(distance_m), distance_m, np.linalg.norm(xy - centre[group], axis=1))
    _report(given, np.bincount(group), streets is not None)
    columns = {
        "id": stock["id"].to_numpy(),
        "grid_group": names,
        "centre_x": centre[group, 0],
        "centre_y": centre[group, 1],
    }
    return pd.DataFrame(columns).assign(centre_node=centre_node[group], distance_m=distance_m)


def _report(given: pd.Series, sizes: np.ndarray, has_streets: bool) -> None:
    notes.understood(f"Grid groups: {len(sizes):,}, of {sizes.min():,} to {sizes.max():,} buildings.")
    if missing := given.isna().sum():
        way = "along the streets" if has_streets else "by position"
        notes.assumed(f"{missing:,} of {len(given):,} buildings have no grid_group. They are grouped {way}.")


def _join_neighbours(given: pd.Series, xy: np.ndarray, streets: _Streets | None, reach_m: float) -> pd.Series:
    """Fill the gaps in given groups: a building close to a grouped one joins it."""
    known = np.flatnonzero(given.notna())
    if len(known) in (0, len(given)):
        return given
    if streets is None:
        distance_m, nearest = KDTree(xy[known]).query(xy)
    else:
        taps, first = np.unique(streets.tap[known], return_index=True)
        found_m, _, source = csgraph.dijkstra(streets.arcs, indices=taps, min_only=True, return_predecessors=True)
        distance_m, nearest = found_m[streets.tap], first[np.searchsorted(taps, source[streets.tap])]
    return given.mask(given.isna() & (distance_m <= reach_m), given.to_numpy()[known[nearest]])


def _cluster_rest(
    names: pd.Series, xy: np.ndarray, streets: _Streets | None, settings: GridGroupSettings
) -> np.ndarray:
    """Name new groups for the buildings that have none. No new group spans two unconnected parts of the streets."""
    rest, filled = np.flatnonzero(names.isna()), names.astype(str).to_numpy(object)
    if len(rest) == 0:
        return filled
    part = np.zeros(len(rest), dtype=int) if streets is None else streets.component[rest]
    cluster = bisect(xy[rest], part, settings.target_size)
    if streets is not None and settings.target_size > 1:
        cluster = grow_along_streets(streets.arcs, streets.xy, streets.tap[rest], cluster)
    cluster, taken = pd.factorize(cluster)[0], set(filled)
    digits = len(str(cluster.max() + 1))
    candidates = (f"group_{number + 1:0{digits}d}" for number in range(cluster.max() + 1 + len(taken)))
    filled[rest] = np.array([name for name in candidates if name not in taken], dtype=object)[cluster]
    return filled


def _demand_weights(stock: pd.DataFrame, group: np.ndarray) -> np.ndarray:
    """Each building's share of its group's annual heat and electricity; equal shares in a group without demand."""
    demand = stock.reindex(columns=["heat_kwh", "electricity_kwh"]).sum(axis=1).to_numpy(float)
    demand = np.where(np.bincount(group, demand)[group] > 0, demand, 1.0)
    return demand / np.bincount(group, demand)[group]


def _connection_nodes(streets: _Streets, group: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """For each group the tap nearest to its centre of demand, on the part of the streets that holds most of it."""
    parts = pd.DataFrame({"group": group, "component": streets.component})
    size = parts.groupby(["group", "component"]).group.transform("size").to_numpy()
    members = np.flatnonzero(streets.component == streets.component[best_of_each(group, -size)][group])
    return streets.tap[members[nearest_to_centres(streets.xy[streets.tap[members]], group[members], centre)]]


def _street_distances(streets: _Streets, group: np.ndarray, centre_node: np.ndarray) -> np.ndarray:
    """The shortest way from each building to its group's node; infinite where there is none.

    A way no longer than r stays within r of its start, so each search needs only a circle of the network.
    """
    tree, distance_m = KDTree(streets.xy), np.full(len(group), np.inf)
    for number, members in pd.Series(group).groupby(group).indices.items():
        start = centre_node[number]
        members = members[streets.component[members] == streets.component[members][streets.tap[members] == start][0]]
        leaves = streets.leaf[members]
        radius_m = 2 * np.linalg.norm(streets.xy[leaves] - streets.xy[start], axis=1).max() + 10
        while distance_m[members].max() > radius_m / 2:
            near = np.array(tree.query_ball_point(streets.xy[start], radius_m, return_sorted=True))
            found_m = csgraph.dijkstra(_subgraph(streets.arcs, near), indices=np.searchsorted(near, start))
            distance_m[members] = found_m[np.searchsorted(near, leaves)]
            radius_m *= 2
    return distance_m


def _subgraph(arcs: sparse.csr_array, nodes: np.ndarray) -> sparse.csr_array:
    """The arcs among sorted nodes, in a time that does not grow with the whole network."""
    rows = arcs[nodes].tocoo()
    column = np.searchsorted(nodes, rows.col).clip(max=len(nodes) - 1).astype(np.int32)
    inside = nodes[column] == rows.col
    return sparse.csr_array((rows.data[inside], (rows.row[inside], column[inside])), shape=(len(nodes), len(nodes)))


def aggregate_groups(stock: pd.DataFrame, groups: pd.DataFrame) -> pd.DataFrame:
    """A row per group, by name: its buildings, their sums, its connection point and the demand-weighted distance."""
    group = pd.factorize(groups.grid_group)[0]
    rows = groups.assign(distance_m=groups.distance_m * _demand_weights(stock, group), buildings=1)
    sums = [name for name in SUMMED if name in stock]
    rows[sums] = stock[sums].to_numpy(float)
    by_group = rows.groupby("grid_group")
    totals = by_group[["buildings", *sums, "distance_m"]].sum(min_count=1)
    return totals.join(by_group[["centre_x", "centre_y", "centre_node"]].first()).reset_index()


def sum_by_group(values: np.ndarray, groups: pd.DataFrame) -> np.ndarray:
    """Add up the rows of an array with a row per building. The groups are in the order of `aggregate_groups`."""
    group = pd.factorize(groups.grid_group, sort=True)[0]
    return sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group))))) @ values


def weighted_cop(cop: np.ndarray, heat_kw: np.ndarray, groups: pd.DataFrame) -> np.ndarray:
    """Each group's COP in each step, weighted by its buildings' heat; their plain mean in a step without heat."""
    cop = np.broadcast_to(cop, heat_kw.shape)
    mean = sum_by_group(cop, groups) / sum_by_group(np.ones(heat_kw.shape), groups)
    total_kw = sum_by_group(heat_kw, groups)
    return np.divide(sum_by_group(cop * heat_kw, groups), total_kw, out=mean, where=total_kw > 0)
