import pandas as pd
import pytest

from heatshift.config.inputs import InputFile
from heatshift.examples.weather import write_weather
from heatshift.inputs.weather import read_weather
from heatshift.prepare.building_types import BUILDING_TYPES


@pytest.fixture(scope="session")
def weather(tmp_path_factory):
    file = tmp_path_factory.mktemp("weather") / "weather.dat"
    write_weather(file)
    return read_weather(InputFile(path=str(file)))


@pytest.fixture(scope="session")
def stock():
    """Every class, from a flat load to a spike, and with no peak given."""
    classes = BUILDING_TYPES.index.to_frame(index=False)
    table = classes.merge(pd.DataFrame({"hours": [8760, 7000, 3100, 1800, 900, 150, float("nan")]}), how="cross")
    heat_kwh = 10_000.0 + 100 * table.index
    return table.assign(
        id=table.index.astype(str),
        heat_kwh=heat_kwh,
        peak_kw=heat_kwh / table.hours,
        electricity_kwh=3000.0,
        cooling_kwh=500.0,
        floor_area_m2=150.0,
        estimated="",
    )
