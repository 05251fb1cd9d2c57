"""Geometric nested dissection: cut by a plane, number the separator last, and repeat on both sides."""

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.compiled import helper, kernel
from ..support.threads import core_count, in_ranges, in_threads

_LEAF = 24  # rows that are left in the order in which they stand
_CAREFUL = 400  # parts at least this large try several cuts; smaller ones hold few of the flops
_DIRECTIONS = 6  # for the largest parts, which hold most of the flops
_WORTH_CARE = 100_000  # entries of the pattern: below this, a better order costs more than it saves
_THREADS_PAY = 20_000  # rows
_BINS = 24  # offsets at which a cut is tried,
_BIN_REACH = 0.8  # within so many standard deviations of the centre
_LEAST_BALANCE = 0.15  # the product of the two sides' shares: about one to four
_QUICK_SAMPLE = 24  # rows that give one rough direction
_CAREFUL_SAMPLE = 200  # rows that give two
_OFFSET_SAMPLE = 3000  # rows that fill the bins
_POWER_STEPS = 6  # toward a principal direction; a rough one serves
_REACH_MARGIN = 1.001  # covers the rounding of single precision

_REACH = 3  # the column of `nodes` after x, y and z: the distance to the farthest neighbour
_CENTRE = 2  # the row of `axes` after the two directions
_COUNTS = 0  # the rows of `bins`
_REACHES = 1
_LEFT = 0  # the values of `side`
_RIGHT = 1
_SEPARATOR = 2


class Dissection(NamedTuple):
    order: Array
    first: Array
    """Where each leaf and each separator begins in that order; and last, the count of rows."""


