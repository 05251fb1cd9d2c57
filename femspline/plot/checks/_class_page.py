"""The page that shows whether a map of classes can be trusted."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...support.arrays import Array, labels
from ..maps import SMALL_TEXT_SIZE, TEXT_SIZE
from ..scenes import Layer, Look, ink_on
from ._layout import (
    CURVE,
    FEWEST_IN_BIN,
    TESTS,
    PageContent,
    Panels,
    bin_means,
    distance_bins,
    draw_variogram,
    name_panel,
    new_page,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_IN_TABLE = 12  # classes; the rarer ones share the last row and column
_LONGEST_NAME = 14  # letters
_LETTERS_ACROSS = 40  # of the table; names that need more room are slanted
_MOST_BINS = 8


class HeldOutClasses(NamedTuple):
    """Rows as a fit predicted them without seeing them, the most surprising first. A class goes by its number."""

    rows: Array
    measured: Array
    likeliest: Array
    confidence: Array
    """The probability that the fit gave to the likeliest class."""
    probability: Array
    """The probability that it gave to the measured class."""
    distance: Array
    """To the nearest datum that the fit had."""

    @property
    def is_right(self) -> Array:
        return self.measured == self.likeliest


def class_page(page: PageContent, look: Look, tests: list[HeldOutClasses], class_names: list[str]) -> Figure:
    """``tests`` has the rows of the test among the data, and then those of the one in gaps, if that was made."""
    among = tests[0]
    layer = Layer("probability of the measured class", among.probability, (0.0, 1.0), "Reds_r")
    panels = new_page(page, look, among.rows, layer, "Surprises, and the worst rows")
    _draw_confusion(panels.predictions, among, class_names, page.label)
    _draw_reliability(panels.calibration, tests)
    draw_variogram(panels.variogram, page, "share of the pairs whose classes differ")
    _draw_against_distance(panels, page, tests)
    return panels.figure


def _draw_confusion(axes: Axes, among: HeldOutClasses, names: list[str], label: str) -> None:
    """Count the rows by their measured and their predicted class. A cell's shade is its share of the measured class."""
    place = np.arange(len(names))
    if len(names) > _MOST_IN_TABLE:
        commonest = np.argsort(-np.bincount(among.measured, minlength=len(names)), kind="stable")
        place = np.minimum(np.argsort(commonest), _MOST_IN_TABLE - 1)
        names = [names[number] for number in commonest[: _MOST_IN_TABLE - 1]] + ["all others"]
    counts = np.zeros((len(names), len(names)), int)
    np.add.at(counts, (place[among.measured], place[among.likeliest]), 1)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    image = axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, origin="lower", aspect="auto")
    cells = np.nonzero(counts)
    for row, column, ink in zip(*cells, ink_on(image.to_rgba(shares[cells])), strict=True):
        axes.text(column, row, str(counts[row, column]), color=ink, ha="center", va="center", size=SMALL_TEXT_SIZE - 1)
    names = [name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…" for name in names]
    axes.set_xticks(range(len(names)), names, parse_math=False)
    if len(names) * (max(map(len, names)) + 1) > _LETTERS_ACROSS:
        for text in axes.get_xticklabels():
            text.set(rotation=35, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(len(names)), names, parse_math=False)
    name_panel(axes, "Held-out against measured", "likeliest without the row", f"measured {label}")


def _draw_reliability(axes: Axes, tests: list[HeldOutClasses]) -> None:
    """A map whose probabilities are honest is right as often as it says, and follows the line."""
    for rows, (name, colour) in zip(tests, TESTS, strict=False):
        count = np.clip(len(rows.rows) // (2 * FEWEST_IN_BIN), 1, _MOST_BINS)
        bins = labels(np.searchsorted(np.quantile(rows.confidence, np.arange(1, count) / count), rows.confidence))
        said, right = (100 * bin_means(bins, each) for each in (rows.confidence, rows.is_right))
        axes.plot(said, right, label=name, color=colour, **CURVE)
    axes.axline((0, 0), slope=1, color="black", linewidth=0.7)
    axes.set(xlim=(0, 102), ylim=(0, 102))
    axes.legend(frameon=False, fontsize=TEXT_SIZE - 1, loc="upper left")
    name_panel(axes, "Do the probabilities hold?", "probability of the likeliest class (%)", "% of rows that are right")


def _draw_against_distance(panels: Panels, page: PageContent, tests: list[HeldOutClasses]) -> None:
    errors, honesty = panels.errors, panels.honesty
    for rows, (name, colour) in zip(tests, TESTS, strict=False):
        bins = distance_bins(rows.distance)
        distance = bin_means(bins, rows.distance) * page.distance_unit[0]
        errors.plot(distance, 100 * bin_means(bins, ~rows.is_right), label=name, color=colour, **CURVE)
        honesty.plot(distance, 100 * bin_means(bins, rows.is_right - rows.confidence), color=colour, **CURVE)
    errors.set_ylim(bottom=0)
    errors.legend(frameon=False, fontsize=TEXT_SIZE - 1)
    honesty.axhline(0, color="black", linewidth=0.7)
    reach = max(*np.abs(honesty.get_ylim()), 20)
    honesty.set(xlim=(0, None), ylim=(-reach, reach))
    name_panel(errors, "Error against distance", "", "% of rows that are wrong")
    distance_label = page.distance_label("distance from the nearest datum")
    name_panel(honesty, "How much more often the map is right than it says", distance_label, "% of rows")
