"""One interface over the engines: analyse once, refactor, solve many."""

from contextlib import nullcontext
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..support.arrays import Array
from ..support.checks import as_rows
from ..support.errors import InputError, NumericalError
from ..support.memory import require_memory
from ._blas import DOUBLE
from ._engines import ENGINES, engine_name
from ._pattern import OrderedPattern, canonical, gathered, inverted
from ._selected_inverse import selected_inverse
from ._substitution import substitute
from ._supernodes import factor_entries, factor_permutation, factor_supernodes
from ._thread_pools import serial_blas

_RESIDUAL_LIMIT = 1e-10  # backward error; a sound factor gives about 1e-16
_UNDERFLOW = 1e-290  # a squared residual that passes whatever the solution's size
_THREADS_PAY = 3e7  # entries of the factor
_WORDS_PER_ENTRY = 5  # that the copies of the matrix take, beside the factor


class Cholesky:
    """The factorisation of symmetric positive definite matrices that share one pattern.

    Parameters
    ----------
    pattern : (n, n) SciPy sparse matrix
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

    def __init__(
        self, pattern: sparse.sparray | OrderedPattern, coordinates: ArrayLike, engine: str | None = None
    ) -> None:
        ordered = pattern if isinstance(pattern, OrderedPattern) else OrderedPattern(pattern, coordinates)
        self.engine = engine_name(engine)
        self._indptr = ordered.indptr
        self._indices = ordered.indices
        self._gather = ordered.gather
        self._diagonal_slots = ordered.diagonal_slots
        self._engine = ENGINES[self.engine](ordered.lower_indptr, ordered.lower_indices)
        self._supernodes = factor_supernodes(self._engine.header)
        self._order = ordered.order[factor_permutation(self._engine.header)]
        self._rank = inverted(self._order)
        self._matrix: sparse.csr_array | None = None

    @property
    def memory(self) -> int:
        """The bytes that a factorisation takes, known from the analysis alone."""
        header = self._engine.header
        return DOUBLE * (header.xsize + header.maxcsize + _WORDS_PER_ENTRY * len(self._gather))

    def factor(self, matrix: sparse.sparray | ArrayLike) -> "Cholesky":
        """Factor a matrix, in place of the one before.

        Parameters
        ----------
        matrix : (n, n) SciPy sparse matrix, or a 1-D array
            With the analysed pattern; or its stored values, in sorted CSR order.

        Returns
        -------
        Cholesky
            This object.

        Raises
        ------
        NumericalError
            If the matrix is not positive definite.
        """
        stored = matrix
        if sparse.issparse(matrix):
            given = canonical(matrix)
            if not (np.array_equal(given.indptr, self._indptr) and np.array_equal(given.indices, self._indices)):
                raise InputError("The matrix has another pattern than the one analysed. Keep its explicit zeros.")
            stored = given.data
        values = as_rows(stored, len(self._indices), "matrix", max_ndim=1)
        if not self._engine.header.x:  # the first factorisation allocates; later ones reuse
            require_memory(self.memory, "The factorisation")
        self._matrix = None
        with nullcontext() if self._engine.header.xsize > _THREADS_PAY else serial_blas(self.engine):
            if not self._engine.factor(gathered(values, self._gather)):
                raise NumericalError("The matrix is not positive definite to working precision.")
        self._matrix = self._on_pattern(values)
        return self

    def solve(self, sides: ArrayLike) -> Array:
        """Solve the system, and check the residual.

        Parameters
        ----------
        sides : (n,) or (n, k) array
            The right-hand sides.

        Returns
        -------
        array
            Of the same shape.
        """
        given = as_rows(sides, len(self._order), "sides")
        matrix = self._factored_matrix()
        columns = given.reshape(len(given), -1)
        ordered = columns.take(self._order, axis=0)
        with serial_blas():
            substitute(self._supernodes, self._entries(), ordered, forward=True)
            substitute(self._supernodes, self._entries(), ordered, forward=False)
        solution = ordered.take(self._rank, axis=0)
        residual = matrix @ solution
        residual -= columns
        diagonal = matrix.data.take(self._diagonal_slots)
        misses = np.einsum("i,ik,ik->k", 1 / diagonal, residual, residual)
        sizes = np.einsum("i,ik,ik->k", diagonal, solution, solution)
        if not (misses <= _RESIDUAL_LIMIT**2 * sizes + _UNDERFLOW).all():
            raise NumericalError(
                f"The solution from {self.engine} fails its residual check. Either the matrix is not "
                "symmetric, or that engine's BLAS is faulty on this processor: try the other engine."
            )
        return solution.reshape(given.shape)

    def correlate(self, noise: ArrayLike) -> Array:
        """Turn white noise into draws whose covariance is the matrix's inverse.

        Parameters
        ----------
        noise : (n,) or (n, k) array
            Independent standard normal numbers, a column a draw.

        Returns
        -------
        array
            Of the same shape.
        """
        given = as_rows(noise, len(self._order), "noise")
        draws = given.reshape(len(given), -1).copy()
        with serial_blas():
            substitute(self._supernodes, self._entries(), draws, forward=False)
        return draws.take(self._rank, axis=0).reshape(given.shape)

    def logdet(self) -> float:
        """Give the natural logarithm of the determinant.

        Returns
        -------
        float
        """
        first, row_start, value_start, _ = self._supernodes
        node = np.repeat(np.arange(len(first) - 1), np.diff(first))
        diagonal = value_start[node] + (np.arange(len(node)) - first[node]) * (np.diff(row_start)[node] + 1)
        return 2 * float(np.log(self._entries()[diagonal]).sum())

    def selected_inverse(self) -> sparse.csr_array:
        """Give the entries of the inverse on the matrix's pattern, at about the cost of factoring.

        Returns
        -------
        (n, n) scipy.sparse.csr_array
        """
        require_memory(self.memory, "The selected inverse")
        values = selected_inverse(self._supernodes, self._entries(), self._rank, self._indptr, self._indices)
        return self._on_pattern(values)

    def _on_pattern(self, values: Array) -> sparse.csr_array:
        return sparse.csr_array((values, self._indices, self._indptr), shape=(len(self._order),) * 2)

    def _factored_matrix(self) -> sparse.csr_array:
        if self._matrix is None:
            raise InputError("There is no factor yet. Call factor(matrix) first.")
        return self._matrix

    def _entries(self) -> Array:
        self._factored_matrix()
        return factor_entries(self._engine.header)

    def __reduce__(self) -> NoReturn:
        raise TypeError("A Cholesky factor lives in CHOLMOD's memory and cannot be copied or pickled.")
