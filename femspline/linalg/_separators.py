"""Shortening a separator on the graph itself.

On a graded mesh a plane runs through fine regions that a winding cut would avoid. So the separator is swept into one
side, always where that lengthens it least, and is left at the best place that it passed; and then into the other.
"""

import numpy as np

from ..support.arrays import Array
from ..support.compiled import helper

# A row's side. Those of earlier separators take no part.
LEFT = 0
RIGHT = 1
SEPARATOR = 2
NUMBERED = 3

_MOST_SWEEPS = 6
_SMALLEST_SIDE = 0.25  # of the rows
_PATIENCE = 0.2  # a sweep ends after so many changes of side, over the count of rows, without a better cut
_GAINING = 0.97  # the cost after a sweep each way, over that before
QUEUES = 10  # one for each count of rows that a move would pull into the separator; the last takes all higher ones


@helper
def shorten_separator(
    indptr: Array,
    indices: Array,
    order: Array,
    start: int,
    stop: int,
    side: Array,
    sizes: Array,
    pulls: Array,
    queues: Array,
    ends: Array,
    changes: Array,
) -> None:
    """Change ``side`` and the sides' ``sizes`` for the rows ``order[start:stop]``. The rest is room to work in.

    In a sweep a row enters each queue at most once, and stale entries are passed over.
    """
    last = QUEUES - 1
    shrinking = np.int64(sizes[RIGHT] > sizes[LEFT])
    best = before = (sizes[SEPARATOR] + 1) / (sizes[LEFT] * sizes[RIGHT])
    for sweep in range(_MOST_SWEEPS):
        growing = 1 - shrinking
        for queue in range(QUEUES):
            ends[0, queue] = ends[1, queue] = 0
        for i in range(start, stop):
            row = order[i]
            if side[row] == SEPARATOR:
                count = 0
                for slot in range(indptr[row], indptr[row + 1]):
                    count += side[indices[slot]] == shrinking
                pulls[row] = count
                queue = count if count < last else last
                queues[queue, ends[1, queue]] = row
                ends[1, queue] += 1
        changed = kept = np.int64(0)
        while sizes[shrinking] > _SMALLEST_SIDE * (stop - start) and changed - kept < _PATIENCE * (stop - start):
            queue = 0
            while queue < QUEUES and ends[0, queue] == ends[1, queue]:
                queue += 1
            if queue == QUEUES:
                break
            moved = queues[queue, ends[0, queue]]
            ends[0, queue] += 1
            if side[moved] != SEPARATOR:
                continue
            side[moved] = growing
            sizes[growing] += 1
            sizes[SEPARATOR] -= 1
            changes[changed] = moved
            changed += 1
            for slot in range(indptr[moved], indptr[moved + 1]):
                pulled = indices[slot]
                if side[pulled] != shrinking:
                    continue
                side[pulled] = SEPARATOR
                sizes[shrinking] -= 1
                sizes[SEPARATOR] += 1
                changes[changed] = pulled
                changed += 1
                count = 0
                for far in range(indptr[pulled], indptr[pulled + 1]):
                    other = indices[far]
                    count += side[other] == shrinking
                    if side[other] == SEPARATOR and other != pulled:
                        pulls[other] -= 1
                        if pulls[other] < last:
                            queue = pulls[other]
                            queues[queue, ends[1, queue]] = other
                            ends[1, queue] += 1
                pulls[pulled] = count
                queue = count if count < last else last
                queues[queue, ends[1, queue]] = pulled
                ends[1, queue] += 1
            cost = (sizes[SEPARATOR] + 1) / (sizes[LEFT] * sizes[RIGHT])
            if cost < best:
                best = cost
                kept = changed
        for change in range(changed - 1, kept - 1, -1):
            row = changes[change]
            sizes[side[row]] -= 1
            side[row] = shrinking if side[row] == SEPARATOR else SEPARATOR
            sizes[side[row]] += 1
        shrinking = growing
        if sweep % 2:
            if not best < _GAINING * before:
                break
            before = best
