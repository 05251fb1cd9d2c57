"""The plane."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._checks import Array
from ._analytic import AnalyticSurface, flat_delaunay, lattice_faces
from ._base import Delaunay, Region, padded
from ._refine import Triangles
from ._vectors import diameter, norm

_REACH = 4.0  # half the mesh's width, in diameters of the data: its edge flattens the field


class Plane(AnalyticSurface):
    """The plane z = 0. Points are (x, y), both in the same unit."""

    coordinate_names = ("x", "y")
    _unbounded = True
    _geodesic_limit = np.inf

    def coordinates(self, positions: Array) -> Array:
        return np.array(np.asarray(positions, float)[..., :2])

    def chart_jacobian(self, positions: Array) -> Array:
        """The Jacobian of (x, y)."""
        return self._frame(positions)

    def _parameters(self) -> dict[str, Any]:
        return {}

    def _embed(self, points: Array) -> Array:
        return np.concatenate([points, np.zeros((*points.shape[:-1], 1))], axis=-1)

    def _frame(self, points: Array) -> Array:
        return np.tile(np.eye(2, 3), (len(points), 1, 1))

    def _normals(self, positions: Array) -> Array:
        return np.tile([0.0, 0.0, 1.0], (len(positions), 1))

    def _project(self, positions: Array) -> Array:
        return positions * [1.0, 1.0, 0.0]

    def _log_map(self, origins: Array, positions: Array) -> Array:
        return positions[..., :2] - origins[:, None]

    def _geodesic_distances(self, first: Array, second: Array) -> Array:
        return norm(first - second)

    def _flat_coordinates(self, positions: Array) -> Array:
        return positions[..., :2]

    def _coarse_mesh(self, positions: Array, budget: int) -> Triangles:
        columns = int(np.clip(np.sqrt(budget / 4), 3, 17))
        rows = round(columns / np.sqrt(0.75))
        row, column = np.divmod(np.arange(rows * columns), columns)
        lattice = np.column_stack([column + row % 2 / 2, row * np.sqrt(0.75)])
        step = 2 * _REACH * (diameter(positions) or max(1e3, np.abs(positions).max())) / (columns - 1)
        centre = (positions.min(axis=0) + positions.max(axis=0))[:2] / 2
        faces = lattice_faces(rows, columns, periodic=False)
        return Triangles(self._embed(centre + step * (lattice - lattice.mean(axis=0))), faces, np.arange(len(faces)))

    def _region(self, points: Array) -> Region:
        (west, south), (east, north) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
        fallback = diameter(points) or 1.0
        return *padded(west, east, fallback), *padded(south, north, fallback)

    def _delaunay(self, points: Array) -> Delaunay | None:
        return flat_delaunay(points, np.arange(len(points)))
