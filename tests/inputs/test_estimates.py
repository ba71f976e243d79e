"""Estimates of missing building data, against hand calculations."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from heatshift.config.buildings import BuildingSettings
from heatshift.errors import InputError
from heatshift.prepare.buildings import complete_buildings

HOUSE_KWH_M2 = 80.3 + 13.6
FILLED = (
    "use stage year_built floor_area_m2 footprint_m2 floors heat_kwh electricity_kwh cooling_kwh heating heating_year"
)


def complete(settings=None, geometry=None, **columns):
    frame = pd.DataFrame(columns or {"zone": [None]})
    frame["id"] = [f"{number:04}" for number in frame.index]
    geometry = geometry or shapely.points(np.arange(len(frame)), 0)
    raw = gpd.GeoDataFrame(frame, geometry=geometry, crs="EPSG:25832")
    return complete_buildings(raw, BuildingSettings(**settings or {}), 2025)


def test_a_bare_point_is_completed_and_says_so():
    house = complete().iloc[0]
    assert house[FILLED.split()].notna().all()
    assert set(FILLED.split()) <= set(house.estimated.split(","))
    assert house.heat_kwh == pytest.approx(150 * HOUSE_KWH_M2)
    assert np.isnan(house.peak_kw)


def test_given_values_win_and_assumptions_stay_marked():
    given = {
        "use": "hospital",
        "floor_area_m2": 10.0,
        "floors": 9.0,
        "heat_kwh": 0.0,
        "heating": "oil",
        "year_built": 1900.0,
    }
    house = complete(**{name: [value] for name, value in given.items()}, assumed=["heating"]).iloc[0]
    assert house[list(given)].to_dict() == given
    assert set(house.estimated.split(",")) & set(given) == {"heating"}


def test_floor_area_from_outline_and_height():
    block = complete(geometry=[shapely.box(0, 0, 10, 20)], height_m=[12.4], year_built=[1960.0]).iloc[0]
    assert (block.footprint_m2, block.floors, block.floor_area_m2) == pytest.approx((200, 4, 720))
    assert block.use == "multi_family"
    assert (block.heat_kwh, block.electricity_kwh) == pytest.approx((720 * (80.3 + 17.8), 720 * 18.4))


def sized(rule):
    """30 complete rows that follow a rule, then one without floor area and one with only a footprint."""
    random = np.random.default_rng(1)
    footprint, floors = random.uniform(60, 400, 30), random.integers(1, 6, 30)
    return {
        "footprint_m2": [*footprint, 200, 200],
        "floors": [*floors, 3, np.nan],
        "floor_area_m2": [*rule(footprint, floors), np.nan, np.nan],
    }


def test_regression_recovers_the_rule_of_the_complete_rows():
    columns = sized(lambda footprint, floors: 1.1 * footprint**0.95 * floors**0.9)
    stock = complete(**columns)
    assert stock.floor_area_m2[30] == pytest.approx(1.1 * 200**0.95 * 3**0.9)
    assert 200 * 0.8 < stock.floor_area_m2[31] < 200 * 5 * 0.8
    assert complete({"floor_area_method": "factor"}, **columns).floor_area_m2[30] == pytest.approx(540)


def test_regression_on_rows_that_all_have_the_same_floors_stays_proportional():
    footprints = [*np.linspace(50, 150, 12), 100]
    stock = complete(
        footprint_m2=footprints, floors=[2.0] * 12 + [6], floor_area_m2=[*np.array(footprints[:12]) * 1.5, None]
    )
    assert stock.floor_area_m2[12] == pytest.approx(450)


def test_regression_without_enough_rows_is_refused():
    with pytest.raises(InputError, match="needs 10 buildings"):
        complete({"floor_area_method": "regression"}, footprint_m2=[100.0])


def test_stage():
    stock = complete(year_built=[2005.0, 2006, 1950, 1950], year_renovated=[np.nan, np.nan, 2010, 1980])
    assert stock.stage.tolist() == ["existing", "new", "renovated", "existing"]


def test_heat_peak_and_size_follow_from_each_other():
    stock = complete(peak_kw=[10, np.nan, 5], heat_kwh=[np.nan, 18000, np.nan], full_load_hours=[2500, 1800, np.nan])
    assert stock.heat_kwh.tolist() == [25000, 18000, 10000]
    assert stock.peak_kw.tolist() == [10, 10, 5]
    assert stock.floor_area_m2[0] == pytest.approx(25000 / HOUSE_KWH_M2)


def test_estimated_heat_is_scaled_to_the_given():
    columns = {"floor_area_m2": [100.0] * 10 + [200], "heat_kwh": [15000.0] * 10 + [np.nan]}
    assert complete(**columns).heat_kwh[10] == pytest.approx(30000)
    assert complete({"calibrate_heat": False}, **columns).heat_kwh[10] == pytest.approx(200 * HOUSE_KWH_M2)


def test_heating_age():
    dated = complete(year_built=[1972.0, 2020, 1950, 2030], year_renovated=[np.nan, np.nan, 2015, np.nan])
    assert dated.heating_year.tolist() == [2012, 2020, 2015, 2030]
    undated = complete(zone=[None] * 1000).heating_year.value_counts()
    assert sorted(undated.index) == list(range(2006, 2026))
    assert undated.max() < 80
