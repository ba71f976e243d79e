"""Open any input file as a table."""

import json
import shutil
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath

import pandas as pd

from heatshift.config.inputs import TableFile
from heatshift.errors import InputError
from heatshift.inputs.formats.excel import excel_table
from heatshift.inputs.formats.gis import geojson_table, gis_table, parquet_table
from heatshift.inputs.formats.osm import osm_table
from heatshift.inputs.formats.pandapipes_json import pandapipes_table
from heatshift.inputs.formats.text import delimited_table, read_text
from heatshift.inputs.formats.weather import pvgis_json_table, weather_table
from heatshift.inputs.table import Table, Wanted, choose_part, nearest, require_small_enough

_GIS = (".gpkg", ".shp", ".dbf", ".fgb")
_JSON = (".geojson", ".json")
_PARQUET = (".parquet", ".geoparquet", ".pq")
_EXCEL = (".xlsx", ".xlsm")
_OSM = (".pbf", ".osm")
_TEXT = (".csv", ".tsv", ".txt", ".epw", ".dat")
_UNREAD = {
    **dict.fromkeys((".xls", ".xlsb", ".ods", ".numbers"), "Save it as .xlsx or CSV"),
    **dict.fromkeys((".dxf", ".dwg", ".kml", ".kmz", ".gml", ".gdb", ".tab", ".mif"), "Export it as a GeoPackage"),
    **dict.fromkeys((".qgz", ".qgs"), "Name the layer's own file, not the QGIS project"),
    **dict.fromkeys((".shx", ".prj", ".cpg"), "Name the .shp file"),
    **dict.fromkeys((".gz", ".bz2", ".7z", ".rar", ".tar"), "Unpack it first"),
}
_REGISTER_BUILDINGS = "gebaeude_batiment_edificio"


def open_table(spec: TableFile, wanted: Wanted) -> Table:
    """The rows of a file, in whatever format it is."""
    path = Path(spec.path)
    if path.suffix.lower() in _UNREAD:
        raise InputError(f"{path.name}: {path.suffix} files are not read. {_UNREAD[path.suffix.lower()]}.")
    if not path.is_file():
        beside = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
        fault = "is a folder, not a file." if path.is_dir() else f"does not exist.{nearest(path.name, beside)}"
        raise InputError(f"{path} {fault} Paths are relative to the config file.")
    reader = _from_archive if path.suffix.lower() == ".zip" else _from_file
    table = _or_refuse(lambda: reader(path, path.name, spec, wanted), path.name)
    table.decimal = spec.decimal or table.decimal
    return table


def _or_refuse(read: Callable[[], Table], name: str) -> Table:
    """Every library fails on a damaged file in its own way; all of them mean the same to the user."""
    try:
        return read()
    except (InputError, MemoryError, ImportError):
        raise
    except Exception as error:
        cause = (str(error).splitlines() or [type(error).__name__])[0].split("; It might help")[0]
        raise InputError(f"{name}: it cannot be read ({cause}). If it is damaged, export it again.") from error


def _from_file(path: Path, name: str, spec: TableFile, wanted: Wanted) -> Table:
    require_small_enough(name, path.stat().st_size, packing=4 if path.suffix.lower() == ".pbf" else 1)
    if not path.stat().st_size:
        raise InputError(f"{name}: the file is empty. Export it again.")
    suffix = path.suffix.lower()
    if suffix in _GIS:
        return gis_table(path, name, spec, wanted)
    if suffix in _PARQUET:
        return parquet_table(path, name)
    if suffix in _OSM:
        return osm_table(path, name, wanted, set(getattr(spec, "select", ())))
    if suffix in _EXCEL or (zipfile.is_zipfile(path) and "xl/workbook.xml" in _members(path)):
        return excel_table(path, name, spec.layer, wanted)
    text = read_text(path, name, spec.encoding)
    if suffix in _JSON or text[:100].lstrip().startswith("{"):
        return _from_json(text, name, wanted)
    return weather_table(text, name) or delimited_table(text, name, wanted)


def _from_json(text: str, name: str, wanted: Wanted) -> Table:
    if '"pandapipesNet"' in text[:1000] or '"pandapipesNet"' in text[-1000:]:
        return pandapipes_table(json.loads(text), name, wanted)
    if '"Feature' not in text:
        content = json.loads(text)
        if isinstance(content, list) and content and all(isinstance(row, dict) for row in content):
            return Table.of(name, pd.DataFrame(content), row_word="entry")
        if isinstance(content, dict) and "outputs" in content:
            return pvgis_json_table(content, name)
        raise InputError(
            f"{name}: this JSON is neither GeoJSON, a pandapipes network, PVGIS weather nor a list of rows."
        )
    return geojson_table(text, name, wanted)


def _members(path: Path) -> list[str]:
    with zipfile.ZipFile(path) as archive:
        return [member for member in archive.namelist() if "__MACOSX" not in member and not member.endswith("/")]


def _from_archive(path: Path, name: str, spec: TableFile, wanted: Wanted) -> Table:
    members = [PurePosixPath(member) for member in _members(path)]
    parts = _archive_parts(members)
    shapefiles = [part for part, member in parts.items() if member.suffix.lower() in (".shp", ".gpkg", *_JSON)]
    fitting = [part for part in parts if part == _REGISTER_BUILDINGS] or (shapefiles if wanted.shapes else [])
    # With one GeoPackage or workbook inside, `layer` names a layer of that.
    has_layers = len(parts) == 1 and next(iter(parts.values())).suffix.lower() in (".gpkg", *_EXCEL)
    asked = None if has_layers or spec.layer is None else spec.layer.removesuffix(".shp").removesuffix(".csv")
    chosen = parts[choose_part(name, list(parts), fitting, asked, wanted)]
    with zipfile.ZipFile(path) as archive, tempfile.TemporaryDirectory() as folder:
        for member in (member for member in members if member.with_suffix("") == chosen.with_suffix("")):
            require_small_enough(f"{name}/{member}", archive.getinfo(str(member)).file_size)
            with archive.open(str(member)) as source, (Path(folder) / member.name).open("wb") as target:
                shutil.copyfileobj(source, target)
        inner = spec if has_layers else spec.model_copy(update={"layer": None})
        return _from_file(Path(folder) / chosen.name, f"{name}/{chosen.name}", inner, wanted)


def _archive_parts(members: list[PurePosixPath]) -> dict[str, PurePosixPath]:
    """The readable files of an archive by name, without a shapefile's own table."""
    shapefiles = {member.with_suffix("") for member in members if member.suffix.lower() == ".shp"}
    readable = [
        member
        for member in members
        if member.suffix.lower() in (*_GIS, *_JSON, *_PARQUET, *_EXCEL, *_TEXT)
        and not (member.suffix.lower() == ".dbf" and member.with_suffix("") in shapefiles)
    ]
    stems = [member.stem for member in readable]
    return {member.stem if stems.count(member.stem) == 1 else str(member): member for member in readable}
