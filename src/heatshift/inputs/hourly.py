"""Any series to hourly means without gaps, and to the model year."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from heatshift import notes
from heatshift.config.inputs import InputFile
from heatshift.errors import InputError
from heatshift.inputs.clock import HOUR, in_model_year, is_leap_day, standard_starts, usual_step
from heatshift.inputs.columns import Column, recognise
from heatshift.inputs.formats.files import open_table
from heatshift.inputs.records import apply_defaults, check_settings, read_columns, select_rows, wanted_for
from heatshift.inputs.schemas import TIME_PARTS
from heatshift.inputs.stamps import MODEL_YEAR, read_stamps
from heatshift.inputs.table import Table, listed

HOURS_A_YEAR = 8760
MAX_GAP_HOURS = 24
MAX_GAP_SHARE = 0.05
MAX_YEARS = 100
_STRAIGHT_GAP_HOURS = 3
_WIDEST_ZONE_HOURS = 14


@dataclass(frozen=True)
class Series:
    """A kind of series. With `holds`, a daily or monthly value stands until the next, as a price does."""

    name: str
    required: Sequence[Column]
    optional: Sequence[Column] = ()
    holds: bool = False


def read_hourly(series: Series, spec: InputFile) -> pd.DataFrame:
    """`time` and the series' columns for every hour of the file, from it and from the tables joined to it by time."""
    columns = [*series.required, *series.optional]
    wanted = wanted_for(series.name, spec, [*TIME_PARTS, *columns])
    tables = [select_rows(open_table(spec, wanted), spec), *(open_table(join, wanted) for join in spec.join)]
    main = tables[0]
    for table in tables[1:]:
        main.problems.extend(table.problems)
        table.problems = main.problems
    check_settings(tables, spec, [*TIME_PARTS, *columns])
    spec = _with_only_candidate(main, series, spec)
    _require_columns(tables, series, spec)
    frame = _hourly_table(main, series, spec, spec.columns)
    for table, join in zip(tables[1:], spec.join, strict=True):
        mapping = {name: theirs for name, theirs in spec.columns.items() if name in [each.name for each in columns]}
        other = _hourly_table(table, series, spec, mapping | ({"time": join.table_by} if join.table_by else {}))
        if other.index.intersection(frame.index).empty:
            main.report(f"it has no hour in common with {table.name}, which starts on {other.index[0]:%Y-%m-%d}.")
        frame = frame.fillna(other)
    main.raise_problems()
    return _without_gaps(main, frame, series).rename_axis("time").reset_index()


def _with_only_candidate(table: Table, series: Series, spec: InputFile) -> InputFile:
    """A table of times and one other column needs no mapping, where one column is all that we want."""
    found = recognise(table, [*TIME_PARTS, *series.required, *series.optional], spec.columns)
    others = [header for header in table.cells if header not in found.values()]
    name = series.required[0].name
    if len(series.required) > 1 or name in found or name in spec.columns or len(others) != 1 or not found:
        return spec
    return spec.model_copy(update={"columns": {**spec.columns, name: others[0]}})


def _require_columns(tables: Sequence[Table], series: Series, spec: InputFile) -> None:
    found = {name for table in tables for name in recognise(table, series.required, spec.columns)}
    for name in (column.name for column in series.required):
        if name not in found and name not in spec.defaults and not spec.columns.get(name):
            tables[0].report_missing(name)


def _hourly_table(table: Table, series: Series, spec: InputFile, mapping: dict[str, str | None]) -> pd.DataFrame:
    columns = [*series.required, *series.optional]
    spec = spec.model_copy(update={"columns": mapping})
    stamps = read_stamps(table, recognise(table, TIME_PARTS, mapping), spec)
    step = usual_step(stamps.clock)
    records = read_columns([table], spec, [*TIME_PARTS, *columns], step / HOUR)
    apply_defaults(records, spec, columns)
    if stamps.clock.isna().any():
        table.raise_problems()
    starts = standard_starts(table, stamps, spec, records.values)
    rows = records.values.assign(time=starts)
    copies = rows.duplicated() & starts.notna()
    mend = "Keep one row for each time. If the file holds several stations or zones, pick one with `select`."
    table.refuse(
        starts.mask(copies).duplicated() & starts.notna() & ~copies, stamps.header, "is a time given twice", mend
    )
    _check_step(table, series, starts, step)
    table.raise_problems()
    rows = rows[~copies & starts.notna()].sort_values("time")
    if step != HOUR:
        notes.understood(f"{table.name}: steps of {step / pd.Timedelta(minutes=1):g} minutes, converted to hours")
    return _to_hours(rows.groupby(rows.pop("time").dt.floor("h")).mean(), step, series.holds)


def _check_step(table: Table, series: Series, starts: pd.Series, step: pd.Timedelta) -> None:
    if step > _STRAIGHT_GAP_HOURS * HOUR and not series.holds:
        table.report(f"its rows are {step / HOUR:g} hours apart. {series.name} needs a value at least every 3 hours.")
    if starts.max().year - starts.min().year > MAX_YEARS:
        table.report(f"it runs from {starts.min():%Y} to {starts.max():%Y}, over the limit of {MAX_YEARS} years.")


