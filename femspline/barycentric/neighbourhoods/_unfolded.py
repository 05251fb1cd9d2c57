"""Neighbourhoods on a surface without closed forms, by unfolding a mesh of it."""

import numpy as np

from ...meshing import VERTEX_BUDGET, Unfolding, handedness
from ...support.arrays import TINY, Array
from ...support.vectors import dot
from ...surfaces import Mesh, Surface
from ._neighbourhoods import FADING_BOUND, MIN_PRIOR, Neighbours, singular_prior

_NEIGHBOURS = 24  # twice the closed forms' count, since no triangulation makes sure that they surround the query
_VERTICES_PER_DATUM = 4  # each vertex stores its neighbours, so the mesh is kept coarse
_LEAST_VERTICES = 1000


class UnfoldedNeighbourhoods:
    """The data that the query's three corners know, fading with their corner's barycentric weight."""

    def __init__(self, surface: Surface, points: Array, count: int | None, *, compact: bool) -> None:
        self._surface = surface
        self._compact = compact
        resolution = min(max(_VERTICES_PER_DATUM * len(points), _LEAST_VERTICES), VERTEX_BUDGET)
        self._mesh = surface.triangulate(points, resolution)
        positions = self._positions(points)
        slots = (count or _NEIGHBOURS) + 1  # the last sets the radius, and has no weight
        unfolding = Unfolding(self._mesh.triangles, positions, min(slots, len(points)))
        known = unfolding.source >= 0
        self._unfolding = unfolding
        self._radius = np.where(known, unfolding.length, 0).max(axis=1) + TINY
        is_full = known.all(axis=1, keepdims=True) & (len(points) >= slots)
        fading = (1 - np.minimum(unfolding.length / self._radius[:, None], 1)) ** 4 + MIN_PRIOR
        self._taper = np.where(known, np.where(is_full, fading, 1.0), 0.0)
        self._hands = handedness(self._mesh.triangles, positions)
        self._data_axes = self._own_axes(points, positions)

    def around(self, points: Array, *, transport: bool) -> Neighbours:
        positions = self._positions(points)
        seen = self._unfolding.seen_from(positions)
        radius = dot(seen.weights, self._radius[seen.corners])[:, None]
        data = self._unfolding.source[seen.corners].reshape(len(points), -1)
        taper = self._taper[seen.corners]
        if not self._compact:
            taper = np.where(taper > 0, 1.0, 0.0)
        priors = (seen.weights[:, :, None] ** 3 * taper).reshape(data.shape)
        if self._compact:
            priors = priors * singular_prior(seen.lengths.reshape(data.shape), radius)
        rotations = None
        if transport:
            rotations = seen.turns.reshape(*data.shape, 2, 2)
            mirrored = self._hands[data] * handedness(self._mesh.triangles, positions)[:, None]
            rotations[..., 1] *= mirrored[..., None]
            to_own = self._own_axes(points, positions)
            if to_own is not None and self._data_axes is not None:
                rotations = to_own[:, None] @ rotations @ self._data_axes[data].swapaxes(2, 3)
        offsets = seen.offsets.reshape(*data.shape, 2) / radius[..., None]
        return Neighbours(data, offsets, priors, rotations, bound=FADING_BOUND)

    def _positions(self, points: Array) -> Array:
        return points if isinstance(self._surface, Mesh) else self._surface.embed(points)

    def _own_axes(self, points: Array, positions: Array) -> Array | None:
        """From the mesh's strike and dip to the surface's compass frame; None if that is the same."""
        if isinstance(self._surface, Mesh):
            return None
        return self._surface.frame(points) @ self._mesh.frame(positions).swapaxes(1, 2)
