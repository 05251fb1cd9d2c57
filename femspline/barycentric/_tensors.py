"""Averaging tensors that were carried to one point, freely or on a constraint."""

import numpy as np

from .._checks import Array
from .._errors import NumericalError


def carry(values: Array, transport: Array, upper: int, lower: int) -> Array:
    """Transport (q, N, ...) tensors whose last axes are ``upper`` contravariant indices, then ``lower``."""
    matrices = [transport] * upper + ([np.linalg.inv(transport).swapaxes(-1, -2)] * lower if lower else [])
    for axis, matrix in enumerate(matrices, values.ndim - upper - lower):
        values = np.moveaxis(np.einsum("qnij,qn...j->qn...i", matrix, np.moveaxis(values, axis, -1)), -1, axis)
    return values


def inner(metric: Array, first: Array, second: Array) -> Array:
    return np.einsum("qij,q...i,q...j->q...", metric, first, second)


def unit_mean(weights: Array, vectors: Array, metric: Array) -> Array:
    """The unit vector from which the weighted normal coordinates of the (q, N, dim) unit vectors sum to zero.

    Unit vectors form a sphere; timelike ones form a hyperboloid, where the cosines become hyperbolic.
    """
    heaviest = vectors[np.arange(len(vectors)), weights.argmax(axis=1)]
    metric = metric * np.sign(inner(metric, heaviest, heaviest))[:, None, None]
    vectors = np.where(weights[..., None] > 0, vectors, heaviest[:, None])
    vectors = vectors / np.sqrt(np.abs(inner(metric, vectors, vectors)))[..., None]
    mean = np.einsum("qn,qni->qi", weights, vectors)
    mean = np.where(inner(metric, mean, mean)[:, None] > 1e-12, mean, heaviest)
    for _ in range(500):
        mean /= np.sqrt(inner(metric, mean, mean))[:, None]
        cosine = np.einsum("qij,qi,qnj->qn", metric, mean, vectors)
        angle = np.where(cosine < 1, np.arccos(np.clip(cosine, -1, 1)), np.arccosh(np.maximum(cosine, 1)))
        stretch = np.where(
            angle > 1e-4, angle / np.sqrt(np.maximum(np.abs(1 - cosine**2), 1e-24)), 1 + (1 - cosine) / 3
        )
        pull = np.einsum("qn,qni->qi", weights * stretch, vectors - cosine[..., None] * mean[:, None])
        if (np.abs(pull).max(axis=1) <= 1e-13 * np.abs(vectors).max(axis=(1, 2)) ** 3).all():
            return mean
        # On the hyperboloid a full step overshoots, by up to ω coth ω.
        pull /= np.maximum((weights * stretch * cosine).sum(axis=1), 1.0)[:, None]
        square = inner(metric, pull, pull)[:, None]
        size = np.sqrt(np.abs(square)) + 1e-300
        mean = np.where(
            square > 0,
            np.cos(size) * mean + np.sin(size) / size * pull,
            np.cosh(size) * mean + np.sinh(size) / size * pull,
        )
    raise NumericalError("The unit vectors around a query point in opposite directions, so they have no mean.")
