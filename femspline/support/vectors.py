"""Arithmetic on arrays of vectors, along the last axis."""

import numpy as np

from .arrays import TINY, Array

_OPPOSITE = 1e-12  # keeps the quotient finite between opposite normals, which no smallest rotation joins


def dot(first: Array, second: Array) -> Array:
    return np.einsum("...i,...i->...", first, second)


def norm(vectors: Array) -> Array:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Array) -> Array:
    """Unit vectors; zero stays zero."""
    return vectors / np.maximum(norm(vectors), TINY)[..., None]


def diameter(points: Array) -> float:
    """The diagonal of the bounding box."""
    return float(np.linalg.norm([np.ptp(column) for column in points.T]))


def tilt(vectors: Array, old_normal: Array, new_normal: Array) -> Array:
    """Carry tangent vectors along the smallest rotation between two unit normals."""
    share = dot(vectors, new_normal) / np.maximum(1 + dot(old_normal, new_normal), _OPPOSITE)
    return vectors - share[..., None] * (old_normal + new_normal)
