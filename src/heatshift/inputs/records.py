"""A user's tables to one frame of our columns: selection, joins, defaults and ids."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

import numpy as np
import pandas as pd

from heatshift import notes
from heatshift.config.inputs import InputFile, JoinedTable, UnitColumn
from heatshift.inputs.cells import ColumnReader, config_value, empty_values, id_text, is_among
from heatshift.inputs.columns import Column, knows_names, named_header, rank, recognise
from heatshift.inputs.formats.files import open_table
from heatshift.inputs.register import merge_roof_faces, roof_mapping
from heatshift.inputs.schemas import ASSUMED, ID
from heatshift.inputs.table import Table, Wanted, as_text, key, listed, nearest, replaced


@dataclass
class Records:
    """Our columns, on the index of the table's cells, and where each was found."""

    table: Table
    values: pd.DataFrame
    sources: dict[str, tuple[Table, str]] = field(default_factory=dict)

    def refuse(self, bad: pd.Series | np.ndarray, name: str, fault: str, mend: str) -> None:
        """Note a problem of some rows against the user's column that gave ours."""
        table, header = self.sources.get(name, (self.table, None))
        table.refuse(bad, header, fault if header else f"{name} {fault}", mend)

    def refuse_empty(self, name: str, fault: str, mend: str, among: pd.Series | bool = True) -> None:
        """Refuse rows without a value, unless the column's bad cells, which also came back empty, are refused."""
        if name in self.sources:
            table, header = self.sources[name]
            if not any(text.startswith(table.name) and f"column '{header}'" in text for text in table.problems):
                self.refuse(self.values[name].isna() & among, name, fault, mend)

    def require(self, *names: str) -> None:
        for name in names:
            if name not in self.sources and self.values[name].isna().all():
                self.table.report_missing(name)


def wanted_for(name: str, spec: InputFile, columns: Sequence[Column], shapes: tuple[str, ...] = ()) -> Wanted:
    keys = [name for join in spec.join for name in (join.by, join.table_by)]
    return Wanted(name, knows_names(columns, [*spec.columns.values(), *spec.select, *keys]), shapes)


def read_records(table: Table, spec: InputFile, columns: Sequence[Column]) -> Records:
    """The selected rows of a table and of the tables joined to it. Problems are noted, not yet raised."""
    table = select_rows(table, spec)
    tables = [table, *(_joined(table, join, spec, columns) for join in spec.join)]
    check_settings(tables, spec, columns)
    records = read_columns(tables, spec, columns)
    apply_defaults(records, spec, columns)
    return records


def check_settings(tables: Sequence[Table], spec: InputFile, columns: Sequence[Column]) -> None:
    """The config may name only columns that exist, on either side."""
    table, ours = tables[0], {column.name: column for column in columns}
    for setting in ("columns", "units", "values", "defaults"):
        for name in (name for name in getattr(spec, setting) if name not in ours):
            hint = nearest(name, ours) or f" Ours are: {listed(ours, 40)}."
            if setting == "columns" and spec.columns[name] in ours and table.header(name):
                hint = f" Ours comes first: `{{{spec.columns[name]}: {name}}}`."
            table.report(f"`{setting}` names '{name}', which is no column of ours.{hint}")
    for name in (name for name in spec.units if name in ours and ours[name].unit is None):
        table.report(f"`units` names {name}, which takes no unit. Remove it.")
    for name, theirs in spec.columns.items():
        if name in ours and theirs is not None and not any(named_header(each, theirs) for each in tables):
            together = pd.DataFrame(columns=[header for each in tables for header in each.cells])
            replace(table, cells=together).report_no_column(theirs, f"for {name}")


def select_rows(table: Table, spec: InputFile) -> Table:
    for name, values in spec.select.items():
        header = table.header(name)
        if header is None:
            table.report_no_column(name, "to select by")
            continue
        keep = is_among(table.cells[header], values if isinstance(values, list) else [values])
        if not keep.any():
            found = listed(as_text(table.cells[header]).unique(), 20)
            table.report(f"`select` leaves no rows: column '{header}' holds {found}.")
            table.raise_problems()
        notes.understood(f"{table.name}: selected {keep.sum():,} of {len(keep):,} rows by '{header}'")
        table = table.where(keep)
    return table


def read_columns(
    tables: Sequence[Table], spec: InputFile, columns: Sequence[Column], step_hours: float | None = None
) -> Records:
    """Each column from the first table that has it; later tables fill its empty cells."""
    index = tables[0].cells.index
    values = {column.name: empty_values(column, index) for column in columns if column.kind != "raw"}
    sources: dict[str, tuple[Table, str]] = {}
    for table in tables:
        found = recognise(table, columns, {**roof_mapping(table), **spec.columns})
        used = set(found.values())
        if "id" in found and (table is not tables[0] or not _can_be_id(table, found["id"], spec)):
            del found["id"]
        described = []
        for column in (column for column in columns if column.name in found):
            sources.setdefault(column.name, (table, found[column.name]))
            if column.kind != "raw":
                reader = ColumnReader(table, found[column.name], column, spec, step_hours)
                known = values[column.name]
                values[column.name] = reader.read().where(known.isna(), known)
                described.append(reader.describe())
        if described:
            notes.understood(f"{table.name}: columns read: {', '.join(described)}")
        _note_unread(table, used, [column.name for column in columns if column.name not in sources], spec)
    return Records(tables[0], pd.DataFrame(values, index=index), sources)


