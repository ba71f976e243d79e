"""Three streets with a block of flats each, small enough to plan by hand. Nothing is real."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from heatshift.examples.files import write_layer
from heatshift.examples.weather import write_weather

ORIGIN, CRS = np.array([500_000.0, 5_400_000.0]), "EPSG:25832"

Layers = dict[str, gpd.GeoDataFrame]


def write(folder: Path) -> None:
    write_layers(layers(), folder)


def write_layers(frames: Layers, folder: Path) -> None:
    for name, frame in frames.items():
        write_layer(frame, folder / f"{name}.gpkg")
    write_weather(folder / "weather.dat")


def layer(coordinates: Any, **columns: Any) -> gpd.GeoDataFrame:
    """Points, or straight lines from pairs of points, in metres from the origin."""
    xy = ORIGIN + np.asarray(coordinates, dtype=float)
    return gpd.GeoDataFrame(columns, geometry=shapely.points(xy) if xy.ndim == 2 else shapely.linestrings(xy), crs=CRS)


def layers() -> Layers:
    """The gas feed and the heat source stand at the crossing. The west has no gas, and the north cannot connect."""
    names, ways = ["east", "north", "west"], [[(0, 0), end] for end in ((150, 0), (0, 300), (-150, 0))]
    blocks = {"use": "multi_family", "year_built": 1960, "heat_kwh": 200_000, "peak_kw": 100, "heating_year": 1990}
    rules = {"heating": ["gas", "gas", "oil"], "connect": ["optional", "excluded", "optional"]}
    return {
        "buildings": layer([(150, 10), (10, 300), (-150, 10)], id=names, **blocks, **rules),
        "streets": layer(ways, id=names),
        "gas_pipes": layer(ways[:2], id=names[:2], diameter_mm=100, year=1950, pressure_bar=0.05),
        "gas_stations": layer([(0, 0)], id=["feed"], kind="feed", pressure_bar=0.05),
        "heat_sources": layer([(0, -10)], id=["works"], heat_price_per_kwh=0.06),
    }
