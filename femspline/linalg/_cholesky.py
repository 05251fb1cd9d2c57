"""One interface over the engines: analyse once, refactor, solve many."""

from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..support.arrays import Array
from ..support.checks import as_rows
from ..support.compiled import require_compiler
from ..support.errors import InputError, NumericalError
from ..support.forking import cached_property
from ..support.memory import require_memory
from ..support.pages import small_pages_if_faster
from ._blas import DOUBLE
from ._engines import ENGINES, engine_name
from ._pattern import OrderedPattern, canonical, has_pattern
from ._substitution import substitute
from ._thread_pools import serial_blas

_RESIDUAL_LIMIT = 1e-10  # backward error; a sound factor gives about 1e-16
_UNDERFLOW = 1e-290  # a squared residual that passes whatever the solution's size
_WORDS_PER_ENTRY = 2  # that the matrix and the analysis take, beside the factor


class _Factored:
    def __init__(self, matrix: sparse.csr_array, entries: Array) -> None:
        self.matrix = matrix
        self.entries = entries

    @cached_property
    def diagonal(self) -> Array:
        return np.asarray(self.matrix.diagonal())


class Cholesky:
    """The factorisation of symmetric positive definite matrices that share one pattern.

    Parameters
    ----------
    pattern : (n, n) SciPy sparse matrix
        Its stored entries, zeros included, are the pattern. Both triangles must be stored.
    coordinates : (n, d) array
        Where each row sits in space, for the nested-dissection ordering. A pattern that is ordered needs none.
    engine : "native", "scikit-sparse" or "cvxopt", optional
        Default: ``FEMSPLINE_ENGINE``, else the native one, which runs on all cores.

    Examples
    --------
    >>> from scipy import sparse
    >>> matrix = sparse.csr_array([[2.0, 1.0], [1.0, 2.0]])
    >>> Cholesky(matrix, [[0.0], [1.0]]).factor(matrix).solve([3.0, 3.0]).round(12)
    array([1., 1.])
    """

    def __init__(
        self, pattern: sparse.sparray | OrderedPattern, coordinates: ArrayLike = (), engine: str | None = None
    ) -> None:
        ordered = pattern if isinstance(pattern, OrderedPattern) else OrderedPattern.of_matrix(pattern, coordinates)
        require_compiler()
        self.engine = engine_name(engine)
        self._indptr = ordered.indptr
        self._indices = ordered.indices
        self._engine = ENGINES[self.engine](ordered)
        self._layout = self._engine.layout
        self._is_allocated = False
        self._held: _Factored | None = None

    @property
    def memory(self) -> int:
        """The bytes that a factorisation takes, known from the analysis alone."""
        return DOUBLE * (self._layout.entry_count + _WORDS_PER_ENTRY * len(self._indices))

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
            if not has_pattern(given, self._indptr, self._indices):
                raise InputError("The matrix has another pattern than the one analysed. Keep its explicit zeros.")
            stored = given.data
        values = np.ascontiguousarray(as_rows(stored, len(self._indices), "matrix", max_ndim=1))
        if not self._is_allocated:
            require_memory(self.memory, "The factorisation")
            self._is_allocated = True
        self._held = None
        entries = self._engine.factor(values)
        if entries is None or not np.isfinite(entries[self._layout.diagonal]).all():
            raise NumericalError("The matrix is not positive definite to working precision.")
        self._held = _Factored(self._on_pattern(values), entries)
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
        layout = self._layout
        given = as_rows(sides, len(layout.order), "sides")
        held = self._factored()
        columns = given.reshape(len(given), -1)
        ordered = columns.take(layout.order, axis=0)
        with serial_blas():
            substitute(layout, held.entries, ordered, forward=True)
            substitute(layout, held.entries, ordered, forward=False)
        solution = ordered.take(layout.rank, axis=0)
        residual = held.matrix @ solution
        residual -= columns
        diagonal = held.diagonal
        misses = np.einsum("i,ik,ik->k", 1 / diagonal, residual, residual)
        sizes = np.einsum("i,ik,ik->k", diagonal, solution, solution)
        if not (misses <= _RESIDUAL_LIMIT**2 * sizes + _UNDERFLOW).all():
            raise NumericalError(
                f"The solution from the {self.engine} engine fails its residual check. Either the matrix is not "
                "symmetric, or that engine's BLAS is faulty on this processor: try another engine."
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
        given = as_rows(noise, len(self._layout.order), "noise")
        draws = given.reshape(len(given), -1).copy()
        with serial_blas():
            substitute(self._layout, self._factored().entries, draws, forward=False)
        return draws.take(self._layout.rank, axis=0).reshape(given.shape)

    def logdet(self) -> float:
        """Give the natural logarithm of the determinant.

        Returns
        -------
        float
        """
        return 2 * float(np.log(self._factored().entries[self._layout.diagonal]).sum())

    def selected_inverse(self) -> sparse.csr_array:
        """Give the entries of the inverse on the matrix's pattern, at about twice the cost of factoring.

        Returns
        -------
        (n, n) scipy.sparse.csr_array
        """
        entries = self._factored().entries
        inversion = self._layout.inversion
        require_memory(DOUBLE * (inversion.entry_count + len(self._indices)), "The selected inverse")
        with small_pages_if_faster():
            return self._on_pattern(inversion.run(entries, self._indptr, self._indices))

    def _on_pattern(self, values: Array) -> sparse.csr_array:
        return sparse.csr_array((values, self._indices, self._indptr), shape=(len(self._layout.order),) * 2)

    def _factored(self) -> _Factored:
        if self._held is None:
            raise InputError("There is no factor yet. Call factor(matrix) first.")
        return self._held

    def __reduce__(self) -> NoReturn:
        raise TypeError("A Cholesky factor cannot be copied or pickled. Keep the matrix, and factor it again.")
