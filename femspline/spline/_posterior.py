"""The fitted field as a Gaussian posterior: its mean, variances, residuals and draws.

Variances here are in units of s² = σ² / λ, which stays finite for exact interpolation.
"""

import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._checks import Array
from .._errors import InputError
from ..surfaces import Location
from ._routes import Route, SparseRoute

_RELAXED_WEIGHT = 1e4


class Posterior:
    def __init__(self, route: Route) -> None:
        self.route, self.data = route, route.data
        self._prepare_covariates()
        self._solve()

    def with_values(self, values: Array) -> "Posterior":
        """The posterior of other values at the same sites. It shares the factor and the variances."""
        other = copy.copy(self)
        for name in ("misfit", "minimum"):
            vars(other).pop(name, None)
        other.data = replace(self.data, values=values)
        other._solve()
        return other

    def _solve(self) -> None:
        route, self.values = self.route, self.data.values
        self.field = route.smooth(self.values)
        self.residuals = self.values - route.design @ self.field
        self.coefficients = np.zeros((0, self.values.shape[1]))
        if self.drift.shape[1]:
            overlap = self._inner(self.drift, self.drift_misfit, self.field, self.residuals)
            self.coefficients = self.coefficient_covariance @ overlap
            self.field -= self.drift @ self.coefficients
            self.residuals -= self.drift_misfit @ self.coefficients
        self.freedom = int(np.count_nonzero(self.data.weights) - route.observed.sum()) - self.drift.shape[1]
        self.freedom += self.data.scatter_count

    def _prepare_covariates(self) -> None:
        """The part of each covariate that the spline itself can follow, and the Schur complement of the rest."""
        covariates, route = self.data.covariates, self.route
        self.drift = route.smooth(covariates) if covariates.shape[1] else np.zeros((route.space.size, 0))
        self.drift_misfit = covariates - route.design @ self.drift
        self.coefficient_covariance = np.zeros((0, 0))
        if covariates.shape[1]:
            _require_independent(covariates[self.data.weights > 0], route.datum_component[self.data.weights > 0])
            self.coefficient_covariance = np.linalg.inv(
                self._inner(self.drift, self.drift_misfit, self.drift, self.drift_misfit)
            )

    def _inner(self, field: Array, misfit: Array, other_field: Array, other_misfit: Array) -> Array:
        # A sum of squares: the shorter form Xᵀ P (X − A V) cancels when P is large.
        penalty = field.T @ self.route.penalty.apply(other_field)
        return penalty if self.route.exact else penalty + misfit.T @ (self.route.precision[:, None] * other_misfit)

    @cached_property
    def misfit(self) -> Array:
        """The data's share of ``minimum``."""
        if self.route.exact:
            return np.zeros(self.values.shape[1])
        squares = np.einsum("n,nk,nk->k", self.route.precision, self.residuals, self.residuals)
        return self._pool(squares + self.data.scatter / self.route.smoothing)

    @cached_property
    def minimum(self) -> Array:
        """R / λ for each column."""
        energy = np.einsum("mk,mk->k", self.field, self.route.penalty.apply(self.field))
        return self.misfit + self._pool(np.maximum(energy, 0.0))

    def _pool(self, sums: Array) -> Array:
        """A tangent vector has three components in space and two degrees of freedom."""
        return np.full_like(sums, sums.sum() / 2) if self.data.pooled else sums

    @property
    def scale(self) -> Array:
        """s² for each column; NaN if the data leave no degree of freedom to estimate it."""
        return self.minimum / self.freedom if self.freedom > 0 else np.full_like(self.minimum, np.nan)

    @cached_property
    def sparse_route(self) -> SparseRoute:
        route = self.route
        if isinstance(route, SparseRoute):
            return route
        return SparseRoute(route.space, route.penalty, route.data, route.smoothing)

    @cached_property
    def covariance(self) -> Array:
        """H⁻¹ on the two-ring."""
        return self.sparse_route.factor.selected_inverse().data

    def variance(self, location: Location, covariates: Array) -> Array:
        """The variance of A u + X β."""
        space, corners, weights = self.route.space, location.corners, location.weights
        own = self.covariance[space.wide.diagonal].take(corners)
        shared = self.covariance.take(space.wide.slots(corners, corners[:, [1, 2, 0]]))
        variance = np.einsum("nc,nc->n", weights, weights * own + 2 * weights[:, [1, 2, 0]] * shared)
        variance += self.sparse_route.level_variance[space.component[corners[:, 0]]]
        if self.drift.shape[1]:
            variance += self._trend_variance(location.interpolate(self.drift) - covariates)
        return np.maximum(variance, 0.0)

    def vertex_variance(self, covariates: Array) -> Array:
        space = self.route.space
        variance = self.covariance[space.wide.diagonal] + self.sparse_route.level_variance[space.component]
        return np.maximum(variance + self._trend_variance(self.drift - covariates), 0.0)

    def functional_variance(self, loads: Array, covariates: Array) -> float:
        """The variance of ``loads @ u + covariates @ β``."""
        route = self.sparse_route
        levels = np.bincount(route.space.component, loads) ** 2 @ route.level_variance
        return float(
            loads @ route.factor.solve(loads)
            + levels
            + self._trend_variance((loads @ self.drift - covariates)[None])[0]
        )

    def _trend_variance(self, gaps: Array) -> Array:
        return np.einsum("nq,qr,nr->n", gaps, self.coefficient_covariance, gaps)

    @cached_property
    def data_variance(self) -> Array:
        return self.variance(self.data.location, self.data.covariates)

    @property
    def leverage(self) -> Array:
        return np.minimum(self.route.precision * self.data_variance, 1.0)

    def leave_one_out(self) -> tuple[Array, Array]:
        """Each row's error, and its variance, when predicted from all the others.

        A row of weight zero is already left out; its variance is that of the field alone.
        """
        route = self.route
        stiffest = _RELAXED_WEIGHT * (route.design @ route.penalty.diagonal)
        if (route.precision > 10 * stiffest).any():
            # So close to interpolation, both the residual and 1 − leverage are lost in rounding. A spline
            # that is a little less stiff has nearly the same errors, and keeps their digits.
            data = self.data.weighted(np.minimum(route.precision, stiffest))
            return Posterior(SparseRoute(route.space, route.penalty, data, 1.0)).leave_one_out()
        precision = self.route.precision
        remaining = 1 - self.leverage
        remaining[remaining < 1e-13] = np.nan  # the only datum of its component
        with np.errstate(divide="ignore"):
            variance = np.where(precision > 0, 1 / (precision * remaining), self.data_variance)
        return self.residuals / remaining[:, None], variance

    def draw(self, random: np.random.Generator, count: int) -> tuple[Array, Array]:
        """``count`` departures from the mean, of the vertex values and of the coefficients."""
        route = self.sparse_route
        # Draw by draw, so that the first draws do not depend on how many are asked for.
        parts = np.cumsum([route.space.size, len(route.level_variance), self.drift.shape[1]])
        white, levels, trend = np.split(random.standard_normal((count, parts[-1])).T, parts[:2])
        coefficients = np.linalg.cholesky(self.coefficient_covariance) @ trend
        levels = (np.sqrt(route.level_variance)[:, None] * levels)[route.space.component]
        return route.factor.correlate(white) + levels - self.drift @ coefficients, coefficients


def _require_independent(covariates: Array, component: Array) -> None:
    _, part, sizes = np.unique(component, return_inverse=True, return_counts=True)
    means = np.stack([np.bincount(part, column) / sizes for column in covariates.T], axis=1)
    centred = covariates - means[part]
    if np.linalg.eigvalsh(centred.T @ centred)[0] <= 1e-11 * len(covariates):
        raise InputError(
            "The covariates are constant, or one is a combination of the others, so their coefficients are not "
            "determined. Drop one; the spline already holds a constant."
        )
