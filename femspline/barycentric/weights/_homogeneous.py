"""Cells in projective space, and an affine chart in which one is bounded."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from ...support.arrays import Array
from ...support.checks import as_finite
from ...support.errors import InputError
from ...support.vectors import unit

_POINTED = 1e-7  # the least cosine between a vertex and the cone's axis


def as_cell_points(points: ArrayLike, columns: int) -> Array:
    given = as_finite(points, "points")
    given = given.reshape(-1, columns) if given.ndim < 2 and given.size % columns == 0 else given
    if given.ndim != 2 or given.shape[1] != columns:
        raise InputError(f"points must have shape (q, {columns}); got {given.shape}.")
    return given


def bounding_chart(vertices: Array) -> Array:
    """An orthogonal matrix after which all the vertices have a positive last coordinate."""
    if vertices.ndim != 2 or not 2 <= vertices.shape[1] <= len(vertices):
        raise InputError(f"Homogeneous vertices must have shape (N, dim + 1), with N > dim; got {vertices.shape}.")
    columns = vertices.shape[1]
    if (vertices[:, -1] > 0).all():
        return np.eye(columns)
    # The point of the directions' hull that is closest to the origin has a positive product with each.
    directions = unit(vertices)
    weights, _ = nnls(np.vstack([directions.T, np.ones(len(vertices))]), np.eye(columns + 1)[-1])
    axis = unit(weights @ directions)
    if not (directions @ axis > _POINTED).all():
        raise InputError(
            "The vertices do not lie in one open half-space, so they span no convex cell. A vertex's sign counts: "
            "the cell holds their sums with positive factors."
        )
    return np.column_stack([np.linalg.svd(axis[None])[2][1:].T, axis])
