"""GIS formats, geometry and coordinate systems."""

import json
import zipfile

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import CRS

from heatshift.config.inputs import InputFile, side_files
from heatshift.inputs.buildings import read_buildings, source_crs
from heatshift.inputs.layers import (
    read_areas,
    read_gas_pipes,
    read_gas_stations,
    read_heat_sources,
    read_streets,
    require_overlap,
)

UTM = CRS("EPSG:25832")
X, Y = 500000, 5400000
PIPES = gpd.GeoDataFrame(
    {"id": ["01", "Straße"], "diameter_mm": [100.0, 50.0], "pressure_bar": 0.05},
    geometry=[shapely.LineString([(X, Y), (X + 100, Y)]), shapely.LineString([(X, Y), (X, Y + 200)])],
    crs=UTM,
)
HOUSES = gpd.GeoDataFrame({"id": ["a", "b"]}, geometry=shapely.box([X, X + 50], Y, [X + 10, X + 60], Y + 20), crs=UTM)

pytestmark = pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")


@pytest.fixture
def saved(tmp_path):
    def save(frame, name="layer.gpkg", options=None, **settings):
        path = tmp_path / name
        frame.to_parquet(path) if name.endswith("parquet") else frame.to_file(path, **options or {})
        return InputFile(path=str(path), **settings)

    return save


def wkt_table(*shapes):
    return "id,geometry\n" + "".join(f'{number},"{shape}"\n' for number, shape in enumerate(shapes))


def local(wkt):
    """WKT in metres from the corner of the test town."""
    return shapely.transform(shapely.from_wkt(wkt), lambda xy: xy + np.array([X, Y, 0]), include_z=True).wkt.replace(
        " NaN", ""
    )


def assert_are_the_pipes(pipes):
    assert pipes["id"].tolist() == ["01", "Straße"]
    assert pipes.diameter_mm.tolist() == [100, 50]
    assert pipes.pressure_bar.tolist() == [0.05, 0.05]
    assert pipes.geom_equals_exact(PIPES.geometry, 0.01).all()


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson", "a.parquet", "a.fgb"])
def test_formats(saved, name):
    assert_are_the_pipes(read_gas_pipes(saved(PIPES, name), UTM).sort_values("id", ignore_index=True))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_shapefile_that_names_no_encoding(saved, tmp_path, encoding):
    spec = saved(PIPES, "a.shp", {"encoding": encoding})
    (tmp_path / "a.cpg").unlink()
    assert [file.suffix for file in side_files(spec.path)] == [".shx", ".dbf", ".prj"]
    assert_are_the_pipes(read_gas_pipes(spec, UTM))


def test_shapefile_without_its_side_files(saved, tmp_path, refusal):
    spec = saved(PIPES, "a.shp")
    (tmp_path / "a.prj").unlink()
    assert "names no coordinate system" in refusal(read_gas_pipes, spec, UTM)
    (tmp_path / "a.dbf").unlink()
    assert "lacks a.dbf" in refusal(read_gas_pipes, spec, UTM)


def test_zipped_shapefiles_in_a_folder(saved, tmp_path, refusal):
    saved(PIPES, "mains.shp"), saved(HOUSES, "houses.shp")
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        for file in (*tmp_path.glob("mains.*"), *tmp_path.glob("houses.*")):
            archive.write(file, f"export/{file.name}")
    path = str(tmp_path / "export.zip")
    assert "several layers (mains, houses)" in refusal(read_gas_pipes, InputFile(path=path), UTM)
    assert_are_the_pipes(read_gas_pipes(InputFile(path=path, layer="mains"), UTM))


def test_layer_is_found_by_geometry_or_must_be_named(saved, refusal):
    saved(HOUSES, options={"layer": "houses"})
    spec = saved(PIPES, options={"layer": "mains"})
    assert_are_the_pipes(read_gas_pipes(spec, UTM))
    saved(PIPES, options={"layer": "roads"})
    assert "layer: mains" in refusal(read_gas_pipes, spec, UTM)
    assert "Did you mean 'mains'?" in refusal(read_gas_pipes, spec.model_copy(update={"layer": "main"}), UTM)


