from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from heatshift.config.demand import DemandSettings
from heatshift.prepare.daily_shapes import standard_electricity
from heatshift.prepare.demand_synthesis import synthesise_demand
from heatshift.prepare.households import Households, through_tank
from heatshift.prepare.rc_model import RcBuildings

BOTH = DemandSettings(space_heat="rc", households="stochastic", variants=4)


@pytest.fixture(scope="module")
def households(weather):
    return Households.simulate(weather, np.random.default_rng(0))


def one_building(setback_k=0.0, capacity=60.0, gains_w=0.0):
    setpoint_c = 20.0 - setback_k * (np.arange(48) % 24 < 6)
    return RcBuildings(np.array([1.5]), np.array([capacity]), np.zeros(1), np.array([gains_w]), setpoint_c[None])


def winter(temperature_c):
    time = pd.date_range("2025-01-01", periods=24 * 20, freq="h")
    return pd.DataFrame({"time": time, "temperature_c": temperature_c, "ghi_w_m2": 0.0})


def test_both_models_keep_annual_energy_and_given_peaks(stock, weather):
    demand = synthesise_demand(stock, weather, BOTH)
    heat_kw, given = demand.of_buildings("heat"), stock.hours >= 900
    assert heat_kw.sum(axis=1) == pytest.approx(stock.heat_kwh)
    assert heat_kw.max(axis=1)[given] == pytest.approx(stock.peak_kw[given])
    assert demand.of_buildings("electricity").sum(axis=1) == pytest.approx(stock.electricity_kwh)
    for service in ("heat", "electricity"):
        assert demand.peak_kw(service) == pytest.approx(demand.of_buildings(service).max(axis=1))
    assert min(table.to_numpy().min() for table in demand.shapes.values()) >= 0


def test_a_town_shares_few_shapes_and_the_seed_decides_them(stock, weather):
    town = pd.concat([stock.query("use == 'single_family' and stage == 'new'").tail(1)] * 200, ignore_index=True)
    settings = DemandSettings(households="stochastic")
    first, again = (synthesise_demand(town, weather, settings) for _ in range(2))
    other = synthesise_demand(town, weather, settings.model_copy(update={"seed": 1}))
    assert first.shapes["electricity"].shape[1] == first.shapes["hot_water"].shape[1] == 12
    assert first.shapes["electricity"].equals(again.shapes["electricity"])
    assert not np.allclose(first.shapes["electricity"], other.shapes["electricity"])
    assert first.total("electricity").max() < 0.4 * first.peak_kw("electricity").sum()


def test_households_resemble_the_standard_profile_and_more_of_them_are_smoother(households):
    assert 2000 < households.electricity_kw.sum(axis=1).mean() < 3500
    shapes = [households.buildings(count, 6, np.random.default_rng(1))[0] for count in (1, 9, 81)]
    assert shapes[0].max() > shapes[1].max() > shapes[2].max()
    assert np.corrcoef(shapes[0].mean(axis=0), standard_electricity(2025)["homes"])[0, 1] > 0.8


def test_a_tank_delays_what_it_cannot_heat_at_once():
    assert through_tank(np.array([[0, 0.7, 0, 0, 0.3, 0, 0, 0, 0, 0]]), 3)[0, :6] == pytest.approx(
        [0, 0.3, 0.3, 0.1, 0.3, 0]
    )


def test_rc_steady_state_is_loss_times_temperature_difference_less_gains():
    assert one_building(gains_w=3.0).heat_w(winter(0.0)) == pytest.approx(1.5 * 20 - 3, rel=1e-6)
    assert not one_building().heat_w(winter(22.0)).any()


def test_rc_mass_follows_a_cold_snap_with_its_time_constant():
    hour = np.arange(24 * 20)
    heat_w = one_building(capacity=200).heat_w(winter(np.where((hour >= 100) & (hour < 200), -10.0, 0.0)))[0]
    walls = 1 / (1 / 0.75 - 1 / 9)
    assert (45 - heat_w[130]) / (45 - heat_w[110]) == pytest.approx(np.exp(-20 * (9 + walls) / 200), rel=1e-3)


def test_rc_setback_saves_energy_and_raises_the_morning_peak():
    steady, set_back = (one_building(setback_k).heat_w(winter(0.0))[0] for setback_k in (0, 4))
    assert set_back.sum() < steady.sum()
    assert set_back.max() > steady.max()


def test_rc_loss_is_calibrated_to_the_annual_demand(weather):
    drawn = RcBuildings.draw(np.array(["multi_family", "education"]), BOTH, np.random.default_rng(0))
    calibrated = drawn.calibrated(np.array([150.0, 40.0]), weather)
    assert calibrated.heat_w(weather).sum(axis=1) / 1000 == pytest.approx([150, 40], rel=0.03)
    assert replace(calibrated, aperture_m2=np.zeros(2)).heat_w(weather).sum() > 190_000
