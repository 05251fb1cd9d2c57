"""Geometric nested dissection: cut by a plane, number the separator last, and repeat on both sides."""

import math

import numpy as np

from .._checks import Array
from .._compiled import core_count, helper, in_ranges, in_threads, kernel

_LEAF = 24
_CAREFUL = 400  # parts at least this large try several cuts; smaller ones hold few of the flops
_DIRECTIONS = 6  # for the largest parts, which hold most of the flops
_WORTH_CARE = 100_000  # entries of the pattern: below this, a better order costs more than it saves
_BINS = 24


def nested_dissection(indptr: Array, indices: Array, coordinates: Array, tiers: Array | None = None) -> Array:
    """An elimination order for the symmetric pattern whose rows sit at ``coordinates``.

    Where an entry crosses a cut, the row of the higher tier joins the separator: one vertex of a coarse mesh, and
    not the many of a fine one that it is coupled to.
    """
    size = len(coordinates)
    tier = np.zeros(size, np.int8) if tiers is None else tiers.astype(np.int8)
    position = np.zeros((size, 3), np.float32)
    centred = coordinates[:, :3] - coordinates[:: max(1, size // 999), :3].mean(axis=0)
    position[:, : centred.shape[1]] = centred / (np.abs(centred).max() or 1.0)
    # Each row of `nodes` is x, y, z and the distance to the farthest neighbour; it moves with `order`.
    nodes = np.empty((size, 4), np.float32)
    in_ranges(_measure_reach, size, indptr, indices, tier, position, nodes, grain=20_000)
    order = np.arange(size, dtype=np.int32)
    shared = (indptr, indices, tier, position, nodes, order, np.zeros(size, np.bool_), np.empty(size, np.int8))

    careful = _CAREFUL if len(indices) > _WORTH_CARE else size + 1

    def dissect(part: Array, leaf: int) -> Array:
        stack, parts = np.empty((256, 2), np.int64), np.empty((64, 2), np.int64)
        stack[0] = part
        return parts[: _dissect(stack, leaf, careful, parts, np.empty((4, 3)), np.empty((2, _BINS + 2)), *shared)]

    whole = np.array([0, size])
    parts = dissect(whole, size * 3 // 4) if size > 20_000 and core_count() > 1 else whole[None]
    in_threads(lambda part: dissect(part, _LEAF), parts)
    return order


@kernel
def _measure_reach(
    start: int, stop: int, indptr: Array, indices: Array, tier: Array, position: Array, nodes: Array
) -> None:
    for row in range(start, stop):
        reach = 0.0
        x, y, z = position[row, 0], position[row, 1], position[row, 2]
        for slot in range(indptr[row], indptr[row + 1]):
            other = indices[slot]
            dx, dy, dz = position[other, 0] - x, position[other, 1] - y, position[other, 2] - z
            if dx * dx + dy * dy + dz * dz > reach and tier[other] <= tier[row]:
                reach = dx * dx + dy * dy + dz * dz
        nodes[row, 0], nodes[row, 1], nodes[row, 2], nodes[row, 3] = x, y, z, 1.001 * math.sqrt(reach)


@helper
def _principal_axes(nodes: Array, start: int, stop: int, wanted: int, axes: Array) -> float:
    """Fill ``axes`` with the principal directions and the centre; return the spread along the first."""
    step = 1 + (stop - start) // (200 if wanted > 1 else 24)
    count = x = y = z = xx = xy = xz = yy = yz = zz = 0.0
    for i in range(start, stop, step):
        a, b, c = nodes[i, 0] - nodes[start, 0], nodes[i, 1] - nodes[start, 1], nodes[i, 2] - nodes[start, 2]
        count, x, y, z = count + 1, x + a, y + b, z + c
        xx, xy, xz, yy, yz, zz = xx + a * a, xy + a * b, xz + a * c, yy + b * b, yz + b * c, zz + c * c
    x, y, z = x / count, y / count, z / count
    xx, xy, xz = xx / count - x * x, xy / count - x * y, xz / count - x * z
    yy, yz, zz = yy / count - y * y, yz / count - y * z, zz / count - z * z
    axes[2, 0], axes[2, 1], axes[2, 2] = x + nodes[start, 0], y + nodes[start, 1], z + nodes[start, 2]
    variance = 0.0
    for axis in range(wanted):
        a, b, c = 0.8 - axis, 0.5 + 0.2 * axis, 0.33 - axis
        for _ in range(6):
            a, b, c = xx * a + xy * b + xz * c, xy * a + yy * b + yz * c, xz * a + yz * b + zz * c
            if axis == 1:
                along = a * axes[0, 0] + b * axes[0, 1] + c * axes[0, 2]
                a, b, c = a - along * axes[0, 0], b - along * axes[0, 1], c - along * axes[0, 2]
            norm = math.sqrt(a * a + b * b + c * c) + 1e-150
            a, b, c = a / norm, b / norm, c / norm
            if axis == 0:
                variance = norm
        axes[axis, 0], axes[axis, 1], axes[axis, 2] = a, b, c
    return math.sqrt(variance)


@helper
def _thin_offset(
    nodes: Array, start: int, stop: int, a: float, b: float, c: float, low: float, width: float, bins: Array
) -> float:
    """The offset at which few nodes reach across the plane and the sides are about even."""
    for i in range(_BINS + 2):
        bins[0, i] = bins[1, i] = 0.0
    total = 0.0
    for i in range(start, stop, 1 + (stop - start) // 3000):
        place = (a * nodes[i, 0] + b * nodes[i, 1] + c * nodes[i, 2] - low) / width + 1
        slot = 0 if not place > 0 else _BINS + 1 if place > _BINS + 1 else int(place)
        bins[0, slot] += 1
        bins[1, slot] += nodes[i, 3]
        total += 1
    below, best, offset = bins[0, 0] + bins[0, 1], np.inf, low + width * _BINS / 2
    for slot in range(2, _BINS - 1):
        below += bins[0, slot]
        crossing = bins[1, slot - 1] + bins[1, slot] + bins[1, slot + 1] + bins[1, slot + 2]
        balance = below * (total - below) / (total * total)
        if balance > 0.15 and crossing / balance**2 < best:
            best, offset = crossing / balance**2, low + width * slot
    return offset


@kernel
def _dissect(
    stack: Array,
    leaf: int,
    careful: int,
    parts: Array,
    axes: Array,
    bins: Array,
    indptr: Array,
    indices: Array,
    tier: Array,
    position: Array,
    nodes: Array,
    order: Array,
    numbered: Array,
    side: Array,
) -> int:
    """Dissect the range on the stack down to ``leaf``; list the first leaves in ``parts``."""
    depth, found = 1, 0
    while depth:
        depth -= 1
        start, stop = stack[depth, 0], stack[depth, 1]
        if stop - start <= leaf or depth > len(stack) - 3:
            if found < len(parts):
                parts[found, 0], parts[found, 1] = start, stop
                found += 1
            continue
        trials = 0 if stop - start < careful else _DIRECTIONS if 64 * (stop - start) > len(order) else 2
        spread = _principal_axes(nodes, start, stop, 1 + (trials > 0), axes)
        best, left, right = np.inf, 0, 0
        best_a, best_b, best_c = axes[0, 0], axes[0, 1], axes[0, 2]
        best_offset = best_a * axes[2, 0] + best_b * axes[2, 1] + best_c * axes[2, 2]
        for trial in range(trials + 1):  # the last pass repeats the best cut, to leave its sides marked
            a, b, c, offset = best_a, best_b, best_c, best_offset
            if trial < trials:
                cos, sin = math.cos(math.pi * trial / trials), math.sin(math.pi * trial / trials)
                a, b = cos * axes[0, 0] + sin * axes[1, 0], cos * axes[0, 1] + sin * axes[1, 1]
                c = cos * axes[0, 2] + sin * axes[1, 2]
                low = a * axes[2, 0] + b * axes[2, 1] + c * axes[2, 2] - 0.8 * spread
                offset = _thin_offset(nodes, start, stop, a, b, c, low, 1.6 * spread / _BINS, bins)
            right = cut = 0
            for i in range(start, stop):
                height = a * nodes[i, 0] + b * nodes[i, 1] + c * nodes[i, 2] - offset
                side[i] = height > 0
                if abs(height) <= nodes[i, 3] and (height <= 0 or tier[order[i]] > 0):
                    # Within a tier, the separator is taken from the left side alone.
                    highest = tier[order[i]] - (height > 0)
                    for slot in range(indptr[order[i]], indptr[order[i] + 1]):
                        j = indices[slot]
                        on_right = a * position[j, 0] + b * position[j, 1] + c * position[j, 2] > offset
                        if on_right != (height > 0) and tier[j] <= highest and not numbered[j]:
                            side[i] = 2
                            cut += 1
                            break
                right += side[i] == 1
            left = stop - start - right - cut
            if left and right and (cut + 1) / (left * right) < best:
                best, best_a, best_b, best_c, best_offset = (cut + 1) / (left * right), a, b, c, offset
        if cut == 0 and (right == 0 or left == 0):
            continue
        low_end, i, high_end = start, start, stop
        while i < high_end:
            kind, j = side[i], i
            if kind == 0:
                j, low_end = low_end, low_end + 1
            elif kind == 2:
                numbered[order[i]] = True
                j = high_end = high_end - 1
            order[i], order[j], side[i], side[j] = order[j], order[i], side[j], side[i]
            for column in range(4):
                nodes[i, column], nodes[j, column] = nodes[j, column], nodes[i, column]
            i += kind != 2
        stack[depth, 0], stack[depth, 1] = low_end, high_end
        stack[depth + 1, 0], stack[depth + 1, 1] = start, low_end
        depth += 2
    return found
