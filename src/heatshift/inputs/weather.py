"""A year of weather, from any format."""

from pathlib import Path

import pandas as pd

from heatshift import notes
from heatshift.config.inputs import InputFile
from heatshift.inputs.hourly import Series, as_model_year, read_hourly
from heatshift.inputs.schemas import IRRADIANCE, TEMPERATURE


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
