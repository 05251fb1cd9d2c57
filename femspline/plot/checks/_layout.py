"""What the pages of all checks share: the verdict, the places of the six panels, the map and the variogram."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...support.arrays import Array
from ...surfaces import Surface
from ..maps import SMALL_TEXT_SIZE, TEXT_SIZE, Style, add_legend, add_remarks, draw_panel, map_shape
from ..scenes import REMARK_COLOUR, Layer, Look
from ._row_map import row_map

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TESTS = (("among the data", "#1f6fb4"), ("in gaps", "#e07b00"))
"""The name and the colour of each test."""
CURVE: Style = {"marker": "o", "markersize": 3.5, "linewidth": 1.2}
FEWEST_IN_BIN = 12
_BINS = 7
_SIZE = (11.0, 8.2)  # inches, without the verdict
_LINE = 0.19  # the height of one of its lines
_LETTERS_PER_INCH = 13.5
_DPI = 130
_WIDE = 0.6  # a flatter map has its colour bar below it
_MODEL_COLOUR = "#c0392b"


class Variogram(NamedTuple):
    distance: Array
    data: Array
    model: Array | None = None
    band: Array | None = None
    """(2, bins): what holds 95 % of the variograms of data sets that the model could give."""
    note: str = ""
    """What was taken from the data first, or which pairs count."""


@dataclass(frozen=True, kw_only=True)
class PageContent:
    surface: Surface
    points: Array
    """Of all the model's rows."""
    label: str
    verdict: list[str]
    worst_names: list[str]
    variogram: Variogram | None
    distance_unit: tuple[float, str]
    """The factor on distances, and the unit that they then have."""

    def distance_label(self, words: str) -> str:
        return f"{words} ({self.distance_unit[1]})" if self.distance_unit[1] else words


class Panels(NamedTuple):
    figure: Figure
    predictions: Axes
    calibration: Axes
    variogram: Axes
    errors: Axes
    """Against the distance from the data, as is the next."""
    honesty: Axes


def new_page(page: PageContent, look: Look, rows: Array, layer: Layer, map_title: str) -> Panels:
    """Write the verdict, and draw the map of the layer, whose values are those of the ``rows``, the worst first."""
    from matplotlib.figure import Figure

    headline, *sentences = page.verdict
    letters = int((look.width or _SIZE[0]) * _LETTERS_PER_INCH)
    text = "\n".join(textwrap.fill(sentence, letters) for sentence in sentences)
    text_height = _LINE * (text.count("\n") + 1)
    width, height = look.inches(_SIZE[0], _SIZE[1] + text_height)
    figure = Figure(figsize=(width, height), dpi=look.dpi or _DPI, layout="constrained")
    figure.suptitle(f"{look.title or page.label}: {headline}", x=0.012, ha="left", size=13, parse_math=False)
    words, upper, lower = np.ravel(figure.subfigures(3, 1, height_ratios=[text_height + 0.1, 3.5, 4.4]))  # type: ignore[arg-type]
    words.text(0.012, 1.0, text, va="top", size=TEXT_SIZE + 0.5, linespacing=1.35, parse_math=False)
    predictions, calibration, variogram = upper.subplots(1, 3)
    scene = row_map(page.surface, page.points, rows, layer, page.worst_names)
    map_share = np.clip(0.16 + 0.34 / map_shape(scene), 0.36, 0.64)  # with its axes and its colour bar
    left, right = lower.subfigures(1, 2, width_ratios=[map_share, 1 - map_share])
    errors, honesty = right.subplots(2, 1, sharex=True)
    axes = left.subplots(subplot_kw={"projection": "mollweide"} if scene.is_global else {})
    draw_panel(axes, scene, scene.layers[0])
    add_legend([axes], scene.layers[0], is_below=map_shape(scene) < _WIDE, shrink=0.7)
    add_remarks(axes, scene.remarks)
    axes.set_title(map_title, loc="left", size=TEXT_SIZE + 1)
    return Panels(figure, predictions, calibration, variogram, errors, honesty)


def name_panel(axes: Axes, title: str, xlabel: str, ylabel: str) -> None:
    axes.set_title(title, loc="left", size=TEXT_SIZE + 1)
    axes.set_xlabel(xlabel, size=TEXT_SIZE, parse_math=False)
    axes.set_ylabel(ylabel, size=TEXT_SIZE, parse_math=False)
    axes.tick_params(labelsize=TEXT_SIZE - 1)
    axes.spines[["top", "right"]].set_visible(False)


def say_in_panel(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", size=TEXT_SIZE, color=REMARK_COLOUR)


def draw_variogram(axes: Axes, page: PageContent, quantity: str) -> None:
    variogram = page.variogram
    name_panel(axes, "Variogram", page.distance_label("distance between two data"), quantity)
    if variogram is None:
        say_in_panel(axes, "The data are too few.")
        return
    distance = variogram.distance * page.distance_unit[0]
    axes.plot(distance, variogram.data, "o", color="black", markersize=4, label="data", zorder=3)
    if variogram.model is not None:
        axes.plot(distance, variogram.model, color=_MODEL_COLOUR, label="model")
        axes.set_ylim(0, 1.3 * max(variogram.data.max(), variogram.model.max()) or None)
    if variogram.band is not None:
        axes.fill_between(
            distance, *variogram.band, color=_MODEL_COLOUR, alpha=0.13, linewidth=0, label="95% of its draws"
        )
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    axes.locator_params(nbins=5)
    axes.legend(
        frameon=False, fontsize=TEXT_SIZE - 1, title=variogram.note, title_fontsize=SMALL_TEXT_SIZE, alignment="left"
    )


def distance_bins(distance: Array) -> Array:
    """Return bins that hold ever fewer rows as the distance grows, since few rows lie far from the others."""
    beyond = 0.6 ** np.arange(1, _BINS)
    edges = np.quantile(distance, 1 - beyond[beyond * len(distance) >= 1.5 * FEWEST_IN_BIN])
    return np.unique(np.searchsorted(edges * (1 + 1e-9), distance), return_inverse=True)[1]


def bin_means(bins: Array, values: Array) -> Array:
    return np.bincount(bins, values) / np.bincount(bins)
