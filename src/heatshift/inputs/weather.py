"""A year of weather, from any format."""

import re
from pathlib import Path

import pandas as pd

from heatshift import notes
from heatshift.config.inputs import InputFile
from heatshift.inputs.hourly import Series, as_model_year, read_hourly
from heatshift.inputs.schemas import IRRADIANCE, TEMPERATURE

_DEGREES = r"(-?\d+(?:\.\d+)?)"
# Latitude, then longitude, in the first lines of EPW and PVGIS files.
_SITES = (
    rf"LOCATION,(?:[^,\n]*,){{5}}\s*{_DEGREES},\s*{_DEGREES},",
    rf"Latitude \(decimal degrees\):\s*{_DEGREES}\s+Longitude \(decimal degrees\):\s*{_DEGREES}",
)


def weather_site(spec: InputFile) -> tuple[float, float] | None:
    """The longitude and latitude of the weather, where its file gives them."""
    with Path(spec.path).open(encoding="latin-1") as file:
        head = file.read(1000)
    found = next(filter(None, (re.search(pattern, head) for pattern in _SITES)), None)
    return None if found is None else (float(found[2]), float(found[1]))


def read_weather(spec: InputFile) -> pd.DataFrame:
    """`time`, `temperature_c` and `ghi_w_m2` for the 8760 hours of the model year, in local standard time."""
    name = Path(spec.path).name
    weather = as_model_year(read_hourly(Series("weather", (TEMPERATURE, IRRADIANCE)), spec), name)
    # Sensors read a little below zero at night.
    weather["ghi_w_m2"] = weather["ghi_w_m2"].clip(lower=0) + 0.0
    temperature = weather["temperature_c"]
    notes.understood(
        f"{name}: mean {temperature.mean():.2f} °C, from {temperature.min():.1f} to {temperature.max():.1f} °C; "
        f"{weather['ghi_w_m2'].sum() / 1e3:,.0f} kWh/m² of sun a year"
    )
    return weather
