"""Streets, gas pipes, stations, heat sources and areas."""

import geopandas as gpd
from pyproj import CRS

from heatshift.config.inputs import InputFile
from heatshift.errors import InputError
from heatshift.inputs.plain import load


def read_streets(spec: InputFile, crs: CRS) -> gpd.GeoDataFrame:
    numbers = "existing_kw invest_per_m existing_electricity_kw existing_gas_kw"
    return load(spec, numbers, "connect", crs).explode(ignore_index=True)


def read_gas_pipes(spec: InputFile, crs: CRS) -> gpd.GeoDataFrame:
    pipes = load(spec, "diameter_mm year pressure_bar length_m roughness_mm retire_by_year", "material keep", crs)
    return pipes.assign(keep=pipes.keep.eq(True)).explode(ignore_index=True)


def read_gas_stations(spec: InputFile, crs: CRS) -> gpd.GeoDataFrame:
    return load(spec, "pressure_bar", "kind", crs)


def read_heat_sources(spec: InputFile, crs: CRS) -> gpd.GeoDataFrame:
    return load(spec, "max_kw heat_price_per_kwh invest_fixed", "technologies", crs)


def read_areas(spec: InputFile, crs: CRS) -> gpd.GeoDataFrame:
    return load(spec, "", "", crs)


def require_overlap(layer: gpd.GeoDataFrame, name: str, buildings: gpd.GeoDataFrame) -> None:
    if layer.union_all().envelope.distance(buildings.union_all().envelope) > 5000:
        raise InputError(f"{name} does not overlap the buildings")
