"""A generated canton with a two-level gas grid. Its size follows the published figures for Geneva; nothing is real.

A pipe runs in every street at low pressure. Regulators feed these from a high-pressure grid that crosses the land.
"""

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csgraph
from scipy.spatial import distance

from heatshift.errors import InputError
from heatshift.examples.files import write_layer
from heatshift.examples.pipe_sizing import size_pipes
from heatshift.examples.town import GENERATED, PIECES_PER_STREET, THIS_YEAR, Town, curve, make_town, numbered
from heatshift.examples.weather import write_weather
from heatshift.physics.gas_flow import GasGrid
from heatshift.prepare.clustering import bisect, centroids, nearest_to_centres

BUILDINGS = 46_000
FEWEST_BUILDINGS = 50
LOW_BAR, HIGH_BAR = 0.1, 5.0
ROUGHNESS_MM = 0.1
BUILDINGS_PER_REGULATOR = 960
REGULATORS_PER_FEED = 12
VALVES_PER_BUILDING = 2_500 / BUILDINGS
LAKE_WATER_SHARE = 0.08
PIECES_PER_MAIN = 12
# The pipes are sized for every building on a CHP of 65 % thermal efficiency, and gas of 10 kWh/m³.
GAS_M3_H_PER_KW = 1 / 0.65 / 10


def write(folder: Path, buildings: int = BUILDINGS, seed: int = 0) -> None:
    """Write the canton's input files. Everything scales with `buildings`."""
    for name, layer in make_canton(buildings, seed).items():
        write_layer(layer, folder / f"{name}.gpkg")
    write_weather(folder / "weather.dat")


def make_canton(buildings: int = BUILDINGS, seed: int = 0) -> dict[str, gpd.GeoDataFrame]:
    """The layers buildings, streets, gas_pipes, gas_stations and heat_sources."""
    if buildings < FEWEST_BUILDINGS:
        raise InputError(f"example.options.buildings is {buildings}; the canton needs at least {FEWEST_BUILDINGS}.")
    town = make_town(buildings, seed, origin=(2_500_000, 1_118_000), crs="EPSG:2056", frontage_m=13.4, loop_share=0.177)
    random = np.random.default_rng([seed, 1])
    town = _with_peaks_and_zones(town, random)
    regulators = _central_junctions(town, round(buildings / BUILDINGS_PER_REGULATOR))
    high_xy, mains = _high_pressure_grid(town, regulators)
    return {
        "buildings": town.buildings.drop(columns="street"),
        "streets": town.streets.drop(columns=["from_node", "to_node"]),
        "gas_pipes": _gas_pipes(town, regulators, high_xy, mains, random),
        "gas_stations": _stations(town, regulators, high_xy[len(regulators) :], random),
        "heat_sources": _heat_sources(town),
    }


def _with_peaks_and_zones(town: Town, random: np.random.Generator) -> Town:
    buildings = town.buildings
    downtown = buildings.distance(shapely.Point(town.junctions[0])).rank(pct=True) <= LAKE_WATER_SHARE
    buildings = buildings.assign(
        peak_kw=(buildings.heat_kwh / random.uniform(1900, 2500, len(buildings))).round(1),
        zone=pd.Series("lake_water", buildings.index).where(downtown, None),
        assumed=f"{GENERATED},peak_kw,zone",
    )
    return replace(town, buildings=buildings)


def _central_junctions(town: Town, count: int) -> np.ndarray:
    """The middle junction of each of so many equal districts."""
    xy = town.junctions
    district = bisect(xy, np.zeros(len(xy), dtype=int), round(len(xy) / max(count, 1)))
    return np.sort(nearest_to_centres(xy, district, centroids(xy, district)))


