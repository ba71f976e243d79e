"""How demand varies over the day and the week, by building use."""

import numpy as np
import pandas as pd

RESIDENTIAL_USES = ("single_family", "multi_family", "mixed")

# Assumed patterns, as corner points (hour, relative level) of a working day and of a day off.
Pattern = tuple[tuple[float, float], ...]
_HOME_HEAT: tuple[Pattern, Pattern] = (
    ((0, 0.8), (3, 0.8), (6, 1.2), (8, 1.15), (13, 1.05), (19, 1.1), (21, 1.0), (23, 0.82)),
    ((0, 0.8), (4, 0.8), (8, 1.2), (10, 1.15), (14, 1.05), (19, 1.1), (21, 1.0), (23, 0.82)),
)
_WORK_HEAT: tuple[Pattern, Pattern] = (
    ((0, 0.75), (3, 0.75), (6, 1.35), (9, 1.2), (16, 1.1), (20, 0.8), (23, 0.75)),
    ((0, 0.75), (5, 0.75), (8, 0.85), (18, 0.85), (23, 0.75)),
)
_CARE_HEAT: tuple[Pattern, Pattern] = (((0, 0.9), (4, 0.9), (7, 1.1), (19, 1.05), (23, 0.9)),) * 2
_HOME_WATER: tuple[Pattern, Pattern] = (
    ((0, 0.4), (4, 0.3), (7, 1.7), (10, 1.1), (15, 0.9), (19, 1.6), (21, 1.3), (23, 0.6)),
    ((0, 0.5), (5, 0.3), (9, 1.7), (12, 1.3), (15, 1.0), (19, 1.5), (21, 1.2), (23, 0.6)),
)
_WORK_WATER: tuple[Pattern, Pattern] = (
    ((0, 0.3), (5, 0.3), (8, 1.8), (12, 2.3), (16, 1.6), (19, 0.4), (23, 0.3)),
    ((0, 0.3), (23, 0.3)),
)
_CARE_WATER: tuple[Pattern, Pattern] = (((0, 0.4), (5, 0.4), (8, 1.8), (13, 1.3), (18, 1.3), (23, 0.5)),) * 2


def hour_of_week_slot(time: pd.Series) -> np.ndarray:
    """0 to 23 on working days, and 24 to 47 at weekends."""
    return (time.dt.hour + 24 * (time.dt.dayofweek >= 5)).to_numpy()


def space_heat_factors(use: str) -> np.ndarray:
    """The factor on heat loss in each of the 48 slots: night set-back and morning warm-up."""
    return _factors(_HOME_HEAT if use in RESIDENTIAL_USES else _CARE_HEAT if use == "hospital" else _WORK_HEAT)


def hot_water_factors(use: str) -> np.ndarray:
    """The relative hot water load in each of the 48 slots, with circulation losses at night."""
    return _factors(_HOME_WATER if use in RESIDENTIAL_USES else _CARE_WATER if use == "hospital" else _WORK_WATER)


def standard_electricity(year: int) -> dict[str, np.ndarray]:
    """BDEW's standard load profiles H25 (homes) and G25 (trade), hourly over 365 days."""
    from demandlib import bdew

    quarter_hours = pd.date_range(f"{year}-01-01", periods=4 * 8760, freq="15min")
    homes, trade = (np.asarray(profile(quarter_hours)).reshape(-1, 4).mean(axis=1) for profile in (bdew.H25, bdew.G25))
    return {"homes": homes / homes.sum(), "trade": trade / trade.sum()}


def _factors(patterns: tuple[Pattern, Pattern]) -> np.ndarray:
    return np.concatenate([np.interp(np.arange(24), *np.transpose(pattern)) for pattern in patterns])