def test_geojson_keeps_its_feature_ids_and_loses_no_feature(file, refusal):
    content = json.loads(PIPES.to_crs(4326).drop(columns="id").to_json())
    for number, feature in zip((40, 7), content["features"], strict=True):
        feature["id"] = number
    assert read_gas_pipes(file(json.dumps(content).encode("utf-16"), "a.json"), UTM)["id"].tolist() == ["40", "7"]
    content["features"][1]["type"] = "feature "
    assert "entry 2" in refusal(read_gas_pipes, file(json.dumps(content), "a.json"), UTM)


@pytest.mark.parametrize("name", ["a.gpkg", "a.parquet", "a.xlsx", "a.zip", "a.geojson", "a.osm.pbf"])
def test_damaged_file(file, refusal, name):
    assert refusal(read_buildings, file("this is not what the name says", name)).startswith(
        f"{name}: it cannot be read"
    )


def test_multi_part_3d_and_repeated_vertices(layer):
    shapes = (
        local("MULTILINESTRING Z ((0 0 5, 10 0 5, 10 0 6, 20 0 5), (0 10 5, 30 10 5))"),
        local("LINESTRING Z (0 0 0, 0 0 1)"),
    )
    streets = read_streets(layer(wkt_table(*shapes)), UTM)
    assert streets["id"].tolist() == ["0", "0"]
    assert streets.length.tolist() == [20, 30]
    assert streets.count_coordinates().tolist() == [3, 2]
    assert not streets.has_z.any()


def test_exact_copy_of_a_line_is_no_clash_of_ids(saved, refusal):
    twice = PIPES.iloc[[0, 1, 0]].reset_index(drop=True)
    twice.loc[2, "geometry"] = twice.geometry[2].reverse()
    assert_are_the_pipes(read_gas_pipes(saved(twice), UTM))
    assert "duplicate id" in refusal(read_gas_pipes, saved(twice.assign(diameter_mm=[100, 50, 80])), UTM)


def test_footprints_are_mended(layer):
    shapes = (
        "POLYGON Z ((0 0 0, 10 10 0, 10 0 0, 0 10 0, 0 0 0))",
        "LINESTRING Z (20 0 0, 30 0 0, 30 10 0, 20 10 0, 20 0 0)",
        "MULTIPOINT Z ((40 0 0), (50 0 0))",
        "POLYGON Z ((60 0 0, 70 0 0, 60 0 0, 60 0 0))",
        "GEOMETRYCOLLECTION Z (POINT Z (0 0 0), POLYGON Z ((80 0 0, 90 0 0, 90 10 0, 80 0 0)))",
    )
    buildings = read_buildings(layer(wkt_table(*map(local, shapes))))
    assert buildings.is_valid.all()
    assert buildings.area.tolist() == [50, 100, 0, 0, 50]
    assert buildings.geom_type[[2, 3]].tolist() == ["Point", "Point"]


@pytest.mark.parametrize(
    ("reader", "shape", "expected"),
    [
        (read_streets, f"POINT ({X} {Y})", "row 2: it is a point, but must be a line"),
        (read_areas, f"POINT ({X} {Y})", "must be a polygon"),
        (read_streets, "LINESTRING (1 2,", "column 'geometry': 'LINESTRING (1 2,' is not a geometry"),
        (read_streets, f"LINESTRING ({X} {Y}, nan {Y})", "a coordinate is not a number"),
        (read_streets, f"LINESTRING ({X} {Y}, {X} {Y})", "none of its lines has a length"),
    ],
)
def test_wrong_geometry(layer, refusal, reader, shape, expected):
    assert expected in refusal(reader, layer(wkt_table(shape)), UTM)


