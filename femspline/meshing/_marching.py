"""The front that unfolds a mesh: Dijkstra's order, with steps across the faces."""

import heapq
import math

import numpy as np

from ..support.arrays import Array
from ..support.compiled import allocating_kernel, helper

_FOLDED_BACK = 1e-3  # one plus the cosine between two normals, below which no smallest rotation joins them


@helper
def _tilt_pair(vectors: Array, old: Array, new: Array, result: Array) -> None:
    closeness = 1 + old[0] * new[0] + old[1] * new[1] + old[2] * new[2]
    for which in range(2):
        along = vectors[which, 0] * new[0] + vectors[which, 1] * new[1] + vectors[which, 2] * new[2]
        share = along / closeness if closeness > _FOLDED_BACK else 0.0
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
    source[vertex, slot] = wanted
    length[vertex, slot] = offered
    return slot


@allocating_kernel
def march(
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
    """Fill ``source``, ``length`` and ``vectors``, which have a slot for each source that a vertex keeps."""
    count = source.shape[1]
    front = [(np.inf, -1)]
    for seed in range(len(seeds)):
        for corner in range(3):
            vertex = np.int64(seed_corners[seed, corner])
            slot = _claim(source, length, settled, vertex, seed, _length(seeds[seed, corner, 0]))
            if slot >= 0:
                _tilt_pair(seeds[seed, corner], vertex_normals[vertex], vertex_normals[vertex], vectors[vertex, slot])
                heapq.heappush(front, (length[vertex, slot], vertex * count + slot))
    from_a = work[0]
    from_b = work[1]
    blend = work[2]
    while True:
        reached, place = heapq.heappop(front)
        if place < 0:
            return
        a = place // count
        slot_a = place % count
        if settled[a, slot_a] or reached != length[a, slot_a]:
            continue
        settled[a, slot_a] = True
        wanted = source[a, slot_a]
        for entry in range(2 * starts[a], 2 * starts[a + 1]):
            face = incident[entry // 2]
            own = 0 if faces[face, 0] == a else 1 if faces[face, 1] == a else 2
            side = entry % 2  # each face offers both its other corners
            target = np.int64(faces[face, (own + 1 + side) % 3])
            b = np.int64(faces[face, (own + 2 - side) % 3])
            seeded = seed_corners[wanted]
            if target == seeded[0] or target == seeded[1] or target == seeded[2]:
                continue
            slot_b = -1
            for other in range(count):
                if source[b, other] == wanted and settled[b, other]:
                    slot_b = other
            if slot_b < 0:
                b = a
                slot_b = slot_a
            _tilt_pair(vectors[a, slot_a], vertex_normals[a], face_normals[face], from_a)
            _tilt_pair(vectors[b, slot_b], vertex_normals[b], face_normals[face], from_b)
            # Where along the edge from a to b the straight line from the target to the source crosses it.
            uu = uv = vv = ua = va = 0.0
            for axis in range(3):
                to_a = vertices[a, axis] - vertices[target, axis]
                to_b = vertices[b, axis] - vertices[target, axis]
                aim = from_a[0, axis] + to_a + from_b[0, axis] + to_b
                uu = uu + to_a * to_a
                uv = uv + to_a * to_b
                vv = vv + to_b * to_b
                ua = ua + to_a * aim
                va = va + to_b * aim
            share_a = ua * vv - va * uv
            share_b = va * uu - ua * uv
            if b == a or share_b <= 0:
                t = 0.0
            elif share_a <= 0:
                t = 1.0
            else:
                t = share_b / (share_a + share_b)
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
