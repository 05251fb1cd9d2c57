"""What a check returns, and the parts of it that do not depend on the kind of data."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..plot import PageContent, Variogram, figure_markup, layer_label
from ..support.arrays import Array
from ..support.errors import InputError
from ._testers import Tester
from ._words import axis_unit

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

MOST_NAMED = 5  # rows


@dataclass(frozen=True, repr=False, kw_only=True)
class Check:
    """What ``model.check`` found. Printed, it gives the verdict; a notebook shows the page.

    Attributes
    ----------
    rmse, gap_rmse : float
        The root mean square of the held-out errors, among the data and in gaps; of the logarithms, if those were
        fitted. ``gap_rmse`` is NaN for under 30 sites, and for a fit in tiles.
    coverage, gap_coverage : float
        The share of the held-out rows that lie within their 95 % intervals; NaN for a method without error bars.
    accuracy, gap_accuracy : float
        For classes, which have none of those four figures: the share of the held-out rows whose likeliest class is the
        measured one.
    doubts : list of str
        The reasons to distrust the fit. It is empty if the tests found none.
    rows : pandas.DataFrame
        The rows of the fit, the worst first, by their number or name: ``measured``, ``predicted`` without the row's
        site, the ``error``, its ``score`` in standard errors, and the ``distance`` to the nearest other site. For
        classes, the ``probability`` that was given to the measured one replaces the error and the score.
    figure : matplotlib.figure.Figure
        The page.
    """

    rmse: float = np.nan
    coverage: float = np.nan
    gap_rmse: float = np.nan
    gap_coverage: float = np.nan
    accuracy: float = np.nan
    gap_accuracy: float = np.nan
    doubts: list[str]
    rows: pandas.DataFrame
    figure: Figure
    _verdict: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return "\n".join(self._verdict)

    def _repr_html_(self) -> str:
        return figure_markup(self.figure, repr(self))


class RowNames:
    """What the user calls each row of the fit. Without names, a row goes by its number."""

    def __init__(self, names: ArrayLike | None, count: int) -> None:
        if names is not None and np.shape(names) != (count,):
            raise InputError(f"names must have one entry for each of the {count:,} rows of the fit.")
        self._labels = np.arange(count) if names is None else np.asarray(names, object)
        self._prefix = "row " if names is None else ""

    def of_first(self, rows: Array) -> list[str]:
        return [f"{self._prefix}{label}" for label in self._labels[rows[:MOST_NAMED]]]

    def table(self, rows: Array, **columns: Array) -> pandas.DataFrame:
        import pandas

        return pandas.DataFrame(columns, pandas.Index(self._labels[rows], name="row"))


def verdict_of(results: list[str], doubts: list[str]) -> list[str]:
    """Return a headline, the results of the tests, and the doubts."""
    return ["Use this fit with care." if doubts else "No test speaks against this fit.", *results, *doubts]


def names_of_tests(tester: Tester) -> tuple[str, str]:
    return f"Among the data, {tester.among_the_data}", "In gaps, leaving out blocks"


def page_content(
    tester: Tester, verdict: list[str], worst_names: list[str], variogram: Variogram | None
) -> PageContent:
    model = tester.model
    return PageContent(
        surface=model.surface_,
        points=model.points_,
        label=layer_label(model.value_names_[tester.column], model.value_attributes[tester.column]),
        verdict=verdict,
        worst_names=worst_names,
        variogram=variogram,
        distance_unit=axis_unit(model.surface_),
    )
