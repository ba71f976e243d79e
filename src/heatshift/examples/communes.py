"""A generated stock in zones from a dense centre out to villages. Its counts follow Geneva's; nothing is real."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from heatshift.errors import InputError
from heatshift.examples.files import write_layer
from heatshift.examples.town import THIS_YEAR, USES, numbered
from heatshift.examples.weather import write_weather

# Energies 12 (2019) 2945: the canton's and its centre's buildings, and the centre's land (Tables A17 and A26).
BUILDINGS, ZONES = 46_121, 48
CENTRE_SHARE, CENTRE_ZONES = 11_903 / BUILDINGS, 4
CENTRE_PER_KM2 = 11_903 / 15.785286
# Assumed: buildings per km² in the densest and in the emptiest zone outside the centre.
OUTER_PER_KM2 = (450.0, 15.0)
RENOVATED_SHARE = 0.25
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def write(folder: Path, buildings: int = BUILDINGS, zones: int = ZONES, seed: int = 0) -> None:
    """Write the buildings and the weather. The zones are numbered from the densest."""
    write_layer(make_communes(buildings, zones, seed), folder / "buildings.gpkg")
    write_weather(folder / "weather.dat")


def make_communes(buildings: int = BUILDINGS, zones: int = ZONES, seed: int = 0) -> gpd.GeoDataFrame:
    if not CENTRE_ZONES < zones <= buildings / 10:
        raise InputError(f"`example.options.zones` must be above {CENTRE_ZONES}, with 10 `buildings` for each.")
    random = np.random.default_rng(seed)
    per_km2 = np.append(CENTRE_PER_KM2 * np.linspace(1.2, 0.85, CENTRE_ZONES), np.geomspace(*OUTER_PER_KM2, zones - 4))
    counts = _counts(buildings, per_km2)
    zone = np.repeat(np.arange(zones), counts)
    radius_m = np.sqrt(counts / per_km2 / np.pi) * 1000
    spread = radius_m[zone] * np.sqrt(random.random(buildings)) * np.exp(2j * np.pi * random.random(buildings))
    place = (_centres(radius_m)[zone] + spread).round(1) + (2_500_000 + 1_118_000j)
    table = _buildings(np.minimum(per_km2 / CENTRE_PER_KM2, 1)[zone], random)
    table = table.assign(id=numbered("building", buildings), zone=np.array(numbered("zone", zones))[zone])
    table["assumed"] = "geometry,use,year_built,year_renovated,floors,footprint_m2"
    return gpd.GeoDataFrame(table, geometry=shapely.points(place.real, place.imag), crs="EPSG:2056")


def _counts(buildings: int, per_km2: np.ndarray) -> np.ndarray:
    outer = per_km2[CENTRE_ZONES:] ** 0.8
    shares = np.append(np.full(CENTRE_ZONES, CENTRE_SHARE / CENTRE_ZONES), (1 - CENTRE_SHARE) * outer / outer.sum())
    return 1 + np.diff(np.round(np.cumsum([0, *shares]) * (buildings - len(shares)))).astype(int)


def _centres(radius_m: np.ndarray) -> np.ndarray:
    """Each round zone moves out from the middle until it is clear of those before it. Points are complex numbers."""
    centres = np.zeros(len(radius_m), dtype=complex)
    for zone in range(1, len(radius_m)):
        ray = np.linspace(0, 2 * radius_m[: zone + 1].sum(), 2000) * np.exp(1j * GOLDEN_ANGLE * zone)
        clear = np.abs(ray[:, None] - centres[:zone]) >= radius_m[zone] + radius_m[:zone]
        centres[zone] = ray[clear.all(axis=1).argmax()]
    return centres


def _buildings(urbanity: np.ndarray, random: np.random.Generator) -> pd.DataFrame:
    count = len(urbanity)
    bounds = (np.outer(urbanity, USES.downtown) + np.outer(1 - urbanity, USES.edge)).cumsum(axis=1)
    use = USES.index.to_numpy()[(random.random((count, 1)) * bounds[:, -1:] > bounds).sum(axis=1)]
    year_built = random.normal(1985 - 30 * urbanity, 25).clip(1850, THIS_YEAR - 3).astype(int)
    renovated = (year_built < 1995) & (random.random(count) < RENOVATED_SHARE)
    return pd.DataFrame(
        {
            "use": use,
            "year_built": year_built,
            "year_renovated": np.where(renovated, random.integers(2005, THIS_YEAR, count), np.nan),
            "floors": (USES.floors[use].to_numpy() * random.lognormal(0, 0.25, count)).round().clip(1),
            "footprint_m2": (1.1 * USES.depth_m[use].to_numpy() ** 2 * random.lognormal(0, 0.3, count)).round(1),
        }
    )
