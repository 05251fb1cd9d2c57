"""Testing a fit in time on its own rows, with its processes as they are."""

import numpy as np

from ..estimator import Predictions, Savable, Tester, in_bins, variogram_of
from ..plot import Variogram
from ..spline import Kind, kind_predictions, trend_free
from ..support.arrays import Array
from ..support.errors import InputError
from ._fit import Fit, compass_components, predicted_by_others
from ._process import leading_time

_HELD_OUT = 0.1
_PAIRS = 300_000
_SAME_TIME = 0.1  # of the correlation time


class TimeTester(Tester):
    keeps_own_site = True

    def __init__(self, model: Savable, column: int, fit: Fit, window: float | None) -> None:
        self._fit = fit
        self._window = window
        super().__init__(model, column)
        self._has_shortcut = len(fit.problem.anchors) == fit.problem.site_count  # else it would miss the finer detail
        self.among_the_data = "leaving out each row" if self._has_shortcut else "leaving out a tenth of the rows"
        self._times = fit.problem.times[self.rows]

    def _fitted_rows(self) -> Array:
        return self._fit.problem.observations.rows

    @property
    def outliers(self) -> Array:
        return self.rows[self._fit.problem.outliers]

    def left_out(self) -> Predictions:
        if not self._has_shortcut:
            held = np.random.default_rng(0).random(len(self.rows)) < _HELD_OUT
            predictions = np.array(Predictions.unknown(len(held)))
            predictions[:, held] = self.without(held)
            return Predictions(*predictions)
        errors, variance = self._fit.left_out()
        problem = self._fit.problem
        mean = compass_components(problem.surface, self.points, problem.observations.used_values - errors)
        return self._judged(np.arange(len(self.rows)), mean, variance, 0.0)

    def without(self, held: Array) -> Predictions:
        problem = self._fit.problem
        kept = np.flatnonzero(~held)
        if not problem.can_do_with(kept):
            raise InputError("The other rows do not determine the fit.")
        rows = np.flatnonzero(held)
        return self._judged(rows, *predicted_by_others(problem, self._fit.parts[0].basis, self._window, kept, rows))

    def _judged(self, rows: Array, mean: Array, variance: Array, new_station: Array | float) -> Predictions:
        problem = self._fit.problem
        observations = problem.observations
        noise = new_station + problem.noise_variance / observations.weights[rows]
        std = self._fit.calibration.at(variance) * np.sqrt(variance + noise)[:, None]
        kind = Kind() if self.model.is_vector else observations.kind
        sides = observations.used_sides[rows]
        return kind_predictions(kind, self.points[rows], self.measured[rows], sides, mean[:, [self.column]], std)

    def variogram(self) -> Variogram | None:
        """Return that in space, of rows that were measured at about the same time."""
        problem = self._fit.problem
        processes = problem.model.processes
        order = np.delete(np.arange(len(self.rows)), problem.outliers)
        order = order[np.argsort(self._times[order], kind="stable")]
        times = self._times[order]
        random = np.random.default_rng(0)
        first = random.integers(0, len(order), _PAIRS)
        partners = np.searchsorted(times, times[first] + _SAME_TIME * leading_time(processes), side="right") - first - 1
        first, partners = first[partners > 0], partners[partners > 0]
        second = first + 1 + random.integers(0, partners)
        if (pairs := in_bins(problem.surface, self.points, order[first], order[second])) is None:
            return None
        coefficients = self._fit.parts[0].covariate_coefficients()[0] * problem.observations.covariate_spread
        values = trend_free(problem.observations, coefficients[:, None])
        variogram = variogram_of(pairs, values[pairs.rows], note="at one time")

        one, other = pairs.rows[pairs.first], pairs.rows[pairs.second]
        marks = problem.ruler.marks(self.points, problem.data.location)
        lags = np.abs(self._times[one] - self._times[other])
        is_same_site = problem.site[one] == problem.site[other]
        noise = problem.noise_variance / problem.observations.weights
        variance = sum(process.std**2 + process.station_std**2 for process in processes)
        covariance = problem.ruler.covariance(processes, marks[one] - marks[other], lags) + is_same_site * sum(
            process.station_std**2 * np.exp(-lags / process.time) for process in processes
        )
        return variogram._replace(model=pairs.means(variance - covariance + (noise[one] + noise[other]) / 2))
