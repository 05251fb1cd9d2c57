"""The log map of a mesh, by unfolding it outward from each source.

A front spreads from every source along the faces. At each vertex it leaves the tangent vector that points back
to the source, with the geodesic's length, and the source's first axis carried there. Both are blended at the
point where the geodesic crosses the opposite edge. That is exact where the mesh unrolls flat, and of first
order where it is curved. A vertex keeps only its nearest sources, which bounds the work.
"""

import heapq
import math

import numpy as np

from .._checks import Array
from .._compiled import allocating_kernel, helper
from .._errors import InputError, listed
from ._mesh import Mesh, strike_and_dip
from ._neighbourhoods import FADING_BOUND, Neighbours, singular
from ._vectors import dot, norm, tilt, unit

_NEIGHBOURS = 24
_BATCH = 8  # sources unfolded at once for the log map


class Unfolding:
    def __init__(self, mesh: Mesh, sources: Array, count: int) -> None:
        self.mesh = mesh
        size = len(mesh.vertices)
        self.source, self.length = np.full((size, count), -1), np.full((size, count), np.inf)
        self.vectors = np.zeros((size, count, 2, 3))  # back to the source, and its first axis
        corners, _, normals, spokes = self._stand(sources)
        at_corners = mesh._vertex_normals[corners]
        axes = np.broadcast_to(strike_and_dip(normals)[:, None, 0], spokes.shape)
        seeds = tilt(np.stack([-spokes, axes], axis=2), normals[:, None, None], at_corners[:, :, None])
        _march(
            mesh.vertices, mesh.faces, *mesh._incident_faces, mesh._vertex_normals, unit(mesh._area_vectors),
            corners, seeds, self.source, self.length, self.vectors, np.zeros((size, count), bool), np.empty((3, 2, 3)),
        )  # fmt: skip

    def _stand(self, points: Array) -> tuple[Array, Array, Array, Array]:
        """Each point's corners, weights and normal, and the tangent vectors to its corners."""
        mesh = self.mesh
        location = mesh.locate(mesh, points)
        normals = mesh._smooth_normals(location)
        chords = mesh.vertices[location.corners] - location.interpolate(mesh.vertices)[:, None]
        spokes = unit(chords - dot(chords, normals[:, None])[..., None] * normals[:, None]) * norm(chords)[..., None]
        return location.corners, location.weights, normals, spokes

    def seen_from(self, points: Array) -> tuple[Array, Array, Array, Array, Array]:
        """Corners and weights; then, for each corner's sources, the log map, the length and the transport."""
        corners, weights, normals, spokes = self._stand(points)
        vectors = self.vectors[corners]
        detour = self.length[corners] - norm(vectors[:, :, :, 0])
        vectors = tilt(vectors, self.mesh._vertex_normals[corners][:, :, None, None], normals[:, None, None, None])
        vectors[:, :, :, 0] += spokes[:, :, None]
        frames = strike_and_dip(normals)
        offsets, axes = np.einsum("qix,qcsvx->vqcsi", frames, vectors, optimize=True)
        cos, sin = np.moveaxis(unit(axes), -1, 0)
        return (
            corners,
            weights,
            offsets,
            norm(offsets) + np.maximum(detour, 0),
            np.stack([cos, -sin, sin, cos], axis=-1),
        )


def _handedness(mesh: Mesh, points: Array) -> Array:
    """−1 for (strike, dip), which turns clockwise about the normal, and +1 for a level face's (x, y)."""
    normals = mesh._smooth_normals(mesh.locate(mesh, points))
    frames = strike_and_dip(normals)
    return np.sign(dot(np.cross(frames[:, 0], frames[:, 1]), normals))


