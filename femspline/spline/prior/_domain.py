"""The mesh of a fit, with the coarser meshes and the symbolic analyses that its priors share."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

from ...fem import FunctionSpace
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


class Support(NamedTuple):
    """The mesh that a scale lives on."""

    unknowns: VertexUnknowns
    bases: Bases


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
        self.vertices = VertexUnknowns(self.space, None, engine)
        self._coarse_meshes = {0.0: None, **(coarse_meshes or {})}
        self._shared: dict[Hashable, Any] = {}
        self._lock = Lock()  # so that two threads do not both make a coarse mesh

    @property
    def is_open(self) -> bool:
        """Whether the surface itself has an edge. That of a mesh which reaches far beyond the data does not count."""
        is_default = self.origin is not None and self.origin.mask is None and isinstance(self.surface, AnalyticSurface)
        return not is_default and self.space.has_edge

    def prior(self, model: Model) -> Prior:
        terms = _with_level(model)
        return Prior(terms, [term.component(self) for term in terms], self.system_of(model))

    def system_of(self, model: Model) -> BlockSystem:
        """That of its prior, which other parameters on the same meshes share."""
        unknowns = tuple(term.unknowns(self) for term in _with_level(model))
        return self.shared(unknowns, lambda: BlockSystem(self.space, unknowns, self.engine))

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

    def support(self, spacing: float) -> Support:
        if (coarse := self.coarse_mesh(spacing)) is None:
            return Support(self.vertices, self.bases)

        def make() -> Support:
            bases = self.bases.on_mesh(coarse.mesh, lambda: coarse.sources)
            return Support(VertexUnknowns(self.space, coarse, self.engine), bases)

        return self.shared((Support, spacing), make)


def _with_level(model: Model) -> tuple[Term, ...]:
    """Fields of finite range vary about a level. The spline holds its own."""
    return (*model.scales, *(() if model.scales[-1].is_spline else (LevelTerm(),)), *model.others)
