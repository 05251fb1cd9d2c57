"""The data around a query, in normal coordinates, with the priors that max-entropy weights start from."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.spatial import cKDTree

from .._checks import Array
from ._base import Delaunay, Surface
from ._locator import Location
from ._mesh import Mesh
from ._refine import edge_keys
from ._vectors import diameter, norm

_NEIGHBOURS = 10


class Neighbours(NamedTuple):
    index: Array  # type: ignore[assignment]
    """(q, N) data; one may fill several slots."""
    offsets: Array
    """(q, N, dim) their normal coordinates, over a length that varies continuously with the query."""
    priors: Array
    """(q, N); zero marks an empty slot."""
    transport: Array | None
    """(q, N, dim, dim): from components at the datum to components at the query."""
    outside: Array | None = None
    """Which queries were moved onto the data's hull. None if the neighbours may fail to surround a query."""
    fallback: Array | None = None
    """(q, N) weights to use if max-entropy ones do not exist."""


class Neighbourhoods(Protocol):
    def around(self, points: Array, transport: bool) -> Neighbours: ...


def singular(distance: Array, scale: Array) -> Array:
    """A prior that grows without bound at a datum, so that the interpolant passes through it."""
    return np.maximum(distance / scale, 1e-14) ** -2.0


def nearest(tree: Any, positions: Array, count: int) -> tuple[Array, Array, Array]:
    """The nearest data, a taper that reaches zero just as one of them is displaced, and its radius."""
    if tree.n <= count:
        gaps, index = tree.query(positions, np.arange(tree.n) + 1)
        return index, np.ones_like(gaps), gaps[:, -1:] + 1e-300
    gaps, index = tree.query(positions, count + 1, workers=-1 if len(positions) > 2000 else 1)
    return index[:, :-1], (1 - gaps[:, :-1] / gaps[:, -1:]) ** 2 + 1e-30, gaps[:, -1:]


def locate_in_hull(surface: Surface, delaunay: Delaunay, points: Array) -> tuple[Location, Array]:
    """Where the points fall in a Delaunay triangulation or else on its rim, and which fell outside."""
    location = surface._locate_in_delaunay(delaunay, points)
    mesh = delaunay.mesh
    outside = location.distance > mesh._cached("rounding", lambda: 1e-10 * diameter(mesh.vertices))
    if outside.any() and (rim := mesh._cached("rim", lambda: _rim(mesh))) is not None:
        moved = surface._locate_in_delaunay(Delaunay(rim, delaunay.datum), points[outside])
        location.corners[outside], location.weights[outside] = moved.corners, moved.weights
    return location, outside


def _rim(mesh: Mesh) -> Mesh | None:
    """The boundary edges, as faces without area."""
    start, end = mesh.faces.ravel(), mesh.faces[:, [1, 2, 0]].ravel()
    _, slot, sharing = np.unique(edge_keys(start, end), return_index=True, return_counts=True)
    slot = slot[sharing == 1]
    return Mesh._trusted(mesh.vertices, np.column_stack([start[slot], end[slot], end[slot]])) if len(slot) else None


class DelaunayNeighbourhoods:
    """The nearest data, and the corners of the Delaunay triangle around the query.

    The corners' priors are their barycentric weights. So the neighbours always surround the query, however the
    data cluster, and every prior is continuous.
    """

    def __init__(self, surface: Any, points: Array, count: int | None, compact: bool) -> None:
        self._surface, self._points, self._count, self._compact = (
            surface,
            points,
            count or _NEIGHBOURS,
            compact,
        )
        self._positions = surface._embed(points)
        self._tree, self._delaunay = cKDTree(self._positions), surface._delaunay(points)

    def around(self, points: Array, transport: bool) -> Neighbours:
        surface, origins, outside, fallback = self._surface, points, None, None
        if self._delaunay is not None:
            location, outside = locate_in_hull(surface, self._delaunay, points)
            origins = points.copy()
            origins[outside] = surface._from_delaunay(
                location.select(outside).interpolate(self._delaunay.mesh.vertices)
            )
        index, priors, radius = nearest(self._tree, surface._embed(origins), self._count)
        priors = priors if self._compact else np.ones_like(priors)
        if self._delaunay is not None:
            corners = self._delaunay.datum[location.corners]
            unseen = (corners[:, :, None] != index[:, None]).all(axis=2)
            fallback = np.hstack([np.zeros_like(priors), location.weights])
            index, priors = (
                np.hstack([index, corners]),
                np.hstack([priors, location.weights if self._compact else unseen]),
            )
        offsets = surface._log_map(origins, self._positions.take(index, axis=0))
        if self._compact:
            priors = priors * singular(norm(offsets), radius)
        rotations = surface._transport(points, self._points[index]) if transport else None
        return Neighbours(index, offsets / radius[..., None], priors, rotations, outside, fallback)
