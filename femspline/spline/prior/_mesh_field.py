"""What the fields on a triangle mesh share: a value at each vertex, and a precision made of mass and stiffness."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np
from scipy import sparse

from ...fem import FunctionSpace, Pattern, Penalty, element_for, stiffness_change
from ...linalg import Cholesky, OrderedPattern
from ...meshing import Location
from ...support.arrays import Array
from ...support.forking import cached_property
from ._coarse_mesh import CoarseMesh
from ._component import Component, Derivative, Unknowns, Unresolved

# Linear interpolation of the true field would miss 0.0095. The elements' own field is rougher, and makes up the rest.
_DETAIL_IN_FACES = 0.004


class VertexUnknowns(Unknowns):
    """The vertices of the fit's mesh, or of a coarser one, for a field of some order.

    A coarse field reaches a point through the fine vertices, so that the whole field lives on the fit's mesh.
    """

    def __init__(self, fine: FunctionSpace, coarse: CoarseMesh | None, engine: str | None, order: int = 2) -> None:
        self.fine = fine
        self.order = order
        self.space = fine if coarse is None else FunctionSpace(coarse.mesh.triangles)
        self.positions = self.space.mesh.vertices
        self._prolongation = None if coarse is None else coarse.prolongation(element_for(self.space.mesh, order))
        self._coarse = coarse
        self._engine = engine

    @property
    def is_coarse(self) -> bool:
        return self._coarse is not None

    @property
    def pattern(self) -> Pattern:
        return self.space.rings(self.order)

    def design(self, location: Location) -> sparse.csr_array:
        matrix = location.matrix(self.fine.size)
        return matrix if self._prolongation is None else matrix @ self._prolongation

    def at_vertices(self, columns: Array) -> Array:
        return columns if self._prolongation is None else self._prolongation @ columns

    def ordered(self) -> OrderedPattern:
        return self.space.mesh.cached(("order of rings", self.order), super().ordered)

    @cached_property
    def fine_parts(self) -> Array:
        """The connected part of the fit's mesh that each vertex belongs to."""
        if self._prolongation is None:
            return self.space.part
        links = self._prolongation.tocoo()
        parts = np.empty(len(self.space.anchors), int)
        parts[self.space.part[links.col]] = self.fine.part[links.row]
        return parts[self.space.part]

    def fine_areas(self, mass: Array) -> Array:
        """The areas of the fine vertices, in the metric that gave this mesh its ``mass``."""
        if self._coarse is None:
            return mass
        return self.fine.areas * self._coarse.location.interpolate(mass / self.space.areas)

    def ring_factor(self, values: Array) -> Cholesky:
        """The factor of a matrix on the one-ring."""
        order = self.space.mesh.cached("one-ring order", lambda: self.space.one_ring.ordered(self.positions))
        return Cholesky(order, engine=self._engine).factor(values)


class MeshField(Component):
    """Q is a penalty over ``amplitude``. At short distances, fields of one order and amplitude are equally rough."""

    unknowns: VertexUnknowns
    _shift = 0.0
    """κ² of a Matérn field."""

    def __init__(self, unknowns: VertexUnknowns, metric: Array | None, amplitude: float, collar: float) -> None:
        self.unknowns = unknowns
        self.space = unknowns.space
        self.order = unknowns.order
        self.metric = metric
        self.amplitude = amplitude
        self.collar = collar
        self._traced: tuple[Array, Array] | None = None

    @property
    @abstractmethod
    def penalty(self) -> Penalty: ...

    @property
    @abstractmethod
    def _rank(self) -> int: ...

    @property
    @abstractmethod
    def _determinant_slopes(self) -> Array:
        """The derivatives of log det Q by the stiffness's values."""

    @cached_property
    def diagonal(self) -> Array:
        return self.penalty.diagonal / self.amplitude

    def entries(self) -> Array:
        values = self.penalty.entries()
        values /= self.amplitude
        return values

    def apply(self, columns: Array) -> Array:
        return self.penalty.apply(columns) / self.amplitude

    def derivative(self, parameter: str) -> Derivative:
        if parameter != "log_amplitude":
            return super().derivative(parameter)
        return Derivative(
            lambda covariance: -(covariance * self.entries()).sum(), lambda columns: -self.apply(columns), -self._rank
        )

    def detail_in_faces(self, location: Location) -> Unresolved:
        """Return what flat faces miss of a field of order 2 whose range is longer than their edges.

        It grows with the faces' area, and from nothing at a vertex toward the middle of a face.
        """
        area, m, inwardness = self._coarseness(location)
        fading = (1 - m) ** 3  # on larger faces, a Matérn field's own term takes over
        plain_area = location.interpolate(self.unknowns.fine.areas)
        edge = float(np.sqrt(np.median(self.unknowns.fine.areas)))
        return Unresolved(_DETAIL_IN_FACES * self.amplitude * area * inwardness * fading, edge, plain_area)

    def _coarseness(self, location: Location) -> tuple[Array, Array, Array]:
        """Return at each point the vertices' area M, m = κ² M / (κ² M + 2π), and 3 (1 − Σ w²)."""
        area = location.interpolate(self._fine_areas)
        m = self._shift * area / (self._shift * area + 2 * np.pi)
        return area, m, 3 * (1 - np.einsum("nc,nc->n", location.weights, location.weights))

    @cached_property
    def _fine_areas(self) -> Array:
        return self.unknowns.fine_areas(self.penalty.vertex_areas)

    def metric_derivative(self, change: Array) -> Derivative:
        """Along a change of each face's metric that keeps its area."""
        assert self.metric is not None
        values = stiffness_change(self.space.mesh, self.space.one_ring, self.metric, change)
        if self.collar:
            values += self.space.collar(self.collar).stiffness_change(self.metric, change)
        return self._stiffness_derivative(values)

    def _stiffness_derivative(self, change: Array, unresolved: Callable[[Location], Array] | None = None) -> Derivative:
        return Derivative(
            lambda covariance: (self._trace_slopes(covariance) * change).sum() / self.amplitude,
            lambda columns: self.penalty.apply_change(change, columns) / self.amplitude,
            float((self._determinant_slopes * change).sum()),
            unresolved,
        )

    def _trace_slopes(self, covariance: Array) -> Array:
        """Kept, since one covariance meets many derivatives."""
        if self._traced is None or self._traced[0] is not covariance:
            self._traced = covariance, self.penalty.trace_slopes(covariance)
        return self._traced[1]
