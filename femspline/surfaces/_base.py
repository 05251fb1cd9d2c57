"""What every surface can be asked."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_count, as_points
from .._errors import InputError
from ._locator import Location
from ._refine import VERTEX_BUDGET, Grading, Triangles, graded
from ._vectors import diameter

if TYPE_CHECKING:
    from ._mask import Mask
    from ._mesh import Mesh
    from ._neighbourhoods import Neighbourhoods

Region = tuple[float, float, float, float]


class Delaunay(NamedTuple):
    """A triangulation of data: the corners of its faces stand for the data ``datum[corner]``."""

    mesh: Mesh
    datum: Array


class Surface(ABC):
    """A surface that data live on. Surfaces are immutable."""

    coordinate_names: tuple[str, ...]
    """The columns of a point, as they are named in output."""

    _coordinate_attributes: tuple[dict[str, str], ...] = ({"axis": "X"}, {"axis": "Y"})
    _axis_names = ("x", "y")  # of the compass frame
    _period: float | None = None  # of the first coordinate
    _least_vertices = 10_000
    _has_delaunay = False
    _unbounded = False  # whether its meshes reach beyond the part of interest
    _geodesic_limit: float | None = (
        None  # the widest support with which Wendland's kernel is valid in geodesic distance
    )
    _chart_is_distorted = False  # whether a constant metric in the chart is not also one in the compass frame

    @abstractmethod
    def embed(self, points: ArrayLike) -> Array:
        """The (n, 3) positions in space of points on the surface."""

    @abstractmethod
    def coordinates(self, positions: Array) -> Array:
        """The points at these positions: the inverse of ``embed``."""

    @abstractmethod
    def frame(self, points: ArrayLike) -> Array:
        """The orthonormal compass frame at each point, as two rows: (n, 2, 3)."""

    @abstractmethod
    def log_map(self, origins: ArrayLike, targets: ArrayLike) -> Array:
        """The (n, 2) start of the geodesic from each origin to its target, in the origin's frame."""

    @abstractmethod
    def locate(self, mesh: Mesh, points: ArrayLike) -> Location:
        """Where the points fall on a mesh of this surface."""

    def chart_jacobian(self, positions: Array) -> Array:
        """The (n, 2, 3) Jacobian of the surface's raw chart."""
        raise InputError(f"A {type(self).__name__} has no chart. Use basis='compass', or give the Jacobian.")

    def triangulate(
        self,
        points: ArrayLike,
        resolution: int | None = None,
        *,
        exact: bool = False,
        mask: Mask | None = None,
    ) -> Mesh:
        """A mesh graded to the points.

        It has about ``resolution`` vertices, by default as many as the points ask for and at most 400,000.
        With ``exact`` each point gets vertices of its own. A ``mask`` is cut out of it.
        """
        positions = self.embed(points)
        if not len(positions):
            raise InputError("There are no points to grade a mesh to.")
        most = VERTEX_BUDGET if resolution is None else as_count(resolution, "resolution", 12)
        least = self._least_vertices if resolution is None else most
        coarse = self._coarse_mesh(positions, most)
        grading = Grading(positions, diameter(coarse.vertices), exact)
        mesh = self._finish_mesh(graded(coarse, grading, self._project, least, most))
        return mesh if mask is None else mask._cut(self, mesh)

    @abstractmethod
    def _coarse_mesh(self, positions: Array, budget: int) -> Triangles:
        """The mesh that grading starts from."""

    @abstractmethod
    def _finish_mesh(self, triangles: Triangles) -> Mesh: ...

    @abstractmethod
    def _project(self, positions: Array) -> Array:
        """Move the midpoints of edges onto the surface."""

    @abstractmethod
    def _face_frames(self, mesh: Mesh) -> Array:
        """The compass frame at each face of a mesh of this surface."""

    @abstractmethod
    def _neighbourhoods(self, points: Array, count: int | None, compact: bool) -> Neighbourhoods:
        """A way to find data around a query, with their normal coordinates."""

    @abstractmethod
    def _parameters(self) -> dict[str, Any]:
        """The arguments that make this surface again."""

    @property
    def _own_mesh(self) -> Mesh | None:
        """The mesh that points are moved onto, if the surface is one."""
        return None

    def _metric(self, points: Array) -> Array:
        """The metric in the compass frame."""
        return np.tile(np.eye(2), (len(points), 1, 1))

    def _check(self, points: ArrayLike) -> Array:
        return as_points(points, self.coordinate_names)

    def _adopt(self, mesh: Mesh) -> Mesh:
        """Check that a user's mesh discretises this surface."""
        return mesh

    def _region(self, points: Array) -> Region:
        """The part of the surface that suits a grid of these data."""
        raise InputError("A mesh has no grid. Use its vertices: to_pyvista(), or an output ending in .vtp or .csv.")

    def _delaunay(self, points: Array) -> Delaunay | None:
        """The points' Delaunay triangulation, on the surfaces that have one."""
        return None

    def _locate_in_delaunay(self, delaunay: Delaunay, points: Array) -> Location:
        return self.locate(delaunay.mesh, points)

    def _delaunay_faces(self, points: Array) -> Array | None:
        delaunay = self._delaunay(points)
        return None if delaunay is None else delaunay.datum[delaunay.mesh.faces]

    def _geodesic_distances(self, first: Array, second: Array) -> Array:
        """Distances along the surface between positions, broadcast against each other."""
        raise NotImplementedError

    def _flat_coordinates(self, positions: Array) -> Array:
        """The positions without the axes along which the surface has no extent."""
        return positions

    def __deepcopy__(self, memo: dict[int, Any]) -> Surface:
        return self


def padded(low: float, high: float, fallback: float) -> tuple[float, float]:
    """The range itself, or one of width ``fallback`` around it if it is a single value."""
    return (low, high) if high > low else (low - fallback / 2, high + fallback / 2)


def shortest_arc(angles: Array) -> tuple[float, float]:
    """The shortest range of degrees that holds all the angles, in their own convention where it can be."""
    turned = np.sort(angles % 360)
    gaps = np.diff(turned, append=turned[0] + 360)
    span = 360 - float(gaps.max())
    if np.ptp(angles) <= span + 1e-9:
        return float(angles.min()), float(angles.max())
    start = float(turned[(gaps.argmax() + 1) % len(turned)])
    start -= 360 * (start >= 180)
    return start, start + span
