"""A generated stand-in for the 500-node district of Kuriyan and Shah, with its totals.

Every node has a demand, most of them small. Rows of houses surround two dense quarters, one in the middle and one in
a corner, as the paper describes. Candidate links join neighbours point to point.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay

PAPER_NODES = 500
ANNUAL_KWH = 24_894e9 / 3.6e6
SPANNING_LENGTH_M = 4153.0
ELECTRICITY_SHARE = 0.65
HOURS = 8760

QUARTERS = np.array([[0.45, 0.45], [0.88, 0.88]])
QUARTER_RADIUS = 0.13
LARGE_SHARE = 0.04
# A link is a candidate if it is at most this many times the mean length of a link in the shortest network.
LONGEST_LINK = 4.0


def write(folder: Path, nodes: int = PAPER_NODES, seed: int = 0) -> None:
    """Write nodes.csv and edges.csv. With another number of nodes, the totals scale with it."""
    random = np.random.default_rng(seed)
    places = _rows_of_houses(nodes, random)
    annual_kwh = _demands(places, random) * ANNUAL_KWH * nodes / PAPER_NODES
    ends, length, shortest = _links(places)
    metres = SPANNING_LENGTH_M * nodes / PAPER_NODES / shortest
    x, y = (places * metres).round(2).T
    names = np.array([f"n{number:03d}" for number in range(nodes)])
    demand = {
        "peak_kw": annual_kwh / HOURS,
        "annual_kwh": annual_kwh,
        "electricity_kwh": ELECTRICITY_SHARE * annual_kwh,
    }
    links = {"from": names[ends[:, 0]], "to": names[ends[:, 1]], "length_m": (length * metres).round(3)}
    folder.mkdir(parents=True, exist_ok=True)
    pd.DataFrame({"id": names, "kind": "consumer", "x": x, "y": y} | demand).to_csv(folder / "nodes.csv", index=False)
    pd.DataFrame(links).to_csv(folder / "edges.csv", index_label="id")


def _nearness(places: np.ndarray) -> np.ndarray:
    """One in the middle of a dense quarter, and nearly zero outside."""
    return np.exp(-((np.linalg.norm(places[:, None] - QUARTERS, axis=2).min(axis=1) / QUARTER_RADIUS) ** 2))


def _rows_of_houses(count: int, random: np.random.Generator) -> np.ndarray:
    rows = max(round(np.sqrt(count) / 2), 2)
    along, across = np.meshgrid(np.linspace(0, 1, round(1.6 * count / rows)), np.linspace(0, 1, rows))
    plots = np.column_stack([along.ravel(), across.ravel() + 0.3 / rows * np.sin(5 * along + 9 * across).ravel()])
    plots += random.normal(0, 0.04 / rows, plots.shape)
    chance = 1 + 3 * _nearness(plots)
    return plots[np.sort(random.choice(len(plots), count, replace=False, p=chance / chance.sum()))]


def _demands(places: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Shares of the total."""
    demand, chance = random.lognormal(0, 0.3, len(places)), 0.05 + _nearness(places)
    large = random.choice(len(places), round(LARGE_SHARE * len(places)), replace=False, p=chance / chance.sum())
    demand[large] *= random.lognormal(2.0, 0.5, len(large))
    return demand / demand.sum()


def _links(places: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Ends and lengths of the candidates, and the length of the shortest network that joins all nodes."""
    corners = Delaunay(places).simplices
    ends = np.unique(np.sort(corners[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2), axis=1), axis=0)
    length = np.linalg.norm(places[ends[:, 0]] - places[ends[:, 1]], axis=1)
    tree = minimum_spanning_tree(sparse.csr_array((length, tuple(ends.T)), (len(places),) * 2))
    kept = length <= max(LONGEST_LINK * tree.data.mean(), tree.data.max())
    return ends[kept], length[kept], float(tree.sum())
