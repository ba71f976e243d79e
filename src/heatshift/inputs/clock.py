"""From the time on the clock to the start of each step in local standard time."""

import re
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from heatshift import notes
from heatshift.config.inputs import InputFile
from heatshift.errors import InputError
from heatshift.inputs.stamps import MODEL_YEAR, Stamps
from heatshift.inputs.table import Table

HOUR = pd.Timedelta(hours=1)
# One zone for each common rule of changing the clocks. Which of them fits shows in the stamps.
_CLOCK_RULES = ("Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York", "Australia/Sydney")
# Most places keep a time at which the sun is highest up to an hour after twelve.
_USUAL_SOLAR_NOON = 12.45


def usual_step(clock: pd.Series) -> pd.Timedelta:
    steps = clock.drop_duplicates().sort_values().diff().dropna()
    return steps.mode().iloc[0] if len(steps) else HOUR


def standard_starts(table: Table, stamps: Stamps, spec: InputFile, values: pd.DataFrame) -> pd.Series:
    """The start of each row's step in local standard time; NaT for rows that stand for no time."""
    step, zones = usual_step(stamps.clock), _zones_to_try(table, spec)
    lag = step if _marks_ends(stamps, spec, step) else pd.Timedelta(0)
    if lag:
        notes.understood(f"{table.name}: each time marks the end of its step")
    starts = stamps.clock - lag
    is_typical = _is_typical_year(starts)
    if is_typical:
        notes.understood(f"{table.name}: a typical year, made of months from {starts.dt.year.nunique()} years")
        starts = in_model_year(starts)
    if stamps.offset is not None:
        in_utc = starts - stamps.offset
        return in_utc + _site_offset(table, spec, stamps.offset, in_utc, values.get("ghi_w_m2"))
    has_value = values.notna().any(axis=1)
    if not is_typical and starts[has_value].sort_values().diff().nunique() > 1:
        for zone in zones:
            # Ends are written either as the start's hour plus one, or as the clock then showed.
            for clock, rest in ((starts, pd.Timedelta(0)), (stamps.clock, lag))[: 2 if lag else 1]:
                if (standard := _without_summer_time(clock, has_value, zone, step)) is not None:
                    notes.understood(f"{table.name}: local time with clock changes, converted to standard time")
                    return standard - rest
    return starts


def _marks_ends(stamps: Stamps, spec: InputFile, step: pd.Timedelta) -> bool:
    if spec.stamps is not None:
        return spec.stamps == "end"
    first, last = stamps.clock.min() - step, stamps.clock.max()
    spans_whole_years = all(time == pd.Timestamp(time.year, 1, 1) for time in (first, last))
    return stamps.counts_from_one or (spans_whole_years and stamps.offset is None and step <= HOUR)


def in_model_year(times: pd.Series) -> pd.Series:
    """The same days and hours in the model year; NaT for 29 February."""
    after_leap_day = times.dt.is_leap_year & (times.dt.month > 2)
    days = pd.to_timedelta(times.dt.dayofyear - 1 - after_leap_day, unit="D")
    return (pd.Timestamp(MODEL_YEAR, 1, 1) + days + (times - times.dt.normalize())).mask(is_leap_day(times))


def is_leap_day(times: pd.Series) -> pd.Series:
    return (times.dt.month == 2) & (times.dt.day == 29)


def _is_typical_year(starts: pd.Series) -> bool:
    if starts.max() - starts.min() <= pd.Timedelta(days=367) or starts.dt.month.nunique() < 12:
        return False
    return not in_model_year(starts).dropna().duplicated().any()


def _fixed_offset(name: str) -> pd.Timedelta | None:
    found = re.fullmatch(r"(?:UTC|GMT)?\s*(?:([+-])(\d\d?)(?::?(\d\d))?)?", name.strip(), re.IGNORECASE)
    if found is None:
        return None
    return (-1 if found[1] == "-" else 1) * pd.Timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))


def _zone(table: Table, name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"{table.name}: `time_zone: {name}` is unknown. Write it like Europe/Zurich or UTC+1."
        ) from None


def _standard_offset(zone: ZoneInfo, year: int) -> pd.Timedelta:
    return min(pd.Timedelta(pd.Timestamp(year, month, 15, tz=zone).utcoffset()) for month in (1, 7))


def _zones_to_try(table: Table, spec: InputFile) -> list[ZoneInfo]:
    if spec.time_zone is None or _fixed_offset(spec.time_zone) is not None:
        return [ZoneInfo(name) for name in _CLOCK_RULES]
    return [_zone(table, spec.time_zone)]


def _site_offset(
    table: Table, spec: InputFile, offsets: pd.Series, in_utc: pd.Series, sun: pd.Series | None
) -> pd.Timedelta:
    """How far the site's standard time is ahead of UTC."""
    if spec.time_zone is not None:
        offset = _fixed_offset(spec.time_zone)
        offset = _standard_offset(_zone(table, spec.time_zone), in_utc.max().year) if offset is None else offset
    elif (offsets != pd.Timedelta(0)).any():
        offset = offsets.min()
    elif sun is not None and sun.sum() > 0:
        middles = in_utc + usual_step(in_utc) / 2
        angles = 2 * np.pi * (middles.dt.hour + middles.dt.minute / 60) / 24
        noon = np.arctan2((sun * np.sin(angles)).sum(), (sun * np.cos(angles)).sum()) * 24 / (2 * np.pi) % 24
        offset = round(_USUAL_SOLAR_NOON - noon) * HOUR
        notes.assumed(
            f"{table.name}: times are UTC; going by the sun, local time is UTC{offset / HOUR:+g}. Else set `time_zone`"
        )
        return offset
    else:
        notes.warn(f"{table.name}: times are UTC and are used as local time. Set `time_zone` to shift them")
        return pd.Timedelta(0)
    notes.understood(f"{table.name}: times converted to local standard time, UTC{offset / HOUR:+g}")
    return offset


def _without_summer_time(
    clock: pd.Series, has_value: pd.Series, zone: ZoneInfo, step: pd.Timedelta
) -> pd.Series | None:
    """Standard time, if the stamps show this zone's clock changes: its autumn hour twice, or its spring hour not."""
    if step > HOUR:
        return None
    newest_first = clock.iloc[0] > clock.iloc[-1]
    is_summer = ~clock.duplicated(keep="last" if newest_first else "first").to_numpy()
    local, other = (
        clock.dt.tz_localize(zone.key, ambiguous=flags, nonexistent="NaT") for flags in (is_summer, ~is_summer)
    )
    repeats = clock.duplicated()
    shows_autumn = repeats.any() and (local.notna() & (local != other))[repeats].all()
    hours = pd.DatetimeIndex(clock[has_value].dt.floor("h").unique())
    if not shows_autumn and not _shows_spring(hours, zone):
        return None
    return local.dt.tz_convert(None) + _standard_offset(zone, clock.max().year)


def _shows_spring(hours: pd.DatetimeIndex, zone: ZoneInfo) -> bool:
    if hours.empty:
        return False
    every = pd.date_range(hours.min(), hours.max(), freq="h")
    skipped = every[every.tz_localize(zone.key, ambiguous=np.ones(len(every), dtype=bool), nonexistent="NaT").isna()]
    only_that_hour = ~skipped.isin(hours) & (skipped - HOUR).isin(hours) & (skipped + HOUR).isin(hours)
    return bool(len(skipped) and only_that_hour.all())
