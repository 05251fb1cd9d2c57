"""A symmetric pattern, put in elimination order."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..support.arrays import Array
from ..support.checks import as_rows
from ..support.compiled import in_ranges, kernel
from ..support.errors import InputError
from ._ordering import nested_dissection


class OrderedPattern:
    """Never changed once made, so any number of factors may share it."""

    def __init__(self, pattern: sparse.sparray, coordinates: ArrayLike, tiers: Array | None = None) -> None:
        pattern = canonical(pattern)
        size = pattern.shape[0]
        self.indptr = pattern.indptr
        self.indices = pattern.indices
        positions = as_rows(coordinates, size, "coordinates").reshape(size, -1)
        self.order = nested_dissection(self.indptr, self.indices, positions, tiers)
        starts = np.zeros(size + 2, np.int32)
        rows, gather = np.empty((2, pattern.nnz), np.int32)
        stored = _permuted_lower(self.indptr, self.indices, self.order, inverted(self.order), starts, rows, gather)
        if 2 * stored - size != pattern.nnz:
            raise InputError("The pattern must hold the whole diagonal and both triangles.")
        self.lower_indptr = starts[: size + 1]
        self.lower_indices = rows[:stored]
        self.gather = gather[:stored]
        self.diagonal_slots = np.empty(size, np.int32)
        self.diagonal_slots[self.order] = gather[starts[:size]]


def canonical(matrix: sparse.sparray) -> sparse.csr_array:
    if not sparse.issparse(matrix) or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise InputError("The matrix must be a square, non-empty SciPy sparse matrix.")
    matrix = matrix.tocsr()
    if not matrix.has_canonical_format or matrix.indices.dtype != np.int32:
        matrix = matrix.copy()
        matrix.sum_duplicates()
        matrix.indices = matrix.indices.astype(np.int32)
        matrix.indptr = matrix.indptr.astype(np.int32)
    return matrix


def inverted(order: Array) -> Array:
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order), dtype=order.dtype)
    return rank


@kernel
def _permuted_lower(
    indptr: Array, indices: Array, order: Array, rank: Array, starts: Array, rows: Array, gather: Array
) -> int:
    """The lower triangle in elimination order, and the slot that each entry comes from."""
    for line in range(len(order)):  # adding the comparison keeps a branch out of the count
        for slot in range(indptr[line], indptr[line + 1]):
            starts[rank[indices[slot]] + 2] += rank[indices[slot]] <= rank[line]
    for column in range(len(order)):
        starts[column + 2] += starts[column + 1]
    for row in range(len(order)):
        for slot in range(indptr[order[row]], indptr[order[row] + 1]):
            column = rank[indices[slot]]
            if column <= row:
                rows[starts[column + 1]] = row
                gather[starts[column + 1]] = slot
                starts[column + 1] += 1
    return starts[len(order)]


def gathered(values: Array, slots: Array) -> Array:
    """``values[slots]`` on all cores, and without NumPy's 64-bit copy of the slots."""
    result = np.empty(len(slots))
    in_ranges(_gather, len(slots), np.ascontiguousarray(values), slots, result, grain=500_000)
    return result


@kernel
def _gather(start: int, stop: int, values: Array, slots: Array, result: Array) -> None:
    for entry in range(start, stop):
        result[entry] = values[slots[entry]]
