"""Straight distances that stand for those along the surface, and the processes' covariance by them.

They serve where the mesh's own covariance would cost too much: in the search, and for detail between the anchors.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..meshing import Location, Triangles, edge_graph, farthest_first
from ..spline import matern_correlation, squared_wavenumber
from ..support.arrays import TINY, Array
from ..support.vectors import dot, norm
from ..surfaces import AnalyticSurface, Mask, Mesh, Surface
from ._process import Process, short_axis

_LANDMARKS = 40  # of each connected part
_AXES = 5  # a closed surface with arms needs more than three
_MIN_RELATIVE_EIGENVALUE = 1e-6  # of the largest eigenvalue: a smaller one is no axis
_DISTANCE_BETWEEN_PARTS = 100  # extents of the mesh, between its connected parts


class Ruler:
    """It gives points marks: their positions, and last their height along the axis that an elongation concerns.

    On a mesh, and where a mask cuts the surface, the positions are unrolled, so that no distance leaps a fold or a cut.
    """

    def __init__(self, surface: Surface, mesh: Mesh, mask: Mask | None, data: Location) -> None:
        self._surface = surface
        self.is_unrolled = mask is not None or not isinstance(surface, AnalyticSurface)
        self._vertices = _unrolled(mesh.triangles, data) if self.is_unrolled else None

    def marks(self, points: Array, location: Location) -> Array:
        in_space = self._surface.embed(points)
        positions = in_space if self._vertices is None else location.interpolate(self._vertices)
        return np.column_stack([positions, in_space[:, short_axis(self._surface)]])

    def covariance(self, processes: Sequence[Process], offsets: Array, lags: Array | float) -> Array:
        """Return the covariance of the processes' fields, for differences of marks and of times."""
        squares = dot(offsets[..., :-1], offsets[..., :-1])
        total = np.zeros(squares.shape)
        for process in processes:
            field = process.std**2 * np.exp(-np.abs(lags) / process.time)
            if process.range < math.inf:
                # Heights are no axis of unrolled positions, and so can only add to their distances.
                stretch = max(process.elongation**2 - 1, 0 if self.is_unrolled else -1)
                distance = np.sqrt(np.maximum(squares + stretch * offsets[..., -1] ** 2, TINY))
                scaled = distance * np.sqrt(squared_wavenumber(process.range, process.order))
                field = field * matern_correlation(scaled, process.order)[0]
            total += field
        return total


def _unrolled(mesh: Triangles, data: Location) -> Array:
    """Landmark multidimensional scaling (de Silva and Tenenbaum) of the shortest paths along the edges."""
    graph = edge_graph(mesh)
    placed = np.zeros((len(mesh.vertices), _AXES + 1))
    used = np.unique(data.corners)
    for part in np.unique(mesh.parts[used]):
        candidates = used[mesh.parts[used] == part]
        landmarks = candidates[farthest_first(mesh.vertices[candidates], _LANDMARKS)]
        paths = dijkstra(graph, directed=False, indices=landmarks)
        among = paths[:, landmarks] ** 2
        centred = among - among.mean(axis=1, keepdims=True)
        spectrum, axes = np.linalg.eigh((centred.mean(axis=0) - centred) / 2)
        kept = np.flatnonzero(spectrum > _MIN_RELATIVE_EIGENVALUE * spectrum[-1])[-_AXES:]
        own = mesh.parts == part
        placed[own, : len(kept)] = (paths[:, own].T ** 2 - among.mean(axis=1)) @ (
            axes[:, kept] / np.sqrt(spectrum[kept])
        )
    # Paths along edges zigzag, so the scale is taken from the edges at the data.
    ends = data.corners, np.roll(data.corners, 1, axis=1)
    true, found = (norm(positions[ends[0]] - positions[ends[1]]) for positions in (mesh.vertices, placed))
    placed /= np.mean(found / true)
    placed[:, -1] = _DISTANCE_BETWEEN_PARTS * mesh.extent * mesh.parts
    return placed
