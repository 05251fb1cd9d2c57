"""Whether a fit can be trusted: its errors at rows that it has not seen, among the data and in gaps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ..meshing import SiteGroups, group_stations
from ..plot import CheckPage, HeldOutRows, about_their_mean, check_figure, figure_markup, layer_label
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.progress import Progress
from ..support.quiet import own_warnings_held_back
from ._map_folds import map_folds
from ._sampling import map_nodes
from ._scoring import NORMAL_95
from ._testers import Predictions, Tester
from ._words import LITTLE_SKILL, NO_PATTERN, along_surface, amounts, axis_unit, factors

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

    from ..plot import Look

_FEWEST_SITES = 5
_FEWEST_FOR_GAPS = 30
_RANDOM_FOLDS = 10
_GAP_FOLDS = 5
_ENOUGH_HELD_OUT = 20_000  # rows; on large data the first folds are enough
_LOW_COVERAGE = 0.90  # among the data; in gaps, whose errors are far from independent, the next
_LOW_COVERAGE_IN_GAPS = 0.85
_TOO_CAUTIOUS = 0.55  # the root mean square of the scores, below which the error bars are about twice too wide
_SUSPECT = 5.0  # standard errors
_NAMED = 5  # rows


@dataclass(frozen=True, repr=False)
class Check:
    """What ``model.check`` found. Printed, it gives the verdict; a notebook shows the page.

    Attributes
    ----------
    rmse, gap_rmse : float
        The root mean square of the held-out errors, among the data and in gaps; of the logarithms, if those were
        fitted. ``gap_rmse`` is NaN for under 30 sites, and for a fit in tiles.
    coverage, gap_coverage : float
        The share of the held-out rows that lie within their 95 % intervals; NaN for a method without error bars.
    doubts : list of str
        The reasons to distrust the fit. It is empty if the tests found none.
    rows : pandas.DataFrame
        The rows of the fit, the worst first, by their number or name: ``measured``, ``predicted`` without the row's
        site, the ``error``, its ``score`` in standard errors, and the ``distance`` to the nearest other site.
    figure : matplotlib.figure.Figure
        The page.
    """

    rmse: float
    coverage: float
    gap_rmse: float
    gap_coverage: float
    doubts: list[str]
    rows: pandas.DataFrame
    figure: Figure
    _verdict: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return "\n".join(self._verdict)

    def _repr_html_(self) -> str:
        return figure_markup(self.figure, repr(self))


def run_check(
    tester: Tester, names: ArrayLike | None, unit: str, known_doubts: list[str], look: Look, progress: Progress
) -> Check:
    """``known_doubts`` are those of the summary."""
    import pandas

    model = tester.model
    if names is not None and np.shape(names) != (len(model.points_),):
        raise InputError(f"names must have one entry for each of the {len(model.points_):,} rows of the fit.")
    with own_warnings_held_back():  # about the folds, which are not the user's
        among, in_gaps = _held_out(tester, progress)
        progress("comparing the variograms")
        variogram = tester.variogram()
    if not len(among.rows):
        raise InputError("No row can be predicted from the others, so there is nothing to check.")
    labels = np.arange(len(model.points_)) if names is None else np.asarray(names, object)

    def named(rows: Array) -> list[str]:
        return [f"row {label}" if names is None else str(label) for label in labels[rows[:_NAMED]]]

    trusted, trusted_in_gaps = (rows.select(~np.isin(rows.rows, tester.outliers)) for rows in (among, in_gaps))
    doubts = list(dict.fromkeys(_doubts(tester, trusted, trusted_in_gaps, named) + known_doubts))
    verdict = _verdict(tester, trusted, trusted_in_gaps, doubts, unit)
    page = CheckPage(
        surface=model.surface_,
        points=model.points_,
        label=layer_label(model.value_names_[tester.column], model.value_attributes[tester.column]),
        unit=unit,
        is_logarithmic=model.is_logarithmic,
        verdict=verdict,
        mapped=among,
        worst_names=named(among.rows),
        among=trusted,
        in_gaps=trusted_in_gaps,
        variogram=variogram,
        distance_unit=axis_unit(model.surface_),
    )
    columns: dict[str, Any] = {"measured": among.measured, "predicted": among.predicted, "error": among.errors}
    table = pandas.DataFrame(
        columns | {"score": among.scores, "distance": among.distance}, pandas.Index(labels[among.rows], name="row")
    )
    figures = (*_rmse_and_coverage(trusted), *_rmse_and_coverage(trusted_in_gaps))
    return Check(*figures, doubts, table, check_figure(page, look), verdict)


def _held_out(tester: Tester, progress: Progress) -> tuple[HeldOutRows, HeldOutRows]:
    """Return the rows as they are predicted among the data, and in gaps as wide as the map's."""
    surface = tester.model.surface_
    positions = surface.embed(tester.points)
    sites = group_stations(positions)
    count = len(sites.first)
    if count < _FEWEST_SITES:
        raise InputError(f"A check takes at least {_FEWEST_SITES} sites, and the fit has {count}.")
    progress("testing the fit among the data")
    if (left_out := tester.left_out()) is None:
        fold = np.random.default_rng(0).permutation(count)[sites.site] % _RANDOM_FOLDS
        among = _in_folds(tester, positions, fold)
    else:
        among = _as_rows(tester, left_out, _nearest_other(positions, sites, keeps_own_site=tester.keeps_own_site))
    if count < _FEWEST_FOR_GAPS or not tester.tests_gaps:
        return among, among.select(np.zeros(0, int))
    progress("testing the fit in gaps")
    nodes = map_nodes(surface, tester.points)
    fold = map_folds(positions[sites.first], tester.measured[sites.first], nodes, _GAP_FOLDS).fold
    return among, _in_folds(tester, positions, fold[sites.site])


