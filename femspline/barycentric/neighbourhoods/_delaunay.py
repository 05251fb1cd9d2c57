"""Neighbourhoods on the sphere, the cylinder and the plane."""

import numpy as np
from scipy.spatial import cKDTree

from ...meshing import NEXT_CORNER, PREVIOUS_CORNER, Location
from ...support.arrays import Array
from ...support.vectors import norm
from ...surfaces import AnalyticSurface, Delaunay
from ._neighbourhoods import (
    CAP_SLOPE,
    FADING_BOUND,
    MIN_PRIOR,
    Nearest,
    Neighbours,
    nearest_data,
    singular_prior,
    taper_caps,
)

_NEIGHBOURS = 12  # about two rings
_FADING_FROM = 0.5  # of the way to the cut locus
_REMOTE_FROM = 1 / 3  # likewise. From half the way on, the hull's closest point can jump


class DelaunayNeighbourhoods:
    """The nearest data, and the corners of the Delaunay triangle around the query and of its three neighbours.

    The corners' priors follow the barycentric weights. So the neighbours always surround the query, however the
    data cluster, and every prior is continuous. Opposite a datum its log map flips, so its prior fades out before that.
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
        offsets = self._log_map(points, data)
        near = Neighbours(data, offsets / radius[..., None], taper, transport=None, bound=FADING_BOUND)
        if not self._compact:
            return near
        taper = taper * self._fade(offsets)
        return near._replace(priors=taper * singular_prior(norm(offsets), radius), caps=taper_caps(taper))

    def _surrounding(self, delaunay: Delaunay, points: Array) -> Neighbours:
        location, outside = delaunay.locate(points)
        origins = points.copy()
        origins[outside] = delaunay.points_at(location.select(outside))
        nearest, taper, radius = self._nearest(origins)
        if not self._compact:
            corners = delaunay.datum[location.corners]
            data = np.hstack([nearest, corners])
            priors = np.hstack([taper, (corners[:, :, None] != nearest[:, None]).all(axis=2)])
            fallback = np.hstack([0 * taper, location.weights])
            return Neighbours(data, self._log_map(origins, data) / radius[..., None], priors, None, outside, fallback)

        vertices, bubbles = _corners_and_apexes(delaunay, location, outside)
        data = np.hstack([nearest, delaunay.datum[vertices]])
        offsets = self._log_map(origins, data)
        fade = self._fade(offsets)
        fade[outside] *= self._fade(self._log_map(points[outside], data[outside]))  # tensors go to the query
        count = nearest.shape[1]
        if (unrolled := delaunay.unrolled_offsets(location, vertices)) is not None:
            offsets[:, count:] = unrolled
            fade[:, count:] = 1.0
        fallback = np.pad(location.weights, ((0, 0), (count, 3)))
        shares = fallback + fade * np.hstack([taper, bubbles, bubbles])
        priors = shares * singular_prior(norm(offsets), radius, power=2)
        caps = np.hstack([taper_caps(shares[:, :count]), CAP_SLOPE * shares[:, count:]])
        near = Neighbours(data, offsets / radius[..., None], priors, None, outside, fallback, caps)
        return self._with_remote(near, points, origins) if outside.any() else near

    def _with_remote(self, near: Neighbours, points: Array, origins: Array) -> Neighbours:
        """Far beyond the hull of a sphere's data, the query's own nearest data take over."""
        way = self._surface.way_to_cut_locus(self._surface.log_map(points, origins))
        share = 1 - _falling(way, _REMOTE_FROM, 0.5)
        if not share.any():
            return near
        own = self._nearest_only(points)
        width = own.data.shape[1]
        assert near.fallback is not None
        remote = share[:, None] * own.priors / own.priors.sum(axis=1, keepdims=True)
        return near._replace(
            data=np.hstack([near.data, own.data]),
            offsets=np.pad(near.offsets, ((0, 0), (0, width), (0, 0))),
            priors=np.pad(near.priors, ((0, 0), (0, width))),
            caps=np.pad(near.caps, ((0, 0), (0, width))),
            fallback=np.pad(near.fallback, ((0, 0), (0, width))),
            remote=np.pad(remote, ((0, 0), (near.data.shape[1], 0))),
        )

    def _log_map(self, origins: Array, data: Array) -> Array:
        return self._surface.log_map_many(origins, self._positions.take(data, axis=0))

    def _fade(self, offsets: Array) -> Array:
        if not self._surface.curvature:
            return np.ones(offsets.shape[:-1])
        return _falling(self._surface.way_to_cut_locus(offsets), _FADING_FROM, 1.0) + MIN_PRIOR


def _corners_and_apexes(delaunay: Delaunay, location: Location, outside: Array) -> tuple[Array, Array]:
    """The triangle's vertices, and those beyond their opposite edges; and a prior that each such pair shares.

    On an edge, the apexes on its two sides get the same prior, and it is not zero. Otherwise the query could be on
    the very rim of its neighbours there, and the weights would turn too sharply.
    """
    weights = location.weights
    beyond = delaunay.opposite[location.face]
    has_apex = (beyond >= 0) & ~outside[:, None]
    bubbles = np.where(has_apex, weights[:, NEXT_CORNER] * weights[:, PREVIOUS_CORNER], 0.0)
    return np.hstack([location.corners, beyond]), bubbles


def _falling(position: Array, start: float, end: float) -> Array:
    """From one to zero, with no kink."""
    share = np.clip((end - position) / (end - start), 0, 1)
    return share * share * (3 - 2 * share)
