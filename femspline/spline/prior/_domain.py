"""The mesh of a fit, with the coarser meshes and the symbolic analyses that its priors share."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from ...fem import FunctionSpace, element_for
from ...support.forking import Lock
from ...surfaces import AnalyticSurface
from ._block_system import BlockSystem
from ._coarse_mesh import CoarseMesh, MeshOrigin, coarse_mesh
from ._level import LevelTerm
from ._mesh_field import VertexUnknowns
from ._metrics import Bases
from ._model import Model
from ._prior import Prior
from ._term import Term

Shared = TypeVar("Shared")


class Domain:
    """``origin`` is None if the user gave the mesh. ``coarse_meshes`` are those made already, by their spacing."""

    def __init__(
        self,
        bases: Bases,
        engine: str | None,
        origin: MeshOrigin | None = None,
        coarse_meshes: dict[float, CoarseMesh | None] | None = None,
    ) -> None:
        self.bases = bases
        self.surface = bases.surface
        self.mesh = bases.mesh
        self.space = FunctionSpace(bases.mesh.triangles)
        self.engine = engine
        self.origin = origin
        self._coarse_meshes = {0.0: None, **(coarse_meshes or {})}
        self._shared: dict[Hashable, Any] = {}
        self._lock = Lock()  # so that two threads do not both make a coarse mesh

    @property
    def is_open(self) -> bool:
        """Whether the surface itself has an edge. That of a mesh which reaches far beyond the data does not count."""
        is_default = self.origin is not None and self.origin.mask is None and isinstance(self.surface, AnalyticSurface)
        return not is_default and self.space.has_edge

    @property
    def finest_edge(self) -> float:
        """The edge of an even mesh on which rounding would harm a penalty of order 4 as much."""
        areas = self.space.areas[self.mesh.triangles.in_use]
        least = areas.min()
        return float(np.sqrt(least) * np.average((least / areas) ** 4, weights=areas) ** (-1 / 8))

    def prior(self, model: Model) -> Prior:
        terms = _with_level(model)
        components = [term.component(self) for term in terms]
        is_lean = self.origin is not None and self.origin.is_lean and model.order == 2
        return Prior(terms, components, self.system_of(model), counts_detail_in_faces=is_lean)

    def system_of(self, model: Model) -> BlockSystem:
        """Return the block system of a model's prior, which other parameters on the same meshes share."""
        unknowns = tuple(term.unknowns(self) for term in _with_level(model))
        element = element_for(self.space.mesh, model.order)
        return self.shared(unknowns, lambda: BlockSystem(self.space, element, unknowns, self.engine))

    def shared(self, key: Hashable, make: Callable[[], Shared]) -> Shared:
        """Make something at the first call, and return that same object for this key from then on."""
        if key not in self._shared:
            self._shared.setdefault(key, make())
        return self._shared[key]

    def coarse_mesh(self, spacing: float) -> CoarseMesh | None:
        if spacing not in self._coarse_meshes:
            with self._lock:
                if spacing not in self._coarse_meshes:
                    self._coarse_meshes[spacing] = coarse_mesh(self.surface, self.mesh, spacing, self.origin)
        return self._coarse_meshes[spacing]

    def unknowns(self, spacing: float, order: int) -> VertexUnknowns:
        """Return those of a scale whose mesh needs this edge length."""
        coarse = self.coarse_mesh(spacing)
        key = VertexUnknowns, 0.0 if coarse is None else spacing, order
        return self.shared(key, lambda: VertexUnknowns(self.space, coarse, self.engine, order))

    def bases_for(self, spacing: float) -> Bases:
        """Return those of that scale's mesh."""
        if (coarse := self.coarse_mesh(spacing)) is None:
            return self.bases
        return self.shared((Bases, spacing), lambda: self.bases.on_mesh(coarse.mesh, lambda: coarse.sources))


def _with_level(model: Model) -> tuple[Term, ...]:
    """Fields of finite range vary about a level. The spline holds its own."""
    return (*model.scales, *(() if model.scales[-1].is_spline else (LevelTerm(),)), *model.others)
