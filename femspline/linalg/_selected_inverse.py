"""Takahashi's recurrence over supernodes: the inverse on the factor's own pattern.

For a supernode with diagonal block L₁ and block L₂ below it,

    Z₂₁ = −Z₂₂ L₂ L₁⁻¹,        Z₁₁ = (L₁⁻ᵀ − Z₂₁ᵀ L₂) L₁⁻¹,

where Z₂₂ is gathered from later supernodes. Each is one step, whose rows do not depend on one another.
"""

from typing import TYPE_CHECKING

import numpy as np

from ..support.arrays import Array, Flags, Floats, Int32s, Int64s, UInt32s
from ..support.compiled import kernel
from ..support.cores import core_count
from ._blas import DOUBLE, PLAIN, TRANSPOSED, call_space, subtract_product, subtract_symmetric
from ._schedule import FIRST_STEP, SECOND_STEP, Job, Schedule
from ._supernodes import first_at_least
from ._thin_blocks import divide_in_panels, thin_space
from ._thread_pools import serial_blas

if TYPE_CHECKING:
    from ._layout import Layout

_SLICE = 192  # rows


class Inversion:
    """A block of the inverse is needed only by its supernode's descendants. So the trunk's blocks are all kept, and
    those of a branch go on its thread's stack, which needs little memory and stays in the cache."""

    def __init__(self, layout: "Layout") -> None:
        supernodes = layout.supernodes
        self._factor_shape = (layout.order, layout.rank, *supernodes, layout.owner)
        self._size = len(layout.order)
        self._below = layout.height - layout.width
        self.schedule = Schedule(layout.parent, 2 * layout.flops)
        in_branch = self.schedule.in_branch
        sizes = np.diff(supernodes.value_start)
        kept = np.where(in_branch, 0, sizes)
        self._kept = int(kept.sum())
        self._starts = np.cumsum(kept) - kept
        self._stack = 0
        if in_branch.any():
            self._starts[in_branch] = self._kept
            _stack_blocks(layout.parent, in_branch, sizes, self._starts)
            self._stack = int((self._starts + sizes).max()) - self._kept

    @property
    def entry_count(self) -> int:
        return self._kept + core_count() * self._stack

    def run(self, factor: Array, indptr: Array, indices: Array) -> Array:
        """The inverse's entries on the matrix's pattern."""
        result = np.empty(len(indices))
        free_stacks = [number * self._stack for number in range(core_count())]
        blocks = (factor, np.empty(self.entry_count), self._starts, self._kept)

        def invert(job: Job) -> None:
            below = int(self._below[job.nodes].max())
            pieces = _in_slices(job, below)
            gathered = np.empty(below * (below // pieces[0].parts + 1))
            room = (np.empty(self._size, np.uint32), gathered, thin_space(), call_space())
            stack = free_stacks.pop()
            for piece in pieces:
                _invert(*piece, indptr, indices, *self._factor_shape, *blocks, stack, result, *room)
            free_stacks.append(stack)

        with serial_blas():
            self.schedule.downward(invert)
        return result


def _in_slices(job: Job, below: int) -> list[Job]:
    """A tall supernode's first step a few rows at a time, since its whole Z₂₂ would take hundreds of megabytes."""
    slices = below // (job.parts * _SLICE)
    if len(job.nodes) > 1 or slices < 2 or not job.steps & FIRST_STEP:
        return [job]
    first = [Job(job.nodes, job.part * slices + number, job.parts * slices, FIRST_STEP) for number in range(slices)]
    return [*first, job._replace(steps=SECOND_STEP)] if job.steps & SECOND_STEP else first


@kernel
def _stack_blocks(parent: Int64s, in_branch: Flags, sizes: Int64s, starts: Int64s) -> None:
    for node in range(len(parent) - 1, -1, -1):
        above = parent[node]
        if above >= 0 and in_branch[above]:
            starts[node] = starts[above] + sizes[above]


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
    inverse_start: Int64s,
    kept: int,
    stack: int,
    result: Floats,
    place: UInt32s,
    gathered: Floats,
    room: Floats,
    space: Int32s,
) -> None:
    """Unsigned indices spare the inner loops the test for negative ones."""
    gathered_at = np.int64(gathered.ctypes.data)
    for node in nodes:
        width = first[node + 1] - first[node]
        height = row_start[node + 1] - row_start[node]
        below = height - width
        below_rows = row_start[node] + width
        start = inverse_start[node] + stack * (inverse_start[node] >= kept)
        l1 = np.int64(factor.ctypes.data) + DOUBLE * value_start[node]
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
                origin = inverse_start[source] + stack * (inverse_start[source] >= kept)
                out_of = np.uint64(origin + (column - first[source]) * stride)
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
            divide_in_panels(space, room, PLAIN, count, width, l1, height, own, height)
        if steps & SECOND_STEP:
            low = width * part // parts
            high = width * (part + 1) // parts
            for j in range(width):
                for i in range(low, high):
                    inverse[start + j * height + i] = i == j
            own = z11 + DOUBLE * low
            divide_in_panels(space, room, TRANSPOSED, high - low, width, l1, height, own, height)
            subtract_product(
                space, TRANSPOSED, PLAIN, high - low, width, below,
                z21 + DOUBLE * low * height, height, l2, height, own, height,
            )  # fmt: skip
            divide_in_panels(space, room, PLAIN, high - low, width, l1, height, own, height)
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
