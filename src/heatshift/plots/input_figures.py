"""Figures of what was read: the town, its gas pipes, its heating and its grid groups."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib import colormaps
from scipy.spatial import KDTree

from heatshift.config.buildings import HEATINGS, USES
from heatshift.plots import style
from heatshift.plots.maps import LARGEST_VECTOR_LAYER, dot_size, draw_by_kind, draw_lines, draw_points, finish_map
from heatshift.plots.style import figure, label, scaled_unit, shared_legend, stacked_bars
from heatshift.prepare.gas_network import GasNetwork
from heatshift.prepare.street_network import StreetNetwork

MAP_SIZE = (7.0, 6.0)
MOST_CLASSES = 10
DIAMETER_BOUNDS_MM = np.array([50, 80, 100, 125, 150, 200, 300])
NEIGHBOURS = 8


def draw_inputs(
    folder: Path,
    buildings: pd.DataFrame,
    gas_network: GasNetwork | None,
    street_network: StreetNetwork | None,
    groups: pd.DataFrame | None,
) -> None:
    """Write the figures that the given inputs allow."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    _input_map(folder, buildings, gas_network, street_network)
    _heating_stock(folder, buildings)
    if gas_network is not None:
        _pipe_age_and_diameter(folder, gas_network.segments[~gas_network.segments.duplicate])
    if groups is not None:
        _grid_groups(folder, buildings, street_network, groups)


def _line_width(count: int) -> float:
    return float(np.clip(45 / np.sqrt(max(count, 1)), 0.45, 1.6))


def _draw_joined(axes: Any, lines: pd.Series, **look: Any) -> None:
    """Draw lines of one look end to end, which is many times quicker than piece by piece."""
    joined = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines.to_numpy()))) if len(lines) else []
    draw_lines(axes, joined, **look).set_rasterized(len(lines) > LARGEST_VECTOR_LAYER)


def _finish(drawing: Any, axes: Any, title: str) -> None:
    """Close a map with a legend whose marks are readable, however small those on the map are."""
    # A lone building has no extent of its own.
    axes.update_datalim(axes.dataLim.padded(10).get_points())
    axes.autoscale_view()
    finish_map(axes, title)
    shared_legend(drawing, "outside lower center", ncols=3)
    for handle in drawing.legends[0].legend_handles:
        if hasattr(handle, "set_sizes"):
            handle.set_sizes([28])
        else:
            handle.set_linewidth(1.8)


def _note_estimates(table: pd.DataFrame, column: str) -> str:
    """Words for a title, where some of a column's values are not from the data."""
    share = table.estimated.str.contains(f"(?:^|,){column}(?:,|$)").mean()
    return "" if share == 0 else " (assumed)" if share == 1 else f" ({max(share, 0.01):.0%} assumed)"


def _draw_streets(axes: Any, network: StreetNetwork | None) -> None:
    if network is not None:
        streets = network.edges[network.edges.kind == "street"]
        _draw_joined(
            axes, streets.geometry, color=style.LIGHT, linewidths=0.6 * _line_width(len(streets)), label="Street"
        )


def _input_map(folder: Path, buildings: pd.DataFrame, gas: GasNetwork | None, streets: StreetNetwork | None) -> None:
    with figure(folder, "input_map", size=MAP_SIZE) as (drawing, axes):
        _draw_streets(axes, streets)
        has_tap = np.isin(np.arange(len(buildings)), [] if gas is None else gas.taps.building)
        others = "Building" if gas is None else "Building out of reach of gas"
        for rows, fill, name in ((has_tap, style.DARK, "Building in reach of gas"), (~has_tap, style.SKY, others)):
            if rows.any():
                size = 0.7 * dot_size(len(buildings))
                draw_points(axes, buildings.x[rows], buildings.y[rows], color=fill, label=name, s=size, zorder=1.5)
        if gas is not None:
            _draw_gas_grid(axes, gas)
        if streets is not None:
            _draw_sites(axes, streets.nodes[streets.nodes.kind == "source"], "Heat source site", "^", style.GREEN)
        _finish(drawing, axes, f"The inputs: {len(buildings):,} buildings")


def _draw_gas_grid(axes: Any, gas: GasNetwork) -> None:
    is_fed, width = gas.edges.fed.to_numpy()[gas.segments.edge], _line_width(len(gas.segments))
    fills = (style.ORANGE, style.WINE, style.INDIGO, style.OLIVE, style.TEAL)
    for rank, (bar, pipes) in enumerate(gas.segments[is_fed].groupby("pressure_bar")):
        look = {"color": fills[rank % len(fills)], "linewidths": width + 0.7 * min(rank, 2)}
        _draw_joined(axes, pipes.geometry, label=f"Gas pipe, {bar:g} bar", **look)
    if not is_fed.all():
        _draw_joined(
            axes, gas.segments.geometry[~is_fed], color=style.PINK, linewidths=width, label="Gas pipe, no feed"
        )
    _draw_sites(axes, gas.nodes[gas.nodes.kind == "regulator"], "Regulator", "o", "white")
    _draw_sites(axes, gas.nodes[gas.nodes.kind == "feed"], "Gas feed", "s", style.RED)


def _draw_sites(axes: Any, sites: pd.DataFrame, name: str, marker: str, fill: str) -> None:
    if not sites.empty:
        look = {"marker": marker, "color": fill, "edgecolors": style.DARK, "linewidths": 0.7, "zorder": 4}
        draw_points(axes, sites.x, sites.y, s=42 if len(sites) <= 15 else 14, label=name, **look)


