"""Takahashi's recurrence over supernodes: the inverse on the factor's own pattern.

For a supernode with diagonal block L₁ and block L₂ below it, and Y = L₂ L₁⁻¹,

    Z₂₁ = −Z₂₂ Y,        Z₁₁ = L₁⁻ᵀ L₁⁻¹ − Yᵀ Z₂₁,

where Z₂₂ is gathered from later supernodes. Disjoint subtrees are independent and run on threads.
"""

from contextlib import nullcontext

import numpy as np

from ..support.arrays import Array
from ..support.compiled import core_count, in_ranges, in_threads, kernel
from ._blas import DOUBLE, PLAIN, TRANSPOSED, call_space, divide_right, subtract_product, subtract_symmetric
from ._supernodes import Supernodes
from ._thread_pools import serial_blas

_WIDE = 500  # columns of a supernode from which BLAS threads pay
_CALL_COST = 2e4  # the flops that the BLAS calls of even the smallest supernode are worth
_THREADS_PAY = 1e8  # flops
_TRUNK = -1  # the group of the supernodes that are in no subtree


def selected_inverse(supernodes: Supernodes, factor: Array, rank: Array, indptr: Array, indices: Array) -> Array:
    """The inverse's entries on a pattern whose row i is the factor's column ``rank[i]``."""
    width = np.diff(supernodes.first)
    height = np.diff(supernodes.row_start)
    owner = np.repeat(np.arange(len(width)), width)
    inverse = np.zeros(len(factor))

    def invert(nodes: Array) -> None:
        below = height[nodes] - width[nodes]
        gathered = np.empty(below.max() ** 2 + 1)
        scaled = np.empty((height[nodes] * width[nodes]).max())
        place = np.empty(below.max() + 1, int)
        _invert(nodes, *supernodes, owner, factor, inverse, gathered, scaled, place, call_space())

    trunk, branches = _split_tree(supernodes, owner)
    if len(trunk):
        with nullcontext() if width[trunk].max() > _WIDE else serial_blas():
            invert(trunk)
    with serial_blas():
        in_threads(invert, branches)
    result = np.empty(len(indices))
    in_ranges(_pick, len(rank), indptr, indices, rank, *supernodes, owner, inverse, result)
    return result


def _split_tree(supernodes: Supernodes, owner: Array) -> tuple[Array, list[Array]]:
    """The supernodes near the roots, and groups of whole subtrees below them; each from last to first."""
    width = np.diff(supernodes.first)
    height = np.diff(supernodes.row_start)
    next_row = np.minimum(supernodes.row_start[:-1] + width, len(supernodes.rows) - 1)
    parent = np.where(height > width, owner[supernodes.rows[next_row]], -1)
    work = width * height.astype(float) ** 2 + _CALL_COST
    groups = 2 * core_count() if work.sum() > _THREADS_PAY else 1
    group = np.empty(len(width), int)
    _assign_groups(parent, work, work.sum() / groups + 1, np.zeros(groups), group)
    trunk, *branches = (np.flatnonzero(group == label)[::-1].copy() for label in (_TRUNK, *range(groups)))
    return trunk, [nodes for nodes in branches if len(nodes)]


@kernel
def _assign_groups(parent: Array, work: Array, most: float, load: Array, group: Array) -> None:
    for node in range(len(parent)):
        if parent[node] >= 0:
            work[parent[node]] += work[node]
    for node in range(len(parent) - 1, -1, -1):
        if work[node] > most:
            group[node] = _TRUNK
        elif parent[node] >= 0 and group[parent[node]] != _TRUNK:
            group[node] = group[parent[node]]
        else:
            lightest = 0
            for label in range(len(load)):
                if load[label] < load[lightest]:
                    lightest = label
            group[node] = lightest
            load[lightest] += work[node]


@kernel
def _invert(
    nodes: Array,
    first: Array,
    row_start: Array,
    value_start: Array,
    rows: Array,
    owner: Array,
    factor: Array,
    inverse: Array,
    gathered: Array,
    scaled: Array,
    place: Array,
    space: Array,
) -> None:
    gathered_at = np.int64(gathered.ctypes.data)
    scaled_at = np.int64(scaled.ctypes.data)
    for node in nodes:
        width = first[node + 1] - first[node]
        height = row_start[node + 1] - row_start[node]
        below = height - width
        below_rows = row_start[node] + width
        start = value_start[node]
        source = -1
        for j in range(below):
            column = rows[below_rows + j]
            if owner[column] != source:
                source = owner[column]
                slot = row_start[source]
                for i in range(j, below):
                    while rows[slot] != rows[below_rows + i]:
                        slot += 1
                    place[i] = slot - row_start[source]
            offset = value_start[source] + (column - first[source]) * (row_start[source + 1] - row_start[source])
            for i in range(j, below):
                gathered[j * below + i] = inverse[offset + place[i]]
        # One division turns [I; L₂] into [L₁⁻¹; Y].
        for j in range(width):
            for i in range(height):
                scaled[j * height + i] = factor[start + j * height + i] if i >= width else 0.0
            scaled[j * height + j] = 1.0
        block = np.int64(factor.ctypes.data) + DOUBLE * start
        result = np.int64(inverse.ctypes.data) + DOUBLE * start
        divide_right(space, PLAIN, height, width, block, height, scaled_at, height)
        y = scaled_at + DOUBLE * width
        z21 = result + DOUBLE * width
        if below:
            subtract_symmetric(space, below, width, gathered_at, y, z21, height)
        subtract_product(
            space, TRANSPOSED, PLAIN, width, width, width, scaled_at, height, scaled_at, height, result, height
        )
        for j in range(width):
            for i in range(width):
                inverse[start + j * height + i] = -inverse[start + j * height + i]
        subtract_product(space, TRANSPOSED, PLAIN, width, width, below, y, height, z21, height, result, height)


@kernel
def _pick(
    start: int,
    stop: int,
    indptr: Array,
    indices: Array,
    rank: Array,
    first: Array,
    row_start: Array,
    value_start: Array,
    rows: Array,
    owner: Array,
    inverse: Array,
    result: Array,
) -> None:
    for line in range(start, stop):
        for slot in range(indptr[line], indptr[line + 1]):
            row = rank[line]
            column = rank[indices[slot]]
            if row < column:
                row, column = column, row
            node = owner[column]
            low = row_start[node]
            high = row_start[node + 1]
            offset = value_start[node] + (column - first[node]) * (high - low) - low
            while high - low > 1:
                middle = (low + high) >> 1
                if rows[middle] <= row:
                    low = middle
                else:
                    high = middle
            result[slot] = inverse[offset + low]
