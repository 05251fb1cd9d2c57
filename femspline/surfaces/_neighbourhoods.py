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

_NEIGHBOURS = 12
# A larger β would outweigh a prior that is fading to zero, and the interpolant would jump.
FADING_BOUND, STEADY_BOUND = 12.0, 200.0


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
    bound: float = np.inf
    """On |β|, where the neighbours may fail to surround a query."""


class Neighbourhoods(Protocol):
    def around(self, points: Array, transport: bool) -> Neighbours: ...


def singular(distance: Array, scale: Array, power: int = 1) -> Array:
    """A prior that grows without bound at a datum, so that the interpolant passes through it."""
    return np.maximum(distance / scale, 1e-14) ** -float(power)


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


def _across(mesh: Mesh) -> Array:
    """For each corner of each face, the vertex beyond the opposite edge; −1 on the boundary."""

    def find() -> Array:
        keys = edge_keys(mesh.faces[:, [1, 2, 0]], mesh.faces[:, [2, 0, 1]]).ravel()
        order, beyond = np.argsort(keys), np.full(len(keys), -1)
        shared = np.flatnonzero(np.diff(keys[order]) == 0)
        one, other = order[shared], order[shared + 1]
        beyond[one], beyond[other] = mesh.faces.ravel()[other], mesh.faces.ravel()[one]
        return beyond.reshape(-1, 3)

    return mesh._cached("across", find)


def _rim(mesh: Mesh) -> Mesh | None:
    """The boundary edges, as faces without area."""
    face, corner = np.nonzero(_across(mesh) < 0)
    edges = np.take_along_axis(mesh.faces[face], (corner[:, None] + np.array([1, 2, 2])) % 3, axis=1)
    return Mesh._trusted(mesh.vertices, edges) if len(edges) else None


class DelaunayNeighbourhoods:
    """The nearest data, and the corners of the Delaunay triangle around the query and of its three neighbours.

    The corners' priors follow the barycentric weights. So the neighbours always surround the query, however the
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
        if self._delaunay is not None and outside is not None:
            extra, extra_priors = self._surrounding(self._delaunay, location, outside, index)
            fallback = np.hstack([np.zeros_like(priors), location.weights, np.zeros((len(points), extra.shape[1] - 3))])
            index, priors = np.hstack([index, extra]), np.hstack([priors, extra_priors])
        offsets = surface._log_map(origins, self._positions.take(index, axis=0))
        if self._compact:
            priors = priors * singular(norm(offsets), radius, 1 if outside is None else 2)
        rotations = surface._transport(points, self._points[index]) if transport else None
        bound = FADING_BOUND if outside is None else np.inf
        return Neighbours(index, offsets / radius[..., None], priors, rotations, outside, fallback, bound)

    def _surrounding(
        self, delaunay: Delaunay, location: Location, outside: Array, nearest: Array
    ) -> tuple[Array, Array]:
        corners, weights = delaunay.datum[location.corners], location.weights
        if not self._compact:
            return corners, (corners[:, :, None] != nearest[:, None]).all(axis=2)
        # On an edge, the apexes on its two sides get the same prior, and it is not zero. Otherwise the query
        # could be on the very rim of its neighbours there, and the weights would turn too sharply.
        beyond = _across(delaunay.mesh)[location.face]
        bubbles = weights[:, [1, 2, 0]] * weights[:, [2, 0, 1]] * (beyond >= 0) * ~outside[:, None]
        return np.hstack([corners, delaunay.datum[beyond]]), np.hstack([weights + bubbles, bubbles])
