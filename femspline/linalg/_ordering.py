"""Nested dissection: cut by a plane, shorten the separator, number it last, and repeat on both sides."""

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Flags, FloatRows, Int8s, Int32Rows, Int32s, Int64Rows, Int64s
from ..support.compiled import helper, kernel
from ..support.threads import in_threads
from ._separators import LEFT, NUMBERED, QUEUES, RIGHT, SEPARATOR, shorten_separator

_LEAF = 32  # rows that are left in the order in which they stand
_SHORTENED = 150  # rows; smaller parts hold too few of the flops to repay a shorter separator,
_SHORTENED_SHARE = 1 / 600  # as do those under this share of all
_THREADS_PAY = 6000  # rows
_SAMPLE = 40  # rows that give a part's direction and centre
_POWER_STEPS = 6  # toward the principal direction; a rough one serves
_DEEPEST = 128  # parts that wait their turn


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
    position = np.zeros((size, 3))
    centred = coordinates[:, :3] - coordinates[0, :3]
    position[:, : centred.shape[1]] = centred / (np.abs(centred).max() or 1.0)
    order = np.arange(size, dtype=np.int32)
    side = np.zeros(size, np.int8)
    begins = np.zeros(size + 1, np.bool_)
    shortened = max(_SHORTENED, int(_SHORTENED_SHARE * size))
    shared = (shortened, indptr, indices, tier, position, order, side, begins, np.empty(size, np.int32))

    def dissect(part: Array) -> None:
        count = int(part[1] - part[0])
        stack = np.empty((_DEEPEST, 2), np.int64)
        stack[0] = part
        room = (np.empty((QUEUES, count), np.int32), np.empty((2, QUEUES), int), np.empty(2 * count, np.int32))
        if count < _THREADS_PAY:
            _dissect(stack, size, *shared, *room, np.empty(3, int))
        else:
            waiting = _dissect(stack, 1, *shared, *room, np.empty(3, int))
            del room
            in_threads(dissect, stack[:waiting])

    dissect(np.array([0, size]))
    # What no plane could cut, such as rows that all sit at one place, is taken as many leaves.
    begins[[0, size]] = True
    first = np.flatnonzero(begins)
    within = np.arange(size) - np.repeat(first[:-1], np.diff(first))
    begins[:size] |= (side[order] != NUMBERED) & (within % _LEAF == 0)
    return Dissection(order, np.flatnonzero(begins))


@helper
def _cut_by_plane(position: Array, order: Array, start: int, stop: int, side: Array) -> None:
    """Through the part's centre, across its principal direction."""
    origin = order[start]
    count = x = y = z = xx = xy = xz = yy = yz = zz = 0.0
    for i in range(start, stop, 1 + (stop - start) // (_SAMPLE + (stop - start) // 100)):
        a = position[order[i], 0] - position[origin, 0]
        b = position[order[i], 1] - position[origin, 1]
        c = position[order[i], 2] - position[origin, 2]
        count += 1
        x += a
        y += b
        z += c
        xx += a * a
        xy += a * b
        xz += a * c
        yy += b * b
        yz += b * c
        zz += c * c
    # Any start serves that no regular mesh is aligned with.
    a = 0.8
    b = 0.5
    c = 0.33
    for _ in range(_POWER_STEPS):
        mean = (x * a + y * b + z * c) / count
        new_a = xx * a + xy * b + xz * c - mean * x
        new_b = xy * a + yy * b + yz * c - mean * y
        new_c = xz * a + yz * b + zz * c - mean * z
        norm = math.sqrt(new_a * new_a + new_b * new_b + new_c * new_c) + 1e-150
        a = new_a / norm
        b = new_b / norm
        c = new_c / norm
    offset = (x * a + y * b + z * c) / count
    offset += a * position[origin, 0] + b * position[origin, 1] + c * position[origin, 2]
    for i in range(start, stop):
        row = order[i]
        side[row] = RIGHT if a * position[row, 0] + b * position[row, 1] + c * position[row, 2] > offset else LEFT


@kernel
def _dissect(
    stack: Int64Rows,
    most_cuts: int,
    shortened: int,
    indptr: Int32s,
    indices: Int32s,
    tier: Int8s,
    position: FloatRows,
    order: Int32s,
    side: Int8s,
    begins: Flags,
    pulls: Int32s,
    queues: Int32Rows,
    ends: Int64Rows,
    spare: Int32s,
    sizes: Int64s,
) -> int:
    """Dissect the range on the stack. Returns the count of ranges that are left on it after ``most_cuts``."""
    depth = 1
    while depth and most_cuts:
        depth -= 1
        start = stack[depth, 0]
        stop = stack[depth, 1]
        if stop - start <= _LEAF or depth > _DEEPEST - 3:
            continue
        most_cuts -= 1
        _cut_by_plane(position, order, start, stop, side)
        sizes[LEFT] = sizes[RIGHT] = sizes[SEPARATOR] = 0
        for i in range(start, stop):
            row = order[i]
            highest = tier[row] - side[row]  # within a tier, the separator is taken from the left side alone
            if highest >= 0:
                opposite = 1 - side[row]
                for slot in range(indptr[row], indptr[row + 1]):
                    if side[indices[slot]] == opposite and tier[indices[slot]] <= highest:
                        side[row] = SEPARATOR
                        break
            sizes[side[row]] += 1
        if sizes[LEFT] == stop - start or sizes[RIGHT] == stop - start:
            continue
        if stop - start >= shortened:
            shorten_separator(indptr, indices, order, start, stop, side, sizes, pulls, queues, ends, spare)
        left_end = start + sizes[LEFT]
        right_end = left_end + sizes[RIGHT]
        # Left, right, then the separator; `sizes` now holds the next place of each.
        sizes[LEFT] = start
        sizes[RIGHT] = left_end
        sizes[SEPARATOR] = right_end
        for i in range(start, stop):
            spare[i - start] = order[i]
        for i in range(stop - start):
            row = spare[i]
            order[sizes[side[row]]] = row
            sizes[side[row]] += 1
            if side[row] == SEPARATOR:
                side[row] = NUMBERED
        begins[left_end] = begins[right_end] = True
        stack[depth, 0] = left_end
        stack[depth, 1] = right_end
        stack[depth + 1, 0] = start
        stack[depth + 1, 1] = left_end
        depth += 2
    return depth
