"""The piecewise linear functions on a mesh: one unknown a vertex."""

import numpy as np

from ..meshing import Triangles
from ..support.arrays import Array
from ..support.forking import cached_property
from ._collar import Collar
from ._matrices import assemble
from ._patterns import Pattern, one_ring, widened


class FunctionSpace:
    """What depends on the mesh alone. The mesh keeps it, for later fits."""

    def __init__(self, mesh: Triangles) -> None:
        self.mesh = mesh
        self.one_ring = mesh.cached("one-ring", lambda: one_ring(mesh))
        self.size = self.one_ring.size
        self._collars: dict[float, Collar] = {}

    def rings(self, count: int) -> Pattern:
        """Return the pattern that joins the vertices which lie up to so many edges apart."""
        if count == 1:
            return self.one_ring
        return self.mesh.cached(("rings", count), lambda: widened(self.rings(count - 1), self.one_ring))

    @property
    def has_edge(self) -> bool:
        return len(self.mesh.rim[0]) > 0

    def collar(self, width: float) -> Collar:
        if width not in self._collars:
            self._collars[width] = Collar(self.mesh, self.one_ring, width)
        return self._collars[width]

    @property
    def part(self) -> Array:
        """The connected part of each vertex."""
        return self.mesh.parts

    @cached_property
    def anchors(self) -> Array:
        """One vertex of each connected part of the mesh."""
        anchors = np.empty(self.part.max() + 1, int)
        anchors[self.part] = np.arange(self.size)
        return anchors

    @property
    def areas(self) -> Array:
        """The lumped mass in the mesh's own metric."""
        return self.mesh.cached("vertex areas", lambda: self.matrices(None)[0])

    def matrices(self, metric: Array | None) -> tuple[Array, Array]:
        """The diagonal of M, which can be inverted, and the values of F on the one-ring."""
        lumped, values = assemble(self.mesh, self.one_ring, metric)
        lumped[lumped == 0] = 1.0  # an unused vertex: any mass will do
        return lumped, values

    def part_sums(self, columns: Array, weights: Array | None = None) -> Array:
        """Return the sum of each column over each connected part, weighted if ``weights`` are given: (parts, k)."""
        if len(self.anchors) == 1:
            return (np.einsum("mk->k", columns) if weights is None else np.einsum("m,mk->k", weights, columns))[None]
        weighted = columns if weights is None else weights[:, None] * columns
        return np.stack([np.bincount(self.part, column) for column in weighted.T], axis=1)
