"""Gradients of piecewise linear fields, as vectors in space."""

import numpy as np

from .._checks import Array
from ..surfaces import Mesh
from ..surfaces._vectors import dot, norm


def hat_gradients(mesh: Mesh) -> Array:
    """(f, 3, 3): on each face, the gradient of each corner's hat function, as a column."""
    first, second = mesh._edges[:, :, 0], mesh._edges[:, :, 1]
    normal = np.cross(first, second)
    normal /= dot(normal, normal)[:, None]
    one, other = np.cross(second, normal), np.cross(normal, first)
    return np.stack([one, other, -one - other], axis=2)


def vertex_gradients(mesh: Mesh, fields: Array) -> Array:
    """(m, 3, k): the gradients of k fields, averaged by area over the faces at each vertex."""
    areas = norm(mesh._area_vectors)[:, None, None]
    sums = mesh._sum_to_vertices(areas * (hat_gradients(mesh) @ fields[mesh.faces]))
    return sums / np.maximum(mesh._sum_to_vertices(areas), 1e-300)
