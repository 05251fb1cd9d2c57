"""What a fitted spline can be asked, in the user's units."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_count, as_sigma
from .._errors import InputError, warn
from .._estimator import report_distance
from ..fem import Anisotropy
from ..fem._gradients import vertex_gradients
from ..surfaces import Location, Mesh
from ..surfaces._quadrature import quadrature, region_mask
from ._log_likelihood import changed_model, log_likelihood, with_gradient
from ._state import SplineState
from ._summary import describe, report_untested
from .posterior import UnresolvedDraws, unresolved_sum_variance
from .prior import Bases, direction_and_ratio

_CHUNK = 1 << 21


class Estimate(NamedTuple):
    """A value and its standard error."""

    value: Any
    std: Any


class FittedSpline(SplineState):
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
        report_untested(self, points, np.isfinite(mean[:, 0]))
        if not return_std:
            return self._shaped(mean)
        noise = self.smoothing_ / self._weights_of_new(sigma, mean) if include_noise else 0.0
        return self._shaped(mean), self._shaped(self._std(mean, variance, noise))

    def components(self, points: ArrayLike) -> Array:
        """Each scale's part of the field, shortest first: (n, scales), or (n, k, scales).

        With ``constant_``, and the covariates times ``coefficients_``, they sum to ``predict``; with the log
        transform, to its logarithm. The last is the regional field, and the others are the residual one.
        """
        points = self._queries(points)
        location = self.surface_.locate(self.mesh_, points)
        total = self._latent(points, location, np.zeros((len(points), len(self._coefficients))))
        report_distance(location.distance * np.isfinite(total[:, 0]), self.mesh_, "points")
        shorter = [np.where(np.isnan(total), np.nan, location.interpolate(field)) for field in self._shorter_fields]
        parts = np.stack([*shorter, total - sum(shorter) - self._constant()], axis=-1)
        return parts[:, 0] if self.values_.ndim == 1 else parts

    def sample(self, points: ArrayLike, size: int = 1, seed: Any = None, covariates: ArrayLike | None = None) -> Array:
        """Draws of the field given the data: (size, n), or (size, n, k) for several columns."""
        points, size = self._queries(points), as_count(size, "size")
        trend, location = self._trend(points, covariates), self.surface_.locate(self.mesh_, points)
        latent, random = self._latent(points, location, trend), np.random.default_rng(seed)
        report_distance(location.distance * np.isfinite(latent[:, 0]), self.mesh_, "points")
        columns, calibration = latent.shape[1], self._settings.assessment.calibration
        with self._lock:
            unresolved = self._posterior.unresolved(location)
            variance = np.zeros(len(points)) if calibration.is_uniform else self._posterior.variance(location, trend)
        spread = np.sqrt(self._unit_variance(variance))
        positions = location.interpolate(self.mesh_.vertices)
        detail = UnresolvedDraws(unresolved, positions, random.spawn(1)[0]) if unresolved else None
        draws, block = (
            np.empty((size, *latent.shape)),
            max(1, int(1e7) // ((len(self._field) + 3 * len(points)) * columns)),
        )
        for start in range(0, size, block):
            count = min(block, size - start)
            with self._lock:
                fields, coefficients = self._posterior.draw(random, count * columns)
            departures = location.interpolate(fields) + trend @ coefficients
            if detail is not None:
                departures += detail.draw(count * columns)
            departures = departures.reshape(len(points), count, columns)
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

        With several scales, their ranges and the ratios of their variances stay as they are; ``tension`` is that
        of the one that is the spline, and ``anisotropy`` goes to all.

        The gradient is a dict of the derivatives by ``log_smoothing``, ``log_tension``, ``angle`` (degrees) and
        ``log_ratio`` (of the ranges, at a fixed product); the last two change every face and scale alike.
        """
        self._require_fitted()
        with self._lock:
            data, domain = self._posterior.data, self._new_domain(self._posterior.prior.layout.engine)
        model = changed_model(self._settings.model, domain.bases, smoothing, tension, anisotropy)
        settings = replace(self._settings, model=model)
        units = data.values.shape[1] * float(np.log(self._observations.covariate_scale).sum())
        if not return_gradient:
            return log_likelihood(domain, data, settings) - units
        value, gradient = with_gradient(domain, data, settings, anisotropy or self.anisotropy_)
        return value - units, gradient

    def anisotropy_at(self, points: ArrayLike) -> tuple[Array, Array]:
        """At each point, the direction in which the field is smoothest, in degrees from the compass frame's
        first axis toward its second, and the ratio of the ranges along and across it. Of several scales, it is the
        shortest one's."""
        points = self._queries(points)
        if (shape := self._settings.model.terms[0].shape) is None:
            return np.zeros(len(points)), np.ones(len(points))
        bases = Bases(self.surface_, self.mesh_)
        return direction_and_ratio(bases, shape.metric(bases), points)

    @property
    def vertex_std_(self) -> Array:
        """The standard error of ``vertex_values_``."""
        self._require_fitted()
        return self._shaped(
            self._at_vertices(True, np.zeros(len(self._coefficients)) if len(self._coefficients) else None)[1]
        )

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

    def _std(self, mean: Array, variance: Array, noise: Array | float = 0.0) -> Array:
        std = self._observations.restore_std(mean, np.sqrt((variance + noise)[:, None] * self._unit_variance(variance)))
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
        area = float(areas.sum())
        areas = areas / area if average else areas
        slopes = areas[:, None] * values if self._observations.log else areas[:, None]
        with self._lock:
            posterior = self._posterior
            unresolved = posterior.unresolved(location)
            variance = np.array(
                [
                    posterior.functional_variance(location, slope, trend)
                    + unresolved_sum_variance(unresolved, slope, area)
                    for slope in slopes.T
                ]
            )
            typical = np.zeros(1)
            if not self._settings.assessment.calibration.is_uniform:  # the uncertain places set the sum's error
                at_points = posterior.variance(location, trend)
                typical = np.average(at_points, weights=areas * np.sqrt(at_points) + 1e-300, keepdims=True)
        std = np.sqrt(variance * self._unit_variance(typical)[0])
        return Estimate(self._shaped(areas @ values)[()], self._shaped(std)[()])

    def _at_vertices(self, return_std: bool, covariates: Any) -> tuple[Array, Any]:
        mesh = self.mesh_
        trend = self._trend(self.surface_.coordinates(mesh.vertices), covariates)
        mean = self._observations.restore(self._field + trend @ self._coefficients)
        if not return_std:
            return mean[mesh._merged_into], None
        with self._lock:
            std = self._std(mean, self._posterior.variance(Location._of_vertices(len(mean)), trend))
        return mean[mesh._merged_into], std[mesh._merged_into]

    def _display_mesh(self) -> Mesh:
        return self.mesh_

    def _vertex_fields(self, mesh: Mesh, return_std: bool, **options: Any) -> dict[str, Array]:
        at_mean = self._observations.covariate_mean if self.covariate_names_ else None
        return self._named(*self._at_vertices(return_std, options.get("covariates", at_mean)))

    def _describe(self) -> dict[str, str]:
        return describe(self)
