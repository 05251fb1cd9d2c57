"""The penalty Q = K M⁻¹ K + κ² K. For the spline K is the stiffness F; for a Matérn field it is F + shift M."""

import numpy as np

from ..support.arrays import Array
from ..support.compiled import in_ranges, kernel
from ..support.forking import cached_property
from ._function_space import FunctionSpace
from ._patterns import ROW_GRAIN


class Penalty:
    def __init__(self, space: FunctionSpace, metric: Array | None, *, tension: float = 0.0, shift: float = 0.0) -> None:
        self.space = space
        self.metric = metric
        self.tension = tension
        self.mass, values = space.matrices(metric)
        if shift:
            values[space.one_ring.diagonal] += shift * self.mass
        self.stiffness = space.one_ring.matrix(values)

    def apply(self, columns: Array) -> Array:
        """Q u, factor by factor: the assembled product has lost the digits of smooth fields."""
        return self.stiffness @ (self.stiffness @ columns / self.mass[:, None] + self.tension**2 * columns)

    @cached_property
    def diagonal(self) -> Array:
        ring = self.space.one_ring
        diagonal = np.empty(self.space.size)
        shared = (ring.indptr, ring.indices, self.stiffness.data, self.mass, float(self.tension) ** 2, diagonal)
        in_ranges(_diagonal, ring.size, *shared, grain=100_000)
        return diagonal

    def entries(self) -> Array:
        """Q's values on the two-ring."""
        values = self.stiffness.data
        return self._product(values, values, self.tension**2 * values)

    def change_entries(self, change: Array) -> Array:
        """The derivative of ``entries`` when K's values move along ``change``."""
        values = self.stiffness.data
        near = self.tension**2 * change / 2
        return self._product(change, values, near) + self._product(values, change, near)

    def apply_change(self, change: Array, columns: Array) -> Array:
        """That derivative of Q times the columns, factor by factor."""
        matrix = self.space.one_ring.matrix(change)
        mass = self.mass[:, None]
        moved = matrix @ columns
        return matrix @ (self.stiffness @ columns / mass) + self.stiffness @ (moved / mass) + self.tension**2 * moved

    def _product(self, left: Array, right: Array, near: Array) -> Array:
        """left M⁻¹ right + near on the two-ring, from values on the one-ring."""
        ring = self.space.one_ring
        wide = self.space.two_ring
        values = np.empty(len(wide.indices))
        shared = (ring.indptr, ring.indices, left, right, 1 / self.mass, near, wide.indptr, wide.indices, values)
        in_ranges(lambda *span: _multiply(*span, *shared, np.zeros(ring.size)), ring.size, grain=ROW_GRAIN)
        return values


@kernel
def _multiply(
    start: int,
    stop: int,
    indptr: Array,
    indices: Array,
    left: Array,
    right: Array,
    inverse_mass: Array,
    near: Array,
    wide_indptr: Array,
    wide_indices: Array,
    values: Array,
    line: Array,
) -> None:
    for row in range(start, stop):
        for slot in range(indptr[row], indptr[row + 1]):
            middle = indices[slot]
            line[middle] += near[slot]
            share = left[slot] * inverse_mass[middle]
            for far in range(indptr[middle], indptr[middle + 1]):
                line[indices[far]] += share * right[far]
        for slot in range(wide_indptr[row], wide_indptr[row + 1]):
            values[slot] = line[wide_indices[slot]]
            line[wide_indices[slot]] = 0.0


@kernel
def _diagonal(
    start: int, stop: int, indptr: Array, indices: Array, stiffness: Array, mass: Array, square: float, diagonal: Array
) -> None:
    for row in range(start, stop):
        total = 0.0
        for slot in range(indptr[row], indptr[row + 1]):
            own = square if indices[slot] == row else 0.0
            total += stiffness[slot] * (stiffness[slot] / mass[indices[slot]] + own)
        diagonal[row] = total
