"""Exact point location in a triangle mesh, through a tree of boxes over the faces in Morton order."""

import math
from collections.abc import Callable

import numpy as np

from ..support.arrays import Array
from ..support.compiled import helper, kernel
from ..support.threads import in_ranges
from ._location import Location
from ._morton import morton_codes, morton_order

_LEAF = 4  # faces
_STACK = 256  # 63 levels of Morton bits, then halving
_PROBES = 200  # pairs of successive points that tell whether all are in a spatial order
_COHERENT = 0.1  # their steps over those between the pairs
_ON_EDGE = -1e-11  # a barycentric weight that is zero but for rounding
_WITHIN = 1e-6  # one that is not, even beside a much smaller face

# A node's columns. Its left child is the next node; a leaf has no right child, and 0 in that column.
_FIRST_FACE = 0
_END = 1
_RIGHT_CHILD = 2


def _is_coherent(points: Array) -> bool:
    """Whether each point is already near the one before it, as on a grid, so that sorting would gain nothing."""
    if len(points) < _PROBES:
        return True
    picks = np.arange(0, len(points) - 1, 1 + len(points) // _PROBES)
    steps = np.abs(points[picks + 1] - points[picks]).sum()
    return bool(steps < _COHERENT * np.abs(np.diff(points[picks], axis=0)).sum())


class Locator:
    """``curvature`` and ``slack`` bound how far the true surface stands from the faces."""

    def __init__(self, vertices: Array, faces: Array, curvature: float = 0.0, slack: float = 0.0) -> None:
        self._vertices = vertices
        self._faces = faces
        self._curvature = curvature
        centres = np.empty((len(faces), 3))
        in_ranges(_centres, len(faces), vertices, faces, centres, grain=50_000)
        codes = morton_codes(centres)
        self._order = np.argsort(codes)
        self._sorted = faces.take(self._order, axis=0)
        nodes = np.empty((2 * len(faces), 3), np.int32)
        boxes = np.empty((2 * len(faces), 6))  # the least x, y and z, then the greatest
        stack = np.empty((_STACK, 3), np.int64)
        count = _build(vertices, self._sorted, codes.take(self._order), curvature, slack, nodes, boxes, stack)
        self._nodes = nodes[:count]
        self._boxes = boxes[:count]

    def locate(self, points: Array, directions: Array | None = None) -> Location:
        """Project along ``directions`` if given; where that meets no face, take the closest point."""
        count = len(points)
        face = np.full(count, -1)
        weights = np.empty((count, 3))
        distance = np.zeros(count)
        if count:
            points = np.ascontiguousarray(points)
            queue = np.arange(count) if _is_coherent(points) else morton_order(points)
            tree = (self._vertices, self._sorted, self._nodes, self._boxes)

            def run(start: int, stop: int, search: Callable[..., None], queue: Array, *extra: object) -> None:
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
        a = faces[face, 0]
        b = faces[face, 1]
        c = faces[face, 2]
        for axis in range(3):
            centres[face, axis] = (vertices[a, axis] + vertices[b, axis] + vertices[c, axis]) / 3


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
    """Split the faces from the top down, then bound the nodes from the bottom up. Returns the count of nodes."""
    stack[0, 0] = 0
    stack[0, 1] = len(faces)
    stack[0, 2] = -1
    depth = 1
    count = 0
    while depth:
        depth -= 1
        start = stack[depth, 0]
        stop = stack[depth, 1]
        parent = stack[depth, 2]
        nodes[count, _FIRST_FACE] = start
        nodes[count, _END] = stop
        nodes[count, _RIGHT_CHILD] = 0
        if parent >= 0:
            nodes[parent, _RIGHT_CHILD] = count
        if stop - start > _LEAF:
            low = start
            split = (start + stop) >> 1
            if codes[start] != codes[stop - 1]:  # split at the highest bit that differs
                split = stop - 1
                while split - low > 1:
                    middle = (low + split) >> 1
                    if codes[middle] ^ codes[start] < codes[middle] ^ codes[stop - 1]:
                        low = middle
                    else:
                        split = middle
            stack[depth, 0] = split
            stack[depth, 1] = stop
            stack[depth, 2] = count
            stack[depth + 1, 0] = start
            stack[depth + 1, 1] = split
            stack[depth + 1, 2] = -1
            depth += 2
        count += 1
    _bound(vertices, faces, curvature, slack, nodes, boxes, count)
    return count


@helper
def _bound(
    vertices: Array, faces: Array, curvature: float, slack: float, nodes: Array, boxes: Array, count: int
) -> None:
    for node in range(count - 1, -1, -1):
        right = nodes[node, _RIGHT_CHILD]
        size = 0.0
        for axis in range(3):
            if right:
                least = boxes[node + 1, axis]
                most = boxes[node + 1, axis + 3]
                least = least if least < boxes[right, axis] else boxes[right, axis]
                most = most if most > boxes[right, axis + 3] else boxes[right, axis + 3]
            else:
                least = np.inf
                most = -np.inf
                for face in range(nodes[node, _FIRST_FACE], nodes[node, _END]):
                    for corner in range(3):
                        value = vertices[faces[face, corner], axis]
                        least = value if value < least else least
                        most = value if value > most else most
                size += (most - least) ** 2
            boxes[node, axis] = least
            boxes[node, axis + 3] = most
        if not right:
            margin = slack + curvature * size / 3  # at least the sagitta of any face in the box
            for axis in range(3):
                boxes[node, axis] -= margin
                boxes[node, axis + 3] += margin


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
    """The face that the line through each point, along its direction, meets.

    The leaf of the point before is tried first. It must hold the point clearly, lest their order settle a tie.
    """
    last_leaf = 0
    for query in queue:
        x = points[query, 0]
        y = points[query, 1]
        z = points[query, 2]
        dx = directions[query, 0]
        dy = directions[query, 1]
        dz = directions[query, 2]
        stack[0] = 0
        stack[1] = last_leaf
        depth = 2 if last_leaf else 1
        least = _WITHIN
        while depth:
            depth -= 1
            node = stack[depth]
            if node == 0:
                least = _ON_EDGE
            inside = (boxes[node, 0] <= x) & (boxes[node, 1] <= y) & (boxes[node, 2] <= z)
            if not inside & (x <= boxes[node, 3]) & (y <= boxes[node, 4]) & (z <= boxes[node, 5]):
                continue
            if nodes[node, _RIGHT_CHILD]:
                stack[depth] = nodes[node, _RIGHT_CHILD]
                stack[depth + 1] = node + 1
                depth += 2
                continue
            for face in range(nodes[node, _FIRST_FACE], nodes[node, _END]):
                a = faces[face, 0]
                b = faces[face, 1]
                c = faces[face, 2]
                ax = vertices[a, 0] - x
                ay = vertices[a, 1] - y
                az = vertices[a, 2] - z
                bx = vertices[b, 0] - x
                by = vertices[b, 1] - y
                bz = vertices[b, 2] - z
                cx = vertices[c, 0] - x
                cy = vertices[c, 1] - y
                cz = vertices[c, 2] - z
                u = dx * (by * cz - bz * cy) + dy * (bz * cx - bx * cz) + dz * (bx * cy - by * cx)
                v = dx * (cy * az - cz * ay) + dy * (cz * ax - cx * az) + dz * (cx * ay - cy * ax)
                w = dx * (ay * bz - az * by) + dy * (az * bx - ax * bz) + dz * (ax * by - ay * bx)
                scale = 1 / (u + v + w)
                u = u * scale
                v = v * scale
                w = w * scale
                if not ((u >= least) & (v >= least) & (w >= least) & (u + v + w < 2)):
                    continue
                along = (
                    dx * (u * ax + v * bx + w * cx) + dy * (u * ay + v * by + w * cy) + dz * (u * az + v * bz + w * cz)
                )
                if along * curvature > -1:  # not the far side of a very coarse mesh
                    u = u if u > 0 else 0.0
                    v = v if v > 0 else 0.0
                    w = w if w > 0 else 0.0
                    scale = 1 / (u + v + w)
                    weights[query, 0] = u * scale
                    weights[query, 1] = v * scale
                    weights[query, 2] = w * scale
                    found[query] = face
                    last_leaf = node
                    depth = 0
                    break


@helper
def _box_gap(boxes: Array, node: int, x: float, y: float, z: float) -> float:
    """The squared distance to a box. Multiplying by the comparisons keeps branches out of the hottest lines."""
    dx = (boxes[node, 0] - x) * (x < boxes[node, 0]) + (x - boxes[node, 3]) * (x > boxes[node, 3])
    dy = (boxes[node, 1] - y) * (y < boxes[node, 1]) + (y - boxes[node, 4]) * (y > boxes[node, 4])
    dz = (boxes[node, 2] - z) * (z < boxes[node, 2]) + (z - boxes[node, 5]) * (z > boxes[node, 5])
    return dx * dx + dy * dy + dz * dz


@helper
def _segment_gap(ax: float, ay: float, az: float, bx: float, by: float, bz: float) -> tuple[float, float]:
    """The squared distance from the origin to a segment, and how far along it the closest point is."""
    dx = bx - ax
    dy = by - ay
    dz = bz - az
    t = -(ax * dx + ay * dy + az * dz) / (dx * dx + dy * dy + dz * dz)
    if not t > 0:  # also the NaN of a segment without length
        t = 0.0
    elif t > 1:
        t = 1.0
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
    """The closest point on any face, with the nearer child of each node searched first."""
    for query in queue:
        x = points[query, 0]
        y = points[query, 1]
        z = points[query, 2]
        stack[0] = 0
        depth = 1
        best = np.inf
        while depth:
            depth -= 1
            node = stack[depth]
            if _box_gap(boxes, node, x, y, z) > best:
                continue
            if nodes[node, _RIGHT_CHILD]:
                near = node + 1
                far = np.int64(nodes[node, _RIGHT_CHILD])
                if _box_gap(boxes, far, x, y, z) < _box_gap(boxes, near, x, y, z):
                    near, far = far, near
                stack[depth] = far
                stack[depth + 1] = near
                depth += 2
                continue
            for face in range(nodes[node, _FIRST_FACE], nodes[node, _END]):
                a = faces[face, 0]
                b = faces[face, 1]
                c = faces[face, 2]
                ax = vertices[a, 0] - x
                ay = vertices[a, 1] - y
                az = vertices[a, 2] - z
                bx = vertices[b, 0] - x
                by = vertices[b, 1] - y
                bz = vertices[b, 2] - z
                cx = vertices[c, 0] - x
                cy = vertices[c, 1] - y
                cz = vertices[c, 2] - z
                ex = bx - ax
                ey = by - ay
                ez = bz - az
                fx = cx - ax
                fy = cy - ay
                fz = cz - az
                nx = ey * fz - ez * fy
                ny = ez * fx - ex * fz
                nz = ex * fy - ey * fx
                scale = 1 / (nx * nx + ny * ny + nz * nz)
                gap = (nx * ax + ny * ay + nz * az) ** 2 * scale
                if gap > best:
                    continue
                v = (nx * (fy * az - fz * ay) + ny * (fz * ax - fx * az) + nz * (fx * ay - fy * ax)) * scale
                w = (nx * (ay * ez - az * ey) + ny * (az * ex - ax * ez) + nz * (ax * ey - ay * ex)) * scale
                u = 1 - v - w
                if not (u >= 0 and v >= 0 and w >= 0):
                    gap, t = _segment_gap(ax, ay, az, bx, by, bz)
                    u = 1 - t
                    v = t
                    w = 0.0
                    other, t = _segment_gap(bx, by, bz, cx, cy, cz)
                    if other < gap:
                        gap = other
                        u = 0.0
                        v = 1 - t
                        w = t
                    other, t = _segment_gap(cx, cy, cz, ax, ay, az)
                    if other < gap:
                        gap = other
                        u = t
                        v = 0.0
                        w = 1 - t
                if gap < best or found[query] < 0:
                    best = gap
                    found[query] = face
                    weights[query, 0] = u
                    weights[query, 1] = v
                    weights[query, 2] = w
        distance[query] = math.sqrt(best)
