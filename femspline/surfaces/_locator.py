"""Exact point location in a triangle mesh, through a tree of boxes over the faces in Morton order."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._checks import Array
from .._compiled import helper, in_ranges, kernel

_LEAF = 4
_STACK = 256  # 63 levels of Morton bits, then halving


class Location(NamedTuple):
    """Where points fall on a mesh."""

    face: Array
    """(n,) the face that holds each point."""
    corners: Array
    """(n, 3) that face's vertices."""
    weights: Array
    """(n, 3) the barycentric weights of those vertices."""
    distance: Array
    """(n,) how far the point was moved to reach the mesh."""

    @classmethod
    def _of_vertices(cls, count: int) -> "Location":
        """Each vertex of a mesh as a point on it. No face is named."""
        corners = np.repeat(np.arange(count, dtype=np.int32), 3).reshape(count, 3)
        return cls(np.full(count, -1), corners, np.tile([1.0, 0.0, 0.0], (count, 1)), np.zeros(count))

    def matrix(self, vertex_count: int) -> Any:
        """The sparse matrix A that takes vertex values to values at the points."""
        indptr = np.arange(0, self.weights.size + 1, 3, dtype=np.int32)
        shape = (len(self.face), vertex_count)
        return sparse.csr_array((self.weights.ravel(), self.corners.ravel(), indptr), shape=shape)

    def interpolate(self, vertex_values: Array) -> Array:
        """Values at the points from values at the vertices."""
        return np.einsum("nc,nc...->n...", self.weights, vertex_values.take(self.corners, axis=0))

    def select(self, rows: Array) -> "Location":
        """The location of some of the points."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        return Location(*(part.take(rows, axis=0) for part in self))


def morton_order(points: Array) -> tuple[Array, Array]:
    """The order of the points along a space-filling curve, and their unsorted codes."""
    sample = points[:: 1 + len(points) // 5000]
    low, span = sample.min(axis=0), float(np.ptp(sample, axis=0).max()) or 1.0
    codes = np.empty(len(points), np.int64)
    in_ranges(_encode, len(points), points, low - span / 2, 2**20 / span, codes, grain=50_000)
    return np.argsort(codes), codes


def _is_coherent(points: Array) -> bool:
    """Whether each point is already near the one before it, as on a grid, so that sorting would gain nothing."""
    picks = np.arange(0, len(points) - 1, 1 + len(points) // 200)
    steps = np.abs(points[picks + 1] - points[picks]).sum()
    return len(points) < 200 or bool(steps < 0.1 * np.abs(np.diff(points[picks], axis=0)).sum())


class Locator:
    """``curvature`` and ``slack`` bound how far the true surface stands from the faces."""

    def __init__(self, vertices: Array, faces: Array, curvature: float = 0.0, slack: float = 0.0) -> None:
        self._vertices, self._faces, self._curvature = vertices, faces, curvature
        centres = np.empty((len(faces), 3))
        in_ranges(_centres, len(faces), vertices, faces, centres, grain=50_000)
        self._order, codes = morton_order(centres)
        self._sorted = faces.take(self._order, axis=0)
        # A node is its first face, its end and its right child; the left child follows it.
        nodes, boxes = np.empty((2 * len(faces), 3), np.int32), np.empty((2 * len(faces), 6))
        stack = np.empty((_STACK, 3), np.int64)
        count = _build(vertices, self._sorted, codes.take(self._order), curvature, slack, nodes, boxes, stack)
        self._nodes, self._boxes = nodes[:count], boxes[:count]

    def locate(self, points: Array, directions: Array | None = None) -> Location:
        """Project along ``directions`` if given; where that meets no face, take the closest point."""
        count = len(points)
        face, weights, distance = np.full(count, -1), np.empty((count, 3)), np.zeros(count)
        if count:
            points = np.ascontiguousarray(points)
            queue = np.arange(count) if _is_coherent(points) else morton_order(points)[0]
            tree = (self._vertices, self._sorted, self._nodes, self._boxes)

            def run(start: int, stop: int, search: Any, queue: Array, *extra: Any) -> None:
                search(queue[start:stop], points, *tree, np.empty(_STACK, np.int64), face, weights, *extra)

            if directions is not None:
                in_ranges(run, count, _pierce, queue, np.ascontiguousarray(directions), self._curvature)
                queue = queue[face[queue] < 0] if face.min() < 0 else queue[:0]
            if len(queue):
                in_ranges(run, len(queue), _closest, queue, distance)
        return Location(self._order.take(face), self._sorted.take(face, axis=0), weights, distance)


@kernel
def _centres(start: int, stop: int, vertices: Array, faces: Array, centres: Array) -> None:
    for face in range(start, stop):
        a, b, c = faces[face, 0], faces[face, 1], faces[face, 2]
        for axis in range(3):
            centres[face, axis] = (vertices[a, axis] + vertices[b, axis] + vertices[c, axis]) / 3


@kernel
def _encode(start: int, stop: int, points: Array, low: Array, scale: float, codes: Array) -> None:
    for i in range(start, stop):
        code = 0
        for axis in range(3):
            place = (points[i, axis] - low[axis]) * scale
            bits = 0 if place < 0 else 0x1FFFFF if place > 0x1FFFFF else int(place)
            bits = (bits | bits << 32) & 0x1F00000000FFFF
            bits = (bits | bits << 16) & 0x1F0000FF0000FF
            bits = (bits | bits << 8) & 0x100F00F00F00F00F
            bits = (bits | bits << 4) & 0x10C30C30C30C30C3
            code |= ((bits | bits << 2) & 0x1249249249249249) << axis
        codes[i] = code


@kernel
def _build(
    vertices: Array,
    faces: Array,
    codes: Array,
    curvature: float,
    slack: float,
    nodes: Array,
    boxes: Array,
    stack: Array,
) -> int:
    stack[0, 0], stack[0, 1], stack[0, 2] = 0, len(faces), -1
    depth, count = 1, 0
    while depth:
        depth -= 1
        start, stop, parent = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        nodes[count, 0], nodes[count, 1], nodes[count, 2] = start, stop, 0
        if parent >= 0:
            nodes[parent, 2] = count
        if stop - start > _LEAF:
            low, split = start, (start + stop) >> 1
            if codes[start] != codes[stop - 1]:  # split at the highest bit that differs
                split = stop - 1
                while split - low > 1:
                    middle = (low + split) >> 1
                    if codes[middle] ^ codes[start] < codes[middle] ^ codes[stop - 1]:
                        low = middle
                    else:
                        split = middle
            stack[depth, 0], stack[depth, 1], stack[depth, 2] = split, stop, count
            stack[depth + 1, 0], stack[depth + 1, 1], stack[depth + 1, 2] = start, split, -1
            depth += 2
        count += 1
    for node in range(count - 1, -1, -1):
        right, size = nodes[node, 2], 0.0
        for axis in range(3):
            if right:
                least, most = boxes[node + 1, axis], boxes[node + 1, axis + 3]
                least = least if least < boxes[right, axis] else boxes[right, axis]
                most = most if most > boxes[right, axis + 3] else boxes[right, axis + 3]
            else:
                least, most = np.inf, -np.inf
                for face in range(nodes[node, 0], nodes[node, 1]):
                    for corner in range(3):
                        value = vertices[faces[face, corner], axis]
                        least, most = (value if value < least else least), (value if value > most else most)
                size += (most - least) ** 2
            boxes[node, axis], boxes[node, axis + 3] = least, most
        if not right:
            margin = slack + curvature * size / 3  # at least the sagitta of any face in the box
            for axis in range(3):
                boxes[node, axis] -= margin
                boxes[node, axis + 3] += margin
    return count


@kernel
def _pierce(
    queue: Array,
    points: Array,
    vertices: Array,
    faces: Array,
    nodes: Array,
    boxes: Array,
    stack: Array,
    found: Array,
    weights: Array,
    directions: Array,
    curvature: float,
) -> None:
    for query in queue:
        x, y, z = points[query, 0], points[query, 1], points[query, 2]
        dx, dy, dz = directions[query, 0], directions[query, 1], directions[query, 2]
        stack[0], depth = 0, 1
        while depth:
            depth -= 1
            node = stack[depth]
            inside = (boxes[node, 0] <= x) & (boxes[node, 1] <= y) & (boxes[node, 2] <= z)
            if not inside & (x <= boxes[node, 3]) & (y <= boxes[node, 4]) & (z <= boxes[node, 5]):
                continue
            if nodes[node, 2]:
                stack[depth], stack[depth + 1] = nodes[node, 2], node + 1
                depth += 2
                continue
            for face in range(nodes[node, 0], nodes[node, 1]):
                a, b, c = faces[face, 0], faces[face, 1], faces[face, 2]
                ax, ay, az = vertices[a, 0] - x, vertices[a, 1] - y, vertices[a, 2] - z
                bx, by, bz = vertices[b, 0] - x, vertices[b, 1] - y, vertices[b, 2] - z
                cx, cy, cz = vertices[c, 0] - x, vertices[c, 1] - y, vertices[c, 2] - z
                u = dx * (by * cz - bz * cy) + dy * (bz * cx - bx * cz) + dz * (bx * cy - by * cx)
                v = dx * (cy * az - cz * ay) + dy * (cz * ax - cx * az) + dz * (cx * ay - cy * ax)
                w = dx * (ay * bz - az * by) + dy * (az * bx - ax * bz) + dz * (ax * by - ay * bx)
                scale = 1 / (u + v + w)
                u, v, w = u * scale, v * scale, w * scale
                if not ((u >= -1e-11) & (v >= -1e-11) & (w >= -1e-11) & (u + v + w < 2)):
                    continue
                along = (
                    dx * (u * ax + v * bx + w * cx) + dy * (u * ay + v * by + w * cy) + dz * (u * az + v * bz + w * cz)
                )
                if along * curvature > -1:  # not the far side of a very coarse mesh
                    u, v, w = u * (u > 0), v * (v > 0), w * (w > 0)
                    scale = 1 / (u + v + w)
                    weights[query, 0], weights[query, 1], weights[query, 2] = u * scale, v * scale, w * scale
                    found[query], depth = face, 0
                    break


@helper
def _box_gap(boxes: Array, node: int, x: float, y: float, z: float) -> float:
    dx = (boxes[node, 0] - x) * (x < boxes[node, 0]) + (x - boxes[node, 3]) * (x > boxes[node, 3])
    dy = (boxes[node, 1] - y) * (y < boxes[node, 1]) + (y - boxes[node, 4]) * (y > boxes[node, 4])
    dz = (boxes[node, 2] - z) * (z < boxes[node, 2]) + (z - boxes[node, 5]) * (z > boxes[node, 5])
    return dx * dx + dy * dy + dz * dz


@helper
def _segment_gap(ax: float, ay: float, az: float, bx: float, by: float, bz: float) -> tuple[float, float]:
    """The squared distance from the origin to a segment, and how far along it the closest point is."""
    dx, dy, dz = bx - ax, by - ay, bz - az
    t = -(ax * dx + ay * dy + az * dz) / (dx * dx + dy * dy + dz * dz)
    t = 0.0 if not t > 0 else 1.0 if t > 1 else t
    return (ax + t * dx) ** 2 + (ay + t * dy) ** 2 + (az + t * dz) ** 2, t


@kernel
def _closest(
    queue: Array,
    points: Array,
    vertices: Array,
    faces: Array,
    nodes: Array,
    boxes: Array,
    stack: Array,
    found: Array,
    weights: Array,
    distance: Array,
) -> None:
    for query in queue:
        x, y, z = points[query, 0], points[query, 1], points[query, 2]
        stack[0], depth, best = 0, 1, np.inf
        while depth:
            depth -= 1
            node = stack[depth]
            if _box_gap(boxes, node, x, y, z) > best:
                continue
            if nodes[node, 2]:
                near, far = node + 1, np.int64(nodes[node, 2])
                if _box_gap(boxes, far, x, y, z) < _box_gap(boxes, near, x, y, z):
                    near, far = far, near
                stack[depth], stack[depth + 1] = far, near
                depth += 2
                continue
            for face in range(nodes[node, 0], nodes[node, 1]):
                a, b, c = faces[face, 0], faces[face, 1], faces[face, 2]
                ax, ay, az = vertices[a, 0] - x, vertices[a, 1] - y, vertices[a, 2] - z
                bx, by, bz = vertices[b, 0] - x, vertices[b, 1] - y, vertices[b, 2] - z
                cx, cy, cz = vertices[c, 0] - x, vertices[c, 1] - y, vertices[c, 2] - z
                ex, ey, ez, fx, fy, fz = bx - ax, by - ay, bz - az, cx - ax, cy - ay, cz - az
                nx, ny, nz = ey * fz - ez * fy, ez * fx - ex * fz, ex * fy - ey * fx
                scale = 1 / (nx * nx + ny * ny + nz * nz)
                gap = (nx * ax + ny * ay + nz * az) ** 2 * scale
                if gap > best:
                    continue
                v = (nx * (fy * az - fz * ay) + ny * (fz * ax - fx * az) + nz * (fx * ay - fy * ax)) * scale
                w = (nx * (ay * ez - az * ey) + ny * (az * ex - ax * ez) + nz * (ax * ey - ay * ex)) * scale
                u = 1 - v - w
                if not (u >= 0 and v >= 0 and w >= 0):
                    gap, t = _segment_gap(ax, ay, az, bx, by, bz)
                    u, v, w = 1 - t, t, 0.0
                    other, t = _segment_gap(bx, by, bz, cx, cy, cz)
                    if other < gap:
                        gap, u, v, w = other, 0.0, 1 - t, t
                    other, t = _segment_gap(cx, cy, cz, ax, ay, az)
                    if other < gap:
                        gap, u, v, w = other, t, 0.0, 1 - t
                if gap < best or found[query] < 0:
                    best, found[query] = gap, face
                    weights[query, 0], weights[query, 1], weights[query, 2] = u, v, w
        distance[query] = math.sqrt(best)
