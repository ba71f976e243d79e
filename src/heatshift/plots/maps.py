"""Maps that stay quick and small at the size of a canton."""

from typing import Any

import numpy as np
import shapely
from matplotlib.collections import LineCollection
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from heatshift.plots.style import DARK, colour, label

# Beyond this many features an SVG embeds them as a picture.
LARGEST_VECTOR_LAYER = 3000


def draw_lines(axes: Any, geometry: Any, **style: Any) -> LineCollection:
    """Draw single-part lines. `style` goes to `LineCollection`: `color`, `linewidths`, `array`, `cmap`, `label`."""
    coordinates, line = shapely.get_coordinates(np.asarray(geometry), return_index=True)
    paths = np.split(coordinates, np.flatnonzero(np.diff(line)) + 1) if len(line) else []
    lines = LineCollection(paths, capstyle="round", rasterized=len(paths) > LARGEST_VECTOR_LAYER, **style)
    axes.add_collection(lines)
    axes.autoscale_view()
    return lines


def draw_points(axes: Any, x: Any, y: Any, **style: Any) -> Any:
    """Draw dots, smaller the more there are unless `s` is given."""
    style = {"s": dot_size(len(x)), "linewidths": 0, "zorder": 3} | style
    return axes.scatter(x, y, rasterized=len(x) > LARGEST_VECTOR_LAYER, **style)


def draw_by_kind(axes: Any, x: Any, y: Any, kinds: Any) -> None:
    """Draw buildings in the colour of their technology or heating type."""
    x, y, kinds = np.asarray(x), np.asarray(y), np.asarray(kinds)
    for kind in np.unique(kinds):
        draw_points(axes, x[kinds == kind], y[kinds == kind], color=colour(kind), label=label(kind), s=dot_size(len(x)))


def dot_size(count: int) -> float:
    return float(np.clip(9000 / max(count, 1), 0.5, 40))


def finish_map(axes: Any, title: str | None = None) -> None:
    """Equal scales, no frame, and a scale bar in place of coordinates."""
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    if title is not None:
        axes.set_title(title)
    extent = max(np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim()), 5.0) / 5
    length = max(step * 10 ** np.floor(np.log10(extent)) for step in (1, 2, 5) if step <= 10 ** (np.log10(extent) % 1))
    text = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    axes.add_artist(AnchoredSizeBar(axes.transData, length, text, "lower left", frameon=False, color=DARK, pad=0))
