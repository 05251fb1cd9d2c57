"""The operations on supernodes for which our own loops beat the BLAS. Matrices are as in ``_blas``."""

import numpy as np

from ..support.arrays import Array
from ..support.compiled import helper
from ._blas import DOUBLE, TRANSPOSED, divide_right
from ._registers import COLUMNS, ROWS, copy_column, number_at, set_number, solve_block, subtract_block

OVERREAD = ROWS
"""`subtract_scattered` reads up to so many numbers beyond its operands, and uses none of them."""

_MAX_PACKED_COLUMNS = (
    256  # columns of a packed operand: at least the widest supernode of `_symbolic`; CHOLMOD's may be wider
)
_PANEL = ROWS * _MAX_PACKED_COLUMNS
_SPARE = _PANEL + _MAX_PACKED_COLUMNS**2


def thin_space() -> Array:
    """Return room for one thread's panel and its other packed operand, and a spare block."""
    return np.empty(_SPARE + ROWS * COLUMNS)


@helper
def subtract_scattered(
    room: Array, m: int, n: int, k: int, a: int, b: int, stride: int, c: int, rows: Array, columns: Array, skew: int
) -> None:
    """Subtract entry (i, j) of A Bᵀ from the number ``rows[i] + columns[j]`` of C, at least where i + skew >= j."""
    panel = np.int64(room.ctypes.data)
    packed = panel + DOUBLE * _PANEL
    spare = panel + DOUBLE * _SPARE
    step = DOUBLE * ROWS
    for j in range(0, n, ROWS):
        for column in range(k):
            copy_column((packed + DOUBLE * j * k + step * column, b + DOUBLE * (j + column * stride)))
    for i in range(0, m, ROWS):
        height = m - i if m - i < ROWS else ROWS
        is_run = height == ROWS and rows[i + ROWS - 1] - rows[i] == ROWS - 1
        corner = c + DOUBLE * np.int64(rows[i])
        for column in range(k):
            copy_column((panel + step * column, a + DOUBLE * (i + column * stride)))
        for j in range(0, n if n < i + skew + height else i + skew + height, COLUMNS):
            right = packed + DOUBLE * ((j - j % ROWS) * k + j % ROWS)
            if is_run:
                first = corner + DOUBLE * columns[j]
                second = corner + DOUBLE * columns[j + 1] if j + 1 < n else spare
                third = corner + DOUBLE * columns[j + 2] if j + 2 < n else spare
                fourth = corner + DOUBLE * columns[j + 3] if j + 3 < n else spare
            else:
                for slot in range(ROWS * COLUMNS):
                    room[_SPARE + slot] = 0.0
                first = spare
                second = first + DOUBLE * ROWS
                third = second + DOUBLE * ROWS
                fourth = third + DOUBLE * ROWS
            subtract_block((k, panel, step, right, step, first, second, third, fourth))
            if not is_run:
                for column in range(n - j if n - j < COLUMNS else COLUMNS):
                    into = c + DOUBLE * columns[j + column]
                    for row in range(height):
                        at = into + DOUBLE * np.int64(rows[np.uint64(i + row)])
                        set_number((at, number_at((at,)) + room[np.uint64(_SPARE + ROWS * column + row)]))


@helper
def divide_in_panels(space: Array, room: Array, op: int, m: int, n: int, a: int, lda: int, b: int, ldb: int) -> None:
    """As `divide_right`. Without the transpose it is the same solve, with the columns taken from the last."""
    if n > _MAX_PACKED_COLUMNS or m < ROWS:
        divide_right(space, op, m, n, a, lda, b, ldb)
        return
    row_step = DOUBLE
    column_step = DOUBLE * lda
    b_step = DOUBLE * ldb
    if op != TRANSPOSED:
        a += (n - 1) * (row_step + column_step)
        b += (n - 1) * b_step
        row_step, column_step, b_step = -column_step, -row_step, -b_step
    filled = np.uint64(_PANEL)
    for first in range(0, n, COLUMNS):
        for j in range(first + COLUMNS):
            for i in range(first, first + COLUMNS):
                entry = number_at((a + i * row_step + j * column_step,)) if j <= i < n else 0.0
                room[filled] = 1 / entry if i == j < n else entry
                filled += np.uint64(1)
    panel = np.int64(room.ctypes.data)
    for slot in range(ROWS * n, ROWS * (n + -n % COLUMNS)):
        room[slot] = 0.0
    # The last panel overlaps the one before it, and writes back only its own rows.
    for top in range(0, m, ROWS):
        overlap = top + ROWS - m if top + ROWS > m else 0
        corner = b + DOUBLE * (top - overlap)
        for j in range(n):
            copy_column((panel + DOUBLE * ROWS * j, corner + j * b_step))
        rows = panel + DOUBLE * _PANEL
        for first in range(0, n, COLUMNS):
            solve_block((first, panel, rows))
            rows += DOUBLE * COLUMNS * (first + COLUMNS)
        for j in range(n):
            if overlap:
                for i in range(overlap, ROWS):
                    set_number((corner + j * b_step + DOUBLE * i, room[np.uint64(ROWS * j + i)]))
            else:
                copy_column((corner + j * b_step, panel + DOUBLE * ROWS * j))
