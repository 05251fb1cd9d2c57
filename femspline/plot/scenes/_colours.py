"""Colours, and the range of values that a colour map spans."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...support.arrays import Array
from ...support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

OUTLINE_COLOUR = "#111111"
COAST_COLOUR = "#1c1c1c"
HALO_COLOUR = "#ffffffa0"  # around dark lines and dots, so that they show on dark colours
HATCH_COLOUR = "#8f8f8f"  # shows on both ends of a colour map
UNKNOWN_COLOUR = "#d9d9d9"
PLAIN_DOT_COLOUR = "#222222"  # of data points whose values are not on the layer's scale
REMARK_COLOUR = "#555555"

_TAIL = 0.01  # of the values lie beyond each end of the range
_MOST_OUTLIERS = 0.12  # of the values
_FENCE = 3  # widths of the values' core: Tukey's "far out"
_BEYOND_DATA = 0.25  # of the data's range: how far the field's dips and peaks may widen the colour scale
_MOST_CLIPPED = 0.04  # of the map at each end; more widens the scale further,
_FAR_BEYOND_DATA = 1.0  # by up to this share of the data's range
_DARK = 0.45  # the luminance below which lines are drawn in white
_MOST_DISTINCT = 20  # a colour map with no more colours is a table of distinct ones, and not a ramp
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
    """Return a range that suits the data and the field alike. The field may dip or peak in gaps, but not take over."""
    low, high = colour_limits(measured)
    known = values[np.isfinite(values)]
    if not len(known):
        return low, high
    outward = np.array([-1, 1]) * (high - low)
    nearly_all = np.clip(colour_limits(known), *([low, high] + _BEYOND_DATA * outward))
    most = np.clip(np.quantile(known, [_MOST_CLIPPED, 1 - _MOST_CLIPPED]), *([low, high] + _FAR_BEYOND_DATA * outward))
    return float(min(low, nearly_all[0], most[0])), float(max(high, nearly_all[1], most[1]))


def diverging_colours(low: float, high: float) -> Colormap:
    """Return blues below zero and reds above it, equally strong at equal distances from it."""
    from matplotlib import colormaps, colors

    places = 0.5 + np.linspace(low, high, 256) / (2 * max(abs(low), abs(high)))
    return colors.ListedColormap(colormaps["RdBu_r"](places), "signed")


def error_colours() -> Colormap:
    """Return yellows to browns, none so dark that a coast would vanish on it."""
    from matplotlib import colormaps, colors

    return colors.ListedColormap(colormaps["YlOrBr"](np.linspace(0.02, 0.8, 256)), "errors")


def distinct_colours(count: int, given: Colormap | None = None) -> Colormap:
    """Return one for each class: by default strong colours first, then pale ones. Grey is kept for what is unknown."""
    from matplotlib import colormaps, colors

    if given is not None and count > given.N:
        raise InputError(f"The colour map has {given.N} colours, and there are {count} classes. Choose another.")
    if given is not None:
        return colors.ListedColormap(given(np.arange(count) if given.N <= _MOST_DISTINCT else np.linspace(0, 1, count)))
    pairs = np.delete(colormaps["tab20"](np.arange(20)).reshape(10, 2, 4), _GREY_PAIR, axis=0)
    table = np.vstack([pairs[:, 0], pairs[:, 1], colormaps["tab20b"](np.arange(20))])
    return colors.ListedColormap(table[:count] if count <= len(table) else colormaps["turbo"](np.linspace(0, 1, count)))


def ink_on(colours: Array) -> Array:
    """Return for each RGBA colour the one, white or nearly black, in which a line shows on it."""
    return np.where(colours[:, :3] @ [0.299, 0.587, 0.114] < _DARK, "#ffffff", "#1a1a1a")


def _fences(values: Array, tail: float) -> tuple[float, float]:
    """The limits for outliers, around a core that leaves out ``tail`` on each side."""
    lower, upper = np.quantile(values, [tail, 1 - tail])
    return lower - _FENCE * (upper - lower), upper + _FENCE * (upper - lower)
