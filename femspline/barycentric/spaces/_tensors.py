"""Carrying tensors from one point to another."""

from collections.abc import Callable

import numpy as np

from ...support.arrays import Array


def carry(values: Array, transport: Array, upper: int, lower: int) -> Array:
    """Transport (q, N, ...) tensors whose last axes are ``upper`` contravariant indices, then ``lower``."""
    matrices = [transport] * upper + ([np.linalg.inv(transport).swapaxes(-1, -2)] * lower if lower else [])
    for axis, matrix in enumerate(matrices, values.ndim - upper - lower):
        values = np.moveaxis(np.einsum("qnij,qn...j->qn...i", matrix, np.moveaxis(values, axis, -1)), -1, axis)
    return values


def inner_product(metric: Array, first: Array, second: Array) -> Array:
    return np.einsum("qij,q...i,q...j->q...", metric, first, second)


def of_symmetric(function: Callable[[Array], Array], matrices: Array) -> Array:
    """The function of symmetric matrices, through their eigenvalues."""
    sizes, axes = np.linalg.eigh(matrices)
    return np.asarray(axes * function(sizes)[..., None, :] @ axes.mT)
