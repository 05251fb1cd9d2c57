"""A Matérn field of the prior by its standard deviation and range, for the layer that adds time."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..fem import Design, FunctionSpace
from ..linalg import Cholesky
from ..meshing import Location, vertex_location
from ..support.arrays import Array
from ..support.forking import cached_property
from ..support.threads import in_threads
from ..surfaces import Mesh
from .prior import Matern, VertexUnknowns, variance_per_amplitude

_COLUMNS_AT_ONCE = 64  # of a solve: more would leave the cache


@dataclass(frozen=True, eq=False)
class MeshProcess:
    """With an infinite range, it is one number for the whole surface. It holds no factor, and so can be copied."""

    mesh: Mesh
    std: float
    range: float
    metric: Array | None
    engine: str | None

    def covariance_with(self, design: sparse.csr_array) -> Array:
        """(vertices, points): with the field at the design's points."""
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
        """With the part that is too fine for the mesh."""
        space = FunctionSpace(self.mesh.triangles)
        on_mesh = Design(location.matrix(space.size)).variances(space.one_ring, self._ring_covariance)
        return on_mesh + self.unresolved(location)

    def sag(self, location: Location) -> Array:
        """By how much the variance within a face lies below that at its corners."""
        return location.interpolate(self._vertex_variance) - self.variance(location)

    @cached_property
    def _vertex_variance(self) -> Array:
        return self.variance(vertex_location(len(self.mesh.vertices)))

    @cached_property
    def _ring_covariance(self) -> Array:
        """Between neighbouring vertices."""
        space = FunctionSpace(self.mesh.triangles)
        ring = space.one_ring
        if self._is_level:
            return np.full(len(ring.indices), self.std**2)
        field = self._field()
        factor = Cholesky(field.unknowns.ordered(), engine=self.engine).factor(field.entries())
        return factor.selected_inverse().data[field.unknowns.pattern.slots(ring.rows, ring.indices)]

    def unresolved(self, location: Location) -> Array:
        """The variance that is too fine for the mesh."""
        if self._is_level:
            return np.zeros(len(location.face))
        return self._field().unresolved(location).variance

    @property
    def _is_level(self) -> bool:
        return self.range == math.inf or not self.std

    def _field(self) -> Matern:
        unknowns = VertexUnknowns(FunctionSpace(self.mesh.triangles), None, self.engine)
        return Matern(unknowns, self.metric, self.std**2 / variance_per_amplitude(self.range, 2), self.range)
