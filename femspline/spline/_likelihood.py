"""The restricted likelihood, with σ² profiled out, and its analytic gradient.

With H = Q + Aᵀ P A bordered by the covariates, and ν = n − p degrees of freedom,

    −2 log L = ν (1 + log(2π R / ν)) + log det H − log det Q_r − log det P.
"""

from typing import NamedTuple

import numpy as np

from .._checks import Array
from ._posterior import Posterior


class Gradient(NamedTuple):
    """Derivatives of −2 log L."""

    log_smoothing: float
    log_tension: float
    stiffness: Array
    """By the entries of F on the one-ring."""


def _column_count(posterior: Posterior) -> int:
    return 2 if posterior.data.pooled else posterior.values.shape[1]


def data_deviance(posterior: Posterior) -> float:
    """−2 log L without the term in det Q, which does not depend on λ."""
    route, freedom = posterior.sparse_route, posterior.freedom
    determinant = route.logdet() - np.linalg.slogdet(posterior.coefficient_covariance)[1]
    determinant -= np.log(route.precision[route.precision > 0]).sum()
    if posterior.data.scatter_count:
        determinant += posterior.data.scatter_count * np.log(route.smoothing)
    fit = freedom * (1 + np.log(2 * np.pi * np.maximum(posterior.scale, 1e-300))).mean()
    return float(_column_count(posterior) * (fit + determinant))


def smoothing_slope(posterior: Posterior) -> float:
    if posterior.route.exact:
        return 0.0
    rows = np.count_nonzero(posterior.data.weights) + posterior.data.scatter_count
    share = np.mean(posterior.misfit / np.maximum(posterior.minimum, 1e-300))
    return float(_column_count(posterior) * (rows - posterior.leverage.sum() - posterior.freedom * share))


def deviance(posterior: Posterior, gradient: bool = False) -> tuple[float, Gradient | None]:
    space, penalty = posterior.route.space, posterior.route.penalty
    columns, square = _column_count(posterior), penalty.tension**2
    areas = space.component_sums(penalty.mass[:, None])[:, 0]

    factor = space.ring_factor.factor(space.pinned_stiffness(penalty))
    logdet = factor.logdet()
    by_stiffness = factor.selected_inverse().data if gradient else np.zeros(0)
    by_square = 0.0
    if space.feels_tension(penalty):
        logdet += factor.factor(space.shifted_stiffness(penalty)).logdet() - len(areas) * np.log(square)
        if gradient:
            inverse = factor.selected_inverse().data
            by_stiffness, own = by_stiffness + inverse, inverse[space.ring.diagonal]
            by_square = (own * penalty.mass).sum() - len(areas) / square
    else:
        logdet = 2 * logdet + np.log(areas).sum()
        by_stiffness = 2 * by_stiffness
    value = data_deviance(posterior) - columns * (logdet - np.log(penalty.mass).sum())
    if not gradient:
        return float(value), None

    fields = posterior.field / np.sqrt(columns * np.maximum(posterior.scale, 1e-300))
    low_rank = np.hstack([fields, posterior.drift @ np.linalg.cholesky(posterior.coefficient_covariance)])
    stiffness, tension = penalty.sensitivity(posterior.covariance, low_rank)
    return float(value), Gradient(
        smoothing_slope(posterior),
        columns * 2 * square * (tension - by_square),
        columns * (stiffness - by_stiffness),
    )
