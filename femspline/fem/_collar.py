"""A strip of surface beyond a mesh's edge, which has no unknowns of its own: the field is constant across it.

At a bare edge the penalty's row is the slope across that edge, over a vertex's tiny area, so the field must flatten.
With the strip, the row is that slope less the field's bending along the edge, over the strip's area. A slope can then
pass, and the edge is about as stiff as the interior. A wide strip gives the boundary spline of soap-film smoothing.

A jagged edge is longer than a strip along it would be. So the strip follows the edge as smoothed over a part of its
own width, and around a small island it all but vanishes.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..meshing import NEXT_CORNER, PREVIOUS_CORNER, Triangles
from ..support.arrays import Array
from ..support.vectors import norm
from ._log_metric import determinant_2x2
from ._patterns import Pattern

_OPPOSITE_EDGE = np.array([[0.0, 1.0], [1.0, 0.0], [1.0, -1.0]])  # of each corner, in the basis of a face's metric
_SMOOTHED_OVER = 0.15  # of the width
_LEAST_SHARE = 0.1  # of an edge's length that the strip keeps, which bounds its stiffness


class Collar:
    """``width`` is in the surface's unit of length. The strip has the metric of the faces beside it."""

    def __init__(self, mesh: Triangles, ring: Pattern, width: float) -> None:
        self._faces, corner = mesh.rim
        first = mesh.faces[self._faces, np.take(NEXT_CORNER, corner)]
        second = mesh.faces[self._faces, np.take(PREVIOUS_CORNER, corner)]
        self._ring = ring
        self._ends = np.stack([first, second])
        self._slots = ring.slots(np.stack([first, second, first, second]), np.stack([first, second, second, first]))
        self._steps = _OPPOSITE_EDGE[corner]
        self._lengths = norm(mesh.vertices[first] - mesh.vertices[second])
        self._shares = _smoothed_shares(mesh.vertices, self._ends, self._lengths, _SMOOTHED_OVER * width)
        self._plain_areas = width * self._shares * self._lengths
        self._face_areas = norm(mesh.area_vectors[self._faces])

    def mass(self, metric: Array | None) -> Array:
        """Its share of M's diagonal."""
        return np.bincount(self._ends.ravel(), np.tile(self._areas(metric) / 2, 2), self._ring.size)

    def stiffness(self, metric: Array | None) -> Array:
        """Its share of F's values on the one-ring."""
        return self._assembled(self._areas(metric) / self._squared_lengths(metric))

    def stiffness_change(self, metric: Array, change: Array) -> Array:
        """The derivative of ``stiffness`` along a change of the metric that keeps its determinant."""
        squares = self._squared_lengths(metric)
        return self._assembled(-self._areas(metric) * self._squared_lengths(change) / squares**2)

    def _areas(self, metric: Array | None) -> Array:
        if metric is None:
            return self._plain_areas
        return self._plain_areas * np.sqrt(np.abs(determinant_2x2(metric[self._faces]))) / (2 * self._face_areas)

    def _squared_lengths(self, metric: Array | None) -> Array:
        if metric is None:
            return self._shares**2 * self._lengths**2
        return self._shares**2 * np.einsum("ei,eij,ej->e", self._steps, metric[self._faces], self._steps)

    def _assembled(self, conductances: Array) -> Array:
        entries = np.outer([1.0, 1.0, -1.0, -1.0], conductances)
        return np.bincount(self._slots.ravel(), entries.ravel(), len(self._ring.indices))


def _smoothed_shares(vertices: Array, ends: Array, lengths: Array, reach: float) -> Array:
    """Each edge's length after the outline has diffused along itself over ``reach``, over its own."""
    if not len(lengths):
        return lengths
    used, nodes = np.unique(ends.T, return_inverse=True)
    starts = np.arange(0, ends.size + 1, 2)
    steps = sparse.csr_array((np.tile([1.0, -1.0], len(lengths)), nodes.ravel(), starts))
    weights = abs(steps).T @ lengths / 2
    diffusion = sparse.diags_array(weights) + steps.T @ sparse.diags_array(reach**2 / lengths) @ steps
    smoothed = splu(diffusion.tocsc()).solve(weights[:, None] * (vertices[used] - vertices[used].mean(axis=0)))
    return np.clip(norm(steps @ smoothed) / lengths, _LEAST_SHARE, 1.0)
