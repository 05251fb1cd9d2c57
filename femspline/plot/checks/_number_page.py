"""The page that shows whether a fit of numbers can be trusted."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import ndtri

from ...support.arrays import Array
from ..maps import TEXT_SIZE, Style
from ..scenes import Layer, Look, colour_limits, logarithmic_ticks, number_texts
from ._layout import (
    CURVE,
    TESTS,
    PageContent,
    Panels,
    bin_means,
    distance_bins,
    draw_variogram,
    name_panel,
    new_page,
    say_in_panel,
)
from ._row_map import rows_to_draw

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NORMAL_95 = ndtri(0.975)
_LARGEST_SCORE = 4.0  # on the map's colour scale


class HeldOutRows(NamedTuple):
    """Rows as a fit predicted them without seeing them, the worst first."""

    rows: Array
    measured: Array
    predicted: Array
    errors: Array
    scores: Array
    """The errors in standard errors; NaN if the method has none."""
    distance: Array
    """To the nearest datum that the fit had."""

    @property
    def has_scores(self) -> bool:
        return bool(len(self.scores) and not np.isnan(self.scores).any())

    def select(self, chosen: Array) -> HeldOutRows:
        return HeldOutRows(*(column[chosen] for column in self))


def number_page(
    page: PageContent, look: Look, mapped: HeldOutRows, tests: list[HeldOutRows], unit: str, *, is_logarithmic: bool
) -> Figure:
    """``tests`` has the rows of the test among the data, and then those of the one in gaps, if that was made.

    ``mapped`` are all the rows that were tested among the data, also the outliers that the fit has discounted.
    """
    if mapped.has_scores:
        label, misses, reach = "error, in standard errors", mapped.scores, _LARGEST_SCORE
    else:
        label, misses, reach = f"error of {page.label}", mapped.errors, colour_limits(np.abs(mapped.errors))[1]
    layer = Layer(label, misses, (-reach, reach), is_signed=True)
    panels = new_page(page, look, mapped.rows, layer, "Measured − predicted, and the worst rows")
    of_errors = " of the logarithm" if is_logarithmic else f" ({unit})" if unit else ""
    of_squares = of_errors if is_logarithmic else f"{of_errors}²" if unit not in ("", "°") else ""
    _draw_predictions(panels.predictions, tests[0], page.label, is_logarithmic=is_logarithmic)
    _draw_quantiles(panels.calibration, tests)
    draw_variogram(panels.variogram, page, f"semivariance{of_squares}")
    _draw_against_distance(panels, page, tests, f"RMSE{of_errors}")
    return panels.figure


def _dots(count: int) -> Style:
    return {"s": np.clip(2500 / count, 3, 16), "alpha": np.clip(20 / np.sqrt(count), 0.3, 0.8), "linewidths": 0}


def _draw_predictions(axes: Axes, among: HeldOutRows, label: str, *, is_logarithmic: bool) -> None:
    rows = among.select(rows_to_draw(len(among.rows)))
    axes.scatter(rows.predicted, rows.measured, color=TESTS[0][1], **_dots(len(rows.rows)))
    ends = np.quantile(np.r_[rows.predicted, rows.measured], [0, 1])
    axes.plot(ends, ends, color="black", linewidth=0.7)
    if is_logarithmic:
        axes.set(xscale="log", yscale="log")
        ticks = logarithmic_ticks(ends[0], ends[1], 6)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_ticks(ticks, number_texts(ticks))
        axes.minorticks_off()
    else:
        axes.locator_params(nbins=5)
    name_panel(axes, "Held-out against measured", "predicted without the row", f"measured {label}")


def _draw_quantiles(axes: Axes, tests: list[HeldOutRows]) -> None:
    """Errors that are normal, with the right standard errors, follow the line."""
    for rows, (name, colour) in zip(tests, TESTS, strict=False):
        scores = np.sort(rows.scores if rows.has_scores else rows.errors / (rows.errors.std() or 1.0))
        normal = ndtri((np.arange(len(scores)) + 0.5) / len(scores))
        shown = np.unique(np.searchsorted(normal, np.linspace(normal[0], normal[-1], 400)).clip(0, len(scores) - 1))
        axes.scatter(normal[shown], scores[shown], color=colour, label=name, s=9, linewidths=0)
    axes.axline((0, 0), slope=1, color="black", linewidth=0.7)
    axes.legend(frameon=False, fontsize=TEXT_SIZE - 1, loc="upper left")
    divisor = "its standard error" if tests[0].has_scores else "the errors' spread"
    name_panel(axes, "Quantiles of the errors", "expected of a normal error", f"error over {divisor}")


def _draw_against_distance(panels: Panels, page: PageContent, tests: list[HeldOutRows], quantity: str) -> None:
    errors, coverage = panels.errors, panels.honesty
    for rows, (name, colour) in zip(tests, TESTS, strict=False):
        bins = distance_bins(rows.distance)
        distance = bin_means(bins, rows.distance) * page.distance_unit[0]
        errors.plot(distance, np.sqrt(bin_means(bins, rows.errors**2)), label=name, color=colour, **CURVE)
        if rows.has_scores:
            coverage.plot(distance, 100 * bin_means(bins, np.abs(rows.scores) <= _NORMAL_95), color=colour, **CURVE)
    errors.set_ylim(bottom=0)
    errors.legend(frameon=False, fontsize=TEXT_SIZE - 1)
    coverage.set_xlim(left=0)
    if tests[0].has_scores:
        coverage.axhline(95, color="black", linewidth=0.7)
        coverage.set_ylim(min(coverage.get_ylim()[0], 75), 101)
    else:
        say_in_panel(coverage, "This method has no error bars.")
        coverage.set_yticks([])
    name_panel(errors, "Error against distance", "", quantity)
    name_panel(
        coverage, "Coverage of the 95% intervals", page.distance_label("distance from the nearest datum"), "% of rows"
    )
