"""The fitted field as a Gaussian posterior: its mean, variances, residuals and draws.

Variances here are in units of s² = σ² / λ, which stays finite for exact interpolation.
"""

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...fem import Design
from ...meshing import Location
from ...support.arrays import Array
from ...support.errors import InputError
from ...support.forking import cached_property
from ..prior import Unresolved
from ._routes import Route, SparseRoute
from ._unresolved import fade_at_data

# Near exact interpolation, leave-one-out is done on a fit whose data weigh only so many times the prior around them.
_RELAXED_WEIGHT = 1e4
_MIN_SLACK_OF_RELAXED_FIT = 1e-7  # the 1 − leverage below which even that fit is too stiff,
_FURTHER_EASING = 1e-3  # and the factor on those rows' weights
MIN_LEVERAGE_SLACK = 1e-13  # the 1 − leverage that is rounding: the row is the only datum of its part
_MIN_COVARIATE_EIGENVALUE = (
    1e-11  # the least eigenvalue of the standardised covariates' covariance, below which it is singular
)


class Smoothed(NamedTuple):
    unknowns: Array
    residuals: Array
    coefficients: Array


class LeftOut(NamedTuple):
    errors: Array
    variance: Array


class Posterior:
    def __init__(self, route: Route) -> None:
        self.route = route
        self.prior = route.prior
        self.data = route.data
        self._prepare_covariates()
        self.solve_mean()

    def with_values(self, values: Array) -> "Posterior":
        """The posterior of other values at the same sites. It shares the factor and the variances."""
        other = copy.copy(self)
        for name in ("minimum", "fields", "field"):
            vars(other).pop(name, None)
        other.data = replace(self.data, values=values)
        other.solve_mean()
        return other

    def with_unknowns(self, unknowns: Array) -> "Posterior":
        """The same with another mean, for its fields. The common variance stays."""
        other = copy.copy(self)
        for name in ("fields", "field"):
            vars(other).pop(name, None)
        other.data = replace(self.data, known_variance=self.common_variance)
        other.unknowns = unknowns
        return other

    def solve_mean(self) -> None:
        route = self.route
        self.unknowns, self.residuals, self.coefficients = self.smooth(self.data.values)
        self.freedom = int(np.count_nonzero(self.data.weights) - route.observed.sum())
        self.freedom += self.data.scatter_count - int(np.count_nonzero(self.data.penalty == 0))

    def smooth(self, values: Array) -> Smoothed:
        """The mean of the unknowns, the residuals and the covariates' coefficients for columns at the data."""
        unknowns = self.route.smooth(values)
        residuals = values - self.route.design @ unknowns
        coefficients = np.zeros((0, values.shape[1]))
        if self.drift.shape[1]:
            coefficients = self.coefficient_covariance @ self._inner(self.drift, self.drift_misfit, unknowns, residuals)
            unknowns -= self.drift @ coefficients
            residuals -= self.drift_misfit @ coefficients
        return Smoothed(unknowns, residuals, coefficients)

    @cached_property
    def fields(self) -> list[Array]:
        """Each component's mean at the mesh's vertices."""
        return self.prior.at_vertices(self.unknowns)

    @cached_property
    def field(self) -> Array:
        """The mean of the whole field at the vertices: the sum of ``fields``."""
        return sum(self.fields[1:], self.fields[0])

    def _prepare_covariates(self) -> None:
        """The part of each covariate that the spline itself can follow, and the Schur complement of the rest."""
        covariates = self.data.covariates
        route = self.route
        self.drift = route.smooth(covariates) if covariates.shape[1] else np.zeros((self.prior.system.size, 0))
        self.drift_misfit = covariates - route.design @ self.drift
        self.coefficient_covariance = np.zeros((0, 0))
        if covariates.shape[1]:
            used = self.data.weights > 0
            penalty = self.data.penalty
            if not covariates_are_independent(covariates[used][:, penalty == 0], route.datum_part[used]):
                raise InputError(
                    "The covariates are constant, or one is a combination of the others, so their coefficients are "
                    "not determined. Drop one; the spline already holds a constant."
                )
            self.coefficient_covariance = np.linalg.inv(
                self._inner(self.drift, self.drift_misfit, self.drift, self.drift_misfit) + np.diag(penalty)
            )

    def inner_products(self, columns: Array) -> Array:
        """Return Zᵀ V⁻¹ Z for columns Z at the data, with V the data's covariance, and the covariates free."""
        unknowns, residuals, _ = self.smooth(columns)
        return self._inner(unknowns, residuals, unknowns, residuals)

    def _inner(self, field: Array, misfit: Array, other_field: Array, other_misfit: Array) -> Array:
        # A sum of squares: the shorter form Xᵀ P (X − A V) cancels when P is large.
        penalty = field.T @ self.prior.apply(other_field)
        return penalty if self.route.exact else penalty + misfit.T @ (self.route.precision[:, None] * other_misfit)

    @cached_property
    def minimum(self) -> Array:
        """R / λ for each column."""
        total = np.maximum(np.einsum("mk,mk->k", self.unknowns, self.prior.apply(self.unknowns)), 0.0)
        total += self.data.penalty @ self.coefficients**2
        if not self.route.exact:
            total += np.einsum("n,nk,nk->k", self.route.precision, self.residuals, self.residuals)
            total += self.data.scatter / self.route.smoothing
        return np.full_like(total, total.sum() / self.data.independent_columns) if self.data.pooled else total

    @property
    def common_variance(self) -> Array:
        """s² for each column; NaN if the data leave no degree of freedom to estimate it."""
        if self.data.known_variance is not None:
            return self.data.known_variance
        return self.minimum / self.freedom if self.freedom > 0 else np.full_like(self.minimum, np.nan)

    @cached_property
    def sparse_route(self) -> SparseRoute:
        route = self.route
        if isinstance(route, SparseRoute):
            return route
        return SparseRoute(self.prior, route.data, route.smoothing)

    @cached_property
    def covariance(self) -> Array:
        """The posterior covariance H⁻¹ of the unknowns, on the system's sparsity pattern."""
        return self.sparse_route.factor.selected_inverse().data

    @cached_property
    def component_covariances(self) -> list[Array]:
        """The same on each component's own pattern."""
        return [self.covariance[slots] for slots in self.prior.system.slots]

    def variance(self, location: Location, covariates: Array) -> Array:
        """The variance of the field plus X β at points, with the part that the mesh misses."""
        resolved = self._resolved_variance(self.prior.system.design(location), location, covariates)
        return sum((part.variance for part in self.unresolved(location)), resolved)

    def unresolved(self, location: Location) -> list[Unresolved]:
        parts = self.prior.unresolved(location)
        return fade_at_data(parts, self.prior.space.mesh, location, self.data) if self.route.exact and parts else parts

    def _resolved_variance(self, design: Design, location: Location, covariates: Array) -> Array:
        variance = design.variances(self.prior.system.pattern, self.covariance)
        variance += self.sparse_route.level_variance[self.prior.space.part[location.corners[:, 0]]]
        if self.drift.shape[1]:
            variance += self._trend_variance(design.matrix @ self.drift - covariates)
        return np.maximum(variance, 0.0)

    def functional_variance(self, location: Location, weights: Array, covariates: Array) -> float:
        """The variance of a weighted sum of the field plus X β at points, as far as the mesh holds it."""
        route = self.sparse_route
        loads = self.prior.system.design(location).matrix.T @ weights
        totals = np.bincount(route.space.part[location.corners[:, 0]], weights, len(route.level_variance))
        trend = self._trend_variance((loads @ self.drift - weights @ covariates)[None])[0]
        return float(loads @ route.factor.solve(loads) + totals**2 @ route.level_variance + trend)

    def _trend_variance(self, gaps: Array) -> Array:
        return np.einsum("nq,qr,nr->n", gaps, self.coefficient_covariance, gaps)

    @cached_property
    def data_variance(self) -> Array:
        """The posterior variance at the data, of the part of the field that the mesh holds."""
        return self._resolved_variance(self.route.products, self.data.location, self.data.covariates)

    @property
    def leverage(self) -> Array:
        return np.minimum(self.route.precision * self.data_variance, 1.0)

    def leave_one_out(self) -> LeftOut:
        """Each row's error, and its variance, when predicted from all the others.

        A row of weight zero is already left out; its variance is that of ``data_variance`` alone.
        """
        route = self.route
        stiffest = _RELAXED_WEIGHT * self.prior.stiffness_at(route.design)
        if self.prior.highest_order > 2:  # there the variance of the whole field sets how many digits are left
            stiffest = 1 / (1 / stiffest + sum(part.variance for part in self.prior.unresolved(self.data.location)))
        if (route.precision > 10 * stiffest).any():
            # So close to interpolation, both the residual and 1 − leverage are lost in rounding. A spline
            # that is a little less stiff has nearly the same errors, and keeps their digits.
            eased = np.minimum(route.precision, stiffest)
            relaxed = Posterior(SparseRoute(self.prior, self.data, smoothing=1.0, precision=eased))
            lost = (
                1 - relaxed.leverage < _MIN_SLACK_OF_RELAXED_FIT
            )  # under a strong anisotropy the diagonal is far too stiff
            if lost.any():
                eased[lost] *= _FURTHER_EASING
                relaxed = Posterior(SparseRoute(self.prior, self.data, smoothing=1.0, precision=eased))
            return relaxed.leave_one_out()
        precision = self.route.precision
        remaining = 1 - self.leverage
        remaining[remaining < MIN_LEVERAGE_SLACK] = np.nan
        with np.errstate(divide="ignore"):
            variance = np.where(precision > 0, 1 / (precision * remaining), self.data_variance)
        return LeftOut(self.residuals / remaining[:, None], variance)

    def leave_one_out_of_field(self) -> LeftOut:
        """The same, with the variance of the field alone."""
        errors, variance = self.leave_one_out()
        return LeftOut(errors, np.maximum(variance - self.route.smoothing / self.data.weights, 0))

    def draw(self, random: np.random.Generator, count: int) -> tuple[Array, Array]:
        """``count`` departures from the mean, of the field at the vertices and of the coefficients."""
        route = self.sparse_route
        # Draw by draw, so that the first draws do not depend on how many are asked for.
        parts = np.cumsum([self.prior.system.size, len(route.level_variance), self.drift.shape[1]])
        white, levels, trend = np.split(random.standard_normal((count, parts[-1])).T, parts[:2])
        coefficients = np.linalg.cholesky(self.coefficient_covariance) @ trend
        levels = self.prior.constants(np.sqrt(route.level_variance)[:, None] * levels)
        fields = self.prior.at_vertices(route.factor.correlate(white) + levels - self.drift @ coefficients)
        return sum(fields[1:], fields[0]), coefficients


def covariates_are_independent(covariates: Array, part: Array) -> bool:
    """Return whether the covariates are independent of each other, and of each connected part's constant."""
    if not covariates.shape[1]:
        return True
    _, part, sizes = np.unique(part, return_inverse=True, return_counts=True)
    means = np.stack([np.bincount(part, column) / sizes for column in covariates.T], axis=1)
    centred = covariates - means[part]
    return bool(np.linalg.eigvalsh(centred.T @ centred)[0] > _MIN_COVARIATE_EIGENVALUE * len(covariates))
