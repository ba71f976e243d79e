"""results.xlsx: the summary and the main tables, with units. No cell is ever a formula."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from heatshift.plots.style import label
from heatshift.report import assumptions, trust, wording
from heatshift.report.outcomes import Comparison, Outcome, by_study, unique_name
from heatshift.studies.case import Case

# A sheet takes further scenarios only up to this many cells, so that the workbook stays quick to write and to open.
CELLS_PER_SHEET = 300_000
# Longer sheets leave numbers in Excel's general format, which writes several times faster.
_FORMATTED_ROWS = 5000
_EXCEL_ROWS, _EXCEL_SHEET_NAME, _EXCEL_TEXT = 1_048_575, 31, 32_767
_FORMULA_SIGNS = ("=", "+", "-", "@", "#")
_SHORT_NAMES = {"gas_transition": "Gas", "heat_network": "Network", "municipal_grids": "Grids", "energy_hubs": "Hubs"}


@dataclass(frozen=True)
class Sheet:
    name: str
    content: str
    table: pd.DataFrame


def write_workbook(
    file: Path, case: Case, outcomes: list[Outcome], comparisons: dict[str, Comparison], failures: dict[str, str]
) -> None:
    currency = case.config.currency
    taken = {"contents"}
    sheets = [*_overview(case, outcomes, failures), *_study_sheets(outcomes, comparisons), *_trust(case, outcomes)]
    sheets = [Sheet(_sheet_name(sheet.name, taken), sheet.content, sheet.table) for sheet in sheets]
    contents = pd.DataFrame({"sheet": [sheet.name for sheet in sheets], "content": [sheet.content for sheet in sheets]})
    book = Workbook(write_only=True)
    for sheet in (sheets[0], Sheet("Contents", "", contents), *sheets[1:]):
        _write_sheet(book, sheet, currency)
    book.properties.creator, book.properties.title = "Heatshift", case.config.name
    book.save(file)


def _overview(case: Case, outcomes: list[Outcome], failures: dict[str, str]) -> Iterator[Sheet]:
    keys = ["status", "objective", "bound", "gap", "co2_t"]
    rows = [
        [each.study, each.scenario, *map(each.summary.get, keys), each.section.span, each.summary["solve_seconds"]]
        for each in outcomes
    ]
    summary = pd.DataFrame(rows, columns=["study", "scenario", *keys, "Cost and CO₂ cover", "solve_time_s"])
    summary["data"] = "generated" if case.config.generated else "as given"
    yield Sheet("Summary", "Each result's net cost (the objective), its proven lower bound, gap and CO₂.", summary)
    if failures:
        failed = pd.DataFrame(failures.items(), columns=["job", "message"])
        yield Sheet("Failed", "Jobs that gave no result.", failed)
    figures = [(each, (f.label, f.value, f.unit)) for each in outcomes for f in each.section.key_figures]
    yield Sheet("Key figures", "Each study's key figures.", _per_outcome(figures, "figure", "value", "unit"))
    costs = [(each, part) for each in outcomes for part in each.summary["costs"].items()]
    yield Sheet("Costs", "The parts that add up to each objective.", _per_outcome(costs, "part", "cost"))


def _per_outcome(rows: list[tuple[Outcome, Any]], *columns: str) -> pd.DataFrame:
    data = [(outcome.study, outcome.scenario, *row) for outcome, row in rows]
    return pd.DataFrame(data, columns=["study", "scenario", *columns])


def _study_sheets(outcomes: list[Outcome], comparisons: dict[str, Comparison]) -> Iterator[Sheet]:
    for study, scenarios in by_study(outcomes).items():
        prefix, tables = _SHORT_NAMES.get(study, label(study)), {each.scenario: _tables(each) for each in scenarios}
        for name in dict.fromkeys(name for named in tables.values() for name in named):
            table, left_out = _stacked({scenario: named[name] for scenario, named in tables.items() if name in named})
            content = f"{scenarios[0].section.title}: {label(name)}."
            if left_out:
                content += f" Too long for a sheet, and so only in plan.gpkg or the result folders: {left_out}."
            yield Sheet(f"{prefix} - {label(name)}", content, table)
        for name, table in comparisons[study].tables.items() if study in comparisons else ():
            content = f"{scenarios[0].section.title}, scenarios compared: {label(name)}."
            yield Sheet(f"{prefix} vs - {label(name)}", content, _without_shapes(table).head(_EXCEL_ROWS))


def _tables(outcome: Outcome) -> dict[str, pd.DataFrame]:
    """The section's tables, then the plan for each building and pipe."""
    tables = dict(outcome.section.tables)
    taken = {label(name).casefold() for name in tables}
    for layer in outcome.section.layers:
        name = label(layer.kind) + (" on the map" if label(layer.kind).casefold() in taken else "")
        tables[unique_name(name, taken)] = layer.features
    return {name: _without_shapes(table) for name, table in tables.items()}


