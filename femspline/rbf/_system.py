"""One RBF interpolant on one set of centres, as a linear map from the data's values."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from scipy import linalg, sparse
from scipy.spatial import distance

from ..linalg import Cholesky
from ..support.arrays import TINY, Array
from ..support.errors import NumericalError
from ._kernels import Kernel
from ._left_out import left_out_errors

_BLOCK = 1 << 16  # kernel values at a time: they stay in the cache

_MIN_SPREAD_FOR_LINEAR_TERM = 1e-6  # of the centres' widest spread: a direction with less gets no linear term
_MIN_INTERPOLANT_OF_ONE = 1e-14  # the interpolant of 1 is smaller beyond every support

Shapes: TypeAlias = Array | float
"""One for all centres, or one for each."""


class Inverse(Protocol):
    """Applies a matrix's inverse, or its transpose."""

    def __call__(self, sides: Array, *, transposed: bool = False) -> Array: ...


class Factor(NamedTuple):
    inverse: Inverse
    condition: float
    """An estimate in the 1-norm, for the kernel matrix with any integrated polynomial as its border."""
    cholesky: Cholesky | None = None


class Solved(NamedTuple):
    coefficients: Array
    condition: float


class Interpolator(Protocol):
    """What one system and a partition of many have in common."""

    extent: float

    def keep_factor(self) -> None: ...
    def solve(self, values: Array) -> Solved: ...
    def solve_transposed(self, loads: Array) -> Array: ...
    def evaluate(self, positions: Array, coefficients: Array) -> Array: ...
    def evaluate_transposed(self, positions: Array, loads: Array) -> Array: ...
    def leave_one_out(self, values: Array) -> Array: ...


def shapes_of(shapes: Shapes, rows: Array) -> Shapes:
    return np.asarray(shapes)[rows] if np.ndim(shapes) else shapes


@dataclass(frozen=True)
class Basis:
    kernel: Kernel
    smoothing: float
    polynomial: str | None
    degree: int
    geodesic: Callable[[Array, Array], Array] | None
    rescale: bool

    @property
    def keeps_constants(self) -> bool:
        return self.polynomial is not None or self.rescale

    def dense(self, positions: Array, centres: Array, shapes: Shapes) -> Array:
        gaps = (
            distance.cdist(positions, centres) if self.geodesic is None else self.geodesic(positions[:, None], centres)
        )
        gaps *= shapes
        return self.kernel.function(gaps)


class Polynomial:
    """The polynomials that the centres tell apart: on a plane, a line or a great circle there are fewer."""

    def __init__(self, centres: Array, basis: Basis) -> None:
        self._constant = 0 if basis.polynomial is None else 1  # columns
        self._origin = centres.mean(axis=0)
        self._axes = np.zeros((centres.shape[1], 0))
        if self._constant and basis.degree:
            _, spread, axes = np.linalg.svd(centres - self._origin, full_matrices=False)
            kept = spread > _MIN_SPREAD_FOR_LINEAR_TERM * spread[0] + 1e-14 * np.abs(centres).max() * np.sqrt(
                len(centres)
            )
            self._axes = axes[kept].T / spread[kept] * np.sqrt(len(centres))
        self._quadratics = None
        if self._axes.size and basis.degree == 2:
            # Of the products, only the part that the lower terms lack counts: on a sphere x² + y² + z² is a constant.
            lower = self(centres)
            products = _products(lower[:, 1:])
            shares = lower.T @ products / len(centres)
            _, spread, axes = np.linalg.svd(products - lower @ shares, full_matrices=False)
            kept = spread > _MIN_SPREAD_FOR_LINEAR_TERM * np.sqrt(len(centres))
            self._quadratics = (
                np.vstack([-shares, np.eye(shares.shape[1])]) @ axes[kept].T / spread[kept] * np.sqrt(len(centres))
            )

    def __call__(self, positions: Array) -> Array:
        linear = (positions - self._origin) @ self._axes
        terms = np.hstack([np.ones((len(positions), self._constant)), linear])
        if self._quadratics is None:
            return terms
        return np.hstack([terms, np.hstack([terms, _products(linear)]) @ self._quadratics])


def _products(columns: Array) -> Array:
    first, second = np.triu_indices(columns.shape[1])
    return np.asarray(columns[:, first] * columns[:, second])


