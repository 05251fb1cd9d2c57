"""What the surfaces with closed forms share: exact geodesics, and Delaunay triangulations."""

from abc import abstractmethod
from functools import partial
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ..gis import crs_name, same_system
from ..meshing import Location, Locator
from ..support.arrays import Array
from ..support.vectors import norm
from ._delaunay import Delaunay
from ._mesh import Mesh
from ._surface import Surface

_OFF_CURVED = 0.02  # of the radius: how far a user's mesh may stand from a curved surface
_OFF_FLAT = 1e-6  # of the mesh's extent, on the plane


class AnalyticSurface(Surface):
    """The sphere, the cylinder and the plane. This class is not itself released."""

    curvature = 0.0
    """One over the radius."""

    def embed(self, points: ArrayLike) -> Array:
        return self._embed(self.check_points(points))

    def frame(self, points: ArrayLike) -> Array:
        return self._frame(self.check_points(points))

    def log_map(self, origins: ArrayLike, targets: ArrayLike) -> Array:
        return self.log_map_many(self.check_points(origins), self.embed(targets)[:, None])[:, 0]

    def transport(self, origins: ArrayLike, targets: ArrayLike) -> Array:
        """Give the parallel transport along the geodesic from each target to its origin.

        Parameters
        ----------
        origins, targets : (n, 2) array
            In the surface's coordinates.

        Returns
        -------
        (n, 2, 2) array
            Rotations from components in the target's compass frame to components in the origin's.
        """
        return self.transport_many(self.check_points(origins), self.check_points(targets)[:, None])[:, 0]

    def locate(self, mesh: Mesh, points: ArrayLike) -> Location:
        def make_locator() -> Locator:
            return Locator(mesh.vertices, mesh.faces, self.curvature, slack=2 * self._deviation(mesh))

        positions = self.embed(points)
        return mesh.triangles.cached(("locator", self), make_locator).locate(positions, self.normals(positions))

    @abstractmethod
    def normals(self, positions: Array) -> Array:
        """Outward, and of unit length on the surface. Not part of the released interface."""

    @abstractmethod
    def log_map_many(self, origins: Array, positions: Array) -> Array:
        """From (n, 2) points to (n, k, 3) positions. Not part of the released interface."""

    def way_to_cut_locus(self, offsets: Array) -> Array:
        """1 where a log map's geodesic has a twin, and 0 on the plane. Not part of the released interface."""
        return norm(offsets) * self.curvature / np.pi

    def transport_many(self, origins: Array, targets: Array) -> Array:
        """From (n, k, 2) points to (n, 2) points. Not part of the released interface."""
        # On a flat surface the compass frame is parallel.
        return np.broadcast_to(np.eye(2), (*targets.shape[:2], 2, 2)).copy()

    @abstractmethod
    def geodesic_distances(self, first: Array, second: Array) -> Array:
        """Along the surface between positions, broadcast against each other. Not part of the released interface."""

    @abstractmethod
    def delaunay(self, points: Array) -> Delaunay | None:
        """The points' Delaunay triangulation; None if they span no area. Not part of the released interface."""

    @abstractmethod
    def _embed(self, points: Array) -> Array: ...

    @abstractmethod
    def _frame(self, points: Array) -> Array: ...

    def _deviation(self, mesh: Mesh) -> float:
        return mesh.triangles.cached(("deviation", self), partial(super()._deviation, mesh))

    def _allowed_deviation(self, mesh: Mesh) -> float:
        return _OFF_CURVED / self.curvature if self.curvature else _OFF_FLAT * mesh.triangles.extent

    def _arguments(self) -> dict[str, object]:
        return {}

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, type(self)) and self._arguments() == other._arguments()
        return is_alike and same_system(self.crs, cast(Surface, other).crs)

    def __hash__(self) -> int:
        return hash((type(self), *self._arguments().values()))

    def __repr__(self) -> str:
        arguments = [f"{name}={value!r}" for name, value in self._arguments().items()]
        if self.crs is not None:
            arguments.append(f"crs={crs_name(self.crs).split(' (')[0]!r}")
        return f"{type(self).__name__}({', '.join(arguments)})"
