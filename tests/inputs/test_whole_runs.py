"""`heatshift check` across files, and results that do not depend on how the files were drawn or saved."""

import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from shapely.ops import substring

from heatshift.config.load import resolve_scenarios
from heatshift.errors import InputError
from heatshift.examples.weather import write_weather
from heatshift.input_check import check_inputs
from heatshift.pipeline.in_process import InProcessRun

CORNER = np.array([500_000, 5_400_000])
CRSS = ["EPSG:25832", "EPSG:4326", "EPSG:3857", "+proj=utm +zone=32 +datum=WGS84 +units=ft"]
STUDIES = {
    "gas_transition": {"years": [2025, 2035]},
    "heat_network": {"time": {"design_point_hours": 2000}, "connect": "all"},
}


def layer(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.transform(shapes, lambda xy: xy + CORNER), crs=CRSS[0])


def town():
    """A loop with a spur that joins it mid-line, and eight houses. Nothing has an id."""
    routes = [[(0, 0), (200, 0)], [(200, 0), (210, 130), (0, 120)], [(0, 120), (0, 0)], [(90, 0), (95, -170)]]
    lines = [shapely.LineString(route) for route in routes]
    x, y = np.array([(20, 8), (70, 9), (150, -25), (215, 60), (120, 135), (-25, 70), (100, -90), (70, -160)]).T
    return {
        "buildings": layer(shapely.box(x, y, x + 10 + np.arange(8), y + 12), floors=[1, 2, 3, 4] * 2),
        "streets": layer(lines),
        "gas_pipes": layer(lines, diameter_mm=[100, 80, 80, 50], year=[1960, 1995, 2005, 1950], pressure_bar=0.05),
        "gas_stations": layer([shapely.Point(0, 0)], kind=["feed"], pressure_bar=0.05),
        "heat_sources": layer([shapely.Point(230, -10)]),
    }


def written(layers, folder, **config):
    for name, frame in layers.items():
        frame.to_parquet(folder / f"{name}.parquet")
    return {"name": "town", "inputs": {name: f"{name}.parquet" for name in layers}} | config


def redrawn(seed):
    """The same town: rows shuffled, lines turned, split, doubled and lifted, each layer in a CRS of its own."""
    random, layers = np.random.default_rng(seed), town()
    for name in ("streets", "gas_pipes"):
        lines = layers[name]
        cuts = random.uniform(0.2, 0.8, len(lines))
        halves = [
            lines.set_geometry(
                [substring(line, *span, normalized=True) for line, *span in zip(lines.geometry, *spans, strict=True)],
                crs=lines.crs,
            )
            for spans in ((cuts * 0, cuts), (cuts, cuts * 0 + 1))
        ]
        lines = pd.concat([*halves, lines.sample(1, random_state=random)], ignore_index=True)
        turned = lines.geometry.where(random.random(len(lines)) < 0.5, lines.reverse())
        layers[name] = lines.set_geometry(turned.force_3d(150))
    return {
        name: frame.sample(frac=1, random_state=random).to_crs(CRSS[random.integers(4)])
        for name, frame in layers.items()
    }


def prepared(layers):
    with tempfile.TemporaryDirectory() as folder:
        case = InProcessRun(written(layers, Path(folder)), folder).prepare()
        gas, streets = case.gas_network, case.street_network
        return {
            "buildings": pd.DataFrame(case.buildings).drop(columns="geometry"),
            "taps": gas.taps[["id", "tap_x", "tap_y", "distance_m"]],
            "gas": gas.edges[["length_m", "resistance", "year"]].sort_values("length_m", ignore_index=True),
            "streets": streets.edges[["kind", "length_m"]].sort_values(["kind", "length_m"], ignore_index=True),
        }


@pytest.fixture(scope="module")
def as_drawn():
    return prepared(town())


