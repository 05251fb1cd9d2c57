"""The meshes of a tiled fit. All refine one starting mesh by one rule, so they agree where their data do."""

from dataclasses import dataclass, replace
from typing import Self

from ...meshing import VERTEX_BUDGET, Triangles, coarsening_for, graded_by
from ...support.arrays import Array
from ...surfaces import Mask, Mesh, Surface
from ..meshes import Warp
from ..prior import Model

_COARSEST = 2.0  # times the usual edge length: three or four vertices a site, which adds about 3 % to the error
_STARTING_BUDGET = 40_000  # vertices


@dataclass(frozen=True, eq=False)
class TileMesher:
    warp: Warp
    mask: Mask | None
    start: Triangles
    factor: float
    """The factor on the usual edge lengths among the data."""
    in_gaps: float
    """The factor on the usual edge lengths in wide gaps."""
    exact: bool

    @classmethod
    def for_data(
        cls, surface: Surface, mask: Mask | None, positions: Array, *, exact: bool, model: Model | None = None
    ) -> Self:
        """Data that one mesh can hold get that mesh's edges. If the ``model`` has beds, the meshes follow them.

        The more data there are, the finer the meshes are in wide gaps, whose flat faces would show in a shaded relief.
        """
        factor = 1.0 if exact else min(coarsening_for(len(positions), VERTEX_BUDGET), _COARSEST)
        warp = Warp(surface) if model is None or model.bedding is None else Warp.for_model(surface, model, positions)
        start = warp.starting_mesh(warp.forward(positions), _STARTING_BUDGET)
        return cls(warp, mask, start, factor, factor**-1.5, exact)

    @property
    def surface(self) -> Surface:
        return self.warp.surface

    @property
    def is_lean(self) -> bool:
        return self.factor > 1

    def coarsest(self) -> Self:
        return replace(self, factor=_COARSEST, in_gaps=_COARSEST, exact=False)

    def __call__(self, positions: Array, budget: int | None = None) -> Mesh:
        """The budget of a search is ignored: it must judge the parameters on a mesh like the tiles'."""
        warped = self.warp.forward(positions)
        sizes = {"factor": self.factor, "in_gaps": self.in_gaps}
        return self.warp.finished(
            graded_by(self.start, warped, self.surface.project, exact=self.exact, **sizes), self.mask
        )