def test_feature_without_geometry(saved, refusal):
    assert "feature 2: it has no geometry" in refusal(
        read_streets, saved(PIPES.set_geometry([PIPES.geometry[0], None])), UTM
    )


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "+proj=utm +zone=32 +datum=WGS84 +units=us-ft"])
def test_degrees_web_mercator_and_feet_become_true_metres(saved, crs):
    spec = saved(HOUSES.to_crs(crs))
    buildings = read_buildings(spec)
    assert buildings.crs.to_epsg() == 32632
    assert buildings.area.tolist() == pytest.approx([200, 200], rel=1e-4)
    assert source_crs(spec).equals(crs, ignore_axis_order=True)
    assert_are_the_pipes(read_gas_pipes(saved(PIPES.to_crs(crs), "pipes.gpkg"), UTM))


@pytest.mark.parametrize("code", [31467, 32732])
def test_a_true_metric_crs_is_kept(saved, code):
    assert read_buildings(saved(HOUSES.to_crs(code))).crs.to_epsg() == code


def test_working_crs_from_the_config(saved, refusal):
    assert read_buildings(saved(HOUSES), "EPSG:31467").crs.to_epsg() == 31467
    assert "does not measure true metres" in refusal(read_buildings, saved(HOUSES), "EPSG:3857")


def test_crs_from_column_names_or_wkt(file):
    assert read_buildings(file("lat,lon\n48.75,9.0\n")).geometry.x[0] == pytest.approx(X)
    assert read_buildings(file(f"geom\nSRID=25832;POINT ({X} {Y})\n")).crs == UTM


@pytest.mark.parametrize(
    ("points", "crs", "expected"),
    [
        ([(X, Y)], None, "names no coordinate system"),
        ([(9.1, 48.7)], None, 'crs: "EPSG:4326"'),
        ([(X, Y)], "EPSG:99999", "is not a coordinate system"),
        ([(X, Y)], "EPSG:4326", "are not degrees"),
        ([(9.1, 48.7)], "EPSG:25832", "look like degrees"),
        ([(X, Y)], "EPSG:2056", "outside the area of its CRS"),
        ([(Y, X)], "EPSG:25832", "swap_axes: true"),
        ([(37.7, -122.4)], "EPSG:4326", "swap_axes: true"),
        ([(X, Y), (X + 1, Y), (0, 0)], "EPSG:25832", "row 4: x 0, y 0 lies over 300 km"),
    ],
)
def test_impossible_positions(file, refusal, points, crs, expected):
    content = "x,y\n" + "".join(f"{x},{y}\n" for x, y in points)
    assert expected in refusal(read_buildings, file(content, crs=crs))


def test_swapped_axes_can_be_set_right(layer):
    assert read_buildings(layer(f"x,y\n{Y},{X}\n", swap_axes=True)).geometry[0] == shapely.Point(X, Y)


def test_layers_must_overlap(saved, refusal):
    require_overlap(PIPES, "gas_pipes", HOUSES)
    elsewhere = PIPES.set_geometry(PIPES.translate(30_000))
    assert "gas_pipes does not overlap the buildings: it lies 30.0 km" in refusal(
        require_overlap, elsewhere, "gas_pipes", HOUSES
    )
    degrees = PIPES.to_crs(4326)
    swapped = read_gas_pipes(saved(degrees.set_geometry(degrees.transform(lambda xy: xy[:, ::-1]))), UTM)
    assert "axes swapped" in refusal(require_overlap, swapped, "gas_pipes", HOUSES)


def test_stations_and_sources(layer):
    stations = read_gas_stations(layer(f"x,y,kind\n{X},{Y},Governor\n{X},{Y},\n"), UTM)
    assert stations.kind.tolist() == ["regulator", None]
    sources = read_heat_sources(layer(f"x,y,Capacity [MW],technologies\n{X},{Y},1.5,gas_chp; gas_boiler\n"), UTM)
    assert (sources.max_kw[0], sources.technologies[0]) == (1500, "gas_chp,gas_boiler")
