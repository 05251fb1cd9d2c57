"""Averaging tensors that were carried to one point, freely or on a constraint."""

import numpy as np

from ..support.arrays import TINY, Array
from ..support.errors import NumericalError

_MOST_STEPS = 500  # the convergence is linear, and slow only for nearly opposite vectors
_CANCELLED = 1e-12  # the squared length below which the plain mean has no direction
_SMALL_ANGLE = 1e-4  # below it, ω / sin ω is taken from its series
_SETTLED = 1e-13  # of the components' size cubed, which their rounding follows


def carry(values: Array, transport: Array, upper: int, lower: int) -> Array:
    """Transport (q, N, ...) tensors whose last axes are ``upper`` contravariant indices, then ``lower``."""
    matrices = [transport] * upper + ([np.linalg.inv(transport).swapaxes(-1, -2)] * lower if lower else [])
    for axis, matrix in enumerate(matrices, values.ndim - upper - lower):
        values = np.moveaxis(np.einsum("qnij,qn...j->qn...i", matrix, np.moveaxis(values, axis, -1)), -1, axis)
    return values


def inner_product(metric: Array, first: Array, second: Array) -> Array:
    return np.einsum("qij,q...i,q...j->q...", metric, first, second)


def unit_mean(weights: Array, vectors: Array, metric: Array) -> Array:
    """The unit vector from which the weighted normal coordinates of the (q, N, dim) unit vectors sum to zero.

    Unit vectors form a sphere; timelike ones form a hyperboloid, where the cosines become hyperbolic.
    """
    heaviest = vectors[np.arange(len(vectors)), weights.argmax(axis=1)]
    metric = metric * np.sign(inner_product(metric, heaviest, heaviest))[:, None, None]
    vectors = np.where(weights[..., None] > 0, vectors, heaviest[:, None])
    vectors = vectors / np.sqrt(np.abs(inner_product(metric, vectors, vectors)))[..., None]
    mean = np.einsum("qn,qni->qi", weights, vectors)
    mean = np.where(inner_product(metric, mean, mean)[:, None] > _CANCELLED, mean, heaviest)
    for _ in range(_MOST_STEPS):
        mean /= np.sqrt(inner_product(metric, mean, mean))[:, None]
        cosine = np.einsum("qij,qi,qnj->qn", metric, mean, vectors)
        angle = np.where(cosine < 1, np.arccos(np.clip(cosine, -1, 1)), np.arccosh(np.maximum(cosine, 1)))
        stretch = np.where(
            angle > _SMALL_ANGLE, angle / np.sqrt(np.maximum(np.abs(1 - cosine**2), 1e-24)), 1 + (1 - cosine) / 3
        )
        pull = np.einsum("qn,qni->qi", weights * stretch, vectors - cosine[..., None] * mean[:, None])
        if (np.abs(pull).max(axis=1) <= _SETTLED * np.abs(vectors).max(axis=(1, 2)) ** 3).all():
            return mean
        # On the hyperboloid a full step overshoots, by up to ω coth ω.
        pull /= np.maximum((weights * stretch * cosine).sum(axis=1), 1.0)[:, None]
        square = inner_product(metric, pull, pull)[:, None]
        size = np.sqrt(np.abs(square)) + TINY
        mean = np.where(
            square > 0,
            np.cos(size) * mean + np.sin(size) / size * pull,
            np.cosh(size) * mean + np.sinh(size) / size * pull,
        )
    raise NumericalError("The unit vectors around a query point in opposite directions, so they have no mean.")
