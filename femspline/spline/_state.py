"""What a fit leaves behind, and the attributes that show it in the user's units."""

from typing import Any

import numpy as np

from .._checks import Array
from .._estimator import Estimator, report_unknown_variance
from ..fem import Anisotropy
from ..surfaces import Mask, Mesh
from ._fitting import Settings
from ._observations import Observations
from ._saved import CoarseMeshes
from ._scale import Scale, portable_anisotropy
from .posterior import Posterior
from .prior import Bases, Domain, FaceMetrics


class SplineState(Estimator):
    mesh: Any
    mesh_: Mesh
    anisotropy_: Anisotropy | None
    covariate_names_: list[str]
    excluded_: Array

    _gives_std = True
    _pooled = False
    _observations: Observations
    _settings: Settings
    _coarse_meshes: CoarseMeshes
    _field: Array
    """(m, k): all scales together at the vertices."""
    _shorter_fields: list[Array]
    """The same for each scale but the longest."""
    _level: Array | None
    """(k,): the constant that fields of finite range vary about."""
    _mask: Mask | None
    _solved: Posterior | None
    _lock: Any

    @property
    def scales_(self) -> tuple[Scale, ...]:
        """The fields that the prior sums, shortest first."""
        self._require_fitted()
        scales, bases = [], Bases(self.surface_, self.mesh_)
        for term in self._settings.model.terms:
            std = np.sqrt(self._scale * term.amplitude * term.variance_per_amplitude)
            is_plain = isinstance(term.shape, FaceMetrics) and self.anisotropy_ and self.anisotropy_._is_constant
            anisotropy = self.anisotropy_ if is_plain else portable_anisotropy(term.shape, bases)
            one_std = self._pooled or self.values_.ndim == 1
            size = float(std[0]) if one_std else tuple(std.tolist())
            scales.append(Scale(float(term.range), size, anisotropy, tension=float(term.tension)))
        return tuple(scales)

    @property
    def constant_(self) -> Any:
        """What ``components`` vary about, with any covariates at zero. A spline's is its mean at the data."""
        self._require_fitted()
        return self._shaped(self._constant() + self._observations.offset + self._trend_at_zero())[()]

    @property
    def smoothing_(self) -> float:
        self._require_fitted()
        return float(self._settings.model.smoothing)

    @property
    def tension_(self) -> float:
        self._require_fitted()
        return float(self._settings.model.tension)

    @property
    def outliers_(self) -> Array:
        self._require_fitted()
        return np.sort(self._observations.rows[self._settings.outliers])

    @property
    def vertex_values_(self) -> Array:
        """The field at the vertices of ``mesh_``, with any covariates at zero; NaN at unused vertices."""
        self._require_fitted()
        return self._shaped(self._observations.restore(self._field + self._trend_at_zero())[self.mesh_._merged_into])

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
        return self._shaped(np.sqrt(variance[:, None] * self._unit_variance(np.zeros(1))))

    @property
    def noise_std_(self) -> Any:
        """σ: the standard deviation of a measurement; with ``sigma`` given, the factor on it."""
        self._require_fitted()
        return self._shaped(np.sqrt(self._scale * self.smoothing_) * self._settings.assessment.calibration.near)[()]

    @property
    def cv_rmse_(self) -> Any:
        """The RMSE when each site is left out. None unless the fit chose a parameter: see ``loo_residuals``."""
        self._require_fitted()
        rmse = self._settings.assessment.cv_rmse
        return None if rmse is None else self._shaped(rmse)[()]

    @property
    def map_rmse_(self) -> Any:
        """The RMSE at sites held out as far from the other data as the nodes of the default grid lie from all.

        None unless the fit chose a parameter.
        """
        self._require_fitted()
        rmse = self._settings.assessment.map_rmse
        return None if rmse is None else self._shaped(rmse)[()]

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
        count = len(self._settings.model.terms)
        self._shorter_fields = posterior.fields[: count - 1]
        self._level = None
        if len(posterior.fields) > count:
            self._level = posterior.fields[count][posterior.data.location.corners[:, 0]].mean(axis=0)

    def _constant(self) -> Array:
        if self._level is not None:
            return self._level
        location = self.surface_.locate(self.mesh_, self.points_[self._observations.rows])
        return np.asarray(location.interpolate(self._field - sum(self._shorter_fields)).mean(axis=0))

    def _trend_at_zero(self) -> Array:
        """(k,): the covariates' part where all are zero. They are fitted about their means, so it is not zero."""
        return -self._observations.covariate_mean / self._observations.covariate_scale @ self._coefficients

    def _new_domain(self, engine: str | None) -> Domain:
        return Domain(Bases(self.surface_, self.mesh_), engine, coarse_meshes=self._coarse_meshes)

    def _shaped(self, columns: Array) -> Array:
        return columns[..., 0] if self.values_.ndim == 1 else columns

    def _unit_variance(self, variance: Array) -> Array:
        """(n, k): what turns the posterior's variances into the columns' own."""
        report_unknown_variance(self._scale)
        return self._scale * self._settings.assessment.calibration.at(variance) ** 2
