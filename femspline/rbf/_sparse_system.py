"""An RBF interpolant with a compact kernel, whose matrix is sparse."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import linalg as sparse_linalg
from scipy.sparse.linalg import LinearOperator
from scipy.spatial import cKDTree

from ..linalg import Cholesky
from ..support.arrays import Array, subsample
from ..support.errors import NumericalError
from ..support.memory import require_memory
from ._system import Basis, Factor, Inverse, Shapes, System, singular_error

_BANDS_PER_OCTAVE = 2  # of the centres' radii
_PROBES = 300  # centres at which the rows' length is measured
_BLOCK_GROWTH = 16  # over a dense system's blocks, since each costs a tree
_BYTES_PER_ENTRY = 100  # the matrix, the pairs that it is made from, and the factor's fill
_DENSE_BYTES_PER_ENTRY = 24  # the identity, the inverse and a working copy


class _Band(NamedTuple):
    """Centres with like radii share a tree, so that a few wide ones do not widen every search."""

    rows: Array
    tree: cKDTree
    radius: float


class SparseSystem(System):
    """Through the sparse Cholesky; an integrated polynomial by its Schur complement."""

    def __init__(self, basis: Basis, centres: Array, shapes: Shapes) -> None:
        super().__init__(basis, centres, shapes)
        assert basis.kernel.reach is not None
        radii = np.broadcast_to(basis.kernel.reach / shapes, len(centres))
        band = np.floor(np.log2(radii / radii.min()) * _BANDS_PER_OCTAVE).astype(int)
        members = [np.flatnonzero(band == number) for number in np.unique(band)]
        self._bands = [_Band(rows, cKDTree(centres[rows]), radii[rows].max()) for rows in members]
        sample = subsample(centres, _PROBES)
        self.row_length = sum(
            tree.query_ball_point(sample, radius, return_length=True).mean() for _, tree, radius in self._bands
        )

    def _row_length(self) -> int:
        return int(self.row_length) // _BLOCK_GROWTH + 1

    def _kernel_rows(self, positions: Array) -> sparse.csr_array:
        queries = cKDTree(positions, balanced_tree=False)
        pairs = [queries.sparse_distance_matrix(band.tree, band.radius, output_type="ndarray") for band in self._bands]
        row = np.concatenate([part["i"] for part in pairs])
        column = np.concatenate([band.rows[part["j"]] for band, part in zip(self._bands, pairs, strict=True)])
        if self.basis.geodesic is None:
            gaps = np.concatenate([part["v"] for part in pairs])
        else:  # never shorter than the chord, so no pair was missed
            gaps = self.basis.geodesic(positions[row], self.centres[column])
        values = self.basis.kernel.function(gaps * np.broadcast_to(self.shapes, len(self.centres))[column])
        return sparse.csr_array((values, (row, column)), shape=(len(positions), len(self.centres)))

    def _new_factor(self) -> Factor:
        count = len(self.centres)
        require_memory(_BYTES_PER_ENTRY * count * self.row_length, "The kernel matrix", "Use a smaller support.")
        matrix = self._kernel_rows(self.centres)
        matrix.setdiag(matrix.diagonal() + self.basis.smoothing)
        plain, cholesky = _sparse_inverse(matrix, self.centres, symmetric=np.ndim(self.shapes) == 0)
        column_sums = abs(matrix).sum(axis=0)
        if self.basis.polynomial != "integrated":
            return Factor(plain, column_sums.max() * _inverse_norm(plain, np.ones(count)), cholesky)
        terms = self.polynomial(self.centres)
        solved_terms = plain(terms)
        solved_transposed = plain(terms, transposed=True)

        def bordered(sides: Array, *, transposed: bool = False) -> Array:
            solved = solved_transposed if transposed else solved_terms
            free = plain(sides[:count], transposed=transposed)
            trend = np.linalg.solve(terms.T @ solved, terms.T @ free - sides[count:])
            return np.vstack([free - solved @ trend, trend])

        scale = abs(matrix).max()  # of the border, as in a dense system
        border = scale * np.abs(terms)
        size = max((column_sums + border.sum(axis=1)).max(), border.sum(axis=0).max())
        balance = np.r_[np.ones(count), np.full(terms.shape[1], scale)]
        return Factor(bordered, size * _inverse_norm(bordered, balance), cholesky)

    def _inverse_diagonal(self, factor: Factor) -> Array:
        cholesky = factor.cholesky
        if cholesky is None:
            needed = _DENSE_BYTES_PER_ENTRY * len(self.centres) ** 2
            require_memory(needed, "Leave-one-out for a matrix that has no Cholesky factor")
            return super()._inverse_diagonal(factor)
        diagonal = cholesky.selected_inverse().diagonal()
        if self.basis.polynomial == "integrated":
            terms = self.polynomial(self.centres)
            solved = cholesky.solve(terms)
            diagonal -= np.einsum("np,pq,nq->n", solved, np.linalg.inv(terms.T @ solved), solved)
        return diagonal


def _inverse_norm(inverse: Inverse, balance: Array) -> float:
    """An estimate of its 1-norm, for the matrix whose rows and columns are multiplied by ``balance``."""
    column = balance[:, None]

    def apply(vector: Array, *, transposed: bool = False) -> Array:
        return (inverse(vector.reshape(len(column), -1) / column, transposed=transposed) / column).reshape(vector.shape)

    shape = len(balance), len(balance)
    operator = LinearOperator(shape, matvec=apply, rmatvec=lambda vector: apply(vector, transposed=True), dtype=float)
    return float(sparse_linalg.onenormest(operator, t=1))


def _sparse_inverse(matrix: sparse.csr_array, centres: Array, *, symmetric: bool) -> tuple[Inverse, Cholesky | None]:
    """Adapted shapes are not symmetric, and a wide Gaussian's cut-off makes it indefinite: those take LU."""
    if symmetric:
        with suppress(NumericalError):
            cholesky = Cholesky(matrix, centres).factor(matrix)
            return (lambda sides, transposed=False: cholesky.solve(sides)), cholesky
    try:
        factors = sparse_linalg.splu(matrix.tocsc())
    except RuntimeError:
        raise singular_error() from None
    return (lambda sides, transposed=False: factors.solve(sides, "T" if transposed else "N")), None
