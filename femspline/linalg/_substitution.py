"""Forward and back substitution with a supernodal factor. The right-hand sides are overwritten."""

import numpy as np

from ..support.arrays import Array, Floats, Int32s, Int64s
from ..support.compiled import kernel, summing_kernel
from ..support.threads import in_threads
from ._blas import DOUBLE, PLAIN, TRANSPOSED, call_space, divide_right, subtract_product
from ._layout import Layout

_FEW = 4  # up to this many columns, plain loops beat the packing that BLAS does


def substitute(layout: Layout, factor: Array, sides: Array, *, forward: bool) -> None:
    """Apply L⁻¹ (forward) or L⁻ᵀ to the C-ordered columns ``sides``."""
    supernodes = layout.supernodes
    tallest = layout.tallest
    count = sides.shape[1]
    if count > _FEW:
        _substitute(*supernodes, factor, sides.reshape(-1), count, forward, np.empty(tallest * count), call_space())
        return

    def solve_column(column: int) -> None:
        side = np.ascontiguousarray(sides[:, column])
        _substitute_one(*supernodes, factor, side, forward, np.empty(tallest))
        sides[:, column] = side

    in_threads(solve_column, range(count))


@summing_kernel
def _substitute_one(
    first: Int64s,
    row_start: Int64s,
    value_start: Int64s,
    rows: Int64s,
    factor: Floats,
    side: Floats,
    forward: bool,  # noqa: FBT001 (a kernel takes no keywords)
    work: Floats,
) -> None:
    for step in range(len(first) - 1):
        node = step if forward else len(first) - 2 - step
        width = first[node + 1] - first[node]
        height = row_start[node + 1] - row_start[node]
        for i in range(height):
            work[i] = side[rows[row_start[node] + i]]
        for turn in range(width):
            j = turn if forward else width - 1 - turn
            diagonal = value_start[node] + j * height + j
            # Unsigned indices spare the test for negative ones, which would stop the loops vectorising.
            column = np.uint64(diagonal + 1)
            rest = np.uint64(j + 1)
            if forward:
                value = work[j] / factor[diagonal]
                work[j] = value
                for k in range(np.uint64(height - j - 1)):
                    work[rest + k] -= value * factor[column + k]
            else:
                total = 0.0
                for k in range(np.uint64(height - j - 1)):
                    total += work[rest + k] * factor[column + k]
                work[j] = (work[j] - total) / factor[diagonal]
        for i in range(height if forward else width):
            side[rows[row_start[node] + i]] = work[i]


@kernel
def _substitute(
    first: Int64s,
    row_start: Int64s,
    value_start: Int64s,
    rows: Int64s,
    factor: Floats,
    sides: Floats,
    count: int,
    forward: bool,  # noqa: FBT001 (a kernel takes no keywords)
    work: Floats,
    space: Int32s,
) -> None:
    # To BLAS the row-major sides are their own transpose, so L acts from the right.
    work_at = np.int64(work.ctypes.data)
    for step in range(len(first) - 1):
        node = step if forward else len(first) - 2 - step
        width = first[node + 1] - first[node]
        height = row_start[node + 1] - row_start[node]
        below = height - width
        below_rows = row_start[node] + width
        block = np.int64(factor.ctypes.data) + DOUBLE * value_start[node]
        under = block + DOUBLE * width
        own = np.int64(sides.ctypes.data) + DOUBLE * count * first[node]
        for i in range(below):
            for column in range(count):
                work[i * count + column] = sides[rows[below_rows + i] * count + column]
        if forward:
            divide_right(space, TRANSPOSED, count, width, block, height, own, count)
            subtract_product(space, PLAIN, TRANSPOSED, count, below, width, own, count, under, height, work_at, count)
            for i in range(below):
                for column in range(count):
                    sides[rows[below_rows + i] * count + column] = work[i * count + column]
        else:
            subtract_product(space, PLAIN, PLAIN, count, width, below, work_at, count, under, height, own, count)
            divide_right(space, PLAIN, count, width, block, height, own, count)
