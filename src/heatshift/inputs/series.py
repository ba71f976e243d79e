"""Prices and measured heat loads."""

from pathlib import Path

import pandas as pd

from heatshift import notes
from heatshift.config.inputs import InputFile
from heatshift.inputs.hourly import Series, as_model_year, read_hourly
from heatshift.inputs.schemas import HEAT_LOAD, IRRADIANCE, PRICE, TEMPERATURE

__all__ = ["as_model_year", "read_measured_heat", "read_prices"]


def read_prices(spec: InputFile) -> pd.DataFrame:
    """`time` and `price_per_kwh` for every hour of the file, in local standard time."""
    prices = read_hourly(Series("prices", (PRICE,), holds=True), spec)
    as_model_year(prices, Path(spec.path).name)  # refuses less than a year
    mean = prices["price_per_kwh"].mean()
    notes.understood(f"{Path(spec.path).name}: {len(prices):,} hours, mean price {mean:.5f} per kWh")
    return prices


def read_measured_heat(spec: InputFile) -> pd.DataFrame:
    """`time`, `heat_kw` and `temperature_c` (NaN if not given) for every hour of the file, and any `ghi_w_m2`."""
    load = read_hourly(Series("measured_heat", (HEAT_LOAD,), (TEMPERATURE, IRRADIANCE)), spec)
    heat = load["heat_kw"]
    notes.understood(
        f"{Path(spec.path).name}: {len(load):,} hours, {heat.sum() / 1e3:,.0f} MWh, peak {heat.max():,.0f} kW"
    )
    return load if load["ghi_w_m2"].notna().any() else load.drop(columns="ghi_w_m2")
