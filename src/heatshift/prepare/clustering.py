"""Split points into compact clusters of about equal size, in the plane or along streets. Nothing here is random."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from heatshift.prepare.lines.graph import best_of_each

ROUNDS = 24
MOVING_ROUNDS = 6


def bisect(xy: np.ndarray, part: np.ndarray, target_size: int) -> np.ndarray:
    """A cluster number per point. Each part is halved across its longest extent until the pieces have the size."""
    cluster, count = np.zeros(len(xy), dtype=int), 0
    waiting = [
        (rows, max(1, round(len(rows) / target_size))) for rows in pd.Series(part).groupby(part).indices.values()
    ]
    while waiting:
        rows, clusters = waiting.pop()
        if clusters == 1:
            cluster[rows], count = count, count + 1
            continue
        rows = rows[np.argsort(_along_main_axis(xy[rows]), kind="stable")]
        middle = round(len(rows) * (clusters // 2) / clusters)
        waiting += [(np.sort(rows[:middle]), clusters // 2), (np.sort(rows[middle:]), clusters - clusters // 2)]
    return cluster


def _along_main_axis(xy: np.ndarray) -> np.ndarray:
    """Positions along the longest extent, counted from the first point's side, so that turning the map is harmless."""
    centred = xy - xy.mean(axis=0)
    position = (centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]).round(3)
    return -position if position[np.argmax(position != 0)] > 0 else position


def centroids(xy: np.ndarray, cluster: np.ndarray) -> np.ndarray:
    return np.stack([np.bincount(cluster, axis) for axis in xy.T], 1) / np.bincount(cluster)[:, None]


def nearest_to_centres(xy: np.ndarray, cluster: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """For each cluster, the row of its point nearest to its centre."""
    return best_of_each(cluster, np.linalg.norm(xy - centre[cluster], axis=1).round(3))


def grow_along_streets(
    arcs: sparse.csr_array, node_xy: np.ndarray, node: np.ndarray, cluster: np.ndarray
) -> np.ndarray:
    """Redraw clusters of points at street nodes so that each is connected along the streets.

    Every cluster grows from a seed, and each point goes to the first that reaches it. A cluster that came out too
    large starts later in the next round. The most even round wins.
    """
    xy = node_xy[node]
    wanted, centre = np.bincount(cluster), centroids(xy, cluster)
    seed = node[nearest_to_centres(xy, cluster, centre)]
    radius_m = np.sqrt(np.bincount(cluster, ((xy - centre[cluster]) ** 2).sum(axis=1)) / wanted)
    delay_m, best, least_spread = np.zeros(len(seed)), cluster, np.inf
    for round_number in range(ROUNDS):
        cluster = _first_to_reach(arcs, seed, delay_m)[node]
        excess = np.bincount(cluster, minlength=len(seed)) / wanted - 1
        if (spread := (excess**2).sum()) < least_spread - 1e-9:
            best, least_spread = cluster, spread
        delay_m += radius_m * excess.clip(-1, 1) * 0.6 * (1 - round_number / ROUNDS)
        if round_number < MOVING_ROUNDS:
            present, dense = np.unique(cluster, return_inverse=True)
            seed[present] = node[nearest_to_centres(xy, dense, centroids(xy, dense))]
    return best


def _first_to_reach(arcs: sparse.csr_array, seed: np.ndarray, delay_m: np.ndarray) -> np.ndarray:
    """For each node the seed whose delay plus distance is least. Each seed is entered from a new node of its own."""
    count, added = arcs.shape[0], np.arange(len(seed))
    data = np.concatenate([arcs.data, delay_m - delay_m.min() + 1 + 1e-4 * added / len(seed)])
    indices = np.concatenate([arcs.indices, seed]).astype(np.int32)
    indptr = np.concatenate([arcs.indptr, arcs.nnz + added + 1]).astype(np.int32)
    extended = sparse.csr_array((data, indices, indptr), shape=(count + len(seed),) * 2)
    return csgraph.dijkstra(extended, indices=count + added, min_only=True, return_predecessors=True)[2] - count
