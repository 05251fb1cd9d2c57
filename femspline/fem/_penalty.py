"""The spline's penalty Q = F M⁻¹ F + κ² F, and the derivatives that its likelihood needs."""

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


class Penalty:
    def __init__(self, space: Space, metric: Array | None, tension: float) -> None:
        self.space, self.metric, self.tension = space, metric, tension
        self.mass, values = assemble(space.mesh, space.ring, metric)
        self.mass[self.mass == 0] = 1.0  # an unused vertex: any mass will do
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

    def plus(self, ring_values: Array) -> Array:
        """The values on the two-ring of Q plus a matrix on the one-ring."""
        ring, wide = self.space.ring, self.space.wide
        near = ring_values + self.tension**2 * self.stiffness.data if self.tension else ring_values
        values = np.empty(len(wide.indices))
        shared = (
            ring.indptr,
            ring.indices,
            self.stiffness.data,
            1 / self.mass,
            near,
            wide.indptr,
            wide.indices,
            values,
        )
        in_ranges(lambda *span: _square(*span, *shared, np.zeros(ring.size)), ring.size, grain=20_000)
        return values

    def sensitivity(self, covariance: Array, low_rank: Array) -> tuple[Array, float]:
        """The derivatives of tr(C Q) by F's entries and by κ², for C = covariance + L Lᵀ."""
        ring, wide, stiffness = self.space.ring, self.space.wide, self.stiffness
        near, product = np.empty(len(ring.indices)), np.empty(len(ring.indices))
        shared = (
            ring.indptr,
            ring.indices,
            stiffness.data,
            wide.indptr,
            wide.indices,
            covariance,
            near,
            product,
        )
        in_ranges(lambda *span: _times_stiffness(*span, *shared, np.zeros(ring.size)), ring.size, grain=20_000)
        left = low_rank.take(ring.rows, axis=0)
        near += np.einsum("ek,ek->e", left, low_rank.take(ring.indices, axis=0))
        product += np.einsum("ek,ek->e", left, (stiffness @ low_rank).take(ring.indices, axis=0))
        by_stiffness = 2 * product / self.mass[ring.indices] + self.tension**2 * near
        return by_stiffness, float((near * stiffness.data).sum())


@kernel
def _square(
    start: int,
    stop: int,
    indptr: Array,
    indices: Array,
    stiffness: Array,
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
            share = stiffness[slot] * inverse_mass[middle]
            for far in range(indptr[middle], indptr[middle + 1]):
                line[indices[far]] += share * stiffness[far]
        for slot in range(wide_indptr[row], wide_indptr[row + 1]):
            values[slot], line[wide_indices[slot]] = line[wide_indices[slot]], 0.0


@kernel
def _times_stiffness(
    start: int,
    stop: int,
    indptr: Array,
    indices: Array,
    stiffness: Array,
    wide_indptr: Array,
    wide_indices: Array,
    covariance: Array,
    near: Array,
    product: Array,
    line: Array,
) -> None:
    """C and C F on the one-ring, from C on the two-ring."""
    for row in range(start, stop):
        for slot in range(wide_indptr[row], wide_indptr[row + 1]):
            line[wide_indices[slot]] = covariance[slot]
        for slot in range(indptr[row], indptr[row + 1]):
            middle, total = indices[slot], 0.0
            for far in range(indptr[middle], indptr[middle + 1]):
                total += line[indices[far]] * stiffness[far]
            near[slot], product[slot] = line[middle], total


@kernel
def _diagonal(
    start: int, stop: int, indptr: Array, indices: Array, stiffness: Array, mass: Array, square: float, diagonal: Array
) -> None:
    for row in range(start, stop):
        total = 0.0
        for slot in range(indptr[row], indptr[row + 1]):
            total += stiffness[slot] * (stiffness[slot] / mass[indices[slot]] + square * (indices[slot] == row))
        diagonal[row] = total
