"""What matplotlib's maps and its views of a mesh both draw."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..support.arrays import Array
from ._colours import PLAIN_DOT_COLOUR
from ._markers import point_size, prominent
from ._scene import Layer

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import LineCollection

_PANEL_PIXELS = 800  # across, about
LINE_WIDTH = 0.7  # points


def colour_scale(layer: Layer) -> dict[str, Any]:
    low, high = layer.limits
    return {"cmap": layer.palette, "vmin": low, "vmax": high}


def line_collection(pieces: Array, colour: str, width: float = LINE_WIDTH) -> LineCollection:
    from matplotlib.collections import LineCollection

    return LineCollection(list(pieces), colors=colour, linewidths=width, capstyle="round")


def draw_markers(axes: Axes, positions: Array, layer: Layer, extent: Array | float) -> None:
    """``extent`` is the panel's in the positions' units: one for each axis, if those differ."""
    size = point_size(len(positions))
    area = (0.55 * size) ** 2  # in points, at 130 pixels to the inch
    x, y = positions.T
    chosen = prominent(positions / extent, size / _PANEL_PIXELS)
    if layer.data is None:
        axes.scatter(x[chosen], y[chosen], s=area / 4, c=PLAIN_DOT_COLOUR, linewidths=0)
        return
    order = np.argsort(chosen, kind="stable")  # those with rims on top
    rims = np.outer(chosen[order], [0.0, 0.0, 0.0, 0.75])
    axes.scatter(
        x[order], y[order], s=area, c=layer.data[order], edgecolors=rims, linewidths=0.35, **colour_scale(layer)
    )
