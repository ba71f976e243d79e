"""Choose the days, or months, that stand for the year."""

import calendar
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import distance

from heatshift import notes
from heatshift.config.time import TypicalDaySettings
from heatshift.errors import InputError
from heatshift.prepare.medoids import find_medoids
from heatshift.prepare.time_steps import HOURS, TimeSteps

DAYS = 365
AUTO_DAYS = range(2, 26)

# Each extreme is the highest (1) or lowest (-1) hour of a series.
EXTREMES = {
    "heat_peak": ("heat", 1),
    "electricity_peak": ("electricity", 1),
    "cooling_peak": ("cooling", 1),
    "coldest": ("temperature", -1),
    "hottest": ("temperature", 1),
    "sunniest": ("irradiation", 1),
}


@dataclass(frozen=True)
class _Period:
    label: str
    first_hour: int
    durations_h: tuple[int, ...]
    stands_for: np.ndarray  # First hours of the stretches of the year that it replaces
    extreme: bool = False


def choose_time_steps(series: pd.DataFrame, settings: TypicalDaySettings) -> TimeSteps:
    """`series` has 8,760 rows, and a column for each feature that the inputs provide."""
    missing = [feature for feature in settings.features if feature not in series]
    if missing:
        raise InputError(f"`typical_days.features` names {', '.join(missing)}, which the inputs do not provide.")
    extremes = _extreme_hours(series, settings)
    scaled = (series - series.min()) / (series.max() - series.min()).replace(0, 1)
    as_days = settings.method == "kmedoids" and settings.extreme_period == "day"
    extreme_days = {hour // 24: label for hour, label in extremes.items()} if as_days else {}
    if settings.method == "monthly":
        periods, quality = _months(), pd.DataFrame(columns=["days", "duration_error", "davies_bouldin", "chosen"])
    else:
        periods, quality = _typical_days(scaled, list(extreme_days), settings)
    for day, label in extreme_days.items():
        kept = [hour % 24 for hour in extremes if hour // 24 == day]
        durations = _merge_hours(scaled, day, settings.steps_per_day, kept)
        periods.append(_Period(label, 24 * day, durations, np.array([24 * day]), extreme=True))
    if not as_days:
        periods += [
            _Period(label, hour, (1,), np.zeros(0, dtype=int), extreme=True) for hour, label in extremes.items()
        ]
    return _assemble(periods, quality)


def duration_error(real: np.ndarray, modelled: np.ndarray) -> float:
    """The area between two load-duration curves as a share of the real one's area, for the worst column."""
    area = np.abs(np.sort(real, axis=0) - np.sort(modelled, axis=0)).sum(axis=0)
    return float(np.max(area / np.maximum(np.abs(real).sum(axis=0), 1e-300)))


def _extreme_hours(series: pd.DataFrame, settings: TypicalDaySettings) -> dict[int, str]:
    names: tuple[str, ...] | None = settings.extremes
    if names is None:
        names = ("heat_peak" if "heat" in series else "coldest", *(["hottest"] if settings.method == "monthly" else []))
    hours: dict[int, str] = {}
    for name in names:
        column, sign = EXTREMES[name]
        if column not in series:
            raise InputError(f"`typical_days.extremes` names {name}, which needs `inputs.buildings`.")
        hours.setdefault(int(np.argmax(sign * series[column].to_numpy())), name.replace("_", " "))
    return hours


def _months() -> list[_Period]:
    lengths = [24 * calendar.monthrange(2025, month)[1] for month in range(1, 13)]  # Any year without a leap day
    starts = np.cumsum([0, *lengths])
    return [_Period(calendar.month_abbr[m + 1], starts[m], (lengths[m],), starts[m : m + 1]) for m in range(12)]


def _typical_days(
    scaled: pd.DataFrame, extreme_days: list[int], settings: TypicalDaySettings
) -> tuple[list[_Period], pd.DataFrame]:
    days = np.setdiff1d(np.arange(DAYS), extreme_days)
    profiles = scaled[list(settings.features)].to_numpy().reshape(DAYS, 24, -1)[days]
    distances = distance.squareform(distance.pdist(profiles.reshape(len(days), -1)))
    counts = list(AUTO_DAYS) if settings.days == "auto" else [min(settings.days, len(days))]
    medoid_sets = find_medoids(distances, counts, settings)
    nearest = [_nearest_medoid(distances, medoids) for medoids in medoid_sets]
    # Days that suit the weather can still miss the heat load, which is what the studies size for.
    judged = scaled.filter(list(dict.fromkeys([*settings.features, "heat"]))).to_numpy().reshape(DAYS, 24, -1)[days]
    quality = pd.DataFrame([{"days": k} | _rate(profiles, judged, own) for k, own in zip(counts, nearest, strict=True)])
    best = _best_row(quality, settings)
    notes.understood(f"{counts[best]} typical days, with a load-duration error of {quality.duration_error[best]:.1%}.")
    periods = [
        _Period(
            f"day {days[medoid] + 1}",
            24 * days[medoid],
            _merge_hours(scaled, days[medoid], settings.steps_per_day, []),
            24 * days[nearest[best] == medoid],
        )
        for medoid in sorted(map(int, medoid_sets[best]))
    ]
    return periods, quality.assign(chosen=quality.index == best)


def _nearest_medoid(distances: np.ndarray, medoids: np.ndarray) -> np.ndarray:
    nearest = medoids[distances[:, medoids].argmin(axis=1)]
    nearest[medoids] = medoids  # Equal days must not leave a medoid without members.
    return nearest


def _rate(profiles: np.ndarray, judged: np.ndarray, nearest: np.ndarray) -> dict[str, float]:
    from sklearn.metrics import davies_bouldin_score

    columns = judged.shape[2]
    defined = 1 < len(np.unique(nearest)) < len(nearest)
    return {
        "duration_error": duration_error(judged.reshape(-1, columns), judged[nearest].reshape(-1, columns)),
        "davies_bouldin": davies_bouldin_score(profiles.reshape(len(profiles), -1), nearest) if defined else np.nan,
    }


def _best_row(quality: pd.DataFrame, settings: TypicalDaySettings) -> int:
    if len(quality) == 1:
        return 0
    accepted = quality[quality.duration_error <= settings.max_duration_error]
    if accepted.empty:
        notes.warn(f"No number of typical days up to {AUTO_DAYS[-1]} meets `typical_days.max_duration_error`.")
        return int(quality.duration_error.idxmin())
    return int(accepted.davies_bouldin.idxmin())


def _merge_hours(scaled: pd.DataFrame, day: int, count: int, kept: list[int]) -> tuple[int, ...]:
    """Ward's merging of neighbouring hours. The `kept` hours stay single, even if that takes more steps."""
    values = scaled.to_numpy()[24 * day : 24 * day + 24]
    starts = list(range(25))
    fixed = {0, 24, *kept, *(hour + 1 for hour in kept)}

    def added_variance(position: int) -> float:
        left, right = values[starts[position - 1] : starts[position]], values[starts[position] : starts[position + 1]]
        return len(left) * len(right) / (len(left) + len(right)) * np.sum((left.mean(0) - right.mean(0)) ** 2)

    while len(starts) - 1 > count and (free := [at for at, hour in enumerate(starts) if hour not in fixed]):
        del starts[min(free, key=added_variance)]
    return tuple(np.diff(starts))


def _assemble(periods: list[_Period], quality: pd.DataFrame) -> TimeSteps:
    rows: list[tuple[int, str, bool, int, int, int]] = []
    step_of_hour = np.zeros(HOURS, dtype=int)
    for number, period in enumerate(periods):
        for offset, duration in zip(np.cumsum([0, *period.durations_h[:-1]]), period.durations_h, strict=True):
            hours = (period.stands_for[:, None] + offset + np.arange(duration)).ravel()
            step_of_hour[hours] = len(rows)
            rows.append((number, period.label, period.extreme, period.first_hour + offset, duration, len(hours)))
    steps = pd.DataFrame(rows, columns=["period", "label", "extreme", "first_hour", "duration_h", "weight_h"])
    return TimeSteps(
        steps, pd.DataFrame({"step": step_of_hour, "period": steps.period.to_numpy()[step_of_hour]}), quality
    )