class UnfoldedNeighbourhoods:
    """The sources that the query's three corners know, fading with their corner's barycentric weight."""

    def __init__(self, surface: Mesh, points: Array, count: int | None, compact: bool) -> None:
        self._surface, self._compact = surface, compact
        mesh = surface.triangulate(points, min(max(4 * len(points), 1000), 400_000))
        count = (count or _NEIGHBOURS) + 1
        self._unfolding = unfolding = Unfolding(mesh, points, min(count, len(points)))
        known = unfolding.source >= 0
        self._radius = np.where(known, unfolding.length, 0).max(axis=1) + 1e-300
        crowded = known.all(axis=1, keepdims=True) & (len(points) >= count)
        fading = (1 - np.minimum(unfolding.length / self._radius[:, None], 1)) ** 4 + 1e-30
        self._taper = known * np.where(crowded, fading, 1.0)
        self._hands = _handedness(mesh, points)

    def around(self, points: Array, transport: bool) -> Neighbours:
        corners, weights, offsets, lengths, turns = self._unfolding.seen_from(points)
        radius = dot(weights, self._radius[corners])[:, None]
        index = self._unfolding.source[corners].reshape(len(points), -1)
        taper = self._taper[corners] if self._compact else self._taper[corners] > 0
        priors = (weights[:, :, None] ** 3 * taper).reshape(index.shape)
        if self._compact:
            priors = priors * singular(lengths.reshape(index.shape), radius)
        rotations = None
        if transport:
            rotations = turns.reshape(*index.shape, 2, 2)
            rotations[..., 1] *= (self._hands[index] * _handedness(self._unfolding.mesh, points)[:, None])[..., None]
        return Neighbours(
            index, offsets.reshape(*index.shape, 2) / radius[..., None], priors, rotations, bound=FADING_BOUND
        )


def log_map(mesh: Mesh, origins: Array, targets: Array) -> Array:
    origins, targets = np.broadcast_arrays(origins, targets)
    # Unfold from whichever side has fewer distinct points.
    reverse = len(np.unique(origins, axis=0)) < len(np.unique(targets, axis=0))
    sources, number = np.unique(origins if reverse else targets, axis=0, return_inverse=True)
    viewers, result = np.ascontiguousarray(targets if reverse else origins), np.empty((len(origins), 2))
    for start in range(0, len(sources), _BATCH):
        batch = sources[start : start + _BATCH]
        rows = np.flatnonzero((number >= start) & (number < start + _BATCH))
        unfolding = Unfolding(mesh, batch, len(batch))
        corners, weights, offsets, lengths, turns = unfolding.seen_from(viewers[rows])
        share = weights[:, :, None] * (unfolding.source[corners] == (number[rows] - start)[:, None, None])
        if (apart := share.sum(axis=(1, 2)) == 0).any():
            raise InputError(f"No path on the mesh joins origin and target in rows {listed(rows[apart])}.")
        offsets = unit(offsets) * np.where(np.isfinite(lengths), lengths, 0)[..., None]
        if reverse:
            offsets = -np.einsum("qcsij,qcsi->qcsj", turns.reshape(*lengths.shape, 2, 2), offsets)
            offsets[..., 1] *= (_handedness(mesh, viewers[rows]) * _handedness(mesh, batch)[number[rows] - start])[
                :, None, None
            ]
        result[rows] = np.einsum("qcs,qcsi->qi", share, offsets)
    return result


@helper
def _tilt_pair(vectors: Array, old: Array, new: Array, result: Array) -> None:
    closeness = 1 + old[0] * new[0] + old[1] * new[1] + old[2] * new[2]
    for which in range(2):
        along = vectors[which, 0] * new[0] + vectors[which, 1] * new[1] + vectors[which, 2] * new[2]
        share = along / closeness if closeness > 1e-3 else 0.0
        for axis in range(3):
            result[which, axis] = vectors[which, axis] - share * (old[axis] + new[axis])


@helper
def _length(vector: Array) -> float:
    return math.sqrt(vector[0] ** 2 + vector[1] ** 2 + vector[2] ** 2)


