"""Six generated blocks of flats with the totals of the Zurich district in Wang et al. 2021."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from heatshift.examples.files import write_layer
from heatshift.examples.weather import write_weather

FLOOR_AREA_M2, HEAT_KWH, ELECTRICITY_KWH = 16_103, 1.87e6, 0.81e6
CRS, ORIGIN = "EPSG:2056", (2_683_000.0, 1_248_000.0)
USABLE_ROOF_SHARE = 0.6
_SCATTER_M, _SCATTER_SHARE = 6.0, 0.1

# As in the paper, buildings 2 and 4 are the largest, and 5 and 6 are small and lie between the others.
# x and y in m, share of the floor area, floors, year built, heat per m2 relative to the others.
_BLOCKS = (
    (0, 0, 0.14, 4, 1900, 1.2),
    (10, 55, 0.33, 6, 1965, 1.1),
    (150, 75, 0.15, 4, 2004, 0.55),
    (140, 20, 0.28, 5, 1975, 1.0),
    (55, 40, 0.055, 3, 1930, 1.2),
    (95, 25, 0.045, 3, 1950, 1.15),
)


def write(folder: Path, seed: int = 0) -> None:
    """Write buildings.gpkg and weather.dat. The seed scatters places and sizes."""
    random = np.random.default_rng(seed)
    x, y, share, floors, year, intensity = np.array(_BLOCKS, dtype=float).T
    x, y = (
        origin + place + random.uniform(-1, 1, 6) * _SCATTER_M for origin, place in zip(ORIGIN, (x, y), strict=True)
    )
    share *= 1 + random.uniform(-1, 1, 6) * _SCATTER_SHARE
    floor_area_m2 = FLOOR_AREA_M2 * share / share.sum()
    half_side_m = np.sqrt(floor_area_m2 / floors) / 2
    columns = {
        "id": [str(number) for number in range(1, 7)],
        "use": "multi_family",
        "year_built": year,
        "floors": floors,
        "floor_area_m2": floor_area_m2,
        "roof_area_m2": USABLE_ROOF_SHARE * floor_area_m2 / floors,
        "heat_kwh": HEAT_KWH * share * intensity / (share @ intensity),
        "electricity_kwh": ELECTRICITY_KWH * share / share.sum(),
    }
    footprints = shapely.box(x - half_side_m, y - half_side_m, x + half_side_m, y + half_side_m)
    write_layer(gpd.GeoDataFrame(columns, geometry=footprints, crs=CRS), folder / "buildings.gpkg")
    write_weather(folder / "weather.dat")
