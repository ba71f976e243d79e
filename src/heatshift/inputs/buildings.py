"""Building points or footprints."""

from pathlib import Path

import geopandas as gpd
from pyproj import CRS

from heatshift import notes
from heatshift.config.inputs import InputFile
from heatshift.inputs import register, schemas
from heatshift.inputs.features import Layer, read_features
from heatshift.inputs.records import Records, mark_assumed
from heatshift.inputs.shapes import POINTS, POLYGONS, valid_areas
from heatshift.inputs.table import Table

_HOURS_A_YEAR = 8784


def read_buildings(spec: InputFile, crs: str | CRS | None = None) -> gpd.GeoDataFrame:
    """The buildings as given. Without `crs` this picks the working CRS, which all other layers then take."""
    buildings, _ = read_features(_BUILDINGS, spec, crs)
    return buildings.set_geometry(valid_areas(Path(spec.path).name, buildings.geometry.to_numpy()), crs=buildings.crs)


def source_crs(spec: InputFile) -> CRS:
    """The CRS that the user's buildings are in."""
    return read_features(_BUILDINGS, spec, None)[1]


def _standing(table: Table) -> Table:
    return register.heated_buildings(table) if register.is_register(table) else table


def _refine(records: Records, spec: InputFile) -> None:
    if register.is_register(records.table):
        _decode_register(records)
    refuse_impossible_peaks(records, "heat_kwh")
    values = records.values
    early = (values["year_renovated"] < values["year_built"]).sum()
    if early:
        notes.warn(f"{records.table.name}: {early:,} buildings were renovated before they were built")


def refuse_impossible_peaks(records: Records, annual: str) -> None:
    too_low = records.values[annual] > records.values["peak_kw"] * _HOURS_A_YEAR
    mend = "Check the units of both, or leave the peak empty to have it estimated."
    records.refuse(too_low, "peak_kw", f"is too low: running all year, it would not give the row's {annual}", mend)


def _decode_register(records: Records) -> None:
    values = records.values
    for name, decoded, is_assumed in register.decoded_columns(records.table):
        rows = values[name].isna() & decoded.notna()
        if rows.any():
            values.loc[rows, name] = decoded[rows]
            if is_assumed:
                mark_assumed(values, rows, name)
                how = "the middle of its period code" if name == "year_built" else "the nearest to its class"
                notes.assumed(f"{records.table.name}: {name} of {rows.sum():,} buildings is {how}")


_BUILDINGS = Layer("buildings", schemas.BUILDINGS, (POINTS, POLYGONS), _standing, _refine)
