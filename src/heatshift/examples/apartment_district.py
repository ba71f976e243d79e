"""A generated district of apartment buildings, with central sites and a year of generated electricity prices."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

from heatshift.examples.files import write_layer
from heatshift.examples.town import make_town
from heatshift.examples.weather import write_weather

QUARTER_HOURS = 4 * 8760
MEAN_PRICE_PER_KWH = 0.07


def write(folder: Path, buildings: int = 900, sites: int = 3, seed: int = 0) -> None:
    """Write buildings, streets, heat sources, weather and 15-minute wholesale prices."""
    town = make_town(buildings, seed, uses={"multi_family": 1.0})
    town.write(folder)
    write_layer(town.sites(sites), folder / "heat_sources.gpkg")
    write_weather(folder / "weather.dat")
    _prices(np.random.default_rng(seed)).to_csv(folder / "electricity_prices.csv", index=False)


def _prices(random: np.random.Generator) -> pd.DataFrame:
    """Dear in winter and in the evening, cheap at noon in summer, and moved by spells of wind that last for days."""
    time = pd.date_range("2025-01-01", periods=QUARTER_HOURS, freq="15min")
    hour, winter = np.arange(QUARTER_HOURS) / 4 % 24, np.cos(2 * np.pi * (time.dayofyear.to_numpy() - 15) / 365)
    kept = np.exp(-1 / (4 * 48))
    wind = signal.lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=QUARTER_HOURS))
    noon, evening = (np.exp(-(((hour - peak) / width) ** 2)) for peak, width in ((12.5, 3.0), (19.0, 2.5)))
    level = 1 + 0.15 * winter + 0.35 * evening - (0.35 - 0.25 * winter) * noon - 0.3 * wind
    return pd.DataFrame({"time": time, "price_per_kwh": (MEAN_PRICE_PER_KWH * level / level.mean()).round(5)})
