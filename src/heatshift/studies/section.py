"""What a study hands to the report, the GeoPackage and the workbook."""

from dataclasses import dataclass, field
from typing import Literal

import geopandas as gpd
import pandas as pd

from heatshift.plots.style import scaled_unit


@dataclass(frozen=True)
class KeyFigure:
    label: str
    value: float
    unit: str


@dataclass(frozen=True)
class MapLayer:
    """A row per feature, with the user's `id`. All further columns show on a click and go to plan.gpkg.

    Lines and plants may have `build_year` and `retire_year` (null: there from the start, and kept to the end).
    Buildings have `heating`, a technology name, or `heating_<year>` for each period. Zones have `kind`.
    """

    kind: Literal["gas_pipes", "heat_pipes", "power_lines", "buildings", "plants", "zones"]
    features: gpd.GeoDataFrame


@dataclass(frozen=True)
class Section:
    """One result, for a reader who is no modeller.

    `sentences` give the answer in plain words. `figures` maps file stems in `figures/` to captions, most telling
    first. `tables` are the main ones, with the unit in each column's name. `span` says what time the objective and
    `co2_t` cover, such as "a year" or "2025 to 2054". `years` are the periods of the map's slider.
    """

    title: str
    sentences: list[str]
    key_figures: list[KeyFigure]
    span: str
    figures: dict[str, str]
    tables: dict[str, pd.DataFrame]
    layers: list[MapLayer] = field(default_factory=list)
    years: list[int] = field(default_factory=list)


def in_words(value: float, unit: str) -> str:
    """An amount for a sentence, such as "12.3 km" or "450 thousand EUR"."""
    divisor, shown = scaled_unit(2 * value, unit)  # An axis may run to 2,000; a sentence moves up at 1,000.
    return f"{value / divisor:,.{1 if abs(value) < 100 * divisor else 0}f} {shown}"
