"""The prior's Matérn fields by their standard deviation and range, for the layer that adds time."""

import math

import numpy as np
from scipy import sparse

from ..linalg import Cholesky
from ..meshing import Location
from ..support.arrays import Array
from ..support.compiled import in_threads
from ..surfaces import Mesh, Surface
from .prior import Bases, Domain, Matern, variance_per_amplitude

_COLUMNS_AT_ONCE = 64  # of a solve: more would leave the cache


class MeshProcess:
    """With an infinite range, a field is one number for the whole surface. It holds no factor, and so can be copied."""

    def __init__(self, surface: Surface, mesh: Mesh, engine: str | None) -> None:
        self._surface = surface
        self._mesh = mesh
        self._engine = engine
        self.space = self._domain().space

    def covariance_with(self, std: float, range: float, design: sparse.csr_array) -> Array:
        """(vertices, points): with the field at the design's points."""
        result = np.full(design.shape[::-1], std**2)
        if range < math.inf and std:
            field = self._field(std, range)
            field.log_determinant()  # factors, before the threads share it

            def solve(start: int) -> None:
                columns = slice(start, start + _COLUMNS_AT_ONCE)
                result[:, columns] = field.covariance(design[columns].T.toarray())

            in_threads(solve, np.arange(0, design.shape[0], _COLUMNS_AT_ONCE).tolist())
        return result

    def ring_covariance(self, std: float, range: float) -> Array:
        """Between neighbouring vertices, on the one-ring."""
        ring = self.space.one_ring
        if range == math.inf or not std:
            return np.full(len(ring.indices), std**2)
        field = self._field(std, range)
        factor = Cholesky(field.unknowns.ordered(), field.unknowns.positions, self._engine).factor(field.entries())
        return factor.selected_inverse().data[self.space.two_ring.slots(ring.rows, ring.indices)]

    def unresolved(self, std: float, range: float, location: Location) -> Array:
        """The variance that is too fine for the mesh."""
        if range == math.inf or not std:
            return np.zeros(len(location.face))
        return self._field(std, range).unresolved(location).variance

    def _domain(self) -> Domain:
        return Domain(Bases(self._surface, self._mesh), self._engine)

    def _field(self, std: float, range: float) -> Matern:
        return Matern(self._domain().vertices, None, std**2 / variance_per_amplitude(range), range)
