"""The penalty of order α, Q = (K M⁻¹)^(α − 1) (K + κ² M), which for the usual order 2 is K M⁻¹ K + κ² K.

For the spline K is the stiffness F, and κ the tension. For a Matérn field K is F + shift M. Q couples the vertices
that lie up to α edges apart, and is built up one order at a time.
"""

import numpy as np
from scipy import sparse

from ..support.arrays import Array, Floats, Int32s
from ..support.compiled import kernel
from ..support.forking import cached_property
from ..support.threads import in_ranges
from ._function_space import FunctionSpace
from ._patterns import ROW_GRAIN, Pattern


class Penalty:
    """``collar`` is the width of a strip beyond the mesh's edge, in the surface's unit of length."""

    def __init__(
        self,
        space: FunctionSpace,
        metric: Array | None,
        *,
        order: int = 2,
        tension: float = 0.0,
        shift: float = 0.0,
        collar: float = 0.0,
    ) -> None:
        self.space = space
        self.metric = metric
        self.order = order
        self.tension = tension
        self.vertex_areas, values = space.matrices(metric)
        self.mass = self.vertex_areas
        if collar:
            self.mass = self.mass + space.collar(collar).mass(metric)
            values += space.collar(collar).stiffness(metric)
        if shift:
            values[space.one_ring.diagonal] += shift * self.mass
        self.stiffness = space.one_ring.matrix(values)

    def apply(self, columns: Array) -> Array:
        """Return Q u, factor by factor: the assembled product has lost the digits of smooth fields."""
        result = self._first_factor @ columns
        for _ in range(self.order - 1):
            result = self.stiffness @ (result / self.mass[:, None])
        return np.asarray(result)

    def apply_change(self, change: Array, columns: Array) -> Array:
        """Return the derivative of Q u when K's values move along ``change``, factor by factor."""
        matrix = self.space.one_ring.matrix(change)
        mass = self.mass[:, None]
        plain = self._first_factor @ columns
        moved = matrix @ columns
        for remaining in reversed(range(self.order - 1)):
            moved = matrix @ (plain / mass) + self.stiffness @ (moved / mass)
            if remaining:
                plain = self.stiffness @ (plain / mass)
        return np.asarray(moved)

    @cached_property
    def diagonal(self) -> Array:
        if self.order == 1:
            return self._first_factor.diagonal()
        alone = Pattern.diagonal_only(self.space.size)
        return _row_products(self._scaled_stiffness(), self._lower_orders[-1], alone)

    def entries(self) -> Array:
        """Return Q's values on the pattern of α rings, in a new array."""
        if self.order == 1:
            return self._first_factor.data.copy()
        return _product(self._scaled_stiffness(), self._lower_orders[-1], self.space.rings(self.order))

    def trace_slopes(self, covariance: Array) -> Array:
        """Return the derivatives of tr(C Q) by K's values, for a C on Q's pattern. The change of K is symmetric."""
        ring = self.space.one_ring
        slopes = np.zeros(len(ring.indices))
        backward = ring.matrix(self.stiffness.data / self.mass[ring.rows])
        for order in range(self.order, 1, -1):
            weights = self.space.rings(order).matrix(np.ascontiguousarray(covariance))
            slopes += _row_products(weights, self._lower_orders[order - 2], ring)
            covariance = _product(backward, weights, self.space.rings(order - 1))
        return slopes / self.mass[ring.indices] + covariance

    def _scaled_stiffness(self) -> sparse.csr_array:
        """The stiffness over the lumped mass, K M⁻¹."""
        ring = self.space.one_ring
        return ring.matrix(self.stiffness.data / self.mass[ring.indices])

    @cached_property
    def _first_factor(self) -> sparse.csr_array:
        """The first factor of the penalty, K + κ² M."""
        if not self.tension:
            return self.stiffness
        values = self.stiffness.data.copy()
        values[self.space.one_ring.diagonal] += self.tension**2 * self.mass
        return self.space.one_ring.matrix(values)

    @cached_property
    def _lower_orders(self) -> list[sparse.csr_array]:
        """The penalties of the orders from 1 to α − 1."""
        penalties = [self._first_factor]
        for order in range(2, self.order):
            pattern = self.space.rings(order)
            penalties.append(pattern.matrix(_product(self._scaled_stiffness(), penalties[-1], pattern)))
        return penalties


def _product(left: sparse.csr_array, right: sparse.csr_array, pattern: Pattern) -> Array:
    """Return the entries of left × right that lie on the pattern."""
    values = np.empty(len(pattern.indices))
    shared = (*_parts(left), *_parts(right), pattern.indptr, pattern.indices, values)
    in_ranges(lambda *span: _multiply(*span, *shared, np.zeros(pattern.size)), pattern.size, grain=ROW_GRAIN)
    return values


def _row_products(left: sparse.csr_array, right: sparse.csr_array, pattern: Pattern) -> Array:
    """Return the entries of left × rightᵀ that lie on the pattern. This way is the quicker if those are few."""
    values = np.empty(len(pattern.indices))
    shared = (*_parts(left), *_parts(right), pattern.indptr, pattern.indices, values)
    in_ranges(lambda *span: _multiply_rows(*span, *shared, np.zeros(pattern.size)), pattern.size, grain=ROW_GRAIN)
    return values


def _parts(matrix: sparse.csr_array) -> tuple[Array, Array, Array]:
    return matrix.indptr, matrix.indices, matrix.data


@kernel
def _multiply(
    start: int,
    stop: int,
    left_indptr: Int32s,
    left_indices: Int32s,
    left: Floats,
    right_indptr: Int32s,
    right_indices: Int32s,
    right: Floats,
    indptr: Int32s,
    indices: Int32s,
    values: Floats,
    line: Floats,
) -> None:
    for row in range(start, stop):
        for slot in range(indptr[row], indptr[row + 1]):  # whatever else stands in the line is never read
            line[indices[slot]] = 0.0
        for slot in range(left_indptr[row], left_indptr[row + 1]):
            middle = left_indices[slot]
            for far in range(right_indptr[middle], right_indptr[middle + 1]):
                line[right_indices[far]] += left[slot] * right[far]
        for slot in range(indptr[row], indptr[row + 1]):
            values[slot] = line[indices[slot]]


@kernel
def _multiply_rows(
    start: int,
    stop: int,
    left_indptr: Int32s,
    left_indices: Int32s,
    left: Floats,
    right_indptr: Int32s,
    right_indices: Int32s,
    right: Floats,
    indptr: Int32s,
    indices: Int32s,
    values: Floats,
    line: Floats,
) -> None:
    for row in range(start, stop):
        for slot in range(left_indptr[row], left_indptr[row + 1]):
            line[left_indices[slot]] = left[slot]
        for slot in range(indptr[row], indptr[row + 1]):
            other = indices[slot]
            total = 0.0
            for far in range(right_indptr[other], right_indptr[other + 1]):
                total += right[far] * line[right_indices[far]]
            values[slot] = total
        for slot in range(left_indptr[row], left_indptr[row + 1]):
            line[left_indices[slot]] = 0.0
