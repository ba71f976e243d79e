"""Electricity and hot water of households, simulated from their occupants' days in steps of 15 minutes."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from heatshift.prepare.daily_shapes import hour_of_week_slot

SIMULATED_HOUSEHOLDS = 128
STEPS_PER_HOUR = 4
DAYS = 365
OCCUPANT_SHARES = {1: 0.40, 2: 0.34, 3: 0.12, 4: 0.10, 5: 0.04}
OUT_ON_WORKING_DAY_SHARE = 0.65
OUT_ON_DAY_OFF_SHARE = 0.4
ALWAYS_ON_KW = 0.09  # cold appliances and standby
ELECTRONICS_KW = 0.09  # per occupant who is at home and awake, as is the light
LIGHT_KW = 0.06
DUSK_W_M2 = 50.0
CIRCULATION_KW = 0.04
# Mains water is coldest in February.
WINTER_WATER_EXTRA = 0.12


class Use(NamedTuple):
    """Something that occupants start. `hours` are its usual times of day; without them, any waking time will do."""

    per_occupant_and_day: float
    kw: float
    minutes: int
    hours: tuple[float, ...] = ()


APPLIANCES = {
    "hob": Use(0.45, 1.6, 30, (12.0, 18.5, 18.5)),
    "oven": Use(0.12, 1.5, 45, (12.0, 18.0)),
    "kettle and small appliances": Use(1.2, 0.45, 15, (7.0, 15.5, 20.0)),
    "dishwasher": Use(0.22, 0.7, 90, (13.5, 20.0, 20.0)),
    "washing machine": Use(0.25, 0.6, 90),
    "dryer": Use(0.08, 1.7, 90),
    "cleaning and ironing": Use(0.2, 0.9, 30),
}
TAPS = {
    "shower": Use(0.65, 5.6, 15, (6.8, 6.8, 21.0)),
    "bath": Use(0.06, 9.0, 30, (19.5,)),
    "sink": Use(4.0, 0.55, 15),
}
USUAL_TIME_SPREAD_H = 1.1


@dataclass(frozen=True, eq=False)
class Households:
    """Simulated households by hours, in kW, and the month and slot of the week that each hour falls in."""

    electricity_kw: np.ndarray
    hot_water_kw: np.ndarray
    kind_of_hour: np.ndarray

    @classmethod
    def simulate(cls, weather: pd.DataFrame, random: np.random.Generator) -> Self:
        occupants = random.choice(list(OCCUPANT_SHARES), SIMULATED_HOUSEHOLDS, p=list(OCCUPANT_SHARES.values()))
        day_off = weather.time.dt.dayofweek.to_numpy()[::24] >= 5
        active = np.array([active_occupants(count, day_off, random) for count in occupants])
        is_dark = np.repeat(weather.ghi_w_m2.to_numpy() < DUSK_W_M2, STEPS_PER_HOUR)
        electricity_kw = ALWAYS_ON_KW + np.sqrt(active, dtype=float) * (ELECTRONICS_KW + LIGHT_KW * is_dark)
        electricity_kw += _load_kw(APPLIANCES, occupants, active, day_off, random)
        season = 1 + WINTER_WATER_EXTRA * np.cos(2 * np.pi * (np.arange(len(weather)) / 24 - 45) / DAYS)
        water_kw = CIRCULATION_KW + _hourly(_load_kw(TAPS, occupants, active, day_off, random)) * season
        kind_of_hour = 48 * (weather.time.dt.month.to_numpy() - 1) + hour_of_week_slot(weather.time)
        return cls(_hourly(electricity_kw), water_kw, kind_of_hour)

    def buildings(self, households: int, count: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Electricity and hot water shapes of `count` buildings with so many households each. Each row adds up to 1."""
        members = np.array([random.choice(SIMULATED_HOUSEHOLDS, households, replace=False) for _ in range(count)])
        return self._shapes(self.electricity_kw, members), self._shapes(self.hot_water_kw, members)

    def _shapes(self, load_kw: np.ndarray, members: np.ndarray) -> np.ndarray:
        """Each hour is scaled so that the shapes average the expected load.

        Many buildings share each shape. Otherwise their chance peaks would add up, as those of a real town do not.
        """
        expected = pd.Series(load_kw.mean(axis=0)).groupby(self.kind_of_hour).transform("mean").to_numpy()
        shapes = np.array([load_kw[rows].sum(axis=0) for rows in members])
        shapes /= shapes.sum(axis=1, keepdims=True)
        shapes *= expected / shapes.mean(axis=0)
        return shapes / shapes.sum(axis=1, keepdims=True)