def _to_hours(means: pd.DataFrame, step: pd.Timedelta, holds: bool) -> pd.DataFrame:
    hours = max(int(step / HOUR), 1)
    frame = means.reindex(pd.date_range(means.index[0], means.index[-1] + (hours - 1) * HOUR, freq="h"))
    if hours == 1:
        return frame
    if holds:
        # Daily prices skip weekends and holidays, and months differ in length.
        return frame.ffill(limit=hours + 4 * 24)
    return frame.apply(lambda values: values.interpolate().where(_gap_lengths(values.isna()) < hours))


def _gap_lengths(missing: pd.Series) -> pd.Series:
    """For each hour, the length of the gap that it lies in."""
    return missing.groupby((~missing).cumsum()).transform("sum") * missing


def _without_gaps(table: Table, frame: pd.DataFrame, series: Series) -> pd.DataFrame:
    required = [column.name for column in series.required]
    for name in (name for name in required if frame[name].isna().all()):
        table.report(f"it has no values for {name}. Name the right column with `columns`. {table.list_columns()}")
    table.raise_problems()
    known = frame.index[frame[required].notna().any(axis=1)]
    # Exports are padded with empty rows up to the date asked for. A few empty hours at an end are just a gap.
    margin = _STRAIGHT_GAP_HOURS * HOUR
    frame = frame.loc[known[0] - margin : known[-1] + margin].copy()
    for name in frame.columns[frame.notna().any()]:
        frame[name] = _filled(table, name, frame[name])
    table.raise_problems()
    return frame


def _filled(table: Table, name: str, values: pd.Series) -> pd.Series:
    """Short gaps are bridged by a straight line, longer ones by the same hours of the days around."""
    # Many files of a leap year leave out 29 February, which is no fault.
    missing = values.isna() & ~is_leap_day(values.index.to_series())
    lengths = _gap_lengths(missing)
    starts = values.index[missing & ~missing.shift(fill_value=False)]
    long = starts[lengths[starts] > MAX_GAP_HOURS]
    if len(long):
        gaps = listed((f"{lengths[start]:,} hours from {start:%Y-%m-%d %H:%M}" for start in long), 5)
        table.report(
            f"{name} is missing for {gaps}. Only gaps of up to {MAX_GAP_HOURS} hours are filled: add the values."
        )
    elif missing.mean() > MAX_GAP_SHARE:
        table.report(f"{name} is missing in {missing.mean():.0%} of the hours. At most {MAX_GAP_SHARE:.0%} are filled.")
    elif missing.any():
        first = listed((f"{start:%Y-%m-%d %H:%M}" for start in starts), 3)
        notes.assumed(f"{table.name}: filled {missing.sum():,} missing hours of {name}, in gaps from {first}")
    days_around = pd.concat([values.shift(24), values.shift(-24)], axis=1).mean(axis=1)
    is_long = _gap_lengths(values.isna()) > _STRAIGHT_GAP_HOURS
    return values.mask(is_long, days_around).interpolate(limit_direction="both")


def as_model_year(frame: pd.DataFrame, name: str | None = None) -> pd.DataFrame:
    """The 8760 hours from 1 January: of the last whole calendar year, else the last twelve months.

    With the file's `name`, the user is told what was left out or filled.
    """
    slots = in_model_year(frame["time"])
    hours_of = frame["time"][slots.notna()].dt.year.value_counts()
    # A shift from UTC moves a few hours into the next or previous year.
    whole_years = hours_of.index[hours_of >= HOURS_A_YEAR - _WIDEST_ZONE_HOURS]
    preferred = frame["time"].dt.year == (whole_years.max() if len(whole_years) else 0)
    order = np.lexsort((frame["time"], preferred))
    rows = frame.assign(time=slots).iloc[order].dropna(subset="time").drop_duplicates("time", keep="last")
    span = f"{frame['time'].min():%Y-%m-%d %H:%M} to {frame['time'].max():%Y-%m-%d %H:%M}"
    if len(rows) < HOURS_A_YEAR - _STRAIGHT_GAP_HOURS:
        raise InputError(
            f"{name or 'the series'}: it covers less than a year: {len(rows):,} of {HOURS_A_YEAR:,} hours, "
            f"from {span}. Give a whole year."
        )
    if name and len(rows) < HOURS_A_YEAR:
        notes.assumed(f"{name}: filled the {HOURS_A_YEAR - len(rows)} hours that it lacks for a whole year")
    if name and slots.isna().any():
        notes.understood(f"{name}: 29 February is left out")
    if name and slots.count() > HOURS_A_YEAR + _WIDEST_ZONE_HOURS:
        used = f"the year {whole_years.max()}" if len(whole_years) else "the last twelve months"
        notes.assumed(f"{name}: it runs from {span}; {used} is used")
    year = pd.date_range(f"{MODEL_YEAR}-01-01", periods=HOURS_A_YEAR, freq="h", name="time")
    return rows.set_index("time").reindex(year).interpolate(limit_direction="both").reset_index()
