"""What the surfaces with closed forms share."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import spatial

from .._checks import Array
from .._errors import InputError
from ._base import Delaunay, Surface
from ._locator import Location, morton_order
from ._mesh import Mesh
from ._neighbourhoods import DelaunayNeighbourhoods, Neighbourhoods
from ._refine import Triangles
from ._vectors import diameter, norm


class AnalyticSurface(Surface):
    _curvature = 0.0
    _has_delaunay = True

    def embed(self, points: ArrayLike) -> Array:
        return self._embed(self._check(points))

    def frame(self, points: ArrayLike) -> Array:
        return self._frame(self._check(points))

    def log_map(self, origins: ArrayLike, targets: ArrayLike) -> Array:
        return self._log_map(self._check(origins), self.embed(targets)[:, None])[:, 0]

    def transport(self, origins: ArrayLike, targets: ArrayLike) -> Array:
        """The (n, 2, 2) rotations that carry components at each target along the geodesic to its origin."""
        return self._transport(self._check(origins), self._check(targets)[:, None])[:, 0]

    def locate(self, mesh: Mesh, points: ArrayLike) -> Location:
        positions = self.embed(points)
        locator = mesh._locator(self, self._curvature, lambda: 2 * self._deviation(mesh))
        return locator.locate(positions, self._normals(positions))

    @abstractmethod
    def _embed(self, points: Array) -> Array: ...

    @abstractmethod
    def _frame(self, points: Array) -> Array: ...

    @abstractmethod
    def _normals(self, positions: Array) -> Array: ...

    @abstractmethod
    def _log_map(self, origins: Array, positions: Array) -> Array:
        """From (n, 2) points to (n, k, 3) positions."""

    def _transport(self, origins: Array, targets: Array) -> Array:
        """From (n, k, 2) points to (n, 2) points. On a flat surface the compass frame is parallel."""
        return np.broadcast_to(np.eye(2), (*targets.shape[:2], 2, 2)).copy()

    def _from_delaunay(self, positions: Array) -> Array:
        """The points at these positions on a Delaunay triangulation."""
        return self.coordinates(positions)

    def _deviation(self, mesh: Mesh) -> float:
        """How far the mesh's vertices are from the surface, rounding included."""

        def measure() -> float:
            vertices = mesh.vertices if mesh._in_use.all() else mesh.vertices[mesh._in_use]
            return float(norm(vertices - self._project(vertices)).max() + 1e-14 * np.abs(vertices).max())

        return mesh._cached(("deviation", self), measure)

    def _adopt(self, mesh: Mesh) -> Mesh:
        deviation = self._deviation(mesh)
        if deviation > (0.02 / self._curvature if self._curvature else 1e-6 * diameter(mesh.vertices)):
            raise InputError(
                f"The mesh does not lie on {self!r}: a vertex is {deviation:.3g} from it. "
                "Scale and centre the mesh, or use the mesh itself as the surface."
            )
        return mesh

    def _finish_mesh(self, triangles: Triangles) -> Mesh:
        # Neighbours in space become neighbours in memory.
        order = morton_order(triangles.vertices)[0]
        order = order[np.bincount(triangles.faces.ravel(), minlength=len(order))[order] > 0]
        rank = np.empty(len(triangles.vertices), np.int32)
        rank[order] = np.arange(len(order))
        faces = rank[triangles.faces]
        return Mesh._trusted(triangles.vertices[order], faces[np.argsort(faces[:, 0], kind="stable")])

    def _face_frames(self, mesh: Mesh) -> Array:
        return self._frame(self.coordinates(mesh._centres))

    def _neighbourhoods(self, points: Array, count: int | None, compact: bool) -> Neighbourhoods:
        return DelaunayNeighbourhoods(self, points, count, compact)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._parameters() == other._parameters()

    def __hash__(self) -> int:
        return hash((type(self), *self._parameters().values()))

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self._parameters().items())
        return f"{type(self).__name__}({arguments})"


def flat_delaunay(points: Array, datum: Array, jitter: Any = 0.0) -> Delaunay | None:
    """The triangulation of points in a plane, or None if they span no area."""
    try:
        faces = spatial.Delaunay(points - points.mean(axis=0) + jitter).simplices
    except (spatial.QhullError, ValueError):
        return None
    return Delaunay(Mesh._trusted(np.column_stack([points, np.zeros(len(points))]), faces), datum)


def lattice_faces(rows: int, columns: int, periodic: bool) -> Array:
    """The faces of a lattice whose odd rows are shifted by half a step."""
    row, column = np.meshgrid(np.arange(rows - 1), np.arange(columns - (not periodic)), indexing="ij")
    a, b = row * columns + column, row * columns + (column + 1) % columns
    c, d = a + columns, b + columns
    even = (row % 2 == 0)[..., None]
    lower = np.where(even, np.stack([a, b, c], -1), np.stack([a, d, c], -1))
    upper = np.where(even, np.stack([b, d, c], -1), np.stack([a, b, d], -1))
    return np.concatenate([lower, upper]).reshape(-1, 3).astype(np.int32)
