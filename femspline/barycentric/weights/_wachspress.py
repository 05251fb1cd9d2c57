"""Canonical rational functions of convex polytopes, and Wachspress coordinates as their ratios.

With h_f(x) the distance to facet f and n_f its normal, each simplex of a triangulation of the polar dual's
boundary gives a term |det(n_f …)| / Π h_f. Over d!, all terms sum to the polar dual's volume, which is the
canonical function. The terms of one vertex, over that sum, are its coordinate.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull, QhullError

from ...meshing import group_sites
from ...support.arrays import Array, in_chunks
from ...support.checks import as_finite
from ...support.errors import InputError, listed
from ...support.vectors import dot, unit
from ._homogeneous import as_cell_points, bounding_chart

_FLAT = 1e-9  # of the rounded cell's size: a height, or a difference of planes, that counts as zero
_NO_THICKNESS = 1e-13  # the cell's least spread over its greatest
_NO_TERM = 1e-12  # a vertex whose terms are smaller lies on a facet, and is no corner
_CHUNK = 65_536  # points


class _Facets(NamedTuple):
    normals: Array
    offsets: Array
    terms: Array
    """The facets of each simplex of the polar dual's boundary."""


class _Polytope:
    """Held in coordinates in which it is round, so that thin cells and large offsets lose no digits."""

    def __init__(self, vertices: ArrayLike) -> None:
        given = as_finite(vertices, "vertices")
        given = given[:, None] if given.ndim == 1 else given
        if given.ndim != 2 or len(given) <= given.shape[1]:
            raise InputError(f"vertices must have shape (N, dim), with N > dim; got {given.shape}.")
        self.count, self.dim = given.shape
        self._centre = given.mean(axis=0)
        _, spread, axes = np.linalg.svd(given - self._centre, full_matrices=False)
        if spread[-1] <= _NO_THICKNESS * spread[0]:
            raise InputError("The cell is flat: its vertices span fewer dimensions than they have coordinates.")
        self._rounding = axes.T / spread
        self.volume_scale = float(spread.prod())
        self.tolerance = _FLAT + 1e-15 * np.abs(given).max() / spread[-1]
        corners = (given - self._centre) @ self._rounding
        self._normals, self._offsets, self._terms = {1: _segment, 2: _polygon}.get(self.dim, _polyhedron)(corners)
        self._sizes = np.abs(np.linalg.det(self._normals[self._terms]))
        heights = self._offsets - corners @ self._normals.T
        self.owners = np.abs(heights[:, self._terms]).max(axis=2).argmin(axis=0)
        idle = np.bincount(self.owners, self._sizes, self.count) < _NO_TERM
        if (wrong := idle | ~(heights > -self.tolerance).all(axis=1)).any():
            raise InputError(
                f"The cell is not strictly convex: see vertices {listed(np.flatnonzero(wrong))}. "
                "A polygon's vertices must run around it. For other cells use maxent."
            )

    def heights(self, points: ArrayLike) -> Array:
        return self._offsets - (as_cell_points(points, self.dim) - self._centre) @ self._rounding @ self._normals.T

    def terms(self, heights: Array) -> Array:
        return in_chunks(lambda rows: self._sizes / heights[rows][:, self._terms].prod(axis=2), len(heights), _CHUNK)

    def dual_cone_volume(self, points: Array) -> Array:
        """The sum of ``terms`` at homogeneous points. Its simplices meet in the first facet, and not at infinity."""
        planes = np.column_stack([-self._normals, self._offsets])
        rounded = np.column_stack([(points[:, :-1] - points[:, -1:] * self._centre) @ self._rounding, points[:, -1]])
        others = self._terms[(self._terms != 0).all(axis=1)]
        simplices = np.column_stack([np.zeros(len(others), int), others])
        sizes = np.abs(np.linalg.det(planes[simplices]))
        heights = rounded @ planes.T
        return in_chunks(
            lambda rows: (sizes / heights[rows][:, simplices].prod(axis=2)).sum(axis=1), len(points), _CHUNK
        )


def _in_chart(vertices: ArrayLike, points: ArrayLike) -> tuple[Array, Array]:
    """Homogeneous vertices and points, turned so that the cell is bounded."""
    given = as_finite(vertices, "vertices")
    chart = bounding_chart(given)
    return given @ chart, as_cell_points(points, len(chart)) @ chart


