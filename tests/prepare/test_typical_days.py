from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import distance

from heatshift.config.demand import DemandSettings
from heatshift.config.time import TypicalDaySettings
from heatshift.errors import InputError
from heatshift.prepare.demand_synthesis import synthesise_demand
from heatshift.prepare.medoids import find_medoids
from heatshift.prepare.time_steps import TimeSteps
from heatshift.prepare.typical_days import choose_time_steps


@pytest.fixture(scope="module")
def demand(stock, weather):
    return synthesise_demand(stock, weather, DemandSettings())


@pytest.fixture(scope="module")
def series(weather, demand):
    loads = {service: demand.total(service) for service in ("heat", "electricity", "cooling")}
    return pd.DataFrame({"temperature": weather.temperature_c, "irradiation": weather.ghi_w_m2} | loads)


@pytest.mark.parametrize(
    ("settings", "step_count"),
    [
        ({"days": 8}, 9 * 24),
        ({"days": 1}, 2 * 24),
        ({"days": 6, "steps_per_day": 5, "features": ["heat", "electricity"]}, 7 * 5),
        ({"days": 4, "extreme_period": "hour", "extremes": ["heat_peak", "hottest"]}, 4 * 24 + 2),
        ({"method": "monthly"}, 14),
    ],
)
def test_energy_is_exact_and_the_peak_is_there(series, demand, stock, settings, step_count):
    steps = choose_time_steps(series, TypicalDaySettings(**settings))
    reduced = demand.on(steps)
    assert (len(steps), steps.weights_h.sum()) == (step_count, 8760)
    assert np.bincount(steps.hours.step, minlength=len(steps)) == pytest.approx(steps.weights_h)
    for service in ("heat", "hot_water", "cooling", "electricity"):
        annual = demand.of_buildings(service).sum(axis=1)
        assert reduced.of_buildings(service) @ steps.weights_h == pytest.approx(annual, rel=1e-9)
    assert reduced.total("heat")[steps.steps.extreme].max() == pytest.approx(series.heat.max())
    assert (reduced.of_buildings("heat").max(axis=1) <= demand.peak_kw("heat") * (1 + 1e-9)).all()
    assert reduced.of_buildings("space_heat").min() >= 0
    assert steps.mean(series.temperature) @ steps.weights_h == pytest.approx(series.temperature.sum())


def test_auto_takes_the_best_index_among_the_accurate(series):
    steps = choose_time_steps(series, TypicalDaySettings())
    accurate = steps.quality[steps.quality.duration_error <= 0.12]
    assert list(steps.quality.days) == list(range(2, 26))
    assert steps.quality.index[steps.quality.chosen].item() == accurate.davies_bouldin.idxmin()


def test_all_days_give_the_year_back(series, tmp_path):
    choose_time_steps(series, TypicalDaySettings(days=365, extremes=[])).write(tmp_path)
    steps = TimeSteps.read(tmp_path)
    assert steps.expand(steps.reduce_energy(series.heat)) == pytest.approx(series.heat.to_numpy())
    assert list(steps.period_of_day) == list(range(365))
    assert list(steps.previous[:3]) == [23, 0, 1]


def test_a_feature_without_data_is_refused(series):
    with pytest.raises(InputError, match="prices"):
        choose_time_steps(series, TypicalDaySettings(features=["prices"]))


def total_distance(distances, medoids):
    return distances[:, list(medoids)].min(axis=1).sum()


def test_medoids_equal_enumeration():
    distances = distance.squareform(distance.pdist(np.random.default_rng(1).normal(size=(14, 2))))
    (found,) = find_medoids(distances, [3], TypicalDaySettings())
    best = min(total_distance(distances, medoids) for medoids in combinations(range(14), 3))
    assert total_distance(distances, found) == pytest.approx(best)


@pytest.mark.slow
def test_both_back_ends_agree(weather):
    distances = distance.squareform(distance.pdist(weather.temperature_c.to_numpy().reshape(365, 24)))
    default, extra = (
        [
            total_distance(distances, found)
            for found in find_medoids(distances, [2, 8, 16], TypicalDaySettings(backend=name))
        ]
        for name in ("kmedoids", "scikit-learn-extra")
    )
    assert default == pytest.approx(extra, rel=0.02)
