"""A vector's three components in space, where each datum has another precision along each axis of its frame.

That ties the components together, so the system has three unknowns for each of the scalar one's.
"""

import numpy as np
from scipy import sparse

from ...fem import Design, Pattern
from ...linalg import Cholesky
from ...meshing import Location
from ...support.arrays import Array
from ...support.forking import cached_property
from ._routes import SparseRoute

_REFINEMENTS = 2  # the assembled matrix has lost the digits of smooth fields


class CoupledPosterior:
    """``route`` has one weight a row, and keeps it along the normal. ``shares`` (n, 2) multiply it along the frame."""

    def __init__(self, route: SparseRoute, frames: Array, shares: Array) -> None:
        self._route = route
        self._frames = frames
        data = route.data
        system = route.prior.system
        missed = data.shared(data.weights * route.unresolved)
        precision = data.weights[:, None] * shares / (route.smoothing + shares * np.reshape(missed, (-1, 1)))
        self._further = precision - route.precision[:, None]
        designs = self._along(route.design, frames)

        scalar = system.pattern.matrix(route.entries())
        blocks = sparse.bsr_array((scalar.data[:, None, None] * np.eye(3), scalar.indices, scalar.indptr)).tocsr()
        self._pattern = Pattern(blocks.indptr.astype(np.int32), blocks.indices.astype(np.int32))
        for design, further in zip(designs, self._further.T, strict=True):
            Design(design).add_products(self._pattern, np.ascontiguousarray(further), blocks.data)
        positions = np.repeat(system.positions, 3, axis=0)
        order = self._pattern.ordered(positions, np.repeat(system.tiers, 3))
        self._factor = Cholesky(order, engine=system.engine).factor(blocks.data)

    def unknowns(self) -> Array:
        """The posterior mean of the unknowns, with a column for each of the three components."""
        route = self._route
        unknowns = np.zeros((route.prior.system.size, 3))
        for _ in range(1 + _REFINEMENTS):
            residuals = route.data.values - route.design @ unknowns
            along = self._further * np.einsum("nix,nx->ni", self._frames, residuals)
            weighted = route.precision[:, None] * residuals + np.einsum("ni,nix->nx", along, self._frames)
            loads = route.design.T @ weighted - route.prior.apply(unknowns)
            unknowns += self._factor.solve(loads.ravel()).reshape(-1, 3)
        return unknowns

    def variance(self, location: Location, frames: Array) -> Array:
        """Return the (n, 2) variances along the frames' axes, with the part that the mesh misses."""
        prior = self._route.prior
        designs = self._along(prior.system.design(location).matrix, frames)
        resolved = np.column_stack([Design(design).variances(self._pattern, self._covariance) for design in designs])
        return sum((part.variance[:, None] for part in prior.unresolved(location)), np.maximum(resolved, 0))

    def draw(self, random: np.random.Generator, count: int) -> Array:
        """Return departures from the mean, as (vertices, 3, count)."""
        prior = self._route.prior
        unknowns = self._factor.correlate(random.standard_normal((count, 3 * prior.system.size)).T)
        first, *others = prior.at_vertices(unknowns.reshape(prior.system.size, -1))
        return sum(others, first).reshape(-1, 3, count)

    @cached_property
    def _covariance(self) -> Array:
        return self._factor.selected_inverse().data

    @staticmethod
    def _along(design: sparse.csr_array, frames: Array) -> list[sparse.csr_array]:
        """Return for each axis of the frames the matrix that takes all unknowns to the vectors' components along it."""
        rows = np.repeat(np.arange(design.shape[0]), np.diff(design.indptr))
        columns = (3 * design.indices[:, None] + np.arange(3)).ravel()
        shape = design.shape[0], 3 * design.shape[1]
        return [
            sparse.csr_array(((design.data[:, None] * frames[rows, axis]).ravel(), columns, 3 * design.indptr), shape)
            for axis in range(2)
        ]
