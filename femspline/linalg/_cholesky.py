"""One interface over the engines: analyse once, refactor, solve many."""

from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._checks import Array, as_rows
from .._errors import InputError, NumericalError
from .._memory import require_memory
from . import _supernodes
from ._engines import ENGINES, engine_name
from ._pattern import OrderedPattern, canonical, gathered, inverted
from ._selected_inverse import selected_inverse
from ._substitution import substitute
from ._thread_pools import serial_blas

_RESIDUAL_LIMIT = 1e-10  # backward error; a sound factor gives about 1e-16
_THREADS_PAY = 3e7  # entries of the factor


class Cholesky:
    """The factorisation of symmetric positive definite matrices that share one pattern.

    Parameters
    ----------
    pattern : sparse matrix
        Its stored entries, zeros included, are the pattern. Both triangles must be stored.
    coordinates : (n, d) array
        Where each row sits in space, for the nested-dissection ordering.
    engine : "cvxopt" or "scikit-sparse", optional
        Default: ``FEMSPLINE_ENGINE``, else scikit-sparse if it is installed.

    Examples
    --------
    >>> from scipy import sparse
    >>> matrix = sparse.csr_array([[2.0, 1.0], [1.0, 2.0]])
    >>> Cholesky(matrix, [[0.0], [1.0]]).factor(matrix).solve([3.0, 3.0]).round(12)
    array([1., 1.])
    """

    def __init__(self, pattern: Any, coordinates: ArrayLike, engine: str | None = None) -> None:
        ordered = pattern if isinstance(pattern, OrderedPattern) else OrderedPattern(pattern, coordinates)
        self.engine = engine_name(engine)
        self._indptr, self._indices = ordered.indptr, ordered.indices
        self._gather, self._diagonal_slots = ordered.gather, ordered.diagonal_slots
        self._engine = ENGINES[self.engine](ordered.lower_indptr, ordered.lower_indices)
        self._shape = _supernodes.supernodes(self._engine.header)
        self._order = ordered.order[_supernodes.permutation(self._engine.header)]
        self._rank = inverted(self._order)
        self._matrix: Any = None

    @property
    def memory(self) -> int:
        """The bytes that a factorisation takes, known from the analysis alone."""
        return 8 * (self._engine.header.xsize + self._engine.header.maxcsize + 5 * len(self._gather))

    def factor(self, matrix: Any) -> "Cholesky":
        """Factor a matrix with the analysed pattern, or the array of its stored values."""
        values = matrix
        if sparse.issparse(matrix):
            matrix = canonical(matrix)
            if not (np.array_equal(matrix.indptr, self._indptr) and np.array_equal(matrix.indices, self._indices)):
                raise InputError("The matrix has another pattern than the one analysed. Keep its explicit zeros.")
            values = matrix.data
        values = as_rows(values, len(self._indices), "matrix", max_ndim=1)
        if not self._engine.header.x:
            require_memory(self.memory, "The factorisation")
        self._matrix = None
        with nullcontext() if self._engine.header.xsize > _THREADS_PAY else serial_blas(self.engine):
            if not self._engine.factor(gathered(values, self._gather)):
                raise NumericalError("The matrix is not positive definite to working precision.")
        self._matrix = self._on_pattern(values)
        return self

    def solve(self, sides: ArrayLike) -> Array:
        """Solve for one or many right-hand sides, and check the residual."""
        given = as_rows(sides, len(self._order), "sides")
        columns = given.reshape(len(given), -1)
        solution = self._substitute(columns.take(self._order, axis=0), (True, False))
        diagonal, residual = self._matrix.data.take(self._diagonal_slots), self._matrix @ solution
        residual -= columns
        misses, sizes = (np.einsum("i,ik,ik->k", w, x, x) for w, x in ((1 / diagonal, residual), (diagonal, solution)))
        if not (misses <= _RESIDUAL_LIMIT**2 * sizes + 1e-290).all():
            raise NumericalError(
                f"The solution from {self.engine} fails its residual check. Either the matrix is not "
                "symmetric, or that engine's BLAS is faulty on this processor: try the other engine."
            )
        return solution.reshape(given.shape)

    def correlate(self, noise: ArrayLike) -> Array:
        """Turn columns of white noise into draws whose covariance is the matrix's inverse."""
        given = as_rows(noise, len(self._order), "noise")
        return self._substitute(given.reshape(len(given), -1).copy(), (False,)).reshape(given.shape)

    def logdet(self) -> float:
        """The natural logarithm of the determinant."""
        first, row_start, value_start, _ = self._shape
        node = np.repeat(np.arange(len(first) - 1), np.diff(first))
        diagonal = value_start[node] + (np.arange(len(node)) - first[node]) * (np.diff(row_start)[node] + 1)
        return 2 * float(np.log(self._entries()[diagonal]).sum())

    def selected_inverse(self) -> Any:
        """The entries of the inverse on the matrix's pattern, as a sparse matrix."""
        require_memory(self.memory, "The selected inverse")
        return self._on_pattern(selected_inverse(self._shape, self._entries(), self._rank, self._indptr, self._indices))

    def _on_pattern(self, values: Array) -> Any:
        return sparse.csr_array((values, self._indices, self._indptr), shape=(len(self._order),) * 2)

    def _entries(self) -> Array:
        if self._matrix is None:
            raise InputError("There is no factor yet. Call factor(matrix) first.")
        return _supernodes.entries(self._engine.header)

    def _substitute(self, columns: Array, passes: tuple[bool, ...]) -> Array:
        with serial_blas():
            for forward in passes:
                substitute(self._shape, self._entries(), columns, forward)
        return columns.take(self._rank, axis=0)

    def __reduce__(self) -> Any:
        raise TypeError("A Cholesky factor lives in CHOLMOD's memory and cannot be copied or pickled.")