def _nearest_other(positions: Array, sites: SiteGroups, *, keeps_own_site: bool) -> Array:
    distance = cKDTree(positions[sites.first], balanced_tree=False).query(positions[sites.first], [2])[0][:, 0]
    if keeps_own_site:
        distance[np.bincount(sites.site) > 1] = 0.0
    return distance[sites.site]


def _in_folds(tester: Tester, positions: Array, fold: Array) -> HeldOutRows:
    predictions = np.array(Predictions.unknown(len(fold)))
    distance = np.zeros(len(fold))
    for number in np.unique(fold):
        held = fold == number
        if held.all() or np.isfinite(predictions[1]).sum() >= _ENOUGH_HELD_OUT:
            break
        try:
            predictions[:, held] = tester.without(held)
        except InputError:  # the rows that remain do not determine a covariate, or are too few for the method
            continue
        distance[held] = cKDTree(positions[~held], balanced_tree=False).query(positions[held])[0]
    return _as_rows(tester, Predictions(*predictions), distance)


def _as_rows(tester: Tester, predictions: Predictions, chords: Array) -> HeldOutRows:
    """Return those that were predicted, the worst first."""
    predicted, errors, scores = predictions
    if tester.model.period is not None:  # on the same turn as the measured angle
        predicted = tester.measured - errors
    distance = along_surface(tester.model.surface_, chords)
    rows = HeldOutRows(tester.rows, tester.measured, predicted, errors, scores, distance)
    rows = rows.select(np.isfinite(errors))
    return rows.select(np.argsort(-np.abs(rows.scores if rows.has_scores else rows.errors), kind="stable"))


def _rmse_and_coverage(rows: HeldOutRows) -> tuple[float, float]:
    if not len(rows.rows):
        return np.nan, np.nan
    coverage = np.mean(np.abs(rows.scores) <= NORMAL_95) if rows.has_scores else np.nan
    return float(np.sqrt(np.mean(rows.errors**2))), float(coverage)


def _verdict(tester: Tester, among: HeldOutRows, in_gaps: HeldOutRows, doubts: list[str], unit: str) -> list[str]:
    """Return a headline, the results of the tests, and the doubts."""
    sentences = ["Use this fit with care." if doubts else "No test speaks against this fit."]
    sentences.append(_in_words(tester, among, f"Among the data, {tester.among_the_data}", unit))
    if len(in_gaps.rows):
        sentences.append(_in_words(tester, in_gaps, "In gaps, leaving out blocks", unit))
    if len(tester.outliers):
        sentences.append(f"That is without the outliers ({len(tester.outliers):,}), which the map shows.")
    return sentences + doubts


def _in_words(tester: Tester, rows: HeldOutRows, where: str, unit: str) -> str:
    rmse, coverage = _rmse_and_coverage(rows)
    error = f"a factor of {factors(rmse)}" if tester.model.is_logarithmic else amounts(rmse, unit)
    intervals = f", and {coverage:.0%} of the rows lie within their 95% intervals" if rows.has_scores else ""
    return f"{where}: the RMSE is {error}{intervals}."


def _doubts(tester: Tester, among: HeldOutRows, in_gaps: HeldOutRows, named: Callable[[Array], list[str]]) -> list[str]:
    model = tester.model
    doubts = []
    values = np.log(among.measured) if model.is_logarithmic else among.measured
    spread = np.std(values if model.period is None else about_their_mean(values, model.period))
    if _rmse_and_coverage(among)[0] > LITTLE_SKILL * spread > 0:
        doubts.append(NO_PATTERN)
    if not among.has_scores:
        return doubts
    for rows, least, where in ((among, _LOW_COVERAGE, "among the data"), (in_gaps, _LOW_COVERAGE_IN_GAPS, "in gaps")):
        by_chance = 0.95 - 2.5 * np.sqrt(0.95 * 0.05 / max(len(rows.rows), 1))
        if _rmse_and_coverage(rows)[1] < min(least, by_chance):
            doubts.append(f"The error bars are too narrow {where}.")
    if len(among.rows) >= _FEWEST_FOR_GAPS and 0 < np.sqrt(np.mean(among.scores**2)) < _TOO_CAUTIOUS:
        doubts.append("The error bars are about twice as wide as they need be, or more.")
    if len(suspects := among.rows[np.abs(among.scores) > _SUSPECT]):
        subject = "One row misses" if len(suspects) == 1 else f"{len(suspects):,} rows miss"
        names = ", ".join(named(suspects)) + " and others" * (len(suspects) > _NAMED)
        doubts.append(
            f"{subject} by over {_SUSPECT:g} standard errors: {names}. "
            "Look for mistakes there, or fit with robust=True (--robust)."
        )
    return doubts