def active_occupants(count: int, day_off: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """How many of a household are at home and awake in each step of the year."""

    def times(working_day: float, free_day: float, spread_h: float) -> np.ndarray:
        habit = random.normal(0, spread_h, (count, 1))
        return (np.where(day_off, free_day, working_day) + habit + random.normal(0, spread_h, (count, DAYS)))[..., None]

    hour = np.arange(24 * STEPS_PER_HOUR) / STEPS_PER_HOUR
    rises, sleeps, leaves, returns = (
        times(6.5, 8.3, 0.6),
        times(22.8, 23.3, 0.6),
        times(8, 11.5, 0.7),
        times(17, 17, 1.2),
    )
    goes_out = random.random((count, DAYS)) < np.where(day_off, OUT_ON_DAY_OFF_SHARE, OUT_ON_WORKING_DAY_SHARE)
    awake = ((hour >= rises) & (hour < sleeps)) | (hour < sleeps - 24)
    away = goes_out[..., None] & (hour >= leaves) & (hour < returns)
    return (awake & ~away).sum(axis=0, dtype=np.int8).ravel()


def _load_kw(
    uses: dict[str, Use], occupants: np.ndarray, active: np.ndarray, day_off: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Households by steps. Starts are drawn at random, and happen only while somebody is at home and awake."""
    load_kw, steps = np.zeros(active.shape), active.shape[1]
    for use in uses.values():
        wanted = random.poisson(use.per_occupant_and_day * DAYS * occupants)
        household = np.repeat(np.arange(len(occupants)), wanted)
        start = _draw_starts(use, len(household), day_off, random)
        for _ in range(4):
            missed = active[household, start] == 0
            start[missed] = _draw_starts(use, int(missed.sum()), day_off, random)
        happens = active[household, start] > 0
        for offset in range(use.minutes * STEPS_PER_HOUR // 60):
            np.add.at(load_kw, (household[happens], (start[happens] + offset) % steps), use.kw)
    return load_kw


def _draw_starts(use: Use, count: int, day_off: np.ndarray, random: np.random.Generator) -> np.ndarray:
    day, hour = random.integers(DAYS, size=count), random.uniform(0, 24, count)
    if use.hours:
        hour = random.choice(use.hours, count)
        hour += 2 * (day_off[day] & (hour < 9)) + random.normal(0, USUAL_TIME_SPREAD_H, count)
    return ((24 * day + hour % 24) * STEPS_PER_HOUR).astype(int)


def _hourly(load_kw: np.ndarray) -> np.ndarray:
    return load_kw.reshape(len(load_kw), -1, STEPS_PER_HOUR).mean(axis=2)


def through_tank(shapes: np.ndarray, largest_over_mean: float) -> np.ndarray:
    """The load of reheating a tank at a limited rate: what a draw takes beyond it is made up in the next hours."""
    most = largest_over_mean * shapes.mean(axis=1, keepdims=True)
    surplus = np.cumsum(shapes - most, axis=1)
    backlog = surplus - np.minimum(np.minimum.accumulate(surplus, axis=1), 0)
    heated = (shapes - np.diff(backlog, axis=1, prepend=0)).clip(0)
    return heated / heated.sum(axis=1, keepdims=True)
