"""Products of a design matrix A, a row a point, with symmetric matrices on a fixed pattern.

The pattern must hold every pair of columns that share a row of A. A pair that it lacks raises an error.
"""

import numpy as np
from scipy import sparse

from ..support.arrays import Array, Floats, Int32s
from ..support.compiled import kernel
from ..support.forking import cached_property
from ..support.threads import in_ranges
from ._patterns import ROW_GRAIN, Pattern


class Design:
    def __init__(self, matrix: sparse.csr_array) -> None:
        self.matrix = matrix

    @cached_property
    def _both_ways(self) -> tuple[Array, ...]:
        """A by rows and by columns, in compressed form."""
        parts: list[Array] = []
        for matrix in (self.matrix, self.matrix.tocsc()):
            parts += [np.asarray(matrix.indptr, np.int32), np.asarray(matrix.indices, np.int32), matrix.data]
        return tuple(parts)

    def add_products(self, pattern: Pattern, precision: Array, values: Array) -> None:
        """Add Aᵀ diag(precision) A to a matrix's values."""
        shared = (*self._both_ways, pattern.indptr, pattern.indices, precision, values)

        def add(start: int, stop: int) -> None:
            _require_held(
                _add_products(start, stop, *shared, np.zeros(pattern.size), np.full(pattern.size, -1, np.int32))
            )

        in_ranges(add, pattern.size, grain=ROW_GRAIN)

    def variances(self, pattern: Pattern, covariance: Array) -> Array:
        """The diagonal of A C Aᵀ."""
        result = np.zeros(self.matrix.shape[0])
        slots = np.full(pattern.size, -1, np.int32)
        _require_held(_variances(*self._both_ways, pattern.indptr, pattern.indices, covariance, result, slots))
        return result


def _require_held(row: int) -> None:
    if row >= 0:
        raise ValueError(f"Unknown {row} shares a point with another, and the pattern does not hold that pair.")


# Both kernels note in ``slots`` where each column stands in the present row of the pattern. A slot before that row's
# start is left from an earlier row, so the pair is missing. They return such a row, or else −1.


@kernel
def _add_products(
    start: int,
    stop: int,
    point_starts: Int32s,
    unknowns: Int32s,
    weights: Floats,
    unknown_starts: Int32s,
    points: Int32s,
    shares: Floats,
    indptr: Int32s,
    indices: Int32s,
    precision: Floats,
    values: Floats,
    line: Floats,
    slots: Int32s,
) -> int:
    for row in range(start, stop):
        if unknown_starts[row] == unknown_starts[row + 1]:
            continue
        for slot in range(indptr[row], indptr[row + 1]):
            slots[indices[slot]] = slot
        for entry in range(unknown_starts[row], unknown_starts[row + 1]):
            point = points[entry]
            for other in range(point_starts[point], point_starts[point + 1]):
                if slots[unknowns[other]] < indptr[row]:
                    return row
                line[unknowns[other]] += precision[point] * (shares[entry] * weights[other])
        for slot in range(indptr[row], indptr[row + 1]):  # summed apart, since the values may be far larger
            values[slot] += line[indices[slot]]
            line[indices[slot]] = 0.0
    return -1


@kernel
def _variances(
    point_starts: Int32s,
    unknowns: Int32s,
    weights: Floats,
    unknown_starts: Int32s,
    points: Int32s,
    shares: Floats,
    indptr: Int32s,
    indices: Int32s,
    covariance: Floats,
    result: Floats,
    slots: Int32s,
) -> int:
    for row in range(len(slots)):
        if unknown_starts[row] == unknown_starts[row + 1]:
            continue
        for slot in range(indptr[row], indptr[row + 1]):
            slots[indices[slot]] = slot
        for entry in range(unknown_starts[row], unknown_starts[row + 1]):
            point = points[entry]
            total = 0.0
            for other in range(point_starts[point], point_starts[point + 1]):
                slot = slots[unknowns[other]]
                if slot < indptr[row]:
                    return row
                total += weights[other] * covariance[slot]
            result[point] += shares[entry] * total
    return -1
