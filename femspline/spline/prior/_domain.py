"""The mesh of a fit, with the coarser meshes and the symbolic analyses that its priors share."""

from collections.abc import Sequence

import numpy as np

from ...fem import FunctionSpace
from ...support.arrays import Array
from ...support.forking import Lock, cached_property
from ...surfaces import AnalyticSurface
from ._block_system import BlockSystem
from ._coarse_mesh import CoarseMesh, MeshOrigin, coarse_mesh
from ._component import Component, Derivative, Unknowns
from ._level import Level, PartUnknowns
from ._matern import Matern
from ._mesh_field import MeshField, VertexUnknowns
from ._metrics import Bases, LogMetric
from ._model import Term
from ._prior import Prior
from ._thin_plate import ThinPlate
from ._trend import PolynomialUnknowns, Trend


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
        self._supports: dict[float, tuple[VertexUnknowns, Bases]] = {}
        self._trend_unknowns: dict[int, PolynomialUnknowns] = {}
        self._systems: dict[tuple[Unknowns, ...], BlockSystem] = {}
        self._lock = Lock()  # so that two threads do not both make a coarse mesh

    @property
    def is_open(self) -> bool:
        """Whether the surface itself has an edge. That of a mesh which reaches far beyond the data does not count."""
        is_default = self.origin is not None and self.origin.mask is None and isinstance(self.surface, AnalyticSurface)
        return not is_default and self.space.has_edge

    def prior(self, terms: Sequence[Term]) -> Prior:
        """Its components are the terms' fields, then any level, and last one for each degree of any trend."""
        components: list[Component] = [self._field(term) for term in terms]
        if not terms[-1].is_spline:
            components.append(Level(self._parts))
        for degree, variance in enumerate(terms[-1].trend, 1):
            components.append(Trend(self._polynomials(degree), variance))
        return Prior(components, self.system_of(terms))

    def system_of(self, terms: Sequence[Term]) -> BlockSystem:
        """That of their prior, which other parameters on the same meshes share."""
        fields = [self._support(term.spacing)[0] for term in terms]
        level = [] if terms[-1].is_spline else [self._parts]
        trend = [self._polynomials(degree) for degree in range(1, len(terms[-1].trend) + 1)]
        unknowns = (*fields, *level, *trend)
        return self._systems.setdefault(unknowns, BlockSystem(self.space, unknowns, self.engine))

    def coarse_mesh(self, spacing: float) -> CoarseMesh | None:
        if spacing not in self._coarse_meshes:
            with self._lock:
                if spacing not in self._coarse_meshes:
                    self._coarse_meshes[spacing] = coarse_mesh(self.surface, self.mesh, spacing, self.origin)
        return self._coarse_meshes[spacing]

    def metric_derivatives(self, field: Component, term: Term, directions: Sequence[Array]) -> list[Derivative]:
        """Of the term's field, as its metric's (a, b) move along each direction: one pair, or one for each face."""
        assert isinstance(field, MeshField) and isinstance(term.metric, LogMetric)
        metric = term.metric
        coarse = self.coarse_mesh(term.spacing)
        if coarse is not None:
            metric = metric.on_faces(coarse.sources)
            directions = [direction if direction.ndim == 1 else direction[coarse.sources] for direction in directions]
        _, bases = self._support(term.spacing)
        by_a, by_b = (metric.tensor_change(bases, axis) for axis in np.eye(2))
        changes = (by_a * each[..., 0, None, None] + by_b * each[..., 1, None, None] for each in directions)
        return [field.metric_derivative(change) for change in changes]

    @cached_property
    def _parts(self) -> PartUnknowns:
        return PartUnknowns(self.space)

    def _polynomials(self, degree: int) -> PolynomialUnknowns:
        if degree not in self._trend_unknowns:
            self._trend_unknowns.setdefault(degree, PolynomialUnknowns(self.space, degree))
        return self._trend_unknowns[degree]

    def _support(self, spacing: float) -> tuple[VertexUnknowns, Bases]:
        if (coarse := self.coarse_mesh(spacing)) is None:
            return self.vertices, self.bases
        if spacing not in self._supports:
            bases = self.bases.on_mesh(coarse.mesh, lambda: coarse.sources)
            self._supports.setdefault(spacing, (VertexUnknowns(self.space, coarse, self.engine), bases))
        return self._supports[spacing]

    def _field(self, term: Term) -> MeshField:
        unknowns, bases = self._support(term.spacing)
        metric = term.metric
        coarse = self.coarse_mesh(term.spacing)
        if metric is not None and coarse is not None:
            metric = metric.as_logs(self.bases).on_faces(coarse.sources)
        tensors = None if metric is None else metric.tensors(bases)
        if term.is_spline:
            return ThinPlate(unknowns, tensors, term.amplitude, term.tension, term.collar)
        return Matern(unknowns, tensors, term.amplitude, term.range, term.collar)
