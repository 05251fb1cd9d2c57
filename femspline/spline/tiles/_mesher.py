"""The meshes of a tiled fit. All refine one starting mesh by one rule, so they agree where their data do."""

from dataclasses import dataclass, replace
from typing import Self

from ...meshing import VERTEX_BUDGET, Triangles, coarsening_for, graded_by
from ...support.arrays import Array
from ...surfaces import Mask, Mesh, Surface, finished_mesh, masked_mesh

_COARSEST = 2.0  # times the usual edge length: under three vertices a site, which adds 2 % to the error
_STARTING_BUDGET = 40_000  # vertices


@dataclass(frozen=True, eq=False)
class TileMesher:
    surface: Surface
    mask: Mask | None
    start: Triangles
    factor: float
    """On the usual edge lengths."""
    exact: bool

    @classmethod
    def for_data(cls, surface: Surface, mask: Mask | None, positions: Array, *, exact: bool) -> Self:
        """Data that one mesh can hold get that mesh's edges."""
        factor = 1.0 if exact else min(coarsening_for(len(positions), VERTEX_BUDGET), _COARSEST)
        return cls(surface, mask, surface.starting_mesh(positions, _STARTING_BUDGET).triangles, factor, exact)

    def coarsest(self) -> Self:
        return replace(self, factor=_COARSEST, exact=False)

    def affordable(self, rows: int) -> int:
        """Return the count of rows whose mesh is as large as that of so many would be at the coarsest."""
        return max(int(rows * (self.factor / _COARSEST) ** 2), 1) if self.exact else rows

    def __call__(self, positions: Array, budget: int | None = None) -> Mesh:
        """The budget of a search is ignored: it must judge the parameters on a mesh like the tiles'."""
        refined = graded_by(self.start, positions, self.surface.project, factor=self.factor, exact=self.exact)
        mesh = finished_mesh(self.surface, refined)
        return mesh if self.mask is None else masked_mesh(self.surface, mesh, self.mask)
