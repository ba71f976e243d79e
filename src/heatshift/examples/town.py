"""A generated town of any size: winding, meshed streets, lined with buildings that grow toward the centre."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from heatshift.examples.files import write_layer
from heatshift.examples.weather import write_weather
from heatshift.prepare.building_types import type_figures

GENERATED = "geometry,use,year_built,floors,footprint_m2,floor_area_m2,heat_kwh,heating,heating_year"
BLOCK_M = 116.5
PIECES_PER_STREET = 9
MAIN_ROAD_EVERY = 6
THIS_YEAR = 2025
HEATING_SHARES = {"gas": 0.45, "oil": 0.44, "district": 0.04, "heat_pump": 0.05, "wood": 0.02}

# Per use: its share downtown and at the edge of town, typical floors, and depth from the street.
USES = pd.DataFrame(
    {
        "single_family": (0.05, 0.80, 2, 10.0),
        "multi_family": (0.48, 0.14, 5, 17.0),
        "mixed": (0.27, 0.02, 6, 18.0),
        "administrative": (0.10, 0.01, 6, 22.0),
        "commercial": (0.07, 0.02, 3, 26.0),
        "education": (0.025, 0.009, 4, 26.0),
        "hospital": (0.005, 0.001, 7, 28.0),
    },
    index=["downtown", "edge", "floors", "depth_m"],
).T


@dataclass(frozen=True, eq=False)
class Town:
    buildings: gpd.GeoDataFrame  # footprints; `street` is a row of `streets`
    streets: gpd.GeoDataFrame  # `from_node` and `to_node` are rows of `junctions`
    junctions: np.ndarray  # x and y, from the centre outward

    def outskirts(self, count: int) -> np.ndarray:
        """The outermost junctions in evenly spread directions."""
        angle = 0.4 + 2 * np.pi * np.arange(count) / count
        reach = self.junctions @ np.stack([np.cos(angle), np.sin(angle)])
        return reach.argmax(axis=0)

    def sites(self, count: int) -> gpd.GeoDataFrame:
        """Points for heat sources, just outside the town."""
        angle = 0.4 + 2 * np.pi * np.arange(count) / count
        xy = self.junctions[self.outskirts(count)] + 20 * np.stack([np.cos(angle), np.sin(angle)], 1)
        columns = {"id": numbered("site", count), "assumed": "geometry"}
        return gpd.GeoDataFrame(columns, geometry=shapely.points(xy), crs=self.streets.crs)

    def write(self, folder: Path) -> None:
        write_layer(self.buildings.drop(columns="street", errors="ignore"), folder / "buildings.gpkg")
        write_layer(self.streets.drop(columns=["from_node", "to_node"]), folder / "streets.gpkg")


def write(folder: Path, buildings: int = 500, seed: int = 0, sites: int = 2) -> None:
    """Write a generated town's buildings, streets, heat sources and weather."""
    town = make_town(buildings, seed)
    town.write(folder)
    write_layer(town.sites(sites), folder / "heat_sources.gpkg")
    write_weather(folder / "weather.dat")


def make_town(
    buildings: int,
    seed: int = 0,
    *,
    origin: tuple[float, float] = (500_000.0, 5_400_000.0),
    crs: str = "EPSG:25832",
    frontage_m: float = 14.0,
    loop_share: float = 0.35,
    uses: dict[str, float] | None = None,
) -> Town:
    """Generate a town around `origin`.

    `frontage_m` is the length of street per building, and `loop_share` the loops per junction. `uses` gives the
    share of each building use; by default houses give way to flats and offices toward the centre.
    """
    random = np.random.default_rng(seed)
    junction_count = max(4, round(buildings * frontage_m / BLOCK_M / (1 + loop_share)))
    xy, links, weight = _lattice(junction_count, random)
    links = _choose_streets(links, weight, junction_count, round(loop_share * junction_count))
    courses = curve(xy[links] + origin, PIECES_PER_STREET, 0.035, random)
    columns = {"id": numbered("street", len(links)), "from_node": links[:, 0], "to_node": links[:, 1]}
    streets = gpd.GeoDataFrame(columns, geometry=shapely.linestrings(courses), crs=crs).assign(assumed="geometry")
    remoteness = links.mean(axis=1) / junction_count
    return Town(_buildings(streets, remoteness, buildings, uses, random), streets, (xy + origin).round(2))


