"""One field of a picture: its values, and the colour scale on which they are drawn."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...support.arrays import Array
from ...support.errors import InputError
from ...text import unit_in_heading
from ._colours import (
    OUTLINE_COLOUR,
    UNKNOWN_COLOUR,
    colour_limits,
    distinct_colours,
    diverging_colours,
    error_colours,
    shared_limits,
)
from ._ticks import logarithmic_ticks, round_ticks

if TYPE_CHECKING:
    from matplotlib.colors import Colormap, Normalize

_TICK_COUNT = 8
_RED = "#ff4d2e"
_LEAST_OTHER_SIGN = 0.25  # a field is signed if it reaches this share as far on one side of zero as on the other
_UNCERTAIN = 0.75  # of the data's standard deviation: the fit then explains under half of their variance
_PROBABILITY_LEVELS = np.array([0.1, 0.5, 0.9])  # a contour at 0 or 1 would follow the rounding
_MOST_LEVELS = 1000
_ROUNDING = 1e-9  # of the scale's span: a value so little beyond it is not clipped
HATCH_LEGEND = "Hatched: the standard error is over ¾ of the data's spread."


@dataclass
class Layer:
    label: str
    values: Array
    """At the grid's nodes, or at the mesh's vertices."""
    limits: tuple[float, float]
    colormap: str | Colormap | None = None
    """None leaves the choice to what the values are."""
    data: Array | None = None
    """The values at the scene's points, if they are on this scale."""
    data_names: Array | None = None
    """What is written beside each of those points; mostly nothing."""
    is_signed: bool = False
    """Whether zero divides the values into two comparable sides."""
    is_logarithmic: bool = False
    is_cyclic: bool = False
    """Whether the values are angles, and the two limits mean the same."""
    class_names: list[str] | None = None
    """If the values are the numbers of classes."""
    given_levels: Array | None = None
    """Those of the contours, if they are not the ticks'."""

    def with_data_rows(self, rows: Array) -> Layer:
        """Return the layer for some of the scene's points."""
        data, names = (None if each is None else each[rows] for each in (self.data, self.data_names))
        return replace(self, data=data, data_names=names)

    @property
    def mixes_colours(self) -> bool:
        """Whether the colours must mix between two nodes, and not the values, as between 359° and 1°."""
        return self.is_cyclic or self.class_names is not None

    @property
    def palette(self) -> Colormap:
        from matplotlib import colormaps

        given = None if self.colormap is None else colormaps.get_cmap(self.colormap)
        if self.class_names is not None:
            return distinct_colours(len(self.class_names), given)
        if given is not None:
            return given
        return diverging_colours(*self.limits) if self.is_signed else colormaps["viridis"]

    @property
    def glyph_colour(self) -> str:
        """The colour of arrows and ticks. Red shows on viridis and the cyclic map; others may hold bright reds."""
        is_viridis = self.colormap is None and not self.is_signed and self.class_names is None
        return _RED if is_viridis or self.is_cyclic else OUTLINE_COLOUR

    @property
    def norm(self) -> Normalize:
        from matplotlib import colors

        return (colors.LogNorm if self.is_logarithmic else colors.Normalize)(*self.limits)

    @property
    def ticks(self) -> Array:
        """The values that are written along the colour bar."""
        if self.class_names is not None:
            return np.arange(len(self.class_names), dtype=float)
        if self.is_cyclic:
            return np.linspace(*self.limits, 5)
        return (logarithmic_ticks if self.is_logarithmic else round_ticks)(*self.limits, _TICK_COUNT)

    @property
    def contour_levels(self) -> Array:
        return self.ticks if self.given_levels is None else self.given_levels

    @property
    def clipped_ends(self) -> tuple[bool, bool]:
        """Whether any value lies below the colour scale, and whether any lies above it."""
        shares = self.shares(self.values if self.data is None else np.r_[self.values, self.data])
        return bool((shares < -_ROUNDING).any()), bool((shares > 1 + _ROUNDING).any())

    def shares(self, values: Array) -> Array:
        """Return the values' places on the colour scale, which runs from 0 to 1."""
        low, high = self.limits
        if not self.is_logarithmic:
            return (values - low) / (high - low)
        return np.log(np.maximum(values / low, np.finfo(float).tiny)) / np.log(high / low)

    def colours(self, values: Array, *, as_bytes: bool = False) -> Array:
        """Return RGBA for values on this layer's scale."""
        shares = np.ma.masked_invalid(self.shares(values))
        return self.palette.with_extremes(bad=UNKNOWN_COLOUR)(shares, bytes=as_bytes)


