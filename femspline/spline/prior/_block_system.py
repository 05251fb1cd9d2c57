"""The unknowns of all components as one sparse system, and the analysis that is reused while parameters change."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from ...fem import Design, FunctionSpace, LinearElement, Pattern
from ...linalg import Cholesky, OrderedPattern
from ...meshing import Location, centre_location, vertex_location
from ...support.arrays import Array, labels
from ...support.forking import computed_once
from ...support.threads import Task
from ._component import Unknowns


class BlockSystem:
    """The pattern couples all unknowns that meet on a face of the mesh, so it suits any data and any query.

    Every component gives values at that mesh's vertices, and one element takes their sum into the faces.
    """

    def __init__(
        self, space: FunctionSpace, element: LinearElement, unknowns: tuple[Unknowns, ...], engine: str | None
    ) -> None:
        self.space = space
        self.element = element
        self.unknowns = unknowns
        self.engine = engine
        starts = np.cumsum([0, *(part.size for part in unknowns)]).tolist()
        self.blocks = [slice(start, stop) for start, stop in pairwise(starts)]
        self.size: int = starts[-1]
        self._data_design: tuple[Location, Design] | None = None

    def design(self, location: Location) -> Design:
        if self.element.is_curved:
            return Design(self.element.matrix(location) @ self.to_vertices)
        return Design(self._linear_design(location))

    def _linear_design(self, location: Location) -> sparse.csr_array:
        parts = [part.design(location) for part in self.unknowns]
        return parts[0] if len(parts) == 1 else sparse.hstack(parts, format="csr")

    @computed_once
    def to_vertices(self) -> sparse.csr_array:
        """The matrix from all unknowns to the field at the mesh's vertices."""
        return self._linear_design(vertex_location(self.space.size))

    def data_design(self, location: Location) -> Design:
        """The same, kept for the next fit to these data."""
        kept = self._data_design
        if kept is None or kept[0] is not location:
            kept = self._data_design = location, self.design(location)
        return kept[1]

    @computed_once
    def pattern(self) -> Pattern:
        if len(self.unknowns) == 1:
            return self.unknowns[0].pattern
        centres = centre_location(self.space.mesh.faces)
        if self.element.is_curved:
            ring = self.space.one_ring
            near = _stored(centres.matrix(ring.size)) @ ring.matrix(np.ones(len(ring.indices), bool))
            reach = near @ _stored(self.to_vertices)
        else:
            reach = _stored(self._linear_design(centres))
        own = [part.pattern.matrix(np.ones(len(part.pattern.indices), bool)) for part in self.unknowns]
        union = (sparse.block_diag(own, format="csr") + reach.T.tocsr() @ reach).sorted_indices()
        return Pattern(union.indptr.astype(np.int32), union.indices.astype(np.int32))

    @computed_once
    def slots(self) -> list[Array | slice]:
        """Where each component's own pattern stands in the whole."""
        if len(self.unknowns) == 1:
            return [slice(None)]
        return [
            self.pattern.slots(part.pattern.rows + block.start, part.pattern.indices + block.start)
            for part, block in zip(self.unknowns, self.blocks, strict=True)
        ]

    def new_factor(self) -> Cholesky:
        """Analysed, and ready for any matrix on the pattern."""
        return Cholesky(self._ordered, engine=self.engine)

    def prepare(self) -> None:
        """Work out now, side by side, what the first factorisation will need. It is kept."""
        with Task(lambda: self.slots) as slots:
            self.new_factor()
            slots.result()

    @computed_once
    def _ordered(self) -> OrderedPattern:
        if len(self.unknowns) == 1:
            return self.unknowns[0].ordered()
        return self.pattern.ordered(self.positions, self.tiers)

    @property
    def positions(self) -> Array:
        return np.concatenate([part.positions for part in self.unknowns])

    @property
    def tiers(self) -> Array:
        """A tier for each unknown, which guides the ordering.

        The fewer unknowns a component has, the higher its tier.
        """
        sizes = np.array([part.size for part in self.unknowns])
        return np.repeat(labels(-sizes), sizes)


def _stored(matrix: sparse.csr_array) -> sparse.csr_array:
    """Mark its stored entries: one that is zero at a face's centre need not be so all over the face."""
    return sparse.csr_array((np.ones(matrix.nnz, bool), matrix.indices, matrix.indptr), matrix.shape)