def _pipe_age_and_diameter(folder: Path, pipes: pd.DataFrame) -> None:
    panels = (
        ("year", "Year laid", "viridis", _year_classes),
        ("diameter_mm", "Inner diameter in mm", "plasma", _diameter_classes),
    )
    with figure(folder, "pipe_age_and_diameter", 2, 2, (7.5, 5.6), height_ratios=(2.4, 1)) as (_, axes):
        divisor, unit = scaled_unit(pipes.length_m.sum(), "m")
        for (column, name, palette, classify), (above, below) in zip(panels, axes.T, strict=True):
            rank, names = classify(pipes[column].to_numpy().round())
            # The palettes' last yellows are too pale for thin lines.
            fills = colormaps[palette](np.linspace(0, 0.88, len(names)))
            for number in np.unique(rank):
                _draw_joined(
                    above, pipes.geometry[rank == number], color=fills[number], linewidths=_line_width(len(pipes))
                )
            finish_map(above, name + _note_estimates(pipes, column))
            below.bar(names, np.bincount(rank, pipes.length_m, len(names)) / divisor, color=fills)
            below.set(xlabel=name, ylabel=f"Length ({unit})")
            _slant_labels(below, len("".join(names)) > 32)


def _diameter_classes(diameters: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Each diameter's class, and the classes' names: the diameters themselves if few, else ranges."""
    distinct, rank = np.unique(diameters, return_inverse=True)
    if len(distinct) <= MOST_CLASSES:
        return rank, [f"{diameter:.0f}" for diameter in distinct]
    bounds = DIAMETER_BOUNDS_MM
    names = [f"< {bounds[0]}", *(f"{low}–{high - 1}" for low, high in pairwise(bounds)), f"≥ {bounds[-1]}"]
    return np.searchsorted(bounds, diameters, side="right"), names


def _year_classes(years: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Each year's class, and the classes' names: round spans that cover all years."""
    span = next((span for span in (1, 5, 10, 20, 50) if np.ptp(years) < span * MOST_CLASSES), 100)
    number = (years // span).astype(int)
    starts = span * np.arange(number.min(), number.max() + 1)
    return number - number.min(), [f"{start}–{start + span - 1}" if span > 1 else str(start) for start in starts]


def _slant_labels(axes: Any, is_crowded: bool) -> None:
    if is_crowded:
        for text in axes.get_xticklabels():
            text.set(rotation=40, horizontalalignment="right", rotation_mode="anchor", size=8)


def _heating_stock(folder: Path, buildings: pd.DataFrame) -> None:
    with figure(folder, "heating_map", size=MAP_SIZE) as (drawing, axes):
        draw_by_kind(axes, buildings.x, buildings.y, buildings.heating)
        _finish(drawing, axes, "Heating today" + _note_estimates(buildings, "heating"))
    with figure(folder, "heating_stock", 1, 2, (8.0, 3.6)) as (drawing, (by_use, by_age)):
        uses = [use for use in USES if (buildings.use == use).any()]
        _heat_bars(by_use, buildings, buildings.use.map(uses.index).to_numpy(), [label(use) for use in uses])
        _heat_bars(by_age, buildings, *_year_classes(buildings.heating_year.to_numpy(float).round()))
        by_use.set_title("By use" + _note_estimates(buildings, "use"))
        by_age.set_title("By year installed" + _note_estimates(buildings, "heating_year"))
        shared_legend(drawing)


def _heat_bars(axes: Any, buildings: pd.DataFrame, rank: np.ndarray, names: list[str]) -> None:
    heat_kwh = {
        kind: np.bincount(rank, buildings.heat_kwh * (buildings.heating == kind), len(names)) for kind in HEATINGS
    }
    if buildings.heat_kwh.any():
        stacked_bars(axes, names, heat_kwh, "kWh", "Heat a year")
        _slant_labels(axes, len("".join(names)) > 28)


def _grid_groups(folder: Path, buildings: pd.DataFrame, streets: StreetNetwork | None, groups: pd.DataFrame) -> None:
    group = pd.factorize(groups.grid_group)[0]
    centres = groups.drop_duplicates("grid_group")
    fills = np.array(style.PALETTE)[_colour_apart(centres[["centre_x", "centre_y"]].to_numpy())]
    with figure(folder, "grid_groups", size=MAP_SIZE) as (drawing, axes):
        _draw_streets(axes, streets)
        for fill in np.unique(fills):
            rows = fills[group] == fill
            draw_points(axes, buildings.x[rows], buildings.y[rows], color=fill, s=1.6 * dot_size(len(buildings)))
        look = {"marker": "D", "color": "black", "s": np.clip(1200 / len(centres), 1.5, 22), "zorder": 4}
        draw_points(axes, centres.centre_x, centres.centre_y, label="Connection point", **look)
        sizes = np.bincount(group)
        _finish(drawing, axes, f"Grid groups: {len(sizes):,}, of {sizes.min():,} to {sizes.max():,} buildings")


def _colour_apart(centres: np.ndarray) -> np.ndarray:
    """A palette position for each group that none of its nearest neighbours has."""
    ranks = np.arange(1, min(NEIGHBOURS + 1, len(centres)) + 1)
    chosen = np.full(len(centres), -1)
    for number, near in enumerate(KDTree(centres).query(centres, ranks)[1]):
        choices = np.roll(np.arange(len(style.PALETTE)), -number)
        chosen[number] = choices[~np.isin(choices, chosen[near])][0]
    return chosen
