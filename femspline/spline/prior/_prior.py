"""A sum of independent components, seen as one vector of unknowns with a block-diagonal precision."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from ...meshing import Location, vertex_location
from ...support.arrays import Array
from ...support.forking import cached_property
from ._block_system import BlockSystem
from ._component import Component, Unresolved
from ._level import LevelTerm
from ._mesh_field import MeshField
from ._scale_term import ScaleTerm
from ._term import Term


class Prior:
    """Exactly one of the components leaves the constants free."""

    def __init__(
        self,
        terms: Sequence[Term],
        components: Sequence[Component],
        system: BlockSystem,
        *,
        counts_detail_in_faces: bool = False,
    ) -> None:
        self._counts_detail_in_faces = counts_detail_in_faces
        self.terms = tuple(terms)
        """The numbers from which each component was made."""
        self.components = tuple(components)
        self.system = system
        self.space = system.space
        ((self.level_block, self.levels),) = (
            (block, component.levels) for component, block in self.with_blocks() if component.levels is not None
        )

    @property
    def numbers_of_terms(self) -> list[int]:
        """The component of each of the model's terms. The level is the prior's own addition."""
        return [number for number, term in enumerate(self.terms) if not isinstance(term, LevelTerm)]

    @property
    def highest_order(self) -> int:
        return max(term.order for term in self.terms if isinstance(term, ScaleTerm))

    def with_blocks(self) -> Iterator[tuple[Component, slice]]:
        return zip(self.components, self.system.blocks, strict=True)

    @cached_property
    def trend_unknowns(self) -> Array:
        """The unknowns that act on a whole part of the surface, as a trend's do, and yet have a variance."""
        sizes = [component.unknowns.size for component in self.components]
        is_trend = [not component.is_local and component.levels is None for component in self.components]
        return np.flatnonzero(np.repeat(is_trend, sizes))

    def global_images(self) -> tuple[sparse.csr_array, Array]:
        """A square matrix from the unknowns of the level and the trend, which come last, to the first component's.

        And for each unknown the number of its term within its part; −1 for those of the fields.
        """
        others = [component.unknowns for component in self.components if not component.is_local]
        first = self.system.size - sum(unknowns.size for unknowns in others)
        designs = (unknowns.design(vertex_location(self.space.size)) for unknowns in others)
        images = sparse.hstack([sparse.csr_array((self.space.size, first)), *designs], format="csr")
        images.resize(self.system.size, self.system.size)
        counts = [unknowns.size // len(self.space.anchors) for unknowns in others]
        terms = [sum(counts[:place]) + np.arange(each.size) % counts[place] for place, each in enumerate(others)]
        return images, np.concatenate([np.full(first, -1), *terms])

    def entries(self) -> Array:
        """Q's values on the system's pattern."""
        if len(self.components) == 1:
            return self.components[0].entries()
        values = np.zeros(len(self.system.pattern.indices))
        for component, slots in zip(self.components, self.system.slots, strict=True):
            values[slots] = component.entries()
        return values

    @cached_property
    def diagonal(self) -> Array:
        return _joined([component.diagonal for component in self.components])

    def apply(self, columns: Array) -> Array:
        return _joined([component.apply(columns[block]) for component, block in self.with_blocks()])

    def covariance(self, loads: Array) -> Array:
        return _joined([component.covariance(loads[block]) for component, block in self.with_blocks()])

    def kernel(self, location: Location) -> Array:
        design = self.system.design(location).matrix
        first, *others = (component.kernel(design[:, block]) for component, block in self.with_blocks())
        return sum(others, first)

    def log_determinant(self) -> float:
        return sum(component.log_determinant() for component in self.components)

    def stiffness_at(self, design: sparse.csr_array) -> Array:
        """About the precision with which the field's surroundings fix it at each point: springs in series."""
        compliance = np.zeros(design.shape[0])
        sizes = sparse.csr_array((np.abs(design.data), design.indices, design.indptr), design.shape)
        for component, block in self.with_blocks():
            if component.is_local:
                own = np.zeros(self.system.size)
                own[block] = component.diagonal
                compliance += 1 / (sizes @ own)
        return 1 / compliance

    def unresolved(self, location: Location) -> list[Unresolved]:
        parts = [component.unresolved(location) for component in self.components]
        if self._counts_detail_in_faces and isinstance(shortest := self.components[0], MeshField):
            parts.append(shortest.detail_in_faces(location))
        return [part for part in parts if part is not None]

    def constants(self, per_part: Array) -> Array:
        """The unknowns that give each connected part these constants, a column a field."""
        unknowns = np.zeros((self.system.size, per_part.shape[1]))
        unknowns[self.level_block] = per_part[self.levels]
        return unknowns

    def at_vertices(self, columns: Array) -> list[Array]:
        """Return each component's values at the vertices of the fit's mesh."""
        return [component.unknowns.at_vertices(columns[block]) for component, block in self.with_blocks()]


def _joined(parts: list[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