def numbered(prefix: str, count: int) -> list[str]:
    """Ids that sort in their order."""
    return [f"{prefix}_{number:0{len(str(count))}d}" for number in range(1, count + 1)]


def curve(ends: np.ndarray, pieces: int, bend: float, random: np.random.Generator) -> np.ndarray:
    """The vertices of a gentle bow between each pair of points."""
    share = np.linspace(0, 1, pieces + 1)[None, :, None]
    start, span = ends[:, :1], ends[:, 1:] - ends[:, :1]
    bow = random.normal(0, bend, (len(ends), 1, 1)) * 4 * share * (1 - share)
    return (start * (1 - share) + ends[:, 1:] * share + bow * span[..., ::-1] * (-1, 1)).round(2)


def _smooth_noise(side: int, blocks: float, random: np.random.Generator) -> np.ndarray:
    """A value per lattice point with a spread of 1, which changes over so many blocks."""
    noise = ndimage.gaussian_filter(random.normal(size=(side, side)), blocks, mode="wrap")
    return (noise * 2 * np.sqrt(np.pi) * blocks).ravel()


def _lattice(count: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Junctions on a warped lattice, in the order in which a town grows over uneven land, and the possible streets.

    Streets of low weight are built first: main roads, then those that follow their quarter's grain.
    """
    side = 2 * int(1.1 * np.sqrt(count)) + 5
    point = np.arange(side * side).reshape(side, side)
    cell = np.stack(np.divmod(point.ravel(), side), 1) - side // 2
    links = np.concatenate([np.stack([grid[:-1].ravel(), grid[1:].ravel()], 1) for grid in (point, point.T)])
    axis = np.repeat([0, 1], len(links) // 2)
    is_main = cell[links[:, 0], 1 - axis] % MAIN_ROAD_EVERY == 0
    effort = np.exp(0.8 * _smooth_noise(side, max(1.5, side / 40), random))[links].mean(axis=1)
    effort *= np.where(is_main, 0.8, 1.0)
    land = sparse.csr_matrix((effort, links.T), shape=(side * side,) * 2)
    settled = np.argsort(csgraph.dijkstra(land, directed=False, indices=point[side // 2, side // 2]))[:count]
    number = np.full(side * side, -1)
    number[settled] = np.arange(count)
    against_grain = (_smooth_noise(side, 3, random)[links[:, 0]] > 0) == axis
    weight = np.where(is_main, 0.01, 1 + 0.6 * against_grain) + random.random(len(links))
    weight += 0.5 * number[links].mean(axis=1) / count
    warp = np.stack([0.75 * _smooth_noise(side, 5, random) for _ in range(2)], 1)
    xy = (cell + warp + random.normal(0, 0.07, cell.shape))[settled] * BLOCK_M
    is_inside = (number[links] >= 0).all(axis=1)
    return xy - xy[0], np.sort(number[links[is_inside]], axis=1), weight[is_inside]


def _choose_streets(links: np.ndarray, weight: np.ndarray, junctions: int, loops: int) -> np.ndarray:
    """The lightest tree that joins all junctions, and the next lightest streets as loops."""
    links = links[np.argsort(weight)]
    rank = np.arange(1, len(links) + 1)
    tree = csgraph.minimum_spanning_tree(sparse.csr_matrix((rank, links.T), shape=(junctions, junctions)))
    is_built = np.isin(rank, tree.data)
    is_built[np.flatnonzero(~is_built)[:loops]] = True
    return np.unique(links[is_built], axis=0)


def _buildings(
    streets: gpd.GeoDataFrame,
    street_remoteness: np.ndarray,
    count: int,
    uses: dict[str, float] | None,
    random: np.random.Generator,
) -> gpd.GeoDataFrame:
    lengths = streets.length.to_numpy()
    street = np.searchsorted(lengths.cumsum(), (np.arange(count) + 0.5) / count * lengths.sum())
    remoteness = street_remoteness[street]
    use = _draw_uses(remoteness, uses, random)
    depth_m = USES.depth_m[use].to_numpy() * random.uniform(0.8, 1.2, count)
    widest_m = np.where(use == "single_family", random.uniform(8, 13, count), 30.0)
    footprints = _footprints(streets.geometry.to_numpy()[street], street, widest_m, depth_m, random)
    floors = (USES.floors[use].to_numpy() * random.lognormal(0, 0.25, count)).round().clip(1).astype(int)
    street_year = (1925 + 65 * street_remoteness + random.normal(0, 14, len(streets)))[street]
    year_built = (street_year + random.normal(0, 12, count)).clip(1850, THIS_YEAR - 3).astype(int)
    table = pd.DataFrame({"id": numbered("building", count), "use": use, "year_built": year_built, "floors": floors})
    table["footprint_m2"] = shapely.area(footprints).round(1)
    table["floor_area_m2"] = (0.9 * table.footprint_m2 * floors).round(1)
    figures = type_figures(table.assign(stage=np.where(year_built >= 2005, "new", "existing")))
    specific_kwh_m2 = (figures.space_heat_kwh_m2 + figures.hot_water_kwh_m2) * random.lognormal(0.1, 0.2, count)
    table["heat_kwh"] = (table.floor_area_m2 * specific_kwh_m2).round()
    table["heating"] = random.choice(list(HEATING_SHARES), count, p=list(HEATING_SHARES.values()))
    table["heating_year"] = np.maximum(year_built, THIS_YEAR - random.integers(1, 25, count))
    return gpd.GeoDataFrame(table.assign(street=street, assumed=GENERATED), geometry=footprints, crs=streets.crs)


def _draw_uses(remoteness: np.ndarray, uses: dict[str, float] | None, random: np.random.Generator) -> np.ndarray:
    if uses is None:
        outward = np.sqrt(remoteness)[:, None]
        names, shares = USES.index, (1 - outward) * USES.downtown.to_numpy() + outward * USES.edge.to_numpy()
    else:
        names, shares = list(uses), np.tile(list(uses.values()), (len(remoteness), 1))
    bounds = shares.cumsum(axis=1)
    return np.array(names, dtype=object)[(random.random((len(bounds), 1)) * bounds[:, -1:] > bounds).sum(axis=1)]


def _footprints(
    lines: np.ndarray, street: np.ndarray, widest_m: np.ndarray, depth_m: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Rectangles on plots along both sides of their streets, clear of the corners."""
    place = np.arange(len(street)) - np.searchsorted(street, street)
    side = place % 2
    plots = (np.bincount(street)[street] + 1 - side) // 2
    share = 0.13 + 0.74 * (place // 2 + 0.5 + random.uniform(-0.06, 0.06, len(street))) / plots
    front, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, share + step, normalized=True))
        for step in (0, 0.01)
    )
    along = (ahead - front) / np.linalg.norm(ahead - front, axis=1)[:, None]
    across = along[:, ::-1] * (-1, 1) * (2 * side - 1)[:, None]
    length_m = shapely.length(lines)
    width_m = np.minimum(widest_m, 0.85 * 0.74 * length_m / plots)
    # Near a corner a deep building would reach into the next street's plots.
    depth_m = np.minimum(depth_m, np.maximum(np.minimum(share, 1 - share) * length_m - width_m / 2 - 7, 9.0))
    corners = [
        front + along * (sideways * width_m)[:, None] + across * (5.0 + back * depth_m)[:, None]
        for sideways, back in ((-0.5, 0), (0.5, 0), (0.5, 1), (-0.5, 1))
    ]
    return shapely.polygons(np.stack(corners, 1).round(2))
