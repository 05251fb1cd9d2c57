"""Gradients of piecewise linear fields, as vectors in space."""

import numpy as np

from ..meshing import Triangles
from ..support.arrays import TINY, Array
from ..support.vectors import dot, norm


def hat_gradients(mesh: Triangles) -> Array:
    """(f, 3, 3): on each face, the gradient of each corner's hat function, as a column."""
    first = mesh.edges[:, :, 0]
    second = mesh.edges[:, :, 1]
    normal = np.cross(first, second)
    normal /= dot(normal, normal)[:, None]
    one = np.cross(second, normal)
    other = np.cross(normal, first)
    return np.stack([one, other, -one - other], axis=2)


def vertex_gradients(mesh: Triangles, fields: Array) -> Array:
    """(m, 3, k): the gradients of k fields, averaged by area over the faces at each vertex."""
    areas = norm(mesh.area_vectors)[:, None, None]
    sums = mesh.sum_to_vertices(areas * (hat_gradients(mesh) @ fields[mesh.faces]))
    return sums / np.maximum(mesh.sum_to_vertices(areas), TINY)
