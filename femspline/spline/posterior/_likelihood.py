"""The restricted likelihood with the common variance profiled out, its analytic gradient, and its curvature.

With H = Q + Aᵀ P A bordered by the covariates, and ν = n − p degrees of freedom, the deviance is

    −2 log L = ν (1 + log(2π R / ν)) + log det H − log det Q_r − log det P.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...support.arrays import TINY, Array
from ..prior import Derivative
from ._posterior import Posterior

_COLUMNS_FOR_CURVATURE = 4  # each costs a solve a parameter, and the curvature need not be exact


class Parameter(NamedTuple):
    """A parameter of one of the prior's components."""

    component: int
    derivative: Derivative


def data_deviance(posterior: Posterior) -> float:
    """The deviance without the term in det Q, which does not depend on λ."""
    route = posterior.sparse_route
    freedom = posterior.freedom
    determinant = route.logdet() - np.linalg.slogdet(posterior.coefficient_covariance)[1]
    determinant -= np.log(route.precision[route.precision > 0]).sum()
    determinant -= np.log(posterior.data.penalty[posterior.data.penalty > 0]).sum()
    if posterior.data.scatter_count:
        determinant += posterior.data.scatter_count * np.log(route.smoothing)
    variance = _common_variance(posterior)
    energy = freedom if posterior.data.known_variance is None else posterior.minimum / variance
    fit = np.mean(energy + freedom * np.log(2 * np.pi * variance))
    return float(posterior.data.independent_columns * (fit + determinant))


def deviance(posterior: Posterior) -> float:
    return data_deviance(posterior) - posterior.data.independent_columns * posterior.prior.log_determinant()


def smoothing_slope(posterior: Posterior) -> float:
    """The deviance's derivative by log λ."""
    if posterior.route.exact:
        return 0.0
    data = posterior.data
    within_sites = np.sum(data.scatter / (posterior.route.smoothing * _common_variance(posterior)))
    replicates = data.independent_columns * data.scatter_count - within_sites
    return _noise_slope(posterior, _noise_by_smoothing(posterior)) + float(replicates)


def slope(posterior: Posterior, parameter: Parameter) -> float:
    """The deviance's derivative by a component's parameter."""
    system = posterior.prior.system
    derivative = parameter.derivative
    block = system.blocks[parameter.component]
    mean = posterior.unknowns[block]
    drift = posterior.drift[block]
    trace = derivative.trace(posterior.component_covariances[parameter.component])
    if drift.shape[1]:
        trace += (drift.T @ derivative.apply(drift) * posterior.coefficient_covariance).sum()
    energy = (np.einsum("mk,mk->k", mean, derivative.apply(mean)) / _common_variance(posterior)).sum()
    total = posterior.data.independent_columns * (trace - derivative.log_determinant) + energy
    return float(total) + _noise_slope(posterior, _noise_by(posterior, derivative))


def curvature(posterior: Posterior, parameters: Sequence[Parameter]) -> Array:
    """The deviance's second derivatives by log λ and the parameters, as the average information approximates them.

    With V the data's covariance and α = V⁻¹ y, it is (V_i α)ᵀ V⁻¹ (V_j α), which needs solves and no traces
    (Gilmour, Thompson and Cullis). The profiled variance takes away a term of rank one.
    """
    route = posterior.route
    data = posterior.data
    columns = np.arange(data.values.shape[1])[:_COLUMNS_FOR_CURVATURE]
    root = np.sqrt(_common_variance(posterior)[columns])
    duals = route.precision[:, None] * posterior.residuals[:, columns] / root
    stacked = np.empty((len(data), 1 + len(parameters), len(columns)))
    stacked[:, 0] = _noise_by_smoothing(posterior)[:, None] * duals
    for place, parameter in enumerate(parameters, 1):
        stacked[:, place] = _noise_by(posterior, parameter.derivative)[:, None] * duals
    for number, (component, block) in enumerate(posterior.prior.with_blocks()):  # one solve for all its parameters
        if own := [place for place, parameter in enumerate(parameters) if parameter.component == number]:
            mean = posterior.unknowns[block, columns] / root
            moved = np.zeros((len(posterior.unknowns), len(own) * len(columns)))
            moved[block] = component.covariance(np.hstack([parameters[place].derivative.apply(mean) for place in own]))
            stacked[:, 1 + np.array(own)] -= (route.design @ moved).reshape(len(data), len(own), -1)
    residuals = posterior.smooth(stacked.reshape(len(data), -1)).residuals.reshape(stacked.shape)
    matrix = np.einsum("n,nik,njk->ij", route.precision, stacked, residuals)
    along_data = np.einsum("nik,nk->ki", stacked, duals)
    within_sites = np.broadcast_to(data.scatter, data.values.shape[1])[columns] / (route.smoothing * root**2)
    matrix[0, 0] += within_sites.sum()
    along_data[:, 0] += within_sites
    if data.pooled:
        along_data = along_data.sum(axis=0, keepdims=True) / np.sqrt(data.independent_columns)
    if data.known_variance is None:
        matrix -= along_data.T @ along_data / posterior.freedom
    return (matrix + matrix.T) / 2 * data.values.shape[1] / len(columns)


def _common_variance(posterior: Posterior) -> Array:
    return np.maximum(posterior.common_variance, TINY)


def _noise_by_smoothing(posterior: Posterior) -> Array:
    """The derivative of each row's noise by log λ."""
    weights = posterior.data.weights
    return posterior.route.smoothing / np.where(weights > 0, weights, np.inf)


def _noise_by(posterior: Posterior, derivative: Derivative) -> Array:
    """The same by a component's parameter."""
    if derivative.unresolved is None or posterior.route.exact:
        return np.zeros(len(posterior.data))
    return posterior.data.shared(derivative.unresolved(posterior.data.location))


def _noise_slope(posterior: Posterior, change: Array) -> float:
    """The deviance's derivative along a change of the rows' noise."""
    if not change.any():
        return 0.0
    precision = posterior.route.precision
    misfit = precision * (posterior.residuals**2 / _common_variance(posterior)).sum(axis=1)
    return float((precision * change * (posterior.data.independent_columns * (1 - posterior.leverage) - misfit)).sum())