@helper
def _claim(source: Array, length: Array, settled: Array, vertex: int, wanted: int, offered: float) -> int:
    """The slot of a vertex that this offer wins: its source's own, or else the farthest. −1 if none."""
    slot = 0
    for other in range(source.shape[1]):
        if source[vertex, other] == wanted:
            slot = other
            break
        if length[vertex, other] > length[vertex, slot]:
            slot = other
    if settled[vertex, slot] or offered >= length[vertex, slot]:
        return -1
    source[vertex, slot], length[vertex, slot] = wanted, offered
    return slot


@allocating_kernel
def _march(
    vertices: Array,
    faces: Array,
    starts: Array,
    incident: Array,
    vertex_normals: Array,
    face_normals: Array,
    seed_corners: Array,
    seeds: Array,
    source: Array,
    length: Array,
    vectors: Array,
    settled: Array,
    work: Array,
) -> None:
    count = source.shape[1]
    front = [(np.inf, -1)]
    for seed in range(len(seeds)):
        for corner in range(3):
            vertex = np.int64(seed_corners[seed, corner])
            slot = _claim(source, length, settled, vertex, seed, _length(seeds[seed, corner, 0]))
            if slot >= 0:
                _tilt_pair(seeds[seed, corner], vertex_normals[vertex], vertex_normals[vertex], vectors[vertex, slot])
                heapq.heappush(front, (length[vertex, slot], vertex * count + slot))
    from_a, from_b, blend = work[0], work[1], work[2]
    while True:
        reached, place = heapq.heappop(front)
        if place < 0:
            return
        a, slot_a = place // count, place % count
        if settled[a, slot_a] or reached != length[a, slot_a]:
            continue
        settled[a, slot_a], wanted = True, source[a, slot_a]
        for entry in range(2 * starts[a], 2 * starts[a + 1]):
            face = incident[entry // 2]
            own = 0 if faces[face, 0] == a else 1 if faces[face, 1] == a else 2
            target, b = (
                np.int64(faces[face, (own + 1 + entry % 2) % 3]),
                np.int64(faces[face, (own + 2 - entry % 2) % 3]),
            )
            if (
                target == seed_corners[wanted, 0]
                or target == seed_corners[wanted, 1]
                or target == seed_corners[wanted, 2]
            ):
                continue
            slot_b = -1
            for other in range(count):
                if source[b, other] == wanted and settled[b, other]:
                    slot_b = other
            if slot_b < 0:
                b, slot_b = a, slot_a
            _tilt_pair(vectors[a, slot_a], vertex_normals[a], face_normals[face], from_a)
            _tilt_pair(vectors[b, slot_b], vertex_normals[b], face_normals[face], from_b)
            # Where along the edge from a to b the straight line from the target to the source crosses it.
            uu = uv = vv = ua = va = 0.0
            for axis in range(3):
                to_a, to_b = (
                    vertices[a, axis] - vertices[target, axis],
                    vertices[b, axis] - vertices[target, axis],
                )
                aim = from_a[0, axis] + to_a + from_b[0, axis] + to_b
                uu, uv, vv, ua, va = (
                    uu + to_a * to_a,
                    uv + to_a * to_b,
                    vv + to_b * to_b,
                    ua + to_a * aim,
                    va + to_b * aim,
                )
            share_a, share_b = ua * vv - va * uv, va * uu - ua * uv
            t = 0.0 if b == a or share_b <= 0 else 1.0 if share_a <= 0 else share_b / (share_a + share_b)
            step = 0.0
            for axis in range(3):
                for which in range(2):
                    blend[which, axis] = (1 - t) * from_a[which, axis] + t * from_b[which, axis]
            offered = (
                _length(blend[0])
                + (1 - t) * (reached - _length(from_a[0]))
                + t * (length[b, slot_b] - _length(from_b[0]))
            )
            for axis in range(3):
                stride = (1 - t) * vertices[a, axis] + t * vertices[b, axis] - vertices[target, axis]
                blend[0, axis] += stride
                step += stride * stride
            slot = _claim(source, length, settled, target, wanted, offered + math.sqrt(step))
            if slot >= 0:
                _tilt_pair(blend, face_normals[face], vertex_normals[target], vectors[target, slot])
                heapq.heappush(front, (length[target, slot], target * count + slot))
