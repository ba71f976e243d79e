"""Ways along the streets: shortest paths, and the street graph reduced to what links some terminals."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from heatshift import notes
from heatshift.prepare.lines.graph import distance_matrix, label_components
from heatshift.prepare.street_network import SHORTEST_SERVICE_M, StreetNetwork

EXISTING_COLUMNS = {"electricity": "existing_electricity_kw", "gas": "existing_gas_kw", "heat": "existing_kw"}


@dataclass(frozen=True)
class Route:
    """A way from one street node to another, as the street edges that it follows."""

    start: int
    end: int
    edges: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Streets:
    """The streets that may be used, as one connected graph. Nodes are those of the street network."""

    xy: np.ndarray
    ends: np.ndarray
    length_m: np.ndarray
    geometry: np.ndarray
    is_service: np.ndarray
    existing_kw: dict[str, np.ndarray]

    @classmethod
    def of(cls, network: StreetNetwork) -> Self:
        edges, xy = network.edges[network.edges.connect != "excluded"], network.nodes[["x", "y"]].to_numpy(float)
        ends, is_service = edges[["from_node", "to_node"]].to_numpy(int), (edges.kind == "service").to_numpy()
        bridges = _bridges(xy, ends, (network.nodes.kind == "junction").to_numpy(), ends[is_service, 0])
        links, nothing = shapely.linestrings(xy[bridges]) if len(bridges) else [], np.zeros(len(bridges))
        return cls(
            xy=xy,
            ends=np.concatenate([ends, bridges]),
            length_m=np.append(edges.length_m, shapely.length(links)).clip(min=1e-3),
            geometry=np.append(edges.geometry.to_numpy(), links),
            is_service=np.append(is_service, nothing > 0),
            existing_kw={
                carrier: np.append(np.nan_to_num(edges[column].to_numpy(float)), nothing)
                for carrier, column in EXISTING_COLUMNS.items()
            },
        )

    @cached_property
    def _arcs(self) -> sparse.csr_array:
        return distance_matrix(len(self.xy), self.ends.ravel(), self.ends[:, ::-1].ravel(), self.length_m.repeat(2))

    @cached_property
    def _edge_between(self) -> dict[tuple[int, int], int]:
        longest_first = np.argsort(-self.length_m, kind="stable")
        pairs = np.sort(self.ends[longest_first], axis=1)
        return dict(zip(map(tuple, pairs.tolist()), longest_first.tolist(), strict=True))

    def edge_between(self, first: int, second: int) -> int:
        """The shortest edge between two neighbours."""
        return self._edge_between[min(first, second), max(first, second)]

    def shortest_tree(self, root: int) -> tuple[np.ndarray, np.ndarray]:
        """Each node's distance from the root, and its neighbour on the way there."""
        return csgraph.dijkstra(self._arcs, indices=root, return_predecessors=True)

    def route(self, parent: np.ndarray, end: int) -> Route:
        """The way from the root of a shortest tree to `end`."""
        node, edges = end, []
        while parent[node] >= 0:
            edges.append(self.edge_between(node, int(parent[node])))
            node = int(parent[node])
        return Route(node, end, tuple(edges[::-1]))

    def nearest_junction(self, point: np.ndarray) -> int:
        """The node nearest to a point that is no building or site."""
        junctions = np.union1d(self.ends[:, 0], self.ends[~self.is_service, 1])
        return int(junctions[np.linalg.norm(self.xy[junctions] - point, axis=1).argmin()])

    def describe(self, routes: list[Route], carrier: str) -> pd.DataFrame:
        """Each route's length, course, and the capacity that exists along all its streets."""
        rows = []
        for route in routes:
            edges = np.array(route.edges, dtype=int)
            on_street = self.existing_kw[carrier][edges[~self.is_service[edges]]]
            length_m = max(self.length_m[edges].sum(), SHORTEST_SERVICE_M)
            rows.append((length_m, on_street.min() if len(on_street) else 0.0, self._course(route)))
        return pd.DataFrame(rows, columns=["length_m", "street_kw", "geometry"])

    def _course(self, route: Route) -> shapely.LineString:
        node, points = route.start, []
        for edge in route.edges:
            forward = self.ends[edge, 0] == node
            points.append(shapely.get_coordinates(self.geometry[edge])[:: 1 if forward else -1])
            node = self.ends[edge, int(forward)]
        return shapely.LineString(np.concatenate(points) if points else self.xy[[node, node]])

    def reduced(self, terminals: Iterable[int], carrier: str) -> list[Route]:
        """All streets, without dead ends, and with chains merged where their existing capacity is the same."""
        kept = set(terminals)
        incident = self._without_dead_ends(kept)
        kept |= {
            node
            for node, edges in incident.items()
            if len(edges) != 2 or len({self.existing_kw[carrier][edge] for edge in edges}) > 1
        }
        routes: list[Route] = []
        for start in sorted(kept & incident.keys()):
            while incident[start]:
                routes.append(self._take_chain(start, incident, kept))
        return [route for route in routes if route.start != route.end]

    def _other_end(self, edge: int, node: int) -> int:
        return int(self.ends[edge].sum()) - node

    def _without_dead_ends(self, terminals: set[int]) -> dict[int, set[int]]:
        incident: dict[int, set[int]] = {}
        for edge, (first, second) in enumerate(self.ends.tolist()):
            if first != second:
                incident.setdefault(first, set()).add(edge)
                incident.setdefault(second, set()).add(edge)
        loose = list(incident)
        while loose:
            node = loose.pop()
            if len(incident[node]) == 1 and node not in terminals:
                edge = incident[node].pop()
                loose.append(self._other_end(edge, node))
                incident[loose[-1]].remove(edge)
        return {node: edges for node, edges in incident.items() if edges}

    def _take_chain(self, start: int, incident: dict[int, set[int]], kept: set[int]) -> Route:
        node, edges = start, list[int]()
        while not edges or node not in kept:
            edges.append(min(incident[node]))
            incident[node].remove(edges[-1])
            node = self._other_end(edges[-1], node)
            incident[node].remove(edges[-1])
        return Route(start, node, tuple(edges))


def _bridges(xy: np.ndarray, ends: np.ndarray, is_junction: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Straight links that join every part with a building or site to the rest, shortest first."""
    part = label_components(len(xy), *ends.T)
    usable = is_junction & np.isin(part, part[taps])
    joined = part == np.bincount(part[taps]).argmax()
    links = []
    while (usable & ~joined).any():
        inside, outside = np.flatnonzero(usable & joined), np.flatnonzero(usable & ~joined)
        distance_m, nearest = KDTree(xy[inside]).query(xy[outside])
        links.append((inside[nearest[distance_m.argmin()]], outside[distance_m.argmin()]))
        joined |= part == part[links[-1][1]]
    if links:
        notes.warn(f"The streets fall into {len(links) + 1} parts. The candidate grids join them in straight lines.")
    return np.array(links, dtype=int).reshape(-1, 2)
