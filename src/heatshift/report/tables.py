"""Tables and key figures as the page sets them."""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from heatshift.report import wording
from heatshift.report.outcomes import Outcome

LONGEST_TABLE = 40


@dataclass(frozen=True)
class Table:
    """The first rows of a table of `length` rows, as text."""

    heads: list[wording.Heading]
    is_number: list[bool]
    rows: list[tuple[str, ...]]
    length: int


@dataclass(frozen=True)
class Tile:
    """A key figure. `key` names it in summary.json, where it is from there."""

    label: str
    value: float | None
    text: str
    unit: str
    detail: str = ""
    key: str = ""


def table(frame: pd.DataFrame, currency: str) -> Table:
    shown = frame.drop(columns=frame.geometry.name) if isinstance(frame, gpd.GeoDataFrame) else frame
    columns = [values for _, values in shown.head(LONGEST_TABLE).items()]
    heads = [wording.heading(values.name, currency) for values in columns]
    texts = [wording.cells(values, head) for values, head in zip(columns, heads, strict=True)]
    return Table(heads, [wording.is_number(values) for values in columns], list(zip(*texts, strict=True)), len(frame))


def tiles(outcome: Outcome) -> list[Tile]:
    """Cost and CO2 from summary.json, then the study's own figures."""
    summary, span = outcome.summary, outcome.section.span
    currency, cost, co2_t = summary["currency"], summary["objective"], summary["co2_t"]
    settings = outcome.result.config.studies.named()[outcome.study]
    is_discounted = len(outcome.section.years) > 1 and bool(getattr(settings, "discount_rate", 0))
    cost_detail = span + ", discounted" * is_discounted + "; revenue exceeds cost" * (cost < 0)
    return [
        Tile("Net cost", cost, *wording.amount(cost, currency, currency), cost_detail, "objective"),
        Tile("CO₂", co2_t, *wording.amount(co2_t, "t", currency), span, "co2_t"),
        *(
            Tile(figure.label, figure.value, *wording.amount(figure.value, figure.unit, currency))
            for figure in outcome.section.key_figures
        ),
    ]


def key_figures_by_scenario(scenarios: list[Outcome]) -> Table:
    """A row per scenario, and each key figure in one unit for all."""
    currency = scenarios[0].summary["currency"]
    figures = [{(each.label, each.unit): each.value for each in outcome.section.key_figures} for outcome in scenarios]
    heads, columns = [wording.Heading("Scenario")], [[outcome.scenario for outcome in scenarios]]
    for name, unit in dict.fromkeys(key for own in figures for key in own):
        values = pd.Series([own.get((name, unit)) for own in figures], dtype=float)
        divisor, shown = wording.scale(values.abs().max(), unit, currency)
        heads.append(wording.Heading(name, "" if unit == "year" else shown, is_plain=unit == "year"))
        columns.append(wording.cells(values / divisor, heads[-1]))
    rows = list(zip(*columns, strict=True))
    return Table(heads, [False] + [True] * (len(heads) - 1), rows, len(rows))
