"""The log map of a mesh, by unfolding it outward from each source.

A front spreads from every source along the faces. At each vertex it leaves the tangent vector that points back
to the source, with the geodesic's length, and the source's first axis carried there. Both are blended at the
point where the geodesic crosses the opposite edge. That is exact where the mesh unrolls flat, and of first
order where it is curved. A vertex keeps only its nearest sources, which bounds the work.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError, listed
from ..support.vectors import dot, norm, tilt, unit
from ._location import Location
from ._marching import march
from ._triangles import Triangles, strike_and_dip

_BATCH = 8  # sources unfolded at once for the log map; the memory grows with it


class _Footing(NamedTuple):
    """Where positions stand on the mesh."""

    location: Location
    normals: Array
    spokes: Array
    """(q, 3, 3): the tangent vectors to the face's corners."""


class Sightings(NamedTuple):
    """From each position, the sources that each of its face's three corners knows. Components are (strike, dip)."""

    corners: Array
    weights: Array
    offsets: Array
    """(q, 3, sources, 2): the log map."""
    lengths: Array
    turns: Array
    """(q, 3, sources, 2, 2): the transport from the source, if both frames have the same handedness."""


class Unfolding:
    """Each vertex learns of its ``count`` nearest sources."""

    def __init__(self, mesh: Triangles, sources: Array, count: int) -> None:
        self.mesh = mesh
        slots = (len(mesh.vertices), count)
        self.source = np.full(slots, -1)
        self.length = np.full(slots, np.inf)
        self._vectors = np.zeros((*slots, 2, 3))  # back to the source, and its first axis
        location, normals, spokes = self._footing(sources)
        at_corners = mesh.vertex_normals[location.corners]
        axes = np.broadcast_to(strike_and_dip(normals)[:, None, 0], spokes.shape)
        seeds = tilt(np.stack([-spokes, axes], axis=2), normals[:, None, None], at_corners[:, :, None])
        geometry = (mesh.vertices, mesh.faces, *mesh.incident_faces, mesh.vertex_normals, unit(mesh.area_vectors))
        work = (np.zeros(slots, bool), np.empty((3, 2, 3)))
        march(*geometry, location.corners, seeds, self.source, self.length, self._vectors, *work)

    def _footing(self, positions: Array) -> _Footing:
        mesh = self.mesh
        location = mesh.closest(positions)
        normals = mesh.smooth_normals(location)
        chords = mesh.vertices[location.corners] - location.interpolate(mesh.vertices)[:, None]
        spokes = unit(chords - dot(chords, normals[:, None])[..., None] * normals[:, None]) * norm(chords)[..., None]
        return _Footing(location, normals, spokes)

    def offsets_at_vertices(self, rows: slice) -> Array:
        """(vertices, sources, 2): the log map to the sources that each of these vertices knows, in (strike, dip)."""
        return np.einsum("vix,vsx->vsi", strike_and_dip(self.mesh.vertex_normals[rows]), self._vectors[rows, :, 0])

    def seen_from(self, positions: Array) -> Sightings:
        location, normals, spokes = self._footing(positions)
        corners = location.corners
        vectors = self._vectors[corners]
        detour = self.length[corners] - norm(vectors[:, :, :, 0])
        vectors = tilt(vectors, self.mesh.vertex_normals[corners][:, :, None, None], normals[:, None, None, None])
        vectors[:, :, :, 0] += spokes[:, :, None]
        offsets, axes = np.einsum("qix,qcsvx->vqcsi", strike_and_dip(normals), vectors, optimize=True)
        cos, sin = np.moveaxis(unit(axes), -1, 0)
        turns = np.stack([cos, -sin, sin, cos], axis=-1).reshape(*cos.shape, 2, 2)
        return Sightings(corners, location.weights, offsets, norm(offsets) + np.maximum(detour, 0), turns)


def handedness(mesh: Triangles, positions: Array) -> Array:
    """−1 for (strike, dip), which turns clockwise about the normal, and +1 for a level face's (x, y)."""
    normals = mesh.smooth_normals(mesh.closest(positions))
    frames = strike_and_dip(normals)
    return np.sign(dot(np.cross(frames[:, 0], frames[:, 1]), normals))


def unfolded_log_map(mesh: Triangles, origins: Array, targets: Array) -> Array:
    origins, targets = np.broadcast_arrays(origins, targets)
    # Unfold from whichever side has fewer distinct points.
    reverse = len(np.unique(origins, axis=0)) < len(np.unique(targets, axis=0))
    sources, number = np.unique(origins if reverse else targets, axis=0, return_inverse=True)
    viewers = np.ascontiguousarray(targets if reverse else origins)
    result = np.empty((len(origins), 2))
    for start in range(0, len(sources), _BATCH):
        batch = sources[start : start + _BATCH]
        rows = np.flatnonzero((number >= start) & (number < start + _BATCH))
        wanted = number[rows] - start
        unfolding = Unfolding(mesh, batch, len(batch))
        seen = unfolding.seen_from(viewers[rows])
        is_wanted = unfolding.source[seen.corners] == wanted[:, None, None]
        share = np.where(is_wanted, seen.weights[:, :, None], 0.0)
        if (apart := share.sum(axis=(1, 2)) == 0).any():
            raise InputError(f"No path on the mesh joins origin and target in rows {listed(rows[apart])}.")
        offsets = unit(seen.offsets) * np.where(np.isfinite(seen.lengths), seen.lengths, 0)[..., None]
        if reverse:
            offsets = -np.einsum("qcsij,qcsi->qcsj", seen.turns, offsets)
            mirrored = handedness(mesh, viewers[rows]) * handedness(mesh, batch)[wanted]
            offsets[..., 1] *= mirrored[:, None, None]
        result[rows] = np.einsum("qcs,qcsi->qi", share, offsets)
    return result