@settings(max_examples=3, phases=[Phase.generate])
@given(seed=st.integers(0, 10_000))
def test_order_direction_splits_and_crs_change_no_prepared_file(as_drawn, seed):
    for name, table in prepared(redrawn(seed)).items():
        pd.testing.assert_frame_equal(table, as_drawn[name], rtol=1e-6, atol=1e-3)


@pytest.mark.slow
def test_order_direction_splits_and_crs_change_no_plan(tmp_path):
    objectives = []
    for number, layers in enumerate((town(), redrawn(1), redrawn(2))):
        folder = tmp_path / str(number)
        folder.mkdir()
        config = written(layers, folder, studies=STUDIES, solver={"gap": 1e-6}, typical_days={"days": 2})
        write_weather(folder / "weather.dat")
        config["inputs"]["weather"] = "weather.dat"
        run = InProcessRun(config, folder)
        objectives.append([run.solve(study).summary["objective"] for study in STUDIES])
    np.testing.assert_allclose(objectives[1:], [objectives[0]] * 2, rtol=1e-5)


def checked(layers, folder, **config):
    return check_inputs(
        resolve_scenarios(written(layers, folder, **config), folder)["base"], folder / "out" / "issues.gpkg"
    )


def test_check_lists_the_problems_of_all_files(tmp_path):
    layers = town()
    layers["gas_pipes"]["diameter_mm"] /= 1000
    layers["streets"] = layers["streets"].set_geometry(layers["streets"].translate(50_000))
    layers["heat_sources"]["technologies"] = "central_gas_boyler"
    with pytest.raises(InputError) as caught:
        checked(layers, tmp_path)
    overlap, diameters, technology = caught.value.problems
    assert "streets (streets.parquet) does not overlap" in overlap
    assert "looks like metres" in diameters
    assert "Did you mean `central_gas_boiler`?" in technology


def test_check_reads_other_layers_though_the_buildings_are_refused(tmp_path):
    layers = town()
    layers["buildings"]["floors"] = -1
    layers["gas_stations"]["kind"] = "tap"
    with pytest.raises(InputError, match=r"(?s)2 problems.*floors.*'tap'"):
        checked(layers, tmp_path)


def test_check_writes_islands_as_a_layer_until_they_are_mended(tmp_path):
    layers = town()
    island = layer([shapely.LineString([(400, 0), (450, 0)])], diameter_mm=[50], year=1990, pressure_bar=0.05)
    layers["gas_pipes"] = pd.concat([layers["gas_pipes"], island])
    made = checked(layers, tmp_path)
    issues = tmp_path / "out" / "issues.gpkg"
    assert any(note.kind == "warning" and "island" in note.text for note in made)
    assert any(note.kind == "assumed" and note.text.startswith("heat_kwh of 8 of 8") for note in made)
    assert pyogrio.read_dataframe(issues, layer="gas_island").length.sum() == pytest.approx(50)
    checked(town(), tmp_path)
    assert not issues.exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "inputs", "customers"),
    [
        ("district_rhoen", {"buildings": "sinks.gpkg", "streets": "roads.gpkg", "heat_sources": "source.gpkg"}, 200),
        ("district_zug", {"buildings": {"path": "zone.shp", "join": "typology.dbf"}, "streets": "streets.shp"}, 15),
    ],
)
def test_real_districts_run_through_the_heat_network_study(shared, tmp_path, folder, inputs, customers):
    study = STUDIES["heat_network"] | (
        {} if "heat_sources" in inputs else {"sites": {"everywhere": True, "max_count": 1}}
    )
    config = {"name": folder, "inputs": inputs, "studies": {"heat_network": study}}
    located = resolve_scenarios(config, shared / "samples" / folder)["base"].inputs.model_dump(exclude_unset=True)
    summary = InProcessRun(config | {"inputs": located}, tmp_path).solve("heat_network").summary
    assert (summary["status"], summary["connected"]) == ("optimal", customers)
    assert all(summary["checks"].values())
