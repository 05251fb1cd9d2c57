"""A symmetric pattern, put in elimination order."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..support.arrays import Array
from ..support.checks import as_rows
from ..support.errors import InputError
from ..support.forking import computed_once
from ._ordering import nested_dissection
from ._symbolic import Analysis


class OrderedPattern:
    """Sorted rows with both triangles and the diagonal. Never changed once made, so any factors may share it."""

    def __init__(self, indptr: Array, indices: Array, positions: Array, tiers: Array | None = None) -> None:
        self.indptr = indptr
        self.indices = indices
        self.dissection = nested_dissection(indptr, indices, positions, tiers)

    @classmethod
    def of_matrix(cls, matrix: sparse.sparray, coordinates: ArrayLike) -> "OrderedPattern":
        matrix = canonical(matrix)
        size = matrix.shape[0]
        stored = sparse.csr_array((np.ones(matrix.nnz, bool), matrix.indices, matrix.indptr), matrix.shape)
        mirrored = stored.tocsc()
        if not (stored.diagonal().all() and has_pattern(mirrored, matrix.indptr, matrix.indices)):
            raise InputError("The pattern must hold the whole diagonal and both triangles.")
        return cls(matrix.indptr, matrix.indices, as_rows(coordinates, size, "coordinates").reshape(size, -1))

    @computed_once
    def analysis(self) -> Analysis:
        return Analysis(self.indptr, self.indices, self.dissection)


def has_pattern(matrix: sparse.csr_array | sparse.csc_array, indptr: Array, indices: Array) -> bool:
    return np.array_equal(matrix.indptr, indptr) and np.array_equal(matrix.indices, indices)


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
