"""The penalty Q = K M⁻¹ K + κ² K. For the spline K is the stiffness F; for a Matérn field it is F + shift M."""

import numpy as np

from ..support.arrays import Array, Floats, Int32s
from ..support.compiled import kernel
from ..support.forking import cached_property
from ..support.threads import in_ranges
from ._function_space import FunctionSpace
from ._patterns import ROW_GRAIN


class Penalty:
    """``collar`` is the width of a strip beyond the mesh's edge, in the surface's unit of length."""

    def __init__(
        self,
        space: FunctionSpace,
        metric: Array | None,
        *,
        tension: float = 0.0,
        shift: float = 0.0,
        collar: float = 0.0,
    ) -> None:
        self.space = space
        self.metric = metric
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
        ring = self.space.one_ring
        values = np.empty(len(self.space.two_ring.indices))
        shared = (*self._factors, values)
        in_ranges(lambda *span: _multiply(*span, *shared, np.zeros(ring.size)), ring.size, grain=ROW_GRAIN)
        return values

    def trace_slopes(self, covariance: Array) -> Array:
        """The derivatives of tr(C Q) by K's values, for a symmetric C on the two-ring."""
        ring = self.space.one_ring
        slopes = np.empty(len(ring.indices))
        shared = (*self._factors, np.ascontiguousarray(covariance), slopes)
        in_ranges(lambda *span: _trace_slopes(*span, *shared, np.zeros(ring.size)), ring.size, grain=ROW_GRAIN)
        return slopes

    def apply_change(self, change: Array, columns: Array) -> Array:
        """The derivative of Q times the columns when K's values move along ``change``, factor by factor."""
        matrix = self.space.one_ring.matrix(change)
        mass = self.mass[:, None]
        moved = matrix @ columns
        return matrix @ (self.stiffness @ columns / mass) + self.stiffness @ (moved / mass) + self.tension**2 * moved

    @property
    def _factors(self) -> tuple[Array, Array, Array, Array, float, Array, Array]:
        """What the kernels need to know of Q."""
        ring = self.space.one_ring
        wide = self.space.two_ring
        square = float(self.tension) ** 2
        return ring.indptr, ring.indices, self.stiffness.data, 1 / self.mass, square, wide.indptr, wide.indices


@kernel
def _multiply(
    start: int,
    stop: int,
    indptr: Int32s,
    indices: Int32s,
    stiffness: Floats,
    inverse_mass: Floats,
    square: float,
    wide_indptr: Int32s,
    wide_indices: Int32s,
    values: Floats,
    line: Floats,
) -> None:
    for row in range(start, stop):
        for slot in range(indptr[row], indptr[row + 1]):
            middle = indices[slot]
            line[middle] += square * stiffness[slot]
            share = stiffness[slot] * inverse_mass[middle]
            for far in range(indptr[middle], indptr[middle + 1]):
                line[indices[far]] += share * stiffness[far]
        for slot in range(wide_indptr[row], wide_indptr[row + 1]):
            values[slot] = line[wide_indices[slot]]
            line[wide_indices[slot]] = 0.0


@kernel
def _trace_slopes(
    start: int,
    stop: int,
    indptr: Int32s,
    indices: Int32s,
    stiffness: Floats,
    inverse_mass: Floats,
    square: float,
    wide_indptr: Int32s,
    wide_indices: Int32s,
    covariance: Floats,
    slopes: Floats,
    line: Floats,
) -> None:
    for row in range(start, stop):
        for slot in range(wide_indptr[row], wide_indptr[row + 1]):
            line[wide_indices[slot]] = covariance[slot]
        for slot in range(indptr[row], indptr[row + 1]):
            middle = indices[slot]
            total = 0.0
            for far in range(indptr[middle], indptr[middle + 1]):
                total += stiffness[far] * line[indices[far]]
            slopes[slot] = 2 * inverse_mass[middle] * total + square * line[middle]


@kernel
def _diagonal(
    start: int,
    stop: int,
    indptr: Int32s,
    indices: Int32s,
    stiffness: Floats,
    mass: Floats,
    square: float,
    diagonal: Floats,
) -> None:
    for row in range(start, stop):
        total = 0.0
        for slot in range(indptr[row], indptr[row + 1]):
            own = square if indices[slot] == row else 0.0
            total += stiffness[slot] * (stiffness[slot] / mass[indices[slot]] + own)
        diagonal[row] = total
