"""Prices and measured loads."""

import numpy as np
import pandas as pd

from heatshift.config.inputs import InputFile


def read_prices(spec: InputFile) -> pd.DataFrame:
    return pd.read_csv(spec.path, parse_dates=["time"])[["time", "price_per_kwh"]]


def read_measured_heat(spec: InputFile) -> pd.DataFrame:
    frame = pd.read_csv(spec.path, parse_dates=["time"])
    return frame[["time", "heat_kw"]].assign(temperature_c=frame.get("temperature_c", np.nan))


def as_model_year(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[frame.time.dt.strftime("%m%d") != "0229"].head(8760).reset_index(drop=True)
