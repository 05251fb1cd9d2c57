"""Wachspress interpolation on a mesh of convex polygons, flat or spherical."""

from collections.abc import Iterable
from typing import cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..meshing import Faces, Triangles, polygon_groups
from ..support.arrays import Array
from ..support.checks import as_floats
from ..support.errors import InputError, listed, warn
from ..support.vectors import diameter, dot, norm
from ..surfaces import Mesh, Plane, Sphere

_STRAIGHT = 1e-10  # the sine of a corner's turn, below which it is no corner
_ON_EDGE = 1e-9  # of the extent: a point so close to a cell is in it
_NO_AREA = 1e-17  # stands in for zero on an edge, where the poles cancel in the ratio


class CellInterpolator:
    """Interpolates values on the vertices of convex cells, such as a climate model's hexagons.

    The result is continuous. On the sphere the edges are great circles.

    Parameters
    ----------
    surface : Sphere or Plane
        Where the cells lie.
    vertices : (n, 2) array
        In the surface's coordinates.
    cells : rows of vertex numbers that run around each cell
        The rows may differ in length, or be padded at the end with −1 or with a repeat of a vertex.

    Examples
    --------
    >>> square = CellInterpolator(Plane(), [[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2, 3]])
    >>> square([0, 0, 4, 0], [[0.5, 0.5]])
    array([1.])
    """

    def __init__(self, surface: Sphere | Plane, vertices: ArrayLike, cells: Faces) -> None:
        if not isinstance(surface, Sphere | Plane):
            raise InputError(f"Cells must lie on a Sphere or a Plane; got {surface!r}.")
        self._surface = surface
        self._positions = surface.embed(vertices)
        self._cells, self._sizes = _padded(cells, len(self._positions))
        slot = np.arange(self._cells.shape[1])
        real = slot < self._sizes[:, None]
        self._next = (slot + 1) % self._sizes[:, None]
        self._previous = (slot - 1) % self._sizes[:, None]
        here = self._positions[self._cells]
        arriving = here - np.take_along_axis(here, self._previous[..., None], 1)
        leaving = np.take_along_axis(here, self._next[..., None], 1) - here
        normals = surface.normals(here.reshape(-1, 3)).reshape(here.shape)
        turns = np.where(real, dot(np.cross(arriving, leaving), normals), 0.0)
        self._sense = np.sign(turns.sum(axis=1, keepdims=True))
        self._turns = turns * self._sense
        is_corner = self._turns > _STRAIGHT * norm(arriving) * norm(leaving)
        winding = np.where(real, np.arctan2(self._turns, dot(arriving, leaving)), 0.0).sum(axis=1)
        bent = (real & ~is_corner).any(axis=1) | (winding > 3 * np.pi)  # a star winds twice
        if bent.any():
            raise InputError(
                f"Cells {listed(np.flatnonzero(bent))} are not strictly convex. Split them, or use MaxEntropy."
            )
        cell, corner = np.nonzero(real[:, 2:])
        fans = np.column_stack([self._cells[cell, 0], self._cells[cell, corner + 1], self._cells[cell, corner + 2]])
        self._fans = Mesh.of_triangles(Triangles(self._positions, fans, parents=cell))
        self._tolerance = _ON_EDGE * diameter(self._positions)

    def weights(self, points: ArrayLike) -> sparse.csr_array:
        """Give the Wachspress coordinates of points.

        Parameters
        ----------
        points : (q, 2) array
            In the surface's coordinates.

        Returns
        -------
        (q, n) scipy.sparse.csr_array
            A point in no cell has an empty row.
        """
        location = self._surface.locate(self._fans, points)
        positions = self._surface.embed(points)
        cell = self._fans.triangles.parents[location.face]
        spokes = self._positions[self._cells[cell]] - positions[:, None]
        areas = np.cross(spokes, np.take_along_axis(spokes, self._next[cell, :, None], 1))
        areas = dot(areas, self._surface.normals(positions)[:, None]) * self._sense[cell]
        areas = np.maximum(areas / np.abs(areas).max(axis=1, keepdims=True), _NO_AREA)
        weights = self._turns[cell] / (areas * np.take_along_axis(areas, self._previous[cell], 1))
        weights *= np.where(location.distance <= self._tolerance, 1 / weights.sum(axis=1), 0.0)[:, None]
        indptr = np.arange(len(cell) + 1) * weights.shape[1]
        matrix = sparse.csr_array(
            (weights.ravel(), self._cells[cell].ravel(), indptr), (len(cell), len(self._positions))
        )
        matrix.eliminate_zeros()
        return matrix

    def __call__(self, values: ArrayLike, points: ArrayLike) -> Array:
        """Interpolate values on the vertices.

        Parameters
        ----------
        values : (n, ...) array
            A row for each vertex.
        points : (q, 2) array
            In the surface's coordinates.

        Returns
        -------
        (q, ...) array
            A point in no cell gets NaN, and is counted in a warning.
        """
        values = as_floats(values, "values")
        if values.shape[:1] != self._positions.shape[:1]:
            raise InputError(
                f"values must have one row for each of the {len(self._positions)} vertices; got {values.shape}."
            )
        weights = self.weights(points)
        result = weights @ values.reshape(len(values), -1)
        if (outside := np.diff(weights.indptr) == 0).any():
            warn(f"{outside.sum():,} of {len(outside):,} points lie in no cell; they are NaN.")
            result[outside] = np.nan
        return result.reshape(len(result), *values.shape[1:])


def _padded(cells: Faces, vertex_count: int) -> tuple[Array, Array]:
    """The cells as one array, padded with their first vertex, and their sizes."""
    if isinstance(cells, np.ndarray) and cells.ndim == 2:
        cells = np.ma.filled(cells, -1)
        cells = np.where(cells == -1, cells[:, :1], cells)
    else:
        cells = [[vertex for vertex in cell if vertex != -1] for cell in cast(Iterable[Iterable[int]], cells)]
    groups = polygon_groups(cells, vertex_count)
    table = np.empty((sum(len(rows) for rows, _ in groups), groups[-1].corners.shape[1]), np.int32)
    for rows, corners in groups:
        table[rows] = corners[:, :1]
        table[rows, : corners.shape[1]] = corners
    fresh = (table != table[:, :1]) & (table != np.roll(table, 1, axis=1))
    fresh[:, 0] = True
    return np.take_along_axis(table, np.argsort(~fresh, axis=1, kind="stable"), 1), fresh.sum(axis=1)
