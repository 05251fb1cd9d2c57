"""What a fitted spline can be asked, in the user's units."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_count, as_number, as_sigma
from .._errors import InputError, warn
from .._estimator import Estimator, report_distance, report_unknown_variance
from ..fem import Anisotropy
from ..fem._gradients import vertex_gradients
from ..surfaces import Location, Mask, Mesh
from ..surfaces._quadrature import quadrature, region_mask
from ._fitting import Settings, solve
from ._likelihood import deviance
from ._observations import Observations
from ._posterior import Posterior
from ._problem import Workspace
from ._shapes import Bases, direction_and_ratio, slopes_by_shape
from ._summary import describe

_CHUNK = 1 << 21


class Estimate(NamedTuple):
    """A value and its standard error."""

    value: Any
    std: Any


class FittedSpline(Estimator):
    mesh: Any
    mesh_: Mesh
    anisotropy_: Anisotropy | None
    covariate_names_: list[str]
    excluded_: Array

    _gives_std = True
    _pooled = False
    _observations: Observations
    _settings: Settings
    _mask: Mask | None
    _solved: Posterior | None
    _lock: Any

    def predict(
        self,
        points: ArrayLike,
        covariates: ArrayLike | None = None,
        return_std: bool = False,
        include_noise: bool = False,
        sigma: ArrayLike | None = None,
    ) -> Any:
        """The field at ``points``; NaN where it is masked, or on a part of the surface without data.

        With ``return_std``, also the field's standard error; with ``include_noise``, that of a new measurement,
        whose ``sigma`` defaults to the median of the fit's. ``covariates`` may be a function of the points.
        """
        points = self._queries(points)
        trend = self._trend(points, covariates)
        mean = np.empty((len(points), self._field.shape[1]))
        variance, distance = np.empty(len(points) * bool(return_std)), np.empty(len(points))
        for start in range(0, len(points), _CHUNK):
            rows = slice(start, start + _CHUNK)
            location = self.surface_.locate(self.mesh_, points[rows])
            mean[rows], distance[rows] = self._mean(points[rows], location, trend[rows]), location.distance
            if return_std:
                with self._lock:
                    variance[rows] = self._posterior.variance(location, trend[rows])
        report_distance(distance * np.isfinite(mean[:, 0]), self.mesh_, "points")
        if not return_std:
            return self._shaped(mean)
        if include_noise:
            variance += self.smoothing_ / self._weights_of_new(sigma, mean)
        return self._shaped(mean), self._shaped(self._std(mean, variance))

    def sample(self, points: ArrayLike, size: int = 1, seed: Any = None, covariates: ArrayLike | None = None) -> Array:
        """Draws of the field given the data: (size, n), or (size, n, k) for several columns."""
        points, size = self._queries(points), as_count(size, "size")
        trend, location = self._trend(points, covariates), self.surface_.locate(self.mesh_, points)
        latent, random = self._latent(points, location, trend), np.random.default_rng(seed)
        report_distance(location.distance * np.isfinite(latent[:, 0]), self.mesh_, "points")
        columns, spread = latent.shape[1], np.sqrt(self._unit_variance())
        draws, block = (
            np.empty((size, *latent.shape)),
            max(1, int(1e7) // ((len(self._field) + 3 * len(points)) * columns)),
        )
        for start in range(0, size, block):
            count = min(block, size - start)
            with self._lock:
                fields, coefficients = self._posterior.draw(random, count * columns)
            departures = (location.interpolate(fields) + trend @ coefficients).reshape(len(points), count, columns)
            draws[start : start + count] = self._observations.restore(latent + spread * departures.swapaxes(0, 1))
        return self._shaped(draws)

    def gradient(self, points: ArrayLike) -> Array:
        """The field's slope in the compass frame, per unit of length: (n, 2), or (n, k, 2).

        The faces' slopes are averaged to the vertices, so it is continuous. Covariates are held at their mean.
        """
        points, mesh = self._queries(points), self.mesh_
        location = self.surface_.locate(mesh, points)
        result = self.surface_.frame(points) @ location.interpolate(vertex_gradients(mesh, self._field))
        mean = self._mean(points, location, np.zeros((len(points), len(self._coefficients))))
        report_distance(location.distance * np.isfinite(mean[:, 0]), mesh, "points")
        result = result * (mean if self._observations.log else np.where(np.isnan(mean), np.nan, 1.0))[:, None]
        return result[:, :, 0] if self.values_.ndim == 1 else result.swapaxes(1, 2)

    def integrate(self, region: Any = None, covariates: Any = None) -> Estimate:
        """The field's integral, and its standard error.

        ``region`` is (west, east, south, north), or polygons as for ``Mask``. The default is the whole surface;
        on the plane and the cylinder, the extent of ``grid``. ``covariates`` is one row or a function of points.
        """
        return self._integral(region, covariates, average=False)

    def mean(self, region: Any = None, covariates: Any = None) -> Estimate:
        """The field's mean over a region, as in ``integrate``, and its standard error."""
        return self._integral(region, covariates, average=True)

    def loo_residuals(self) -> Array:
        """Each value minus its prediction from all the other rows, with the parameters as they are.

        With the log transform they are differences of logarithms. A row that did not enter the fit has NaN.
        """
        self._require_fitted()
        residuals = np.full(self._observations.values.shape, np.nan)
        with self._lock:
            residuals[self._observations.rows] = self._posterior.leave_one_out()[0]
        return self._shaped(residuals)

    def log_likelihood(
        self,
        smoothing: float | None = None,
        tension: float | None = None,
        anisotropy: Anisotropy | None = None,
        *,
        return_gradient: bool = False,
    ) -> Any:
        """The restricted log likelihood, at the fitted parameters or at those given; σ² is profiled out.

        The gradient is a dict of the derivatives by ``log_smoothing``, ``log_tension``, ``angle`` (degrees) and
        ``log_ratio`` (of the ranges, at a fixed product); the last two change every face alike.
        """
        self._require_fitted()
        changes: dict[str, Any] = {} if anisotropy is None else {"metric": anisotropy.metric(self.mesh_, self.surface_)}
        for name, number in (("smoothing", smoothing), ("tension", tension)):
            if number is not None:
                changes[name] = as_number(number, name, zero=True)
        with self._lock:
            data, space = self._posterior.data, Workspace(self.mesh_, self._posterior.route.space.engine)
        posterior = solve(space, data, replace(self._settings, **changes), "sparse")
        if posterior.freedom < 1:
            raise InputError("The likelihood needs more data than there are covariates and parts of the surface.")
        value, slopes = deviance(posterior, return_gradient)
        value = -value / 2 - data.values.shape[1] * float(np.log(self._observations.covariate_scale).sum())
        if slopes is None:
            return value
        used = anisotropy or self.anisotropy_ or Anisotropy(0.0, (1.0, 1.0))
        by_angle, by_ratio = slopes_by_shape(used, Bases(self.surface_, self.mesh_), space.ring, slopes.stiffness)
        named = {"log_smoothing": slopes.log_smoothing, "log_tension": slopes.log_tension}
        return value, {
            name: -float(slope) / 2 for name, slope in {**named, "angle": by_angle, "log_ratio": by_ratio}.items()
        }

    def anisotropy_at(self, points: ArrayLike) -> tuple[Array, Array]:
        """At each point, the direction in which the field is smoothest, in degrees from the compass frame's
        first axis toward its second, and the ratio of the ranges along and across it."""
        points = self._queries(points)
        if self._settings.metric is None:
            return np.zeros(len(points)), np.ones(len(points))
        return direction_and_ratio(Bases(self.surface_, self.mesh_), self._settings.metric, points)

    @property
    def smoothing_(self) -> float:
        self._require_fitted()
        return self._settings.smoothing

    @property
    def tension_(self) -> float:
        self._require_fitted()
        return self._settings.tension

    @property
    def outliers_(self) -> Array:
        self._require_fitted()
        return np.sort(self._observations.rows[self._settings.outliers])

    @property
    def vertex_values_(self) -> Array:
        """The field at the vertices of ``mesh_``, with any covariates at zero; NaN at unused vertices."""
        self._require_fitted()
        at_zero = -self._observations.covariate_mean / self._observations.covariate_scale
        return self._shaped(
            self._observations.restore(self._field + at_zero @ self._coefficients)[self.mesh_._merged_into]
        )

    @property
    def vertex_std_(self) -> Array:
        """The standard error of ``vertex_values_``."""
        self._require_fitted()
        return self._shaped(
            self._at_vertices(True, np.zeros(len(self._coefficients)) if len(self._coefficients) else None)[1]
        )

    @property
    def coefficients_(self) -> Array:
        """β, one row for each covariate, in value units per unit of the covariate."""
        self._require_fitted()
        return self._shaped(self._coefficients / self._observations.covariate_scale[:, None])

    @property
    def coefficients_std_(self) -> Array:
        """The standard errors of ``coefficients_``."""
        self._require_fitted()
        with self._lock:
            variance = np.diag(self._posterior.coefficient_covariance) / self._observations.covariate_scale**2
        return self._shaped(np.sqrt(variance[:, None] * self._unit_variance()))

    @property
    def noise_std_(self) -> Any:
        """σ: the standard deviation of a measurement; with ``sigma`` given, the factor on it."""
        self._require_fitted()
        return self._shaped(np.sqrt(self._scale * self.smoothing_) * self._settings.calibration)[()]

    @property
    def cv_rmse_(self) -> Any:
        """The RMSE when each site is left out. None unless the fit chose a parameter: see ``loo_residuals``."""
        self._require_fitted()
        return None if self._settings.cv_rmse is None else self._shaped(self._settings.cv_rmse)[()]

    @property
    def effective_dof_(self) -> float:
        """The effective degrees of freedom: the trace of the hat matrix."""
        self._require_fitted()
        with self._lock:
            return float(len(self._observations.rows) if self.smoothing_ == 0 else self._posterior.leverage.sum())

    @property
    def _posterior(self) -> Posterior:
        if self._solved is None:
            self._solved = self._solve_again()
        return self._solved

    def _solve_again(self) -> Posterior:
        raise NotImplementedError

    def _adopt(self, posterior: Posterior) -> None:
        route = posterior.route
        self._solved, self._coefficients, self._scale = posterior, posterior.coefficients, posterior.scale
        self._field = posterior.field
        if not route.observed.all():
            self._field = np.where(route.observed[route.space.component, None], posterior.field, np.nan)

    def _shaped(self, columns: Array) -> Array:
        return columns[..., 0] if self.values_.ndim == 1 else columns

    def _trend(self, points: Array, covariates: Any) -> Array:
        return self._observations.standardise(covariates(points) if callable(covariates) else covariates, len(points))

    def _latent(self, points: Array, location: Location, trend: Array) -> Array:
        latent = location.interpolate(self._field)
        if trend.shape[1]:
            latent += trend @ self._coefficients
        if self._mask is not None:
            latent[~self._mask.keeps(points, self.surface_._period)] = np.nan
        return latent

    def _mean(self, points: Array, location: Location, trend: Array) -> Array:
        return self._observations.restore(self._latent(points, location, trend))

    def _unit_variance(self) -> Array:
        report_unknown_variance(self._scale)
        return self._scale * self._settings.calibration**2

    def _std(self, mean: Array, variance: Array) -> Array:
        std = self._observations.restore_std(mean, np.sqrt(variance[:, None] * self._unit_variance()))
        return np.where(np.isnan(mean), np.nan, std)

    def _weights_of_new(self, sigma: ArrayLike | None, mean: Array) -> Any:
        if sigma is None:
            return np.median(self._observations.weights)
        if self._observations.sigma is None:
            raise InputError(
                "The model was fitted without sigma, so a new measurement's sigma has no scale. Leave it out."
            )
        return (as_sigma(sigma, len(mean)) / (mean[:, 0] if self._observations.log else 1)) ** -2.0

    def _integral(self, region: Any, covariates: Any, average: bool) -> Estimate:
        self._require_fitted()
        surface, mesh = self.surface_, self.mesh_
        if (
            region is None
            and surface._unbounded
            and self.mesh is None
            and not (self._mask and self._mask.keep == "inside")
        ):
            region = surface._region(self.points_)
        location, areas = quadrature(surface, mesh, None if region is None else region_mask(region, surface._period))
        trend = self._trend(surface.coordinates(location.interpolate(mesh.vertices)), covariates)
        values = self._observations.restore(location.interpolate(self._field) + trend @ self._coefficients)
        known = np.isfinite(values[:, 0])
        if not known.any():
            raise InputError("The region holds no part of the fitted surface.")
        if not known.all():
            warn(f"{areas[~known].sum() / areas.sum():.2%} of the area has no data, and is left out of the result.")
        areas, values, trend, location = areas[known], values[known], trend[known], location.select(known)
        areas = areas / areas.sum() if average else areas
        design = location.matrix(len(mesh.vertices))
        slopes = areas[:, None] * values if self._observations.log else areas[:, None]
        with self._lock:
            variance = np.array(
                [self._posterior.functional_variance(design.T @ slope, slope @ trend) for slope in slopes.T]
            )
        return Estimate(self._shaped(areas @ values)[()], self._shaped(np.sqrt(variance * self._unit_variance()))[()])

    def _at_vertices(self, return_std: bool, covariates: Any) -> tuple[Array, Any]:
        mesh = self.mesh_
        trend = self._trend(self.surface_.coordinates(mesh.vertices), covariates)
        mean = self._observations.restore(self._field + trend @ self._coefficients)
        if not return_std:
            return mean[mesh._merged_into], None
        with self._lock:
            std = self._std(mean, self._posterior.vertex_variance(trend))
        return mean[mesh._merged_into], std[mesh._merged_into]

    def _display_mesh(self) -> Mesh:
        return self.mesh_

    def _vertex_fields(self, mesh: Mesh, return_std: bool, **options: Any) -> dict[str, Array]:
        at_mean = self._observations.covariate_mean if self.covariate_names_ else None
        return self._named(*self._at_vertices(return_std, options.get("covariates", at_mean)))

    def _describe(self) -> dict[str, str]:
        return describe(self)