def _without_shapes(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(table.drop(columns=table.geometry.name)) if isinstance(table, gpd.GeoDataFrame) else table


def _stacked(tables: dict[str, pd.DataFrame]) -> tuple[pd.DataFrame, str]:
    """The scenarios below each other, and words on what did not fit."""
    kept, left_out, size = [], [], 0
    for scenario, table in tables.items():
        size += table.size
        if kept and size > CELLS_PER_SHEET:
            left_out.append(scenario)
        else:
            kept.append(table.assign(scenario=scenario)[["scenario", *table.columns.drop("scenario", errors="ignore")]])
    with_rows = [table.dropna(axis=1, how="all") for table in kept if len(table)] or kept[:1]
    columns = list(dict.fromkeys(column for table in kept for column in table))
    stacked = pd.concat(with_rows, ignore_index=True).reindex(columns=columns)
    if len(stacked) > _EXCEL_ROWS:
        left_out.insert(0, f"the rows after {_EXCEL_ROWS:,}")
    return stacked.head(_EXCEL_ROWS), ", ".join(left_out)


def _trust(case: Case, outcomes: list[Outcome]) -> Iterator[Sheet]:
    checks = [(each, check) for each in outcomes for check in each.summary["checks"].items()]
    yield Sheet("Audit", "The checks of each plan.", _per_outcome(checks, "check", "passed"))
    estimates = [(each.input, each.column, each.estimated, each.rows, each.share) for each in trust.estimates(case)]
    estimated = pd.DataFrame(estimates, columns=["input", "column", "estimated", "rows", "share"])
    yield Sheet("Estimated inputs", "The input values that were estimated or assumed.", estimated)
    rows = [(row.key, row.value, where, row.meaning, row.source) for row, where in assumptions.merged(outcomes)]
    settings = pd.DataFrame(rows, columns=["key", "value", "only_in", "meaning", "source"])
    yield Sheet("Assumptions", "Every setting in force, with its source.", settings)
    yield Sheet(
        "Versions", "What made this workbook.", pd.DataFrame(trust.versions().items(), columns=["name", "version"])
    )


def _sheet_name(name: str, taken: set[str]) -> str:
    allowed = "".join(" " if letter in "[]:*?/\\'" or letter < " " else letter for letter in name)
    return unique_name(allowed, taken, _EXCEL_SHEET_NAME)


def _write_sheet(book: Workbook, sheet: Sheet, currency: str) -> None:
    page, table = book.create_sheet(sheet.name), sheet.table
    heads = [wording.heading(column, currency) for column in table]
    for number, (head, (_, values)) in enumerate(zip(heads, table.items(), strict=True), 1):
        longest = 12 if wording.is_number(values) else max((len(str(value)) for value in values[:500]), default=0)
        page.column_dimensions[get_column_letter(number)].width = min(max(longest, min(len(str(head)), 24)) + 4, 90)
    page.freeze_panes = "A2"
    page.auto_filter.ref = f"A1:{get_column_letter(max(len(heads), 1))}{len(table) + 1}"
    page.append([_header_cell(page, str(head)) for head in heads])
    columns = [_column_cells(page, values, head) for head, (_, values) in zip(heads, table.items(), strict=True)]
    for row in zip(*columns, strict=True):
        page.append(row)


def _header_cell(page: Any, text: str) -> Any:
    cell = _text_cell(page, text)
    cell.font, cell.fill = Font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor="1F3A4D")
    cell.alignment = Alignment(wrap_text=True, vertical="top")
    return cell


def _column_cells(page: Any, values: pd.Series, head: wording.Heading) -> Iterator[Any]:
    if not wording.is_number(values):
        return (_any_cell(page, value) for value in values.tolist())
    numbers = values.to_numpy(float, na_value=np.nan)
    plain = [value if math.isfinite(value) else None for value in numbers.tolist()]
    if not head.is_share and (head.is_plain or len(values) > _FORMATTED_ROWS):
        return iter(plain)
    decimals = 2 if values.name == "value" else wording.decimals_of(numbers)
    number_format = "0.00%" if head.is_share else f"#,##0.{'0' * decimals}".rstrip(".")
    return (_number_cell(page, value, number_format) for value in plain)


def _number_cell(page: Any, value: float | None, number_format: str) -> Any:
    cell = WriteOnlyCell(page, value)
    cell.number_format = number_format
    return cell


def _any_cell(page: Any, value: Any) -> Any:
    if isinstance(value, bool | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    if np.ndim(value) == 0 and pd.isna(value):
        return None
    text = wording.text_of(value)
    return text if text.isprintable() and not text.startswith(_FORMULA_SIGNS) else _text_cell(page, text)


def _text_cell(page: Any, text: str) -> Any:
    """Text that stays text, also after the user has edited the cell."""
    cell = WriteOnlyCell(page, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text)[:_EXCEL_TEXT])
    cell.data_type, cell.quotePrefix = "s", text.startswith(_FORMULA_SIGNS)
    return cell
