"""What a fitted spline can be asked."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...estimator import Prediction, check_error_options, check_level, check_rasters
from ...fem import Anisotropy, Bedding
from ...support.arrays import Array
from ...support.bands import as_band
from ...support.checks import as_count
from ...support.progress import Progress
from .._solution import Uncertainty
from ..answers import Likelihood, conditional_draws, effect_table
from ..covariates import Covariates
from ..prior import direction_and_ratio
from ._attributes import SplineAttributes
from ._summary import report_untested

if TYPE_CHECKING:
    import pandas

_CHUNK = 1 << 20  # points at a time; their locations take about 50 MB


class SplineQueries(SplineAttributes):
    def predict(
        self,
        points: ArrayLike,
        covariates: Covariates | None = None,
        return_std: bool = False,  # noqa: FBT001, FBT002 (released as positional)
        include_noise: bool = False,  # noqa: FBT001, FBT002
        sigma: ArrayLike | None = None,
    ) -> Prediction:
        """Give the field at points.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates; (n, 3) on a mesh.
        covariates : (n, q) array, one row for all, or a function of points, optional
            Needed if the fit had them. A frame's columns are matched by name.
        return_std : bool
            Also give the field's standard error.
        include_noise : bool
            Make that the standard error of a new measurement.
        sigma : float or (n,) array, optional
            The stated error of those new measurements. Default: the median of the fit's.

        Returns
        -------
        mean : (n,) or (n, k) array
            In the values' unit. NaN where the field is masked, or on a part of the surface without data.
        std : (n,) or (n, k) array
            Only with ``return_std``. 95 % of true values lie within 1.96 of these of the mean; near a bound, see
            `interval`.

        Examples
        --------
        >>> import numpy as np
        >>> import femspline as fs
        >>> points = np.random.default_rng(0).random((60, 2))
        >>> model = fs.Spline(fs.Plane(), resolution=1000).fit(points, np.sin(4 * points[:, 0]))
        >>> mean, std = model.predict([[0.5, 0.5], [1.2, 0.5]], return_std=True)
        >>> float(mean[0].round(1)), bool(std[1] > std[0])
        (0.9, True)
        """
        points = self._queries(points)
        check_error_options(return_std=return_std, include_noise=include_noise, sigma=sigma)
        solution = self._solution
        needs_variance = return_std or solution.kind.is_bounded
        mean, uncertainty = self._field_at(points, covariates, with_variance=needs_variance)
        value, std = solution.quantity(points, mean, uncertainty.std(mean) if needs_variance else None)
        if include_noise:
            _, std = solution.quantity(points, mean, uncertainty.std(mean, self._noise(mean, sigma)))
        return (
            (self._like_values(value), self._like_values(std))
            if return_std and std is not None
            else self._like_values(value)
        )

    def interval(
        self,
        points: ArrayLike,
        level: float = 0.95,
        covariates: Covariates | None = None,
        *,
        include_noise: bool = False,
        sigma: ArrayLike | None = None,
    ) -> tuple[Array, Array]:
        """Give intervals that hold the true value with a given probability. They respect the transform and the bounds.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates.
        level : float
            That probability.
        covariates, include_noise, sigma : optional
            As for `predict`.

        Returns
        -------
        low, high : (n,) or (n, k) arrays
            In the values' unit. A direction lies clockwise from ``low`` to ``high``, perhaps across north.
        """
        points = self._queries(points)
        check_error_options(return_std=True, include_noise=include_noise, sigma=sigma)
        check_level(level)
        solution = self._solution
        mean, uncertainty = self._field_at(points, covariates, with_variance=True)
        std = uncertainty.std(mean, self._noise(mean, sigma) if include_noise else 0.0)
        low, high = solution.kind.interval(points, mean, std, level)
        return self._like_values(low), self._like_values(high)

    def probability(
        self,
        points: ArrayLike,
        above: float | None = None,
        below: float | None = None,
        covariates: Covariates | None = None,
        *,
        include_noise: bool = False,
        sigma: ArrayLike | None = None,
    ) -> Array:
        """Give the probability that the true value lies above a level, below one, or between two.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates.
        above, below : float, optional
            The levels, in the values' unit. A value at a level counts as below it, so with ``bounds=(0, None)``,
            ``below=0`` is the chance of no rain.
        covariates, include_noise, sigma : optional
            As for `predict`. With ``include_noise`` it is the probability for a new measurement.

        Returns
        -------
        (n,) or (n, k) array
        """
        points = self._queries(points)
        band = as_band(above, below)
        check_error_options(return_std=True, include_noise=include_noise, sigma=sigma)
        mean, uncertainty = self._field_at(points, covariates, with_variance=True)
        std = uncertainty.std(mean, self._noise(mean, sigma) if include_noise else 0.0)
        return self._like_values(self._solution.kind.probability(mean, std, band))

    def effect(self, name: str, values: ArrayLike | None = None) -> pandas.DataFrame:
        """Give what one covariate adds to the field: its line, its curve, or the level of each of its classes.

        Parameters
        ----------
        name : str
            The covariate's.
        values : array, optional
            Its values or classes. Default: 100 steps over its range in the data, or all its classes.

        Returns
        -------
        pandas.DataFrame
            Those values, the ``effect``, its standard error ``std``, and its 95 % band from ``low`` to ``high``. The
            effect averages zero over the data. With the log transform it adds to the logarithm.
        """
        return effect_table(self._fitted, name, values, self.value_names_)

    def _field_at(
        self, points: Array, covariates: Covariates | None, *, with_variance: bool
    ) -> tuple[Array, Uncertainty]:
        """Return the field's mean, and its uncertainty, which is empty unless it is asked for."""
        solution = self._solution
        check_rasters(self, covariates)
        trend = solution.trend(points, covariates)
        mean = np.empty((len(points), solution.mean.total.shape[1]))
        variance = np.empty(len(points) if with_variance else 0)
        unit = np.empty((len(variance), mean.shape[1]))
        distance = np.empty(len(points))
        for rows in _counted_chunks(len(points), verbose=getattr(self, "verbose", None)):
            location = solution.locate(points[rows])
            if with_variance:
                total, variance[rows] = solution.total_and_variance(location, trend[rows])
                unit[rows] = solution.unit_variance(variance[rows], location)
            else:
                total = solution.total(location)
            mean[rows] = solution.latent_of(total, points[rows], trend[rows]) + solution.observations.offset
            distance[rows] = location.distance
        solution.report_far(distance, mean)
        report_untested(solution, points, np.isfinite(mean[:, 0]))
        borrowed = solution.borrowed_errors(covariates, points, trend) if with_variance else []
        return mean, Uncertainty(variance, unit).with_borrowed(borrowed)

    def _noise(self, mean: Array, sigma: ArrayLike | None) -> Array | float:
        return self._solution.model.smoothing / self._solution.observations.weights_of_new(sigma, mean)

    def components(self, points: ArrayLike) -> Array:
        """Give each scale's part of the field: the residual fields, and last the regional one.

        With `constant_`, and the covariates times `coefficients_`, they sum to `predict`; with the log transform, to
        its logarithm, and with bounds, to the field before it is cut at them.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates.

        Returns
        -------
        (n, scales) array, or (n, k, scales)
            Shortest first, in the values' unit.
        """
        points = self._queries(points)
        solution = self._solution
        solution.kind.require_numbers("A sum of components")
        location = solution.locate(points)
        total = solution.latent(points, location)
        solution.report_far(location.distance, total)
        shorter = [np.where(np.isnan(total), np.nan, part) for part in solution.shorter(location)]
        parts = np.stack([*shorter, total - sum(shorter) - solution.constant()], axis=-1)
        return parts[:, 0] if self.values_.ndim == 1 else parts

    def sample(
        self,
        points: ArrayLike,
        size: int = 1,
        seed: int | np.random.Generator | None = None,
        covariates: Covariates | None = None,
    ) -> Array:
        """Draw fields that agree with the data: conditional simulations.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates.
        size : int
            How many draws.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same draws.
        covariates : optional
            As for `predict`.

        Returns
        -------
        (size, n) array, or (size, n, k)
            In the values' unit.
        """
        points = self._queries(points)
        draws = conditional_draws(
            self._solution, points, as_count(size, "size"), np.random.default_rng(seed), covariates
        )
        return self._like_values(draws)

    def gradient(self, points: ArrayLike) -> Array:
        """Give the field's slope.

        It is taken at the vertices and interpolated, so it is continuous. Covariates are held at their mean.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates.

        Returns
        -------
        (n, 2) array, or (n, k, 2)
            In the compass frame, in value units per unit of length: per radian on the default sphere.
        """
        points = self._queries(points)
        solution = self._solution
        solution.kind.require_numbers("A gradient")
        location = solution.locate(points)
        in_space = solution.gradients(location)
        mean = solution.latent(points, location) + solution.observations.offset
        solution.report_far(location.distance, mean)
        factor = solution.slope_factor(mean, location, np.zeros((len(points), solution.observations.terms.width)))
        slopes = self.surface_.frame(points) @ in_space * factor[:, None]
        return slopes[:, :, 0] if self.values_.ndim == 1 else slopes.swapaxes(1, 2)

    def loo_residuals(self) -> Array:
        """Give each value minus its prediction from all the other rows, with the parameters as they are.

        Returns
        -------
        (n,) or (n, k) array
            With the log transform, differences of logarithms; for directions, of angles. A row that did not enter
            the fit has NaN, as has one beyond a detection limit.
        """
        solution = self._fitted
        rows = solution.observations.rows
        errors, variance = solution.leave_one_out()
        measured = self.values_.reshape(len(self.points_), -1)
        mean = solution.observations.used_values - errors
        residuals = np.full(measured.shape, np.nan)

        def std() -> Array:
            return Uncertainty(variance, solution.unit_variance(variance, solution.data_location())).std(mean)

        residuals[rows] = solution.kind.residuals(self.points_[rows], measured[rows], errors, mean, std)
        residuals[rows[solution.observations.used_sides != 0]] = np.nan
        return self._like_values(residuals)

    def log_likelihood(
        self,
        smoothing: float | None = None,
        tension: float | None = None,
        anisotropy: Anisotropy | Bedding | None = None,
        *,
        return_gradient: bool = False,
    ) -> Any:  # noqa: ANN401 (a number, or with its gradient)
        """Give the restricted log likelihood, with σ² profiled out.

        With several scales, their ranges and the ratios of their variances stay as they are.

        Parameters
        ----------
        smoothing : float, optional
            λ. Default, here and below: as fitted.
        tension : float, optional
            κ of the scale that is the spline.
        anisotropy : Anisotropy or Bedding, optional
            It goes to all scales.
        return_gradient : bool
            Also give the derivatives.

        Returns
        -------
        value : float
            The log likelihood.
        gradient : dict
            Only with ``return_gradient``: by ``log_smoothing``, ``log_tension``, ``angle`` (degrees) and
            ``log_ratio`` (of the ranges, at a fixed product). The last two change every face and scale alike.
        """
        likelihood = Likelihood(self._fitted.on_one_mesh(), smoothing, tension, anisotropy)
        return likelihood.with_gradient() if return_gradient else likelihood.value()

    def anisotropy_at(self, points: ArrayLike) -> tuple[Array, Array]:
        """Give the shortest scale's anisotropy at points.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates.

        Returns
        -------
        angle : (n,) array
            The direction in which the field is smoothest, in degrees from the compass frame's first axis toward its
            second.
        ratio : (n,) array
            The range along that direction over the range across it.
        """
        points = self._queries(points)
        metric = self._solution.model.scales[0].metric
        if metric is None:
            return np.zeros(len(points)), np.ones(len(points))
        return direction_and_ratio(self._solution.new_bases(), metric, points)


def _counted_chunks(count: int, *, verbose: bool | None) -> Iterator[slice]:
    """Many are shown with the time left. Two or three may be a piece of a larger job, which has a count of its own."""
    starts = range(0, count, _CHUNK)
    with Progress(verbose=verbose if len(starts) > 3 else False) as progress:
        done = progress.counter("evaluating millions of points", len(starts))
        for start in starts:
            yield slice(start, start + _CHUNK)
            done()
