"""A Matérn field of the prior by its standard deviation and range, for the layer that adds time."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..fem import Design, FunctionSpace, LinearElement, Pattern
from ..linalg import Cholesky
from ..meshing import Location, vertex_location
from ..support.arrays import Array
from ..support.forking import cached_property
from ..support.threads import in_threads
from .prior import Matern, VertexUnknowns, squared_wavenumber, variance_per_amplitude

_COLUMNS_AT_ONCE = 64  # of a solve: more would leave the cache
_SHIFTS = 0.1 * np.cos(np.pi * (np.arange(9) + 0.5) / 9)  # of κ²; from these a derivative is good to 10⁻⁷


@dataclass(frozen=True, eq=False)
class MeshProcess:
    """A Matérn field on a mesh.

    With an infinite range, it is one number for the whole surface. It holds no factor, and so can be copied.
    """

    element: LinearElement
    std: float
    range: float
    order: int
    metric: Array | None
    engine: str | None

    def covariance_with(self, design: sparse.csr_array) -> Array:
        """Return the covariance of the field at the vertices with that at the design's points: (vertices, points)."""
        result = np.full(design.shape[::-1], self.std**2)
        if not self._is_level:
            field = self._field()
            field.log_determinant()  # factors, before the threads share it

            def solve(start: int) -> None:
                columns = slice(start, start + _COLUMNS_AT_ONCE)
                result[:, columns] = field.covariance(design[columns].T.toarray())

            in_threads(solve, np.arange(0, design.shape[0], _COLUMNS_AT_ONCE).tolist())
        return result

    def variance(self, location: Location) -> Array:
        """Return the field's variance at points, with the part that is too fine for the mesh."""
        on_mesh = Design(self.element.matrix(location)).variances(self._pattern, self._near_covariance)
        return on_mesh + self.unresolved(location)

    def sag(self, location: Location) -> Array:
        """Return by how much the variance within a face lies below that at its corners."""
        return location.interpolate(self._vertex_variance) - self.variance(location)

    def unresolved(self, location: Location) -> Array:
        """The variance that is too fine for the mesh."""
        if self._is_level:
            return np.zeros(len(location.face))
        return self._field().unresolved(location).variance

    @cached_property
    def _vertex_variance(self) -> Array:
        return self.variance(vertex_location(len(self.element.mesh.vertices)))

    @property
    def _pattern(self) -> Pattern:
        """The pairs of vertices that can share a point."""
        return FunctionSpace(self.element.mesh).rings(3 if self.element.is_curved else 1)

    @cached_property
    def _near_covariance(self) -> Array:
        """The covariances between neighbouring vertices, on the pattern of the precision."""
        pattern = self._pattern
        if self._is_level:
            return np.full(len(pattern.indices), self.std**2)
        field = self._field()
        if self.element.is_curved:
            return self._from_stiffness(field)
        factor = Cholesky(field.unknowns.ordered(), engine=self.engine).factor(field.entries())
        return factor.selected_inverse().data[field.unknowns.pattern.slots(pattern.rows, pattern.indices)]

    def _from_stiffness(self, field: Matern) -> Array:
        """Without data to hold it, a precision of higher order is too ill-conditioned to invert.

        But its inverse K⁻¹ (M K⁻¹)^ν is the coefficient of (−s)^ν in the Taylor series of (K + s M)⁻¹.
        """
        pattern = self._pattern
        ring = field.space.one_ring
        slots = pattern.slots(ring.rows, ring.indices)
        shift = squared_wavenumber(self.range, self.order)
        smoothness = self.order - 1
        weights = np.linalg.inv(np.vander(-_SHIFTS, increasing=True))[smoothness] / shift**smoothness
        factor = Cholesky(pattern.ordered(field.unknowns.positions), engine=self.engine)
        total = np.zeros(len(pattern.indices))
        for share, weight in zip(_SHIFTS, weights, strict=True):
            values = np.zeros(len(total))
            values[slots] = field.penalty.stiffness.data
            values[pattern.diagonal] += share * shift * field.penalty.mass
            total += weight * factor.factor(values).selected_inverse().data
        return field.amplitude * total

    @property
    def _is_level(self) -> bool:
        return self.range == math.inf or not self.std

    def _field(self) -> Matern:
        unknowns = VertexUnknowns(FunctionSpace(self.element.mesh), None, self.engine, self.order)
        return Matern(unknowns, self.metric, self.std**2 / variance_per_amplitude(self.range, self.order), self.range)
