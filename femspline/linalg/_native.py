"""The default engine: a left-looking supernodal factorisation on SciPy's BLAS, on all cores.

Each supernode takes the matrix's entries, then the updates of those below it, and is then factored. It writes to its
own block alone, so threads need no locks and nothing is stored beside the factor.
"""

import numpy as np

from ..support.arrays import Array, Floats, Int32s, Int64s, UInt32s
from ..support.compiled import kernel
from ._blas import (
    DOUBLE,
    PLAIN,
    TRANSPOSED,
    call_space,
    factor_block,
    subtract_product,
    subtract_square,
)
from ._pattern import OrderedPattern
from ._schedule import FIRST_STEP, SECOND_STEP, Job
from ._supernodes import first_at_least
from ._thin_blocks import OVERREAD, divide_in_panels, subtract_scattered, thin_space
from ._thread_pools import serial_blas

# An update from a supernode with at most so many columns, or to at most so many, is made without the BLAS.
_THIN_DEPTH = 128
_THIN_WIDTH = 48


class _NotDefinite(Exception):
    pass


class NativeEngine:
    def __init__(self, pattern: OrderedPattern) -> None:
        self._pattern = pattern
        self._analysis = pattern.analysis
        self.layout = self._analysis.layout
        self._entries: Array | None = None

    def factor(self, values: Array) -> Array | None:
        layout = self.layout
        if self._entries is None:
            self._entries = np.empty(layout.entry_count + OVERREAD)
        matrix = (self._pattern.indptr, self._pattern.indices, values, layout.order, layout.rank)
        shared = (*matrix, *layout.supernodes, *self._analysis.updates, self._entries)

        def run(job: Job) -> None:
            place = np.empty(len(layout.order), np.int32)
            targets = np.empty(layout.tallest, np.uint32)
            room = (np.empty(layout.tallest, np.int64), np.empty(layout.largest_block), thin_space(), call_space())
            if not _eliminate(*job, *shared, place, targets, *room):
                raise _NotDefinite

        try:
            with serial_blas():
                self._analysis.schedule.upward(run)
        except _NotDefinite:
            return None
        return self._entries


@kernel
def _eliminate(
    nodes: Int64s,
    part: int,
    parts: int,
    steps: int,
    indptr: Int32s,
    indices: Int32s,
    values: Floats,
    order: Int32s,
    rank: Int32s,
    first: Int64s,
    row_start: Int64s,
    value_start: Int64s,
    rows: Int64s,
    update_start: Int64s,
    update_source: Int64s,
    update_begin: Int64s,
    update_end: Int64s,
    factor: Floats,
    place: Int32s,
    targets: UInt32s,
    columns: Int64s,
    product: Floats,
    room: Floats,
    space: Int32s,
) -> bool:
    """Unsigned indices spare the inner loops the test for negative ones."""
    factor_at = np.int64(factor.ctypes.data)
    product_at = np.int64(product.ctypes.data)
    for node in nodes:
        width = first[node + 1] - first[node]
        height = row_start[node + 1] - row_start[node]
        start = value_start[node]
        block = factor_at + DOUBLE * start
        if steps & FIRST_STEP:
            # This part's rows. The first part has the whole diagonal block.
            low = height * part // parts
            high = height * (part + 1) // parts
            low = width if part and low < width else low
            high = width if high < width else high
            if low == high:
                continue
            for i in range(height):
                place[rows[row_start[node] + i]] = i
            for j in range(width):
                column = start + j * height
                for k in range(np.uint64(column + low), np.uint64(column + high)):
                    factor[k] = 0.0
                line = order[first[node] + j]
                for slot in range(indptr[line], indptr[line + 1]):
                    row = rank[indices[slot]]
                    if row >= first[node] + j and low <= place[row] < high:
                        factor[column + place[row]] = values[slot]
            for update in range(update_start[node], update_start[node + 1]):
                source = update_source[update]
                begin = update_begin[update]
                top = begin
                bottom = row_start[source + 1]
                if parts > 1:
                    top = first_at_least(rows, begin, bottom, rows[row_start[node] + low])
                    bottom = first_at_least(rows, top, bottom, rows[row_start[node] + high - 1] + 1)
                m = bottom - top
                n = update_end[update] - begin
                if m == 0:
                    continue
                depth = first[source + 1] - first[source]
                stride = row_start[source + 1] - row_start[source]
                origin = factor_at + DOUBLE * (value_start[source] - row_start[source])
                right = origin + DOUBLE * begin
                if depth <= _THIN_DEPTH or n <= _THIN_WIDTH:
                    for i in range(m):
                        targets[i] = place[rows[top + i]]
                    for j in range(n):
                        columns[j] = (rows[begin + j] - first[node]) * height
                    left = origin + DOUBLE * top
                    subtract_scattered(room, m, n, depth, left, right, stride, block, targets, columns, top - begin)
                    continue
                # Rows and columns without a gap are updated in place, and others through `product`.
                corner = place[rows[top]]
                in_place = place[rows[bottom - 1]] - corner == m - 1 and rows[begin + n - 1] - rows[begin] == n - 1
                if in_place:
                    result = block + DOUBLE * ((rows[begin] - first[node]) * height + corner)
                    step = height
                else:
                    result = product_at
                    step = m
                    for k in range(np.uint64(m * n)):
                        product[k] = 0.0
                done = 0
                if part == 0:
                    subtract_square(space, n, depth, right, stride, result, step)
                    done = n
                left = origin + DOUBLE * (top + done)
                result += DOUBLE * done
                subtract_product(
                    space, PLAIN, TRANSPOSED, m - done, n, depth, left, stride, right, stride, result, step
                )
                if not in_place:
                    for i in range(m):
                        targets[i] = place[rows[top + i]]
                    for j in range(n):
                        into = np.uint64(start + (rows[begin + j] - first[node]) * height)
                        out_of = np.uint64(j * m)
                        for k in range(np.uint64(0 if part else j), np.uint64(m)):
                            factor[into + targets[k]] += product[out_of + k]
            if part == 0 and not factor_block(space, width, block, height):
                return False
        if steps & SECOND_STEP:
            low = width + (height - width) * part // parts
            high = width + (height - width) * (part + 1) // parts
            divide_in_panels(space, room, TRANSPOSED, high - low, width, block, height, block + DOUBLE * low, height)
    return True
