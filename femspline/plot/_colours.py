"""Colours, and the range of values that a colour map spans."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..support.arrays import Array

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

GLYPH_COLOUR = "#ff4d2e"  # shows on both the dark and the light end of the colour map
OUTLINE_COLOUR = "#111111"
COAST_COLOUR = "#1c1c1c"
HATCH_COLOUR = "#8f8f8f"  # shows on both ends too, and is no contour's white
UNKNOWN_COLOUR = "#d9d9d9"
PLAIN_DOT_COLOUR = "#7fdfff"  # of data points whose values are not on the layer's scale

_TAIL = 0.01  # of the values lie beyond each end of the range
_MOST_OUTLIERS = 0.12  # of the values
_FENCE = 3  # widths of the values' core: Tukey's "far out"
_BEYOND_DATA = 0.25  # of the data's range: how far the field's dips and peaks may widen the colour scale
_GREY_PAIR = 7  # in matplotlib's table of twenty colours
_ROUNDING = 1e-12  # of the values' size


def colour_limits(values: Array) -> tuple[float, float]:
    """A range that holds the bulk of the values, and that outliers do not stretch."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return 0.0, 1.0
    low, high = np.quantile(finite, [_TAIL, 1 - _TAIL])
    lower, upper = _fences(finite, tail=0.25)
    if np.mean((finite < lower) | (finite > upper)) > _MOST_OUTLIERS:  # a field that is flat in most places
        lower, upper = _fences(finite, tail=_MOST_OUTLIERS / 2)
    if upper > lower:
        low = max(low, lower)
        high = min(high, upper)
    if high - low <= _ROUNDING * abs(high):
        low = finite.min()
        high = finite.max()
    if high - low > _ROUNDING * abs(high):
        return float(low), float(high)
    margin = abs(high) / 10 or 1.0
    return float(low - margin), float(high + margin)


def shared_limits(measured: Array, values: Array) -> tuple[float, float]:
    """The scale suits the data and the field alike; the field may dip or peak in gaps, but not take over."""
    low, high = colour_limits(measured)
    margin = _BEYOND_DATA * (high - low)
    field_low, field_high = np.clip(colour_limits(values), low - margin, high + margin)
    return min(low, field_low), max(high, field_high)


def distinct_colours(count: int) -> Colormap:
    """One for each class: the strong colours first, and then the pale ones. Grey is kept for what is unknown."""
    from matplotlib import colormaps, colors

    pairs = np.delete(colormaps["tab20"](np.arange(20)).reshape(10, 2, 4), _GREY_PAIR, axis=0)
    table = np.vstack([pairs[:, 0], pairs[:, 1], colormaps["tab20b"](np.arange(20))])
    return colors.ListedColormap(table[:count] if count <= len(table) else colormaps["turbo"](np.linspace(0, 1, count)))


def _fences(values: Array, tail: float) -> tuple[float, float]:
    """The limits for outliers, around a core that leaves out ``tail`` on each side."""
    lower, upper = np.quantile(values, [tail, 1 - tail])
    return lower - _FENCE * (upper - lower), upper + _FENCE * (upper - lower)
