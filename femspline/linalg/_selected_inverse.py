"""Takahashi's recurrence over supernodes: the inverse on the factor's own pattern.

For a supernode with diagonal block L₁ and block L₂ below it,

    Z₂₁ = −Z₂₂ L₂ L₁⁻¹,        Z₁₁ = (L₁⁻ᵀ − Z₂₁ᵀ L₂) L₁⁻¹,

where Z₂₂ is gathered from later supernodes. Each is one step, whose rows do not depend on one another.
"""

import numpy as np

from ..support.arrays import Array, Floats, Int32s, Int64s, UInt32s
from ..support.compiled import kernel
from ._blas import DOUBLE, PLAIN, TRANSPOSED, call_space, divide_right, subtract_product, subtract_symmetric
from ._layout import Layout
from ._schedule import FIRST_STEP, SECOND_STEP, Job
from ._supernodes import first_at_least
from ._thread_pools import serial_blas


def selected_inverse(layout: Layout, factor: Array, indptr: Array, indices: Array) -> Array:
    """The inverse's entries on the matrix's pattern."""
    inverse = np.empty(len(factor))
    result = np.empty(len(indices))
    shared = (indptr, indices, layout.order, layout.rank, *layout.supernodes, layout.owner, factor, inverse, result)

    def run(job: Job) -> None:
        below = int((layout.height[job.nodes] - layout.width[job.nodes]).max())
        gathered = np.empty(below * (below // job.parts + 1))
        _invert(*job, *shared, np.empty(len(layout.order), np.uint32), gathered, call_space())

    with serial_blas():
        layout.inversion_schedule.downward(run)
    return result


@kernel
def _invert(
    nodes: Int64s,
    part: int,
    parts: int,
    steps: int,
    indptr: Int32s,
    indices: Int32s,
    order: Int32s,
    rank: Int32s,
    first: Int64s,
    row_start: Int64s,
    value_start: Int64s,
    rows: Int64s,
    owner: Int32s,
    factor: Floats,
    inverse: Floats,
    result: Floats,
    place: UInt32s,
    gathered: Floats,
    space: Int32s,
) -> None:
    """Unsigned indices spare the inner loops the test for negative ones."""
    gathered_at = np.int64(gathered.ctypes.data)
    for node in nodes:
        width = first[node + 1] - first[node]
        height = row_start[node + 1] - row_start[node]
        below = height - width
        below_rows = row_start[node] + width
        start = value_start[node]
        l1 = np.int64(factor.ctypes.data) + DOUBLE * start
        l2 = l1 + DOUBLE * width
        z11 = np.int64(inverse.ctypes.data) + DOUBLE * start
        z21 = z11 + DOUBLE * width
        low = below * part // parts
        high = below * (part + 1) // parts
        if steps & FIRST_STEP and low < high:
            # Only Z₂₂'s lower triangle is stored. These rows of it are gathered as far as the diagonal, and the
            # rest as the columns from the diagonal down.
            count = high - low
            source = -1
            filled = 0
            for j in range(high):
                column = rows[below_rows + j]
                top = j if j > low else low
                bottom = high if j < low else below
                if owner[column] != source or j == low:
                    source = owner[column]
                    slot = first_at_least(rows, row_start[source], row_start[source + 1], rows[below_rows + top])
                    for i in range(top, bottom):
                        while rows[slot] != rows[below_rows + i]:
                            slot += 1
                        place[i] = slot - row_start[source]
                stride = row_start[source + 1] - row_start[source]
                out_of = np.uint64(value_start[source] + (column - first[source]) * stride)
                into = np.uint64(filled + top - low)
                at = np.uint64(top)
                for k in range(np.uint64(bottom - top)):
                    gathered[into + k] = inverse[out_of + place[at + k]]
                filled += bottom - low
            for j in range(width):
                into = np.uint64(start + j * height + width + low)
                for k in range(np.uint64(count)):
                    inverse[into + k] = 0.0
            own = z21 + DOUBLE * low
            square = gathered_at + DOUBLE * count * low
            subtract_symmetric(space, count, width, square, below - low, l2 + DOUBLE * low, own, height)
            if parts > 1:
                subtract_product(space, PLAIN, PLAIN, count, width, low, gathered_at, count, l2, height, own, height)
                subtract_product(
                    space, TRANSPOSED, PLAIN, count, width, below - high,
                    square + DOUBLE * count, below - low, l2 + DOUBLE * high, height, own, height,
                )  # fmt: skip
            divide_right(space, PLAIN, count, width, l1, height, own, height)
        if steps & SECOND_STEP:
            low = width * part // parts
            high = width * (part + 1) // parts
            for j in range(width):
                for i in range(low, high):
                    inverse[start + j * height + i] = i == j
            own = z11 + DOUBLE * low
            divide_right(space, TRANSPOSED, high - low, width, l1, height, own, height)
            subtract_product(
                space, TRANSPOSED, PLAIN, high - low, width, below,
                z21 + DOUBLE * low * height, height, l2, height, own, height,
            )  # fmt: skip
            divide_right(space, PLAIN, high - low, width, l1, height, own, height)
            # The matrix's entries in these rows of Z₁₁ and these columns of Z₂₁, each with its mirror image.
            for i in range(below):
                place[rows[below_rows + i]] = width + i
            for j in range(low, high):
                line = order[first[node] + j]
                for slot in range(indptr[line], indptr[line + 1]):
                    other = indices[slot]
                    row = rank[other] - first[node]
                    if row >= width:
                        value = inverse[start + j * height + place[rank[other]]]
                    elif 0 <= row <= j:
                        value = inverse[start + row * height + j]
                    else:
                        continue
                    result[slot] = value
                    result[first_at_least(indices, indptr[other], indptr[other + 1], line)] = value
