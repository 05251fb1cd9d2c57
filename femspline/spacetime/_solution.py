"""What a fit leaves behind, and the field and its variance at any place and time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..estimator import report_distance
from ..spline import Covariates
from ..support.arrays import Array, in_chunks
from ..support.forking import cached_property
from ._basis import Basis, Places
from ._detail import Detail, Events
from ._filter import Path, Window
from ._problem import Problem
from ._record import Record
from ._variances import Explainer, Lasting, explained_at, explained_on_maps
from ._windows import Span, shares, side_by_side


class Solved(NamedTuple):
    spans: list[Span]
    lasting: Array
    """The mean of the lasting functions' coefficients."""
    covariance: Array
    """The covariance of those coefficients."""
    duals: list[Array]
    """For each window."""


class Moments(NamedTuple):
    """The mean and the variance of the centred field; NaN where it is masked, or on a part without data."""

    mean: Array
    variance: Array | None
    new_station: Array
    """For each place: the variance of a new station's own part there."""


class Solution:
    def __init__(self, problem: Problem, solved: Solved, basis: Basis, record: Record) -> None:
        self.problem = problem
        self.solved = solved
        self.basis = basis
        self.record = record
        self._paths: dict[int, Path] = {}

    def at(self, points: Array, times: Array, covariates: Covariates | None, *, with_variance: bool) -> Moments:
        """Return the field at each point at that point's own time, as (1, points) arrays."""
        places, site = self.problem.places(points, covariates)
        design = self.basis.design(places)
        variance = None
        if with_variance:
            variance = self.basis.prior_variance(places)
            for chosen, weights, explained in self._by_window(explained_at, design, times, each=True):
                variance[chosen] -= weights * explained
            variance = variance[None]
        return self._finished(self._mean_at(design, times)[None], variance, points, times, places, site)

    def on_maps(self, points: Array, times: Array, covariates: Covariates | None, *, with_variance: bool) -> Moments:
        """Return the field at all the points at every time, as (times, points) arrays."""
        places, site = self.problem.places(points, covariates)
        design = self.basis.design(places)
        mean = (design @ (self.basis.changing @ self._coefficients(times).T + self._lasting_values[:, None])).T
        variance = None
        if with_variance:
            variance = np.tile(self.basis.prior_variance(places), (len(times), 1))
            for chosen, weights, explained in self._by_window(explained_on_maps, design, times, each=False):
                variance[chosen] -= weights[:, None] * explained
        return self._finished(mean, variance, points, times[:, None], places, site)

    def fitted_rows(self) -> Array:
        """Return the part of the centred field that the functions hold, at the rows of the fit."""
        problem = self.problem
        return self._mean_at(self.basis.design(problem.data), problem.times[problem.observations.rows])

    def row_variances(self) -> tuple[Array, Array]:
        """Return the variance of that part, and the variance of the rest."""
        problem, basis = self.problem, self.basis
        places = problem.data
        rest = np.add(*problem.left_out(basis))[problem.site]
        variance = basis.prior_variance(places) + basis.station_variance * (places.anchor < 0) - rest
        times = problem.times[problem.observations.rows]
        for chosen, weights, explained in self._by_window(explained_at, basis.design(places), times, each=True):
            variance[chosen] -= weights * explained
        return np.maximum(variance, 0.0), rest

    def covariate_coefficients(self) -> tuple[Array, Array]:
        """Return the covariates' coefficients, and their standard errors."""
        spread = self.problem.observations.covariate_spread
        own = slice(len(self.solved.lasting) - len(spread), None)
        return self.solved.lasting[own] / spread, np.sqrt(np.diag(self.solved.covariance)[own]) / spread

    def _window(self, number: int) -> Window:
        span = self.solved.spans[number]
        return Window(self.basis, self.record.part(slice(span.start, span.stop)))

    def _coefficients(self, times: Array) -> Array:
        result = np.zeros((len(times), self.basis.changing.shape[1]))
        for number, chosen, weights in shares(self.solved.spans, self.record.times, times):
            window = self._window(number)
            if number not in self._paths:
                self._paths[number] = window.path(self.solved.duals[number])
            result[chosen] += weights[:, None] * window.coefficients(self._paths[number], times[chosen])
        return result

    @cached_property
    def _lasting_values(self) -> Array:
        return self.basis.lasting @ self.solved.lasting

    def _mean_at(self, design: sparse.csr_array, times: Array) -> Array:
        order = np.argsort(times, kind="stable")

        def changing(rows: slice) -> Array:
            distinct, which = np.unique(times[order[rows]], return_inverse=True)
            return np.einsum("qd,qd->q", design[order[rows]] @ self.basis.changing, self._coefficients(distinct)[which])

        mean = design @ self._lasting_values
        mean[order] += in_chunks(changing, len(times), self.basis.rows_at_once)
        return np.asarray(mean)

    def _by_window(
        self, work: Explainer, design: sparse.csr_array, times: Array, *, each: bool
    ) -> Iterator[tuple[Array, Array, Array]]:
        """The times that each window has a say at, its weights, and its result. ``each`` pairs rows and times."""
        lasting = Lasting(self.basis, self._lasting_root)
        parts = list(shares(self.solved.spans, self.record.times, times))

        def run(_: None, part: tuple[int, Array, Array]) -> Array:
            number, chosen, _weights = part
            return work(self._window(number), lasting, design[chosen] if each else design, times[chosen])

        for (_, chosen, weights), result in zip(parts, side_by_side(run, None, parts, on_cluster=False), strict=True):
            yield chosen, weights, result

    @cached_property
    def _lasting_root(self) -> Array:
        spectrum, axes = np.linalg.eigh(self.solved.covariance)
        return np.asarray(axes * np.sqrt(np.maximum(spectrum, 0)))

    @cached_property
    def _detail(self) -> Detail:
        problem = self.problem
        residuals = problem.observations.centred[:, 0] - self.fitted_rows()
        return Detail(problem, residuals, *problem.left_out(self.basis))

    def _add_detail(self, mean: Array, variance: Array | None, events: Events, places: Places) -> None:
        """Add what the anchors are too few to hold to the mean and the variance, which have one time at each place."""
        detail = self._detail
        is_plain_site = (events.site >= 0) & (places.anchor < 0)
        residuals, bound = detail.at(events, with_variance=variance is not None)
        mean += residuals + np.where(events.site >= 0, detail.offsets[events.site], 0.0)
        if variance is not None:
            variance += np.where(is_plain_site, self.basis.station_variance - detail.offset_gain[events.site], 0.0)
            np.minimum(variance, bound, out=variance)

    def _finished(
        self, mean: Array, variance: Array | None, points: Array, times: Array, places: Places, site: Array
    ) -> Moments:
        """The mean, its variance and the times are (maps, places), or broadcast to that."""
        problem = self.problem
        if variance is not None:
            variance = self.basis.levelled(variance, places.location)
        if len(problem.anchors) < problem.site_count:
            marks = problem.ruler.marks(points, places.location)
            for number, own in enumerate(np.broadcast_to(times, mean.shape)):
                events = Events(marks, own, site)
                self._add_detail(mean[number], None if variance is None else variance[number], events, places)
        known = problem.observed[problem.mesh.triangles.parts[places.location.corners[:, 0]]]
        if problem.mask is not None:
            known &= problem.mask.keeps(points, problem.surface.period)
        report_distance(np.where(known, places.location.distance, 0.0), problem.mesh, "points")
        mean[..., ~known] = np.nan
        variance = None if variance is None else np.where(known, np.maximum(variance, 0.0), np.nan)
        return Moments(mean, variance, self.basis.station_variance * (site < 0))
