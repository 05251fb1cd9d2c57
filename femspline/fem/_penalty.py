"""The penalty Q = K M⁻¹ K + κ² K. For the spline K is the stiffness F; for a Matérn field it is F + shift M."""

from functools import cached_property

import numpy as np

from .._checks import Array
from .._compiled import in_ranges, kernel
from ..surfaces import Mesh
from ._matrices import assemble
from ._patterns import Pattern, one_ring, two_ring


class Space:
    """What depends on the mesh alone. The mesh keeps it, for later fits."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.ring = mesh._cached("one-ring", lambda: one_ring(mesh))
        self.size = self.ring.size

    @property
    def wide(self) -> Pattern:
        return self.mesh._cached("two-ring", lambda: two_ring(self.ring))

    @property
    def component(self) -> Array:
        return self.mesh._components

    @cached_property
    def anchors(self) -> Array:
        """One vertex of each component."""
        anchors = np.empty(self.component.max() + 1, int)
        anchors[self.component] = np.arange(self.size)
        return anchors

    @property
    def areas(self) -> Array:
        """The lumped mass in the mesh's own metric."""
        return self.mesh._cached("vertex areas", lambda: Penalty(self, None, 0.0).mass)

    def component_sums(self, columns: Array, weights: Array | None = None) -> Array:
        """(components, k): the columns' sums, or their weighted sums."""
        if len(self.anchors) == 1:
            return (np.einsum("mk->k", columns) if weights is None else np.einsum("m,mk->k", weights, columns))[None]
        weighted = columns if weights is None else weights[:, None] * columns
        return np.stack([np.bincount(self.component, column) for column in weighted.T], axis=1)


class Penalty:
    def __init__(self, space: Space, metric: Array | None, tension: float, shift: float = 0.0) -> None:
        self.space, self.metric, self.tension = space, metric, tension
        self.mass, values = assemble(space.mesh, space.ring, metric)
        self.mass[self.mass == 0] = 1.0  # an unused vertex: any mass will do
        if shift:
            values[space.ring.diagonal] += shift * self.mass
        self.stiffness = space.ring.matrix(values)

    def apply(self, columns: Array) -> Array:
        """Q u, factor by factor: the assembled product has lost the digits of smooth fields."""
        return self.stiffness @ (self.stiffness @ columns / self.mass[:, None] + self.tension**2 * columns)

    @cached_property
    def diagonal(self) -> Array:
        ring, diagonal = self.space.ring, np.empty(self.space.size)
        shared = (ring.indptr, ring.indices, self.stiffness.data, self.mass, float(self.tension) ** 2, diagonal)
        in_ranges(_diagonal, ring.size, *shared, grain=100_000)
        return diagonal

    def entries(self) -> Array:
        """Q's values on the two-ring."""
        values = self.stiffness.data
        return self._product(values, values, self.tension**2 * values)

    def change_entries(self, change: Array) -> Array:
        """The derivative of ``entries`` when K's values move along ``change``."""
        values, near = self.stiffness.data, self.tension**2 * change / 2
        return self._product(change, values, near) + self._product(values, change, near)

    def apply_change(self, change: Array, columns: Array) -> Array:
        """That derivative of Q times the columns, factor by factor."""
        matrix, mass = self.space.ring.matrix(change), self.mass[:, None]
        moved = matrix @ columns
        return matrix @ (self.stiffness @ columns / mass) + self.stiffness @ (moved / mass) + self.tension**2 * moved

    def _product(self, left: Array, right: Array, near: Array) -> Array:
        """left M⁻¹ right + near on the two-ring, from values on the one-ring."""
        ring, wide = self.space.ring, self.space.wide
        values = np.empty(len(wide.indices))
        shared = (ring.indptr, ring.indices, left, right, 1 / self.mass, near, wide.indptr, wide.indices, values)
        in_ranges(lambda *span: _multiply(*span, *shared, np.zeros(ring.size)), ring.size, grain=20_000)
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
            values[slot], line[wide_indices[slot]] = line[wide_indices[slot]], 0.0


@kernel
def _diagonal(
    start: int, stop: int, indptr: Array, indices: Array, stiffness: Array, mass: Array, square: float, diagonal: Array
) -> None:
    for row in range(start, stop):
        total = 0.0
        for slot in range(indptr[row], indptr[row + 1]):
            total += stiffness[slot] * (stiffness[slot] / mass[indices[slot]] + square * (indices[slot] == row))
        diagonal[row] = total