def _can_be_id(table: Table, header: str, spec: InputFile) -> bool:
    """A column that is only likely to be the id, such as `name`, must tell all rows apart."""
    if "id" in spec.columns or rank(header, ID) == 0 or key(header) == "egid":
        return True
    ids = as_text(table.cells[header])
    return bool(ids.is_unique and (ids != "").all())


def _note_unread(table: Table, used: set[str], missing: list[str], spec: InputFile) -> None:
    helpers = ["fid", *spec.select, *(unit.column for unit in spec.units.values() if isinstance(unit, UnitColumn))]
    unread = [header for header in table.cells if header not in used and key(header) not in map(key, helpers)]
    if unread:
        notes.understood(f"{table.name}: columns not used: {listed(unread, 12)}")
    by_key = {key(name): name for name in missing if name not in spec.columns and len(name) > 4}
    for header in unread:
        for close in get_close_matches(key(header), by_key, n=1, cutoff=0.85):
            ours = by_key[close]
            notes.warn(
                f"{table.name}: column '{header}' is not used. If it is {ours}, set `columns: {{{ours}: {header}}}`"
            )


def apply_defaults(records: Records, spec: InputFile, columns: Sequence[Column]) -> None:
    values = records.values
    if ASSUMED.name in values:
        values["assumed"] = values["assumed"].where(values["assumed"].notna(), "")
    for column in (column for column in columns if column.name in spec.defaults and column.name in values):
        empty, default = values[column.name].isna(), spec.defaults[column.name]
        values.loc[empty, column.name] = config_value(records.table, column, default, "defaults")
        if empty.any():
            notes.assumed(f"{records.table.name}: {column.name} is {default} in {empty.sum():,} rows, from `defaults`")
            if ASSUMED.name in values:
                mark_assumed(values, empty, column.name)
    for column in (column for column in columns if column.kind == "flag"):
        values[column.name] = values[column.name].eq(True)


def mark_assumed(values: pd.DataFrame, rows: pd.Series, name: str) -> None:
    values.loc[rows, "assumed"] = (values.loc[rows, "assumed"] + f",{name}").str.lstrip(",")


def refuse_repeated_ids(records: Records, ignore: np.ndarray | None = None) -> None:
    ids = records.values["id"] if ignore is None else records.values["id"].mask(ignore)
    repeated = (ids.duplicated() & ids.notna()).to_numpy()
    if repeated.any():
        first = records.table.name_rows(np.flatnonzero(ids == ids[repeated].iloc[0])[:1])
        mend = "Give each row its own id, or set `columns: {id: null}` to have ids made up."
        records.refuse(repeated, "id", f"is a duplicate id, first used in {first}", mend)


def _joined(table: Table, join: JoinedTable, spec: InputFile, columns: Sequence[Column]) -> Table:
    """Another table's rows, lined up with this table's."""
    other = open_table(join, wanted_for("table", spec, columns))
    table.problems.extend(other.problems)
    other.problems = table.problems
    header, other_header = _join_headers(table, other, join, spec)
    other = merge_roof_faces(other, other_header)
    ours, theirs = _comparable(id_text(table.cells[header]), id_text(other.cells[other_header]))
    repeated = theirs.duplicated() & theirs.isin(ours) & (theirs != "")
    other.refuse(repeated, other_header, "is a duplicate id", f"Keep one row for each row of {table.name}.")
    usable = (~theirs.duplicated() & (theirs != "")).to_numpy(dtype=bool)
    labels = pd.Series(other.cells.index[usable], index=theirs[usable]).reindex(ours).fillna(-1).astype(int).to_numpy()
    matched = int((labels >= 0).sum())
    if not matched:
        table.report(
            f"no value of its column '{header}' ({listed(ours.head(3))}) is in column '{other_header}' of {other.name} "
            f"({listed(theirs.head(3))}). Name the matching columns with `by` and `table_by` under `join`."
        )
    else:
        tell = notes.understood if matched == len(labels) else notes.warn
        tell(f"{table.name}: {matched:,} of {len(labels):,} rows found in {other.name} by '{header}'")
    cells, rows = (part.reindex(labels).set_axis(table.cells.index) for part in (other.cells, other.rows))
    return replace(other, cells=cells.drop(columns=other_header), rows=rows, shapes=None)


def _join_headers(table: Table, other: Table, join: JoinedTable, spec: InputFile) -> tuple[str, str]:
    header = table.header(join.by) if join.by else recognise(table, [ID], spec.columns).get("id")
    if header is None:
        table.report_no_column(join.by or "id", f"to join {other.name} by (set `by` under `join`)")
    other_header = other.header(join.table_by or header or "id")
    if other_header is None and not join.table_by:
        other_header = other.header("GWR_EGID") or recognise(other, [ID], {}).get("id")
    if other_header is None:
        other.report_no_column(join.table_by or header or "id", "to join by (set `table_by` under `join`)")
    if header is None or other_header is None:
        table.raise_problems()
    return str(header), str(other_header)


def _comparable(ours: pd.Series, theirs: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Ids without letter case and leading zeros, which spreadsheets drop, unless that would confuse two of them."""
    loose = [replaced(ids.str.lower(), r"^0+(\d)", r"\1") for ids in (ours, theirs)]
    if loose[0].nunique() == ours.nunique() and loose[1].nunique() == theirs.nunique():
        return loose[0], loose[1]
    return ours, theirs
