"""Neighbourhoods on the sphere, the cylinder and the plane."""

import numpy as np
from scipy.spatial import cKDTree

from ..meshing import NEXT_CORNER, PREVIOUS_CORNER, Location
from ..support.arrays import Array
from ..support.vectors import norm
from ..surfaces import AnalyticSurface, Delaunay
from ._neighbourhoods import FADING_BOUND, Nearest, Neighbours, nearest_data, singular_prior

_NEIGHBOURS = 12  # about two rings


class DelaunayNeighbourhoods:
    """The nearest data, and the corners of the Delaunay triangle around the query and of its three neighbours.

    The corners' priors follow the barycentric weights. So the neighbours always surround the query, however the
    data cluster, and every prior is continuous.
    """

    def __init__(self, surface: AnalyticSurface, points: Array, count: int | None, *, compact: bool) -> None:
        self._surface = surface
        self._points = points
        self._count = count or _NEIGHBOURS
        self._compact = compact
        self._positions = surface.embed(points)
        self._tree = cKDTree(self._positions)
        self._delaunay = surface.delaunay(points)

    def around(self, points: Array, *, transport: bool) -> Neighbours:
        near = self._nearest_only(points) if self._delaunay is None else self._surrounding(self._delaunay, points)
        if not transport:
            return near
        return near._replace(transport=self._surface.transport_many(points, self._points[near.data]))

    def _nearest(self, origins: Array) -> Nearest:
        nearest = nearest_data(self._tree, self._surface.embed(origins), self._count)
        return nearest if self._compact else nearest._replace(taper=np.ones_like(nearest.taper))

    def _nearest_only(self, points: Array) -> Neighbours:
        """For data that span no area."""
        data, taper, radius = self._nearest(points)
        return self._seen_from(points, data, taper, radius, power=1)._replace(bound=FADING_BOUND)

    def _surrounding(self, delaunay: Delaunay, points: Array) -> Neighbours:
        location, outside = delaunay.locate(points)
        origins = points.copy()
        origins[outside] = delaunay.points_at(location.select(outside))
        data, taper, radius = self._nearest(origins)
        corners, priors = self._corners(delaunay, location, outside, data)
        near = self._seen_from(origins, np.hstack([data, corners]), np.hstack([taper, priors]), radius, power=2)
        fallback = np.zeros(near.data.shape)
        fallback[:, data.shape[1] : data.shape[1] + 3] = location.weights
        return near._replace(outside=outside, fallback=fallback)

    def _seen_from(self, origins: Array, data: Array, priors: Array, radius: Array, power: int) -> Neighbours:
        offsets = self._surface.log_map_many(origins, self._positions.take(data, axis=0))
        if self._compact:
            priors = priors * singular_prior(norm(offsets), radius, power)
        return Neighbours(data, offsets / radius[..., None], priors, transport=None)

    def _corners(self, delaunay: Delaunay, location: Location, outside: Array, nearest: Array) -> tuple[Array, Array]:
        """The data that the triangulation adds, and their priors."""
        corners = delaunay.datum[location.corners]
        if not self._compact:
            return corners, (corners[:, :, None] != nearest[:, None]).all(axis=2)
        # On an edge, the apexes on its two sides get the same prior, and it is not zero. Otherwise the query
        # could be on the very rim of its neighbours there, and the weights would turn too sharply.
        weights = location.weights
        beyond = delaunay.opposite[location.face]
        has_apex = (beyond >= 0) & ~outside[:, None]
        bubbles = np.where(has_apex, weights[:, NEXT_CORNER] * weights[:, PREVIOUS_CORNER], 0.0)
        return np.hstack([corners, delaunay.datum[beyond]]), np.hstack([weights + bubbles, bubbles])