def nested_dissection(indptr: Array, indices: Array, coordinates: Array, tiers: Array | None = None) -> Dissection:
    """An elimination order for the symmetric pattern whose rows sit at ``coordinates``.

    Where an entry crosses a cut, the row of the higher tier joins the separator: one vertex of a coarse mesh, and
    not the many of a fine one that it is coupled to.
    """
    size = len(coordinates)
    tier = np.zeros(size, np.int8) if tiers is None else tiers.astype(np.int8)
    position = np.zeros((size, 3), np.float32)
    centred = coordinates[:, :3] - coordinates[:: max(1, size // 999), :3].mean(axis=0)
    position[:, : centred.shape[1]] = centred / (np.abs(centred).max() or 1.0)
    nodes = np.empty((size, 4), np.float32)  # its rows move with `order`
    in_ranges(_measure_reach, size, indptr, indices, tier, position, nodes, grain=20_000)
    order = np.arange(size, dtype=np.int32)
    numbered = np.zeros(size, np.bool_)
    begins = np.zeros(size + 1, np.bool_)
    shared = (indptr, indices, tier, position, nodes, order, numbered, np.empty(size, np.int8), begins)

    careful = _CAREFUL if len(indices) > _WORTH_CARE else size + 1

    def dissect(part: Array, leaf: int) -> Array:
        stack = np.empty((256, 2), np.int64)
        parts = np.empty((64, 2), np.int64)
        stack[0] = part
        return parts[: _dissect(stack, leaf, careful, parts, np.empty((4, 3)), np.empty((2, _BINS + 2)), *shared)]

    whole = np.array([0, size])  # for threads, first cut it in about two
    parts = dissect(whole, size * 3 // 4) if size > _THREADS_PAY and core_count() > 1 else whole[None]
    in_threads(lambda part: dissect(part, _LEAF), parts)
    # What no plane could cut, such as rows that all sit at one place, is taken as many leaves.
    begins[[0, size]] = True
    first = np.flatnonzero(begins)
    begins[:size] |= ~numbered[order] & ((np.arange(size) - np.repeat(first[:-1], np.diff(first))) % _LEAF == 0)
    return Dissection(order, np.flatnonzero(begins))


@kernel
def _measure_reach(
    start: int, stop: int, indptr: Array, indices: Array, tier: Array, position: Array, nodes: Array
) -> None:
    for row in range(start, stop):
        reach = 0.0
        x = position[row, 0]
        y = position[row, 1]
        z = position[row, 2]
        for slot in range(indptr[row], indptr[row + 1]):
            other = indices[slot]
            dx = position[other, 0] - x
            dy = position[other, 1] - y
            dz = position[other, 2] - z
            if dx * dx + dy * dy + dz * dz > reach and tier[other] <= tier[row]:
                reach = dx * dx + dy * dy + dz * dz
        nodes[row, 0] = x
        nodes[row, 1] = y
        nodes[row, 2] = z
        nodes[row, _REACH] = _REACH_MARGIN * math.sqrt(reach)


@helper
def _principal_axes(nodes: Array, start: int, stop: int, wanted: int, axes: Array) -> float:
    """Fill ``axes`` with the principal directions and the centre; return the spread along the first."""
    step = 1 + (stop - start) // (_CAREFUL_SAMPLE if wanted > 1 else _QUICK_SAMPLE)
    count = x = y = z = xx = xy = xz = yy = yz = zz = 0.0
    for i in range(start, stop, step):
        a = nodes[i, 0] - nodes[start, 0]
        b = nodes[i, 1] - nodes[start, 1]
        c = nodes[i, 2] - nodes[start, 2]
        count = count + 1
        x = x + a
        y = y + b
        z = z + c
        xx = xx + a * a
        xy = xy + a * b
        xz = xz + a * c
        yy = yy + b * b
        yz = yz + b * c
        zz = zz + c * c
    x = x / count
    y = y / count
    z = z / count
    xx = xx / count - x * x
    xy = xy / count - x * y
    xz = xz / count - x * z
    yy = yy / count - y * y
    yz = yz / count - y * z
    zz = zz / count - z * z
    axes[_CENTRE, 0] = x + nodes[start, 0]
    axes[_CENTRE, 1] = y + nodes[start, 1]
    axes[_CENTRE, 2] = z + nodes[start, 2]
    variance = 0.0
    for axis in range(wanted):
        # Any start serves that no regular mesh is aligned with.
        a = 0.8 - axis
        b = 0.5 + 0.2 * axis
        c = 0.33 - axis
        for _ in range(_POWER_STEPS):
            new_a = xx * a + xy * b + xz * c
            new_b = xy * a + yy * b + yz * c
            c = xz * a + yz * b + zz * c
            a = new_a
            b = new_b
            if axis == 1:
                along = a * axes[0, 0] + b * axes[0, 1] + c * axes[0, 2]
                a = a - along * axes[0, 0]
                b = b - along * axes[0, 1]
                c = c - along * axes[0, 2]
            norm = math.sqrt(a * a + b * b + c * c) + 1e-150
            a = a / norm
            b = b / norm
            c = c / norm
            if axis == 0:
                variance = norm
        axes[axis, 0] = a
        axes[axis, 1] = b
        axes[axis, 2] = c
    return math.sqrt(variance)


@helper
def _thin_offset(
    nodes: Array, start: int, stop: int, a: float, b: float, c: float, low: float, width: float, bins: Array
) -> float:
    """The offset at which few nodes reach across the plane and the sides are about even."""
    for i in range(_BINS + 2):
        bins[_COUNTS, i] = bins[_REACHES, i] = 0.0
    total = 0.0
    for i in range(start, stop, 1 + (stop - start) // _OFFSET_SAMPLE):
        place = (a * nodes[i, 0] + b * nodes[i, 1] + c * nodes[i, 2] - low) / width + 1
        slot = 0 if not place > 0 else _BINS + 1 if place > _BINS + 1 else int(place)
        bins[_COUNTS, slot] += 1
        bins[_REACHES, slot] += nodes[i, _REACH]
        total += 1
    below = bins[_COUNTS, 0] + bins[_COUNTS, 1]
    best = np.inf
    offset = low + width * _BINS / 2
    for slot in range(2, _BINS - 1):
        below += bins[_COUNTS, slot]
        crossing = bins[_REACHES, slot - 1] + bins[_REACHES, slot] + bins[_REACHES, slot + 1] + bins[_REACHES, slot + 2]
        balance = below * (total - below) / (total * total)
        if balance > _LEAST_BALANCE and crossing / balance**2 < best:
            best = crossing / balance**2
            offset = low + width * slot
    return offset


@helper
def _sort_by_side(start: int, stop: int, side: Array, order: Array, nodes: Array, numbered: Array) -> None:
    """Left, right, then the separator, in one pass of swaps."""
    left_end = start
    right_end = stop
    i = start
    while i < right_end:
        kind = side[i]
        j = i
        if kind == _LEFT:
            j = left_end
            left_end += 1
        elif kind == _SEPARATOR:
            numbered[order[i]] = True
            right_end -= 1
            j = right_end
        order[i], order[j] = order[j], order[i]
        side[i], side[j] = side[j], side[i]
        for column in range(4):
            nodes[i, column], nodes[j, column] = nodes[j, column], nodes[i, column]
        if kind != _SEPARATOR:
            i += 1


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
    begins: Array,
) -> int:
    """Dissect the range on the stack down to ``leaf``; list the first leaves in ``parts``."""
    depth = 1
    found = 0
    while depth:
        depth -= 1
        start = stack[depth, 0]
        stop = stack[depth, 1]
        if stop - start <= leaf or depth > len(stack) - 3:
            if found < len(parts):
                parts[found, 0] = start
                parts[found, 1] = stop
                found += 1
            continue
        if stop - start < careful:
            trials = 0
        elif 64 * (stop - start) > len(order):  # the top six levels
            trials = _DIRECTIONS
        else:
            trials = 2
        spread = _principal_axes(nodes, start, stop, 2 if trials else 1, axes)
        best = np.inf
        left = 0
        right = 0
        best_a = axes[0, 0]
        best_b = axes[0, 1]
        best_c = axes[0, 2]
        best_offset = best_a * axes[_CENTRE, 0] + best_b * axes[_CENTRE, 1] + best_c * axes[_CENTRE, 2]
        for trial in range(trials + 1):  # the last pass repeats the best cut, to leave its sides marked
            a = best_a
            b = best_b
            c = best_c
            offset = best_offset
            if trial < trials:
                cos = math.cos(math.pi * trial / trials)
                sin = math.sin(math.pi * trial / trials)
                a = cos * axes[0, 0] + sin * axes[1, 0]
                b = cos * axes[0, 1] + sin * axes[1, 1]
                c = cos * axes[0, 2] + sin * axes[1, 2]
                low = a * axes[_CENTRE, 0] + b * axes[_CENTRE, 1] + c * axes[_CENTRE, 2] - _BIN_REACH * spread
                offset = _thin_offset(nodes, start, stop, a, b, c, low, 2 * _BIN_REACH * spread / _BINS, bins)
            right = cut = 0
            for i in range(start, stop):
                height = a * nodes[i, 0] + b * nodes[i, 1] + c * nodes[i, 2] - offset
                side[i] = _RIGHT if height > 0 else _LEFT
                if abs(height) <= nodes[i, _REACH] and (height <= 0 or tier[order[i]] > 0):
                    # Within a tier, the separator is taken from the left side alone.
                    highest = tier[order[i]] - (1 if height > 0 else 0)
                    for slot in range(indptr[order[i]], indptr[order[i] + 1]):
                        j = indices[slot]
                        on_right = a * position[j, 0] + b * position[j, 1] + c * position[j, 2] > offset
                        if on_right != (height > 0) and tier[j] <= highest and not numbered[j]:
                            side[i] = _SEPARATOR
                            cut += 1
                            break
                right += 1 if side[i] == _RIGHT else 0
            left = stop - start - right - cut
            if left and right and (cut + 1) / (left * right) < best:
                best = (cut + 1) / (left * right)
                best_a = a
                best_b = b
                best_c = c
                best_offset = offset
        if cut == 0 and (right == 0 or left == 0):
            continue
        low_end = start + left
        high_end = low_end + right
        _sort_by_side(start, stop, side, order, nodes, numbered)
        begins[low_end] = begins[high_end] = True
        stack[depth, 0] = low_end
        stack[depth, 1] = high_end
        stack[depth + 1, 0] = start
        stack[depth + 1, 1] = low_end
        depth += 2
    return found
