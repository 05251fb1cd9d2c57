"""Products of a design matrix A, a row a point, with symmetric matrices on a fixed pattern.

The pattern must hold every pair of columns that share a row of A.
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
        in_ranges(lambda *span: _add_products(*span, *shared, np.zeros(pattern.size)), pattern.size, grain=ROW_GRAIN)

    def variances(self, pattern: Pattern, covariance: Array) -> Array:
        """The diagonal of A C Aᵀ."""
        result = np.zeros(self.matrix.shape[0])
        _variances(*self._both_ways, pattern.indptr, pattern.indices, covariance, result, np.zeros(pattern.size))
        return result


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
) -> None:
    for row in range(start, stop):
        for entry in range(unknown_starts[row], unknown_starts[row + 1]):
            point = points[entry]
            for other in range(point_starts[point], point_starts[point + 1]):
                line[unknowns[other]] += precision[point] * (shares[entry] * weights[other])
        for slot in range(indptr[row], indptr[row + 1]):
            values[slot] += line[indices[slot]]
            line[indices[slot]] = 0.0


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
    line: Floats,
) -> None:
    for row in range(len(line)):
        if unknown_starts[row] == unknown_starts[row + 1]:
            continue
        for slot in range(indptr[row], indptr[row + 1]):
            line[indices[slot]] = covariance[slot]
        for entry in range(unknown_starts[row], unknown_starts[row + 1]):
            point = points[entry]
            total = 0.0
            for other in range(point_starts[point], point_starts[point + 1]):
                total += weights[other] * line[unknowns[other]]
            result[point] += shares[entry] * total
