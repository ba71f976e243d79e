from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from heatshift.config.demand import DemandSettings
from heatshift.files import read_json
from heatshift.pipeline.in_process import InProcessRun
from heatshift.prepare.demand import Demand
from heatshift.prepare.demand_synthesis import synthesise_demand, with_peaks
from heatshift.prepare.heat_model import HeatModel, fit_heat_model

SETTINGS = DemandSettings()


@pytest.fixture(scope="module")
def demand(stock, weather):
    return synthesise_demand(stock, weather, SETTINGS)


def test_every_building_has_its_annual_energy_and_its_peak(demand, stock):
    heat, given = demand.of_buildings("heat"), stock.peak_kw.notna()
    assert heat.sum(axis=1) == pytest.approx(stock.heat_kwh.to_numpy())
    assert heat.max(axis=1)[given] == pytest.approx(stock.peak_kw[given].to_numpy())
    assert demand.peak_kw("heat") == pytest.approx(heat.max(axis=1))
    assert demand.of_buildings("space_heat").min() >= 0
    assert demand.of_buildings("electricity").sum(axis=1) == pytest.approx(3000)
    assert demand.of_buildings("cooling").sum(axis=1) == pytest.approx(500)


def test_hot_water_has_the_share_of_the_published_table(demand, stock):
    house = stock.query("use == 'single_family' and stage == 'existing' and hours == 1800").index
    share = demand.of_buildings("hot_water", house).sum() / stock.heat_kwh[house].item()
    assert share == pytest.approx(13.6 / (80.3 + 13.6))


def test_missing_peaks_are_filled_and_marked(demand, stock):
    filled, missing = with_peaks(stock, demand, SETTINGS), stock.peak_kw.isna()
    assert (filled.heat_kwh / filled.peak_kw)[missing].between(1000, 4500).all()
    assert (filled.estimated == np.where(missing, "peak_kw", "")).all()


def test_storage_and_groups(demand, stock, tmp_path):
    demand.write(tmp_path)
    group = np.arange(len(stock)) % 3 - 1
    sums = Demand.read(tmp_path).of_groups("heat", group)
    assert sums[1] == pytest.approx(demand.of_buildings("heat")[group == 1].sum(axis=0))


def test_inertia_delays_a_cold_snap():
    time = pd.date_range("2025-01-01", periods=200, freq="h")
    weather = pd.DataFrame({"time": time, "temperature_c": [10.0] * 100 + [0.0] * 100, "ghi_w_m2": 0.0})
    felt = HeatModel.of_type("mixed", "new", SETTINGS).felt_temperature_c(weather)
    assert felt[[99, 147]] == pytest.approx([10, 10 * SETTINGS.inertia_share / np.e])


def test_a_fit_recovers_the_model_that_made_the_load(weather):
    truth = replace(HeatModel.of_type("education", "new", SETTINGS), base_temperature_c=12.0, inertia_hours=20.0)
    fit = fit_heat_model(weather.assign(heat_kw=1e6 * np.add(*truth.shapes(weather))), SETTINGS)
    assert fit.held_out_error < 0.005 < 0.1 < fit.unfitted_error
    assert (fit.model.base_temperature_c, fit.model.inertia_hours) == pytest.approx((12, 20), rel=0.01)


def test_flensburg_is_met_unfitted_and_fitted(shared, weather, tmp_path):
    folder = shared / "samples" / "heat_flensburg"
    load = pd.read_csv(folder / "district-heating-network-data-flensburg-2016.csv", encoding="latin-1").iloc[:, 3]
    measured = pd.DataFrame(
        {
            "time": pd.date_range("2016-01-01", periods=len(load), freq="h"),
            "heat_kw": 1000.0 * load,
            "temperature_c": pd.read_csv(folder / "TempTimeseries2016.csv", sep=";").T_U,
        }
    )
    measured.to_csv(tmp_path / "load.csv", index=False)
    weather.to_csv(tmp_path / "weather.csv", index=False)
    (tmp_path / "houses.csv").write_text("id,x,y,heat_kwh\na,500000,5400000,20000\n")
    houses = {"path": "houses.csv", "crs": "EPSG:25832"}
    run = InProcessRun(
        {"inputs": {"buildings": houses, "weather": "weather.csv", "measured_heat": "load.csv"}}, tmp_path
    )
    demand = Demand.read(run.run(run.plan.prepared["demand"]))
    fit = read_json(tmp_path / run.plan.prepared["heat_fit"].output)
    assert fit["held_out_error"] <= 0.10 < fit["unfitted_error"] <= 0.20
    assert demand.total("hot_water").sum() == pytest.approx(20000 * fit["model"]["hot_water_share"])