def field_layer(label: str, values: Array, measured: Array | None = None, *, is_logarithmic: bool = False) -> Layer:
    """Return a layer whose colour scale suits the field, and the ``measured`` values that it was fitted to."""
    measured = values if measured is None else measured
    if is_logarithmic:
        low, high = np.exp(shared_limits(np.log(measured), np.log(values)))
        return Layer(label, values, (float(low), float(high)), is_logarithmic=True)
    low, high = colour_limits(measured)
    is_signed = min(-low, high) > _LEAST_OTHER_SIGN * max(-low, high)
    return Layer(label, values, shared_limits(measured, values), is_signed=is_signed)


def std_layer(name: str, values: Array, *, is_logarithmic: bool = False) -> Layer:
    """Pale is well known. The error of a field of logarithms grows with the field, so it has their kind of scale."""
    label = f"standard error of {name}"
    if is_logarithmic and (positive := values[values > 0]).size:
        low, high = np.exp(colour_limits(np.log(positive)))
        return Layer(label, values, (float(low), float(high)), error_colours(), is_logarithmic=True)
    low, high = colour_limits(values)
    return Layer(label, values, (max(low, 0.0), high), error_colours())


def cyclic_layer(label: str, values: Array, period: float, data: Array | None = None) -> Layer:
    return Layer(
        label, values % period, (0.0, period), "twilight", None if data is None else data % period, is_cyclic=True
    )


def class_layer(label: str, codes: Array, names: list[str], data: Array | None = None) -> Layer:
    return Layer(label, codes, (-0.5, len(names) - 0.5), data=data, class_names=names)


def probability_layer(statement: str, chances: Array, is_true_at_data: Array | None = None) -> Layer:
    data = None if is_true_at_data is None else is_true_at_data.astype(float)
    label = f"probability that {statement}"
    return Layer(label, chances, (0.0, 1.0), "cividis", data, given_levels=_PROBABILITY_LEVELS)


def layer_label(name: str, attributes: Mapping[str, object]) -> str:
    """Return the name with its unit, unless the name has one."""
    unit = str(attributes.get("units", ""))
    return name if unit in ("", "1") or unit_in_heading(name) else f"{name} ({unit})"


def about_their_mean(angles: Array, period: float) -> Array:
    """Return each angle's difference from their circular mean."""
    turns = np.exp(2j * np.pi * angles / period)
    return np.angle(turns * np.conj(turns.mean())) * period / (2 * np.pi)


def is_uncertain(errors: Array, measured: Array) -> Array:
    """Return where the standard error nears the spread of the (n, k) data, which their outliers do not widen."""
    spread = np.sqrt(np.mean([np.var(np.clip(column, *colour_limits(column))) for column in measured.T]))
    return errors > (_UNCERTAIN * spread or np.inf)


def multiples_within(low: float, high: float, step: float) -> Array:
    """Return the levels of contours that are a step apart."""
    if (high - low) / step > _MOST_LEVELS:
        raise InputError(
            f"A step of {step:g} makes over {_MOST_LEVELS:,} levels from {low:.6g} to {high:.6g}. Widen it."
        )
    return np.array([float(f"{count * step:.12g}") for count in np.arange(np.ceil(low / step), high // step + 1)])
