"""One RBF interpolant on one set of centres, as a linear map from the data's values."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import linalg as sparse_linalg
from scipy.spatial import cKDTree, distance

from .._checks import Array
from .._errors import NumericalError
from .._memory import require_memory
from ..linalg import Cholesky
from ._kernels import Kernel

_BLOCK = 1 << 16  # kernel values at a time: they stay in the cache

Inverse = Callable[[Array, bool], Array]  # applies a matrix's inverse, or if told so its transpose


@dataclass(frozen=True)
class Basis:
    kernel: Kernel
    smoothing: float
    polynomial: str | None
    degree: int
    geodesic: Callable[[Array, Array], Array] | None
    rescale: bool

    def dense(self, positions: Array, centres: Array, shapes: Any) -> Array:
        gaps = (
            distance.cdist(positions, centres) if self.geodesic is None else self.geodesic(positions[:, None], centres)
        )
        gaps *= shapes
        return self.kernel.function(gaps)


class Polynomial:
    """The polynomials that the centres tell apart: on a plane, a line or a great circle there are fewer."""

    def __init__(self, centres: Array, basis: Basis) -> None:
        self._constant = int(basis.polynomial is not None)
        self._origin, self._axes = centres.mean(axis=0), np.zeros((centres.shape[1], 0))
        if self._constant and basis.degree:
            _, spread, axes = np.linalg.svd(centres - self._origin, full_matrices=False)
            kept = spread > 1e-6 * spread[0] + 1e-14 * np.abs(centres).max() * np.sqrt(len(centres))
            self._axes = axes[kept].T / spread[kept] * np.sqrt(len(centres))

    def __call__(self, positions: Array) -> Array:
        return np.hstack([np.ones((len(positions), self._constant)), (positions - self._origin) @ self._axes])


class System:
    """s(x) = Σ γ_i φ(|x − x_i|) + polynomial. Coefficients are γ stacked on the polynomial's."""

    def __init__(self, basis: Basis, centres: Array, shapes: Any) -> None:
        self.basis, self.centres, self.shapes = basis, centres, shapes
        self.polynomial, self.extent = Polynomial(centres, basis), float(np.ptp(centres, axis=0).max())
        self.size = len(centres) + self.polynomial(centres[:1]).shape[1]
        self._solver: Any = None
        self._ones = np.empty((len(centres), 0))  # for rescaling: the coefficients that interpolate 1

    def keep_factor(self) -> None:
        """For repeated solves. A dense factor is otherwise let go, being n² large."""
        self._solver = self._solver or self._factor()

    def solve(self, values: Array) -> tuple[Array, float]:
        """The coefficients, and the matrix's condition estimate."""
        terms, (inverse, condition) = self.polynomial(self.centres), self._inverse()
        if self.basis.polynomial == "integrated":
            return inverse(np.vstack([values, np.zeros((terms.shape[1], values.shape[1]))]), False), condition
        if self.basis.rescale:
            self._ones = inverse(np.ones((len(values), 1)), False)
        trend = self._least_squares(terms) @ values
        return np.vstack([inverse(values - terms @ trend, False), trend]), condition

    def solve_transposed(self, loads: Array) -> Array:
        terms, inverse, count = self.polynomial(self.centres), self._inverse()[0], len(self.centres)
        if self.basis.polynomial == "integrated":
            return inverse(loads, True)[:count]
        spread = inverse(loads[:count], True)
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

    def _rescaling(self, kernel: Any) -> Any:
        """Beyond every support only the polynomial is left, if there is one."""
        if not self.basis.rescale:
            return 1.0
        ones = kernel @ self._ones
        return 1 / np.where(np.abs(ones) > 1e-14, ones, np.inf if self.basis.polynomial else np.nan)

    @staticmethod
    def _least_squares(terms: Array) -> Array:
        orthogonal, triangular = np.linalg.qr(terms)
        return np.linalg.solve(triangular, orthogonal.T)

    def _blocks(self, count: int) -> list[slice]:
        step = max(16, _BLOCK // self._row_length())
        return [slice(start, start + step) for start in range(0, count, step)]

    def _row_length(self) -> int:
        return len(self.centres)

    def _kernel_rows(self, positions: Array) -> Any:
        return self.basis.dense(positions, self.centres, self.shapes)

    def _inverse(self) -> tuple[Inverse, float]:
        return (self._solver or self._factor())[:2]

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_solver": None}

    def _factor(self) -> tuple[Inverse, float, Any]:
        """The inverse, the condition estimate, and the Cholesky factor if there is one."""
        matrix, scale = self._dense_matrix()
        size = np.abs(matrix).sum(axis=0).max()
        factors, pivots, failed = linalg.lapack.dgetrf(matrix)
        if failed:
            raise singular_error()
        balance = np.where(np.arange(len(matrix)) < len(self.centres), 1.0, scale)[:, None]

        def inverse(sides: Array, transposed: bool) -> Array:
            return balance * linalg.lapack.dgetrs(factors, pivots, balance * sides, trans=int(transposed))[0]

        return inverse, 1 / max(linalg.lapack.dgecon(factors, size)[0], 1e-300), None

    def _dense_matrix(self) -> tuple[Array, float]:
        """With an integrated polynomial scaled to the kernel's size, so that units do not show in the condition."""
        count = len(self.centres)
        matrix = np.zeros((self.size if self.basis.polynomial == "integrated" else count,) * 2)
        for rows in self._blocks(count):
            matrix[:count, :count][rows] = self.basis.dense(self.centres[rows], self.centres, self.shapes)
        matrix[np.arange(count), np.arange(count)] += self.basis.smoothing
        scale = float(np.abs(matrix[:count]).max()) or 1.0
        if len(matrix) > count:
            matrix[:count, count:] = scale * self.polynomial(self.centres)
            matrix[count:, :count] = matrix[:count, count:].T
        return matrix, scale

    def leave_one_out(self, values: Array) -> Array:
        """Rippa's formula: the coefficient over the inverse's diagonal. A separated polynomial is held fixed."""
        count = len(self.centres)
        diagonal = np.diag(
            self._inverse()[0](np.eye(self.size if self.basis.polynomial == "integrated" else count), False)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.solve(values)[0][:count] / diagonal[:count, None]


class SparseSystem(System):
    """For compact kernels, through the sparse Cholesky; an integrated polynomial by its Schur complement."""

    def __init__(self, basis: Basis, centres: Array, shapes: Any) -> None:
        super().__init__(basis, centres, shapes)
        assert basis.kernel.reach is not None
        radii = np.broadcast_to(basis.kernel.reach / shapes, len(centres))
        # Centres with like radii share a tree, so that a few wide ones do not widen every search.
        band = np.floor(np.log2(radii / radii.min()) * 2).astype(int)
        members = [np.flatnonzero(band == number) for number in np.unique(band)]
        self._bands = [(rows, cKDTree(centres[rows]), radii[rows].max()) for rows in members]
        sample = centres[:: 1 + len(centres) // 300]
        self.row_length = sum(
            tree.query_ball_point(sample, radius, return_length=True).mean() for _, tree, radius in self._bands
        )

    def _row_length(self) -> int:
        return int(self.row_length) // 16 + 1  # larger blocks: each costs a tree

    def _kernel_rows(self, positions: Array) -> Any:
        queries = cKDTree(positions, balanced_tree=False)
        pairs = [queries.sparse_distance_matrix(tree, radius, output_type="ndarray") for _, tree, radius in self._bands]
        row, gaps = (np.concatenate([part[name] for part in pairs]) for name in "iv")
        column = np.concatenate([rows[part["j"]] for (rows, _, _), part in zip(self._bands, pairs, strict=True)])
        if self.basis.geodesic is not None:  # never shorter than the chord, so no pair was missed
            gaps = self.basis.geodesic(positions[row], self.centres[column])
        values = self.basis.kernel.function(gaps * np.broadcast_to(self.shapes, len(self.centres))[column])
        return sparse.csr_array((values, (row, column)), shape=(len(positions), len(self.centres)))

    def _factor(self) -> tuple[Inverse, float, Any]:
        count = len(self.centres)
        require_memory(100 * count * self.row_length, "The kernel matrix", "Use a smaller support.")
        matrix = self._kernel_rows(self.centres)
        matrix.setdiag(matrix.diagonal() + self.basis.smoothing)
        plain, cholesky = _sparse_inverse(matrix, self.centres, symmetric=np.ndim(self.shapes) == 0)
        operator = sparse_linalg.LinearOperator(
            matrix.shape,
            lambda x: plain(x.reshape(count, -1), False),
            lambda x: plain(x.reshape(count, -1), True),
            dtype=float,
        )
        condition = float(abs(matrix).sum(axis=0).max() * sparse_linalg.onenormest(operator, t=1)) if count > 1 else 1.0
        if self.basis.polynomial != "integrated":
            return plain, condition, cholesky
        terms = self.polynomial(self.centres)
        solved = {transposed: plain(terms, transposed) for transposed in (False, True)}

        def bordered(sides: Array, transposed: bool) -> Array:
            free = plain(sides[:count], transposed)
            trend = np.linalg.solve(terms.T @ solved[transposed], terms.T @ free - sides[count:])
            return np.vstack([free - solved[transposed] @ trend, trend])

        return bordered, condition, cholesky

    def leave_one_out(self, values: Array) -> Array:
        self.keep_factor()
        coefficients = self.solve(values)[0][: len(self.centres)]
        if (cholesky := self._solver[2]) is None:
            require_memory(24 * len(self.centres) ** 2, "Leave-one-out for a matrix that has no Cholesky factor")
            return super().leave_one_out(values)
        diagonal = cholesky.selected_inverse().diagonal()
        if self.basis.polynomial == "integrated":
            terms = self.polynomial(self.centres)
            solved = cholesky.solve(terms)
            diagonal -= np.einsum("np,pq,nq->n", solved, np.linalg.inv(terms.T @ solved), solved)
        return coefficients / diagonal[:, None]


def _sparse_inverse(matrix: Any, centres: Array, symmetric: bool) -> tuple[Inverse, Any]:
    """Adapted shapes are not symmetric, and a wide Gaussian's cut-off makes it indefinite: those take LU."""
    if symmetric:
        try:
            cholesky = Cholesky(matrix, centres).factor(matrix)
            return (lambda sides, _: cholesky.solve(sides)), cholesky
        except NumericalError:
            pass
    try:
        factors = sparse_linalg.splu(matrix.tocsc())
    except RuntimeError:
        raise singular_error() from None
    return (lambda sides, transposed: factors.solve(sides, "T" if transposed else "N")), None


def singular_error() -> NumericalError:
    return NumericalError(
        "The RBF's matrix is singular. Use a narrower kernel, some smoothing, or polynomial='integrated'."
    )
