"""Building points or footprints."""

import geopandas as gpd
from pyproj import CRS

from heatshift.config.inputs import InputFile
from heatshift.inputs.plain import load

_NUMBERS = """year_built year_renovated floor_area_m2 footprint_m2 floors heat_kwh peak_kw electricity_kwh heating_year
roof_area_m2 roof_irradiation_kwh_m2 full_load_hours gas_until_year cooling_kwh flow_temperature_c households"""


def read_buildings(spec: InputFile, crs: str | CRS | None = None) -> gpd.GeoDataFrame:
    frame = load(spec, _NUMBERS, "use heating zone grid_group connect keep_gas", crs)
    frame["keep_gas"] = frame.keep_gas.eq(True)
    return frame if frame.crs.is_projected else frame.to_crs(frame.estimate_utm_crs())


def source_crs(spec: InputFile) -> CRS:
    return load(spec, "", "").crs