def _segment(corners: Array) -> _Facets:
    return _Facets(np.array([[-1.0], [1.0]]), np.array([-corners.min(), corners.max()]), np.array([[0], [1]]))


def _polygon(corners: Array) -> _Facets:
    normals = unit((np.roll(corners, -1, axis=0) - corners)[:, ::-1] * [1, -1])
    normals *= np.sign(dot(normals, corners))[:, None]
    edges = np.arange(len(corners))
    return _Facets(normals, dot(normals, corners), np.column_stack([np.roll(edges, 1), edges]))


def _polyhedron(corners: Array) -> _Facets:
    try:
        planes = ConvexHull(corners).equations
        planes = planes[group_sites(planes, _FLAT).first]  # Qhull cuts each facet into simplices
        return _Facets(planes[:, :-1], -planes[:, -1], ConvexHull(planes[:, :-1] / -planes[:, -1:]).simplices)
    except QhullError:
        raise InputError("The cell is too nearly degenerate for its facets to be found.") from None


def canonical(vertices: ArrayLike, points: ArrayLike, *, homogeneous: bool = False) -> Array:
    """Give the canonical rational function of a segment, simplex, convex polygon or polytope.

    Inside, it is the volume of the polar dual about the point. It continues outside, with a pole on each
    facet's plane, and adds up over the cells of a subdivision.

    Parameters
    ----------
    vertices : (N, dim) array
        Of a convex cell. A polygon's run around it, either way; a polytope's may come in any order.
    points : (q, dim) array
        Anywhere.
    homogeneous : bool
        Vertices and points have one more coordinate w, the last, by which the others are divided. The cell holds the
        vertices' sums with positive factors, so it may reach or cross infinity. The function is then of degree
        −(dim + 1) in a point.

    Returns
    -------
    (q,) array
        In one over the unit of volume.

    Examples
    --------
    >>> canonical([[0.0], [4.0]], [[2.0]]).round(12)
    array([1.])
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        if homogeneous:
            rays, queries = _in_chart(vertices, points)
            cell = _Polytope(rays[:, :-1] / rays[:, -1:])
            total = cell.dual_cone_volume(queries)
        else:
            cell = _Polytope(vertices)
            total = cell.terms(cell.heights(points)).sum(axis=1)
    return total / (math.factorial(cell.dim) * cell.volume_scale)


def wachspress(vertices: ArrayLike, points: ArrayLike, *, homogeneous: bool = False) -> Array:
    """Give the Wachspress coordinates of points in a convex cell.

    Parameters
    ----------
    vertices : (N, dim) array
        Of a convex cell. A polygon's run around it, either way; a polytope's may come in any order.
    points : (q, dim) array
        In the cell or on its boundary.
    homogeneous : bool
        As for `canonical`. The weights then combine the vertices to the point itself, w included. With unit vectors,
        they are the coordinates of a spherical polygon.

    Returns
    -------
    (q, N) array
        Non-negative weights that sum to one and reproduce linear functions.

    Examples
    --------
    >>> wachspress([[0, 0], [1, 0], [1, 1], [0, 1]], [[0.5, 0.0]]).round(12)
    array([[0.5, 0.5, 0. , 0. ]])
    """
    if homogeneous:
        rays, queries = _in_chart(vertices, points)
        if not (scales := queries[:, -1:]).all():
            raise InputError(f"Points {listed(np.flatnonzero(scales == 0))} lie outside the cell.")
        return wachspress(rays[:, :-1] / rays[:, -1:], queries[:, :-1] / scales) * scales / rays[:, -1]
    cell = _Polytope(vertices)
    heights = cell.heights(points)
    if (outside := (heights < -cell.tolerance).any(axis=1)).any():
        raise InputError(f"Points {listed(np.flatnonzero(outside))} lie outside the cell.")
    # On the boundary the poles cancel in the ratio: a height at rounding level stands in for zero.
    weights = cell.terms(np.maximum(heights, 1e-17)) @ (cell.owners[:, None] == np.arange(cell.count))
    return weights / weights.sum(axis=1, keepdims=True)
