"""The symbolic analysis: a factor's supernodes, and which of them updates which.

The leaves and separators of the dissection fill in almost wholly, so each is taken as a supernode as it stands. That
spares the elimination tree of single columns, and their counts.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Int32s, Int64s
from ..support.compiled import kernel
from ._layout import Layout, inverted
from ._ordering import Dissection
from ._schedule import Schedule
from ._supernodes import Supernodes

_WIDEST = 256  # columns: enough for the multiplication's full rate, and little is wasted above the diagonal


class Updates(NamedTuple):
    """Supernode s is updated by those from ``start[s]`` to ``start[s + 1]``. Of each one's rows, those from ``begin``
    to ``end`` are columns of s."""

    start: Array
    source: Array
    begin: Array
    end: Array


class Analysis:
    def __init__(self, indptr: Array, indices: Array, dissection: Dissection) -> None:
        order = _with_separators_in_line(indptr, indices, dissection)
        first = _narrowed(dissection.first)
        row_start, rows = _supernode_rows(indptr, indices, order, first)
        value_start = np.r_[0, np.cumsum(np.diff(first) * np.diff(row_start))]
        self.layout = Layout(Supernodes(first, row_start, value_start, rows), order)
        self.updates = _updates(self.layout)
        self.schedule = Schedule(self.layout.parent, _work(self.layout, self.updates))


def _narrowed(first: Array) -> Array:
    """With each wide supernode cut into equal ones."""
    width = np.diff(first)
    pieces = -(-width // _WIDEST)
    piece = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    whole = np.repeat(np.arange(len(width)), pieces)
    return np.r_[first[whole] + width[whole] * piece // pieces[whole], first[-1]]


def _with_separators_in_line(indptr: Array, indices: Array, dissection: Dissection) -> Array:
    """Sort the rows of each supernode by their earliest neighbour, so that an update meets a few runs of them."""
    order, first = dissection
    earliest = np.minimum.reduceat(inverted(order)[indices], indptr[:-1])
    owner = np.repeat(np.arange(len(first) - 1), np.diff(first))
    return np.asarray(order[np.argsort(owner << 32 | earliest[order], kind="stable")])


def _supernode_rows(indptr: Array, indices: Array, order: Array, first: Array) -> tuple[Array, Array]:
    count = len(first) - 1
    owner = np.repeat(np.arange(count, dtype=np.int32), np.diff(first))
    shared = (indptr, indices, order, inverted(order), owner)
    heights = np.zeros(count, np.int64)
    parent = np.full(count, -1)
    _walk_rows(*shared, parent, np.full(count, -1), heights, np.empty(0, np.int64))
    row_start = np.r_[0, np.cumsum(heights)]
    rows = np.empty(row_start[-1], np.int64)
    _walk_rows(*shared, parent, np.full(count, -1), row_start[:-1].copy(), rows)
    return row_start, rows


@kernel
def _walk_rows(
    indptr: Int32s,
    indices: Int32s,
    order: Int32s,
    rank: Int32s,
    owner: Int32s,
    parent: Int64s,
    seen: Int64s,
    cursor: Int64s,
    rows: Int64s,
) -> None:
    """A row is in the supernodes on the paths from those of its entries up to its own. Without ``rows``, only count."""
    for row in range(len(order)):
        own = np.int64(owner[row])
        for slot in range(indptr[order[row]], indptr[order[row] + 1]):
            column = rank[indices[slot]]
            if column > row:
                continue
            node = np.int64(owner[column])
            while seen[node] != row:
                seen[node] = row
                if len(rows):
                    rows[cursor[node]] = row
                cursor[node] += 1
                if node != own:
                    if parent[node] < 0:
                        parent[node] = own
                    node = parent[node]


def _updates(layout: Layout) -> Updates:
    """One for each run of a supernode's rows that are another's columns."""
    row_start = layout.supernodes.row_start
    target = layout.owner[layout.supernodes.rows]
    begins = np.r_[True, target[1:] != target[:-1], True]
    begins[row_start] = True
    bounds = np.flatnonzero(begins)
    source = np.searchsorted(row_start, bounds[:-1], side="right") - 1
    target = target[bounds[:-1]]
    runs = np.flatnonzero(target != source)
    runs = runs[np.argsort(target[runs], kind="stable")]
    start = np.searchsorted(target[runs], np.arange(len(row_start)))
    return Updates(start, source[runs], bounds[runs], bounds[runs + 1])


def _work(layout: Layout, updates: Updates) -> Array:
    """The flops of each supernode: taking its updates, and then eliminating within it."""
    columns = updates.end - updates.begin
    rows = layout.supernodes.row_start[updates.source + 1] - updates.begin
    taken = np.r_[0, np.cumsum(layout.width[updates.source] * columns * (2.0 * rows - columns))]
    return np.asarray(np.diff(taken[updates.start]) + layout.width**2 * (layout.height - 2 / 3 * layout.width))
