"""Real third-party files give the readings that are known for them."""

import pytest

from heatshift.config.inputs import InputFile
from heatshift.inputs.buildings import read_buildings
from heatshift.inputs.layers import read_gas_pipes, read_streets
from heatshift.inputs.series import read_measured_heat, read_prices
from heatshift.inputs.weather import read_weather


@pytest.fixture
def sample(shared):
    return lambda pattern, **settings: InputFile(path=str(next((shared / "samples").glob(pattern))), **settings)


def test_register(sample):
    buildings = read_buildings(sample("register_geneva/gebaeude*"))
    assert (len(buildings), (buildings.heating == "gas").sum(), (buildings.heating == "oil").sum()) == (59, 35, 8)


def test_zug(sample):
    zone = read_buildings(sample("district_zug/zone.shp", join=sample("district_zug/typology.dbf").path))
    assert len(zone) == 15
    assert zone[["use", "year_built", "floors"]].iloc[0].tolist() == ["administrative", 1943, 7]
    assert len(read_buildings(sample("district_zug/surroundings.shp"))) == 184


def test_rhoen(sample):
    sinks = read_buildings(sample("district_rhoen/sinks.gpkg"))
    assert (len(sinks), round(sinks.peak_kw.sum())) == (200, 2560)
    assert round(read_streets(sample("district_rhoen/roads.gpkg"), sinks.crs).length.sum(), -2) == 11_200


def test_wirral(sample):
    settings = {"columns": {"diameter_mm": "d"}, "units": {"diameter_mm": {"column": "du"}}}
    mains = read_gas_pipes(sample("gas_mains_wirral/*.json", **settings), None)
    assert (len(mains), round(mains.length.sum(), -1)) == (49, 6790)
    assert (~mains.diameter_mm.isin([32, 63, 75, 90, 125])).sum() == 23
    assert mains.diameter_mm.max() == pytest.approx(15 * 25.4)


@pytest.mark.parametrize(
    ("name", "mean_c", "sun_kwh_m2"),
    [("*.epw", 11.03, 1293), ("Geneva.csv", 10.55, 1327), ("tmy_*", 13.56, 1436), ("TRY2015*", 9.23, 1066)],
)
def test_weather(sample, name, mean_c, sun_kwh_m2):
    weather = read_weather(sample(f"weather/{name}"))
    assert (round(weather.temperature_c.mean(), 2), round(weather.ghi_w_m2.sum() / 1e3)) == (mean_c, sun_kwh_m2)


def test_flensburg(sample):
    load = read_measured_heat(sample("heat_flensburg/district*", join=sample("heat_flensburg/Temp*").path))
    assert (len(load), round(load.heat_kw.sum() / 1e6), load.heat_kw.max()) == (8784, 1197, 383_000)
    assert load.temperature_c[0] == 3.641


def test_prices(sample):
    assert read_prices(sample("prices/Gro*")).price_per_kwh.mean() == pytest.approx(0.07851, abs=5e-6)
    assert len(read_prices(sample("prices/Day-ahead*"))) == 8784
