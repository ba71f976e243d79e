"""Assumptions, units and packing."""

from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pytest
import shapely
from PIL import Image
from report.reports import section_of

from heatshift.config.root import Config, Studies
from heatshift.report import assumptions, pictures, wording
from heatshift.report.outcomes import Outcome
from heatshift.report.packing import ShapePool, Store


def outcome(study, scenario="base", **settings):
    config = Config.model_validate({"studies": {study: {}}} | settings).for_study(study)
    # As a result stores it, with every default spelt out.
    return Outcome(study, scenario, SimpleNamespace(config=Config(**config.model_dump())), section_of([]))


@pytest.mark.parametrize("study", Studies.model_fields)
def test_defaults_are_never_credited_to_the_user(study):
    rows = assumptions.in_force(outcome(study, inputs={"weather": "w.dat", "buildings": "b.gpkg"})).values()
    assert all(row.source and row.meaning for row in rows)
    assert [row.key for row in rows if "your config" in row.source] == ["inputs.buildings", "inputs.weather"]


def test_each_value_has_its_own_source():
    technologies = {"gas_boiler": {"invest_per_kw": 700}, "own": {"efficiency": 0.5, "source": "An offer"}}
    studies = {"gas_transition": {"technologies": ["gas_boiler", "own"], "pipes": {"invest_per_m": 1}}}
    rows = assumptions.in_force(outcome("gas_transition", technologies=technologies, studies=studies))
    expected = {
        "prices.gas_per_kwh": ("0.11", "Fesefeldt et al. 2021, Table 3"),
        "prices.oil_per_kwh": ("0.11", "assumption"),
        "studies.gas_transition.pipes.invest_per_m": ("1", "your config"),
        "studies.gas_transition.pipes.lifetime_years": ("40", "Fesefeldt et al. 2021, Table 1"),
        "technologies.gas_boiler.invest_per_kw": ("700", "your config"),
        "technologies.gas_boiler.efficiency": ("0.9", "Fesefeldt et al. 2021, Table 2"),
        "technologies.own.efficiency": ("0.5", "your config: An offer"),
    }
    assert {key: (rows[key].value, rows[key].source) for key in expected} == expected
    assert not any(key.startswith(("technologies.battery", "street_network")) for key in rows)


def test_a_setting_is_listed_once_per_value():
    dear = {"prices": {"gas_per_kwh": {2025: 0.1, 2040: 0.2}}}
    outcomes = [outcome("gas_transition"), outcome("gas_transition", "dear", **dear), outcome("city")]
    listed = [(row.key, row.value, where) for row, where in assumptions.merged(outcomes)]
    assert [entry[1:] for entry in listed if entry[0] == "prices.gas_per_kwh"] == [
        ("0.11", "base"),
        ("2025: 0.1, 2040: 0.2", "dear"),
    ]
    assert [entry for entry in listed if entry[0] == "interest_rate"] == [("interest_rate", "0.03", "")]


@pytest.mark.parametrize(
    ("column", "shown"),
    [
        ("heat_kwh", "Heat (kWh)"),
        ("co2_t", "CO₂ (t)"),
        ("operating_cost", "Operating cost (CHF)"),
        ("network_charge_per_kwh", "Network charge (CHF/kWh)"),
        ("loss_w_per_m", "Loss (W/m)"),
        ("roof_irradiation_kwh_m2", "Roof irradiation (kWh/m²)"),
        ("new_kw_km", "New (kW·km)"),
        ("buildings_per_km2", "Buildings (per km²)"),
        ("cost_share", "Cost share (%)"),
        ("gas_peak_kw_2030", "Gas peak 2030 (kW)"),
        ("retire_year", "Retire year"),
        ("Heat (MWh a year)", "Heat (MWh a year)"),
    ],
)
def test_headings_carry_the_unit(column, shown):
    assert str(wording.heading(column, "CHF")) == shown


@pytest.mark.parametrize(
    ("value", "unit", "shown"),
    [
        (-96_312_876.0, "EUR", ("−96.3", "million EUR")),
        (600_728.4, "EUR a year", ("600,728", "EUR a year")),
        (6254.0, "m", ("6.25", "km")),
        (0.04012, "EUR/kWh", ("0.0401", "EUR/kWh")),
        (-1e-9, "kW", ("0", "kW")),
        (float("nan"), "t", ("–", "")),
    ],
)
def test_key_figures_are_short(value, unit, shown):
    assert wording.amount(value, unit, "EUR") == shown


def test_scenarios_share_shapes_and_columns():
    houses = gpd.GeoSeries(shapely.points(np.random.default_rng(0).uniform(0, 1000, (500, 2))))
    pool, store = ShapePool(None), Store()
    pool.add(houses)
    assert pool.add(houses[::-7]).tolist() == list(range(500))[::-7]
    assert store.numbers(houses.x) == store.numbers(houses.x.copy()) != store.numbers(houses.y)
    assert len(store.blocks) == 2


def test_pictures_keep_to_their_budget_and_a_copy_is_free(tmp_path):
    files = [tmp_path / f"{number}.png" for number in range(4)]
    for file, seed in zip(files, (0, 1, 2, 0), strict=True):
        Image.fromarray(np.random.default_rng(seed).integers(0, 255, (100, 100), dtype=np.uint8)).save(file)
    size = len(pictures.embed(files[:1], 10**6)[files[0]].address)
    assert list(pictures.embed(files, int(2.5 * size))) == [files[0], files[1], files[3]]