class System:
    """s(x) = Σ γ_i φ(|x − x_i|) + polynomial. Coefficients are γ stacked on the polynomial's."""

    def __init__(self, basis: Basis, centres: Array, shapes: Shapes) -> None:
        self.basis = basis
        self.centres = centres
        self.shapes = shapes
        self.polynomial = Polynomial(centres, basis)
        self.extent = float(np.ptp(centres, axis=0).max())
        self.size = len(centres) + self.polynomial(centres[:1]).shape[1]
        self._kept: Factor | None = None
        self._ones = np.empty((len(centres), 0))  # for rescaling: the coefficients that interpolate 1

    def keep_factor(self) -> None:
        """Keep the factor for repeated solves. A dense one is otherwise dropped, since it holds n² numbers."""
        self._kept = self._factor()

    def solve(self, values: Array) -> Solved:
        terms = self.polynomial(self.centres)
        inverse, condition, _ = self._factor()
        if self.basis.polynomial == "integrated":
            return Solved(inverse(np.vstack([values, np.zeros((terms.shape[1], values.shape[1]))])), condition)
        if self.basis.rescale:
            self._ones = inverse(np.ones((len(values), 1)))
        trend = self._least_squares(terms) @ values
        return Solved(np.vstack([inverse(values - terms @ trend), trend]), condition)

    def solve_transposed(self, loads: Array) -> Array:
        terms = self.polynomial(self.centres)
        inverse = self._factor().inverse
        count = len(self.centres)
        if self.basis.polynomial == "integrated":
            return inverse(loads, transposed=True)[:count]
        spread = inverse(loads[:count], transposed=True)
        return spread + self._least_squares(terms).T @ (loads[count:] - terms.T @ spread)

    def evaluate(self, positions: Array, coefficients: Array) -> Array:
        count = len(self.centres)
        result = self.polynomial(positions) @ coefficients[count:]
        for rows in self._blocks(len(positions)):
            kernel = self._kernel_rows(positions[rows])
            result[rows] += self._rescaling(kernel) * (kernel @ coefficients[:count])
        return result

    def evaluate_transposed(self, positions: Array, loads: Array) -> Array:
        spread = np.zeros((len(self.centres), loads.shape[1]))
        for rows in self._blocks(len(positions)):
            kernel = self._kernel_rows(positions[rows])
            spread += kernel.T @ (self._rescaling(kernel) * loads[rows])
        return np.vstack([spread, self.polynomial(positions).T @ loads])

    def _rescaling(self, kernel: Array | sparse.csr_array) -> Array | float:
        """Beyond every support only the polynomial is left, if there is one."""
        if not self.basis.rescale:
            return 1.0
        ones = kernel @ self._ones
        return 1 / np.where(np.abs(ones) > _MIN_INTERPOLANT_OF_ONE, ones, np.inf if self.basis.polynomial else np.nan)

    @staticmethod
    def _least_squares(terms: Array) -> Array:
        orthogonal, triangular = np.linalg.qr(terms)
        return np.linalg.solve(triangular, orthogonal.T)

    def _blocks(self, count: int) -> list[slice]:
        step = max(16, _BLOCK // self._row_length())
        return [slice(start, start + step) for start in range(0, count, step)]

    def _row_length(self) -> int:
        return len(self.centres)

    def _kernel_rows(self, positions: Array) -> Array | sparse.csr_array:
        return self.basis.dense(positions, self.centres, self.shapes)

    def _factor(self) -> Factor:
        return self._kept or self._new_factor()

    @property
    def _matrix_size(self) -> int:
        return self.size if self.basis.polynomial == "integrated" else len(self.centres)

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_kept": None}

    def _new_factor(self) -> Factor:
        matrix, scale = self._dense_matrix()
        size = np.abs(matrix).sum(axis=0).max()
        factors, pivots, failed = linalg.lapack.dgetrf(matrix)
        if failed:
            raise singular_error()
        balance = np.where(np.arange(len(matrix)) < len(self.centres), 1.0, scale)[:, None]

        def inverse(sides: Array, *, transposed: bool = False) -> Array:
            return balance * linalg.lapack.dgetrs(factors, pivots, balance * sides, trans=int(transposed))[0]

        return Factor(inverse, 1 / max(linalg.lapack.dgecon(factors, size)[0], TINY))

    def _dense_matrix(self) -> tuple[Array, float]:
        """With an integrated polynomial scaled to the kernel's size, so that units do not show in the condition."""
        count = len(self.centres)
        matrix = np.zeros((self._matrix_size, self._matrix_size))
        for rows in self._blocks(count):
            matrix[:count, :count][rows] = self.basis.dense(self.centres[rows], self.centres, self.shapes)
        matrix[np.arange(count), np.arange(count)] += self.basis.smoothing
        scale = float(np.abs(matrix[:count]).max()) or 1.0
        if len(matrix) > count:
            matrix[:count, count:] = scale * self.polynomial(self.centres)
            matrix[count:, :count] = matrix[:count, count:].T
        return matrix, scale

    def leave_one_out(self, values: Array) -> Array:
        """Return each datum's error when it is left out: by Rippa, its coefficient over the inverse's diagonal."""
        count = len(self.centres)
        factor = self._factor()
        diagonal = self._inverse_diagonal(factor)[:, None]

        def rippa(columns: Array) -> Array:
            return factor.inverse(np.pad(columns, ((0, self._matrix_size - count), (0, 0))))[:count] / diagonal

        basis = self.basis
        separated = self.polynomial(self.centres) if basis.polynomial == "separated" else np.zeros((count, 0))
        with np.errstate(divide="ignore", invalid="ignore"):
            return left_out_errors(rippa, values, separated, rescale=basis.rescale, has_trend=bool(basis.polynomial))

    def _inverse_diagonal(self, factor: Factor) -> Array:
        return np.diag(factor.inverse(np.eye(self._matrix_size)))[: len(self.centres)]


def singular_error() -> NumericalError:
    return NumericalError(
        "The RBF's matrix is singular. Use a narrower kernel, some smoothing, or polynomial='integrated'."
    )
