"""A year on a few time steps, and the way from hours to steps and back."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

HOURS = 8760
_TABLES = ("steps", "hours", "quality")
_RESCALE_ROUNDS = 20
_LARGEST_RESCALE = 2.0


@dataclass(frozen=True)
class TimeSteps:
    """Steps come in periods: typical days, extreme days, extreme hours or months.

    `steps`: `period`, `label`, `extreme`, `first_hour` (of the year), `duration_h`, and `weight_h`, the hours of the
    year that the step stands for. An extreme hour has weight 0: it only sizes.
    `hours`: for each hour of the year, the `step` and the `period` that stand for it.
    `quality`: `days`, `duration_error`, `davies_bouldin` and `chosen`, for each number of days tried.
    """

    steps: pd.DataFrame
    hours: pd.DataFrame
    quality: pd.DataFrame

    def __len__(self) -> int:
        return len(self.steps)

    @property
    def weights_h(self) -> np.ndarray:
        return self.steps.weight_h.to_numpy(dtype=float)

    @property
    def durations_h(self) -> np.ndarray:
        return self.steps.duration_h.to_numpy(dtype=float)

    @property
    def period_of_day(self) -> np.ndarray:
        """The period that stands for each of the 365 real days."""
        return self.hours.period.to_numpy()[::24]

    @property
    def previous(self) -> np.ndarray:
        """The step before each one. A period's first step follows its last."""
        numbers = pd.Series(np.arange(len(self))).groupby(self.steps.period.to_numpy())
        return numbers.shift(1).fillna(numbers.transform("max")).to_numpy(dtype=int)

    def sample(self, hourly: Any) -> np.ndarray:
        """The values in each step's own hours, such as temperatures. Time is the first axis."""
        durations = self.steps.duration_h.to_numpy()
        step = np.repeat(np.arange(len(self)), durations)
        hour = np.concatenate([first + np.arange(n) for first, n in zip(self.steps.first_hour, durations, strict=True)])
        return sparse.csr_array((1 / durations[step], (step, hour)), (len(self), HOURS)) @ np.asarray(hourly, float)

    def mean(self, hourly: Any) -> np.ndarray:
        """The mean of all hours that each step stands for. It keeps the annual sum of any series, such as prices."""
        step = self.hours.step.to_numpy()
        averaging = sparse.csr_array((1 / self.weights_h[step], (step, np.arange(HOURS))), (len(self), HOURS))
        means = averaging @ np.asarray(hourly, dtype=float)
        means[self.weights_h == 0] = self.sample(hourly)[self.weights_h == 0]
        return means

    def reduce_energy(self, hourly: Any) -> Any:
        """Sample a load or yield, then rescale the typical steps to its exact annual sum, never above its peak.

        Where the typical days are too unlike the year for that, as for a rare load, the step means stand in.
        """
        year = np.asarray(hourly, dtype=float).reshape(HOURS, -1)
        typical, weights, peak = ~self.steps.extreme.to_numpy(), self.weights_h, year.max(axis=0)
        values = self.sample(year)
        wanted = year.sum(axis=0) - weights[~typical] @ values[~typical]
        usable = weights[typical] @ values[typical] * _LARGEST_RESCALE > wanted
        for _ in range(_RESCALE_ROUNDS):
            scale = np.maximum(wanted, 0) / np.maximum(weights[typical] @ values[typical], 1e-300)
            values[typical] = np.minimum(values[typical] * np.where(usable, scale, 1), peak)
        exact = usable & np.isclose(weights[typical] @ values[typical], wanted, rtol=1e-10, atol=0)
        values = np.where(exact, values, self.mean(year))
        if isinstance(hourly, pd.DataFrame):
            return pd.DataFrame(values, columns=hourly.columns)
        return values.reshape(len(self), *np.shape(hourly)[1:])

    def weather(self, hourly: pd.DataFrame) -> pd.DataFrame:
        """Temperature and irradiation on the steps, with the annual irradiation kept."""
        return pd.DataFrame(
            {"temperature_c": self.sample(hourly.temperature_c), "ghi_w_m2": self.reduce_energy(hourly.ghi_w_m2)}
        )

    def expand(self, values: Any) -> np.ndarray:
        """Values per step, laid out over the hours of the year."""
        return np.asarray(values)[self.hours.step.to_numpy()]

    def write(self, folder: Path) -> None:
        for name in _TABLES:
            getattr(self, name).to_parquet(folder / f"{name}.parquet")

    @classmethod
    def read(cls, folder: Path) -> "TimeSteps":
        return cls(*(pd.read_parquet(folder / f"{name}.parquet") for name in _TABLES))