def _high_pressure_grid(town: Town, regulators: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Its nodes (the regulators, then the feeds outside the town) and its mains: a tree, and a few rings."""
    rim = town.junctions[np.unique(town.outskirts(max(1, round(len(regulators) / REGULATORS_PER_FEED))))]
    outward = rim - town.junctions.mean(axis=0)
    xy = np.concatenate([town.junctions[regulators], rim + 150 * outward / np.linalg.norm(outward, axis=1)[:, None]])
    apart_m = distance.squareform(distance.pdist(xy))
    tree = csgraph.minimum_spanning_tree(apart_m)
    mains = np.stack(tree.nonzero(), 1)
    for _ in range(len(regulators) // 8):
        graph = np.zeros_like(apart_m)
        graph[tuple(mains.T)] = apart_m[tuple(mains.T)]
        detour = csgraph.dijkstra(graph, directed=False) / np.maximum(apart_m, 1.0) ** 2
        mains = np.vstack([mains, np.unravel_index(detour.argmax(), detour.shape)])
    return xy.round(2), mains


def _gas_pipes(
    town: Town, regulators: np.ndarray, high_xy: np.ndarray, mains: np.ndarray, random: np.random.Generator
) -> gpd.GeoDataFrame:
    low = town.streets.get_coordinates().to_numpy().reshape(-1, PIECES_PER_STREET + 1, 2)
    high = curve(high_xy[mains], PIECES_PER_MAIN, 0.05, random)
    length_m = shapely.length(np.concatenate([shapely.linestrings(low), shapely.linestrings(high)]))
    pressure_bar = np.repeat([LOW_BAR, HIGH_BAR], [len(low), len(high)])
    grid = _grid(town, regulators, len(high_xy), mains)
    drawn_m3_h = np.bincount(town.buildings.street, town.buildings.peak_kw * GAS_M3_H_PER_KW, len(length_m))
    diameter_mm = size_pipes(grid, drawn_m3_h, length_m, pressure_bar, ROUGHNESS_MM)
    route = np.repeat(np.arange(len(length_m)), np.repeat([PIECES_PER_STREET, PIECES_PER_MAIN], [len(low), len(high)]))
    year = _pipe_years(route, random)
    pieces = np.concatenate([np.stack([ways[:, :-1], ways[:, 1:]], 2).reshape(-1, 2, 2) for ways in (low, high)])
    columns = {
        "id": numbered("pipe", len(route)),
        "diameter_mm": diameter_mm[route],
        "year": year,
        "pressure_bar": pressure_bar[route],
        "roughness_mm": ROUGHNESS_MM,
        "material": np.where((year >= 1985) & (pressure_bar[route] == LOW_BAR), "PE", "steel"),
        "assumed": "geometry,diameter_mm,year,pressure_bar,roughness_mm,material",
    }
    return gpd.GeoDataFrame(columns, geometry=shapely.linestrings(pieces), crs=town.streets.crs)


def _grid(town: Town, regulators: np.ndarray, high_nodes: int, mains: np.ndarray) -> GasGrid:
    """The grid from junction to junction, not yet sized. The high-pressure nodes follow the junctions."""
    first = len(town.junctions)
    links = np.concatenate([town.streets[["from_node", "to_node"]].to_numpy(), first + mains])
    inlets, feeds = np.split(first + np.arange(high_nodes), [len(regulators)])
    feed_bar, regulator_bar = np.full(len(feeds), HIGH_BAR), np.full(len(inlets), LOW_BAR)
    unsized = np.ones(len(links))
    return GasGrid(
        first + high_nodes, links[:, 0], links[:, 1], unsized, feeds, feed_bar, inlets, regulators, regulator_bar
    )


def _pipe_years(route: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Each route was laid at one time; one piece in twelve has been replaced since."""
    laid = random.triangular(1950, 1995, THIS_YEAR - 1, route.max() + 1)[route]
    return np.where(random.random(len(route)) < 1 / 12, random.uniform(laid, THIS_YEAR), laid).astype(int)


def _stations(town: Town, regulators: np.ndarray, feed_xy: np.ndarray, random: np.random.Generator) -> gpd.GeoDataFrame:
    degree = np.bincount(town.streets[["from_node", "to_node"]].to_numpy().ravel())
    corners = np.setdiff1d(np.flatnonzero(degree > 1), regulators)
    count = min(len(corners), round(VALVES_PER_BUILDING * len(town.buildings)))
    places = {
        "feed": (feed_xy, HIGH_BAR),
        "regulator": (town.junctions[regulators], LOW_BAR),
        "valve": (town.junctions[np.sort(random.choice(corners, count, replace=False))], np.nan),
    }
    return pd.concat(
        gpd.GeoDataFrame(
            {"id": numbered(kind, len(xy)), "kind": kind, "pressure_bar": bar, "assumed": "geometry,pressure_bar"},
            geometry=shapely.points(xy),
            crs=town.streets.crs,
        )
        for kind, (xy, bar) in places.items()
    ).reset_index(drop=True)


def _heat_sources(town: Town) -> gpd.GeoDataFrame:
    """A site downtown, and sites in the middle of districts of about 6,000 buildings."""
    junctions = np.union1d([0], _central_junctions(town, max(2, round(len(town.buildings) / 6000))))
    columns = {"id": numbered("site", len(junctions)), "assumed": "geometry"}
    return gpd.GeoDataFrame(columns, geometry=shapely.points(town.junctions[junctions] + 6.0), crs=town.streets.crs)
