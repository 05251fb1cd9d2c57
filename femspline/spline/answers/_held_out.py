"""Testing a spline on its own rows, with its parameters as they are."""

from dataclasses import replace

import numpy as np

from ...estimator import ClassPredictions, Predictions, Savable, Tester, binned_pairs, standard_scores, variogram_of
from ...plot import Variogram
from ...support.arrays import Array
from ...support.errors import NumericalError
from ...support.forking import cached_property
from ...support.quiet import own_warnings_held_back
from .._fitting import solve_posterior
from .._observations import Observations
from .._solution import Solution, Uncertainty
from ..kinds import Kind, scores_beyond
from ..posterior import Data, departures
from ..prior import Domain, trend_variances

_DRAWS = 80  # of the model's variogram; their mean is good to about a tenth at the longest distances


def kind_predictions(
    kind: Kind, points: Array, measured: Array, censored: Array, mean: Array, std: Array
) -> Predictions:
    """Judge one column of ``measured`` values by the field's (n, k) mean, and the standard error of a measurement."""
    measured = measured[:, None]
    field_values = kind.field_values(points, measured)
    predicted, spread = kind.moments(points, mean, std)
    errors = kind.residuals(points, measured, field_values - mean, mean, lambda: std)[:, 0]
    if kind.period is not None and spread is not None:
        return Predictions(predicted[:, 0], errors, standard_scores(errors, spread[:, 0]))
    scores = standard_scores((field_values - mean)[:, 0], std[:, 0])
    sides = kind.sides(field_values, censored)
    # A row at a bound or a limit is only known to lie beyond it, so its score is drawn from what it may have been.
    lots = np.random.default_rng(0).random(len(scores))
    drawn = scores_beyond(np.nan_to_num(scores), sides, lots)
    errors[censored * errors < 0] = 0.0  # a prediction beyond the row's limit is not known to be wrong
    return Predictions(predicted[:, 0], errors, np.where(sides != 0, drawn, scores))


def trend_free(observations: Observations, coefficients: Array) -> Array:
    """Return the rows as the field sees them, less the part of the standardised covariates."""
    return observations.centred - observations.standardised(observations.covariates[observations.rows]) @ coefficients


class SplineTester(Tester):
    among_the_data = "leaving out each site"

    def __init__(self, model: Savable, column: int, solution: Solution) -> None:
        self._solution = solution
        super().__init__(model, column)
        self._location = solution.data_location()
        self.tests_gaps = solution.tile_count == 1  # each fold would take as long as the fit

    def _fitted_rows(self) -> Array:
        return self._solution.observations.rows

    @property
    def outliers(self) -> Array:
        return self.rows[self._solution.settings.outliers]

    @cached_property
    def _data(self) -> Data:
        return self._solution.observations.data(self._location)

    def left_out(self) -> Predictions | ClassPredictions:
        errors, variance = self._solution.leave_sites_out()
        return self._judged(np.arange(len(self.rows)), self._data.values - errors, variance)

    def without(self, held: Array) -> Predictions | ClassPredictions:
        solution = self._solution
        settings = replace(solution.settings, weights=solution.settings.weights[~held])
        posterior = solve_posterior(self._domain, self._data.select(~held), settings, "sparse")
        rows = self._data.select(held)
        mean = solution.element.values(rows.location, posterior.field) + rows.covariates @ posterior.coefficients
        mean[~posterior.route.observed[posterior.route.space.part[rows.location.corners[:, 0]]]] = np.nan
        return self._judged(np.flatnonzero(held), mean, posterior.variance(rows.location, rows.covariates))

    @cached_property
    def _on_one_mesh(self) -> Solution:
        with own_warnings_held_back():
            return self._solution.on_one_mesh()

    @cached_property
    def _domain(self) -> Domain:
        return self._on_one_mesh.new_domain(None)

    def _judged(self, rows: Array, centred_mean: Array, variance: Array) -> Predictions | ClassPredictions:
        solution = self._solution
        observations = solution.observations
        mean = centred_mean + observations.offset
        uncertainty = Uncertainty(variance, solution.unit_variance(variance, self._location.select(rows)))
        std = uncertainty.std(mean, solution.model.smoothing / observations.weights[rows])
        kind, points = solution.kind, self.points[rows]
        if self.model.is_vector:
            axis = self.model.surface_.frame(points)[:, self.column]
            kind, mean, std = Kind(), np.einsum("nx,nx->n", axis, mean)[:, None], std[:, :1]
        elif not kind.is_pooled:
            mean, std = mean[:, [self.column]], std[:, [self.column]]
        return kind_predictions(kind, points, self.measured[rows], observations.used_sides[rows], mean, std)

    def variogram(self) -> Variogram | None:
        solution = self._solution
        trusted = np.delete(np.arange(len(self.rows)), solution.settings.outliers)
        if (pairs := binned_pairs(solution.surface, self.points[trusted])) is None:
            return None
        rows = trusted[pairs.rows]
        values = trend_free(solution.observations, solution.mean.coefficients)[rows]
        values = values if solution.kind.is_pooled else values[:, [self.column]]
        simulated = self._simulated(rows)
        removed = ["the covariates"] if solution.observations.terms.each else []
        if solution.model.scales[-1].is_spline or len(trend_variances(solution.model)):
            # Such a model leaves the overall slope open, and a random one would swamp its variogram.
            positions = solution.surface.embed(self.points[rows])
            values = _less_plane(positions, values)
            simulated = None if simulated is None else _less_plane(positions, simulated)
            removed.append("a plane")
        return variogram_of(pairs, values, simulated, f"less {' and '.join(removed)}" if removed else "")

    def _simulated(self, rows: Array) -> Array | None:
        """Return data sets that the prior could have given at these rows; None if it has too few digits for that.

        They are drawn from a posterior that knows one row of each connected part. That fixes the parts' levels, and
        leaves the differences between any two places as the prior has them.
        """
        solution = self._on_one_mesh
        location = solution.locate(self.points[rows])
        _, first = np.unique(solution.mesh.triangles.parts[location.corners[:, 0]], return_index=True)
        weights = solution.observations.weights[rows]
        anchors = Data(location.select(first), np.zeros((len(first), 1)), weights[first], np.zeros((len(first), 0)))
        settings = replace(solution.settings, weights=anchors.weights, known_variance=np.ones(1), curve_stiffness=None)
        random = np.random.default_rng(0)
        try:
            posterior = solve_posterior(self._domain, anchors, settings, "sparse")
            fields = departures(posterior, location, np.zeros((len(rows), 0)), _DRAWS, random)
        except NumericalError:
            return None
        noise = np.sqrt(solution.model.smoothing / weights)[:, None] * random.standard_normal(fields.shape)
        return (fields + noise) * np.sqrt(solution.mean.common_variance[0 if solution.kind.is_pooled else self.column])


def _less_plane(positions: Array, columns: Array) -> Array:
    centred = positions - positions.mean(axis=0)
    columns = columns - columns.mean(axis=0)
    return columns - centred @ np.linalg.lstsq(centred, columns, rcond=1e-9)[0]
