"""The Delaunay triangulation of data on a surface."""

import numpy as np
from scipy import spatial

from ..meshing import Location, Triangles, opposite_vertices
from ..support.arrays import Array
from ..support.forking import cached_property
from ._mesh import Mesh
from ._surface import Surface

_ON_HULL = 1e-10  # of the extent: a point so close to the hull is inside it but for rounding


class Delaunay:
    """The mesh's vertex ``v`` stands for the datum ``datum[v]``."""

    def __init__(self, surface: Surface, triangles: Triangles, datum: Array) -> None:
        self.surface = surface
        self.mesh = Mesh.of_triangles(triangles)
        self.datum = datum

    @property
    def data_faces(self) -> Array:
        """Each triangle once, by its data."""
        return self.datum[self.mesh.faces]

    @cached_property
    def opposite(self) -> Array:
        """For each corner of each face, the vertex beyond the opposite edge; −1 on the hull."""
        return opposite_vertices(self.mesh.faces)

    def locate(self, points: Array) -> tuple[Location, Array]:
        """Where the points fall in the triangulation or else on its rim, and which fell outside."""
        location = self._locate_on(self.mesh, points)
        outside = location.distance > _ON_HULL * self.mesh.triangles.extent
        if outside.any() and self._rim is not None:
            moved = self._locate_on(self._rim, points[outside])
            location.corners[outside] = moved.corners
            location.weights[outside] = moved.weights
        return location, outside

    def points_at(self, location: Location) -> Array:
        return self.surface.coordinates(location.interpolate(self.mesh.vertices))

    def _locate_on(self, mesh: Mesh, points: Array) -> Location:
        return self.surface.locate(mesh, points)

    @cached_property
    def _rim(self) -> Mesh | None:
        """The boundary edges, as faces without area."""
        face, corner = np.nonzero(self.opposite < 0)
        edges = np.take_along_axis(self.mesh.faces[face], (corner[:, None] + np.array([1, 2, 2])) % 3, axis=1)
        return Mesh.of_triangles(Triangles(self.mesh.vertices, edges)) if len(edges) else None


def flat_triangulation(points: Array, jitter: Array | float = 0.0) -> Triangles | None:
    """That of (x, y) points, or None if they span no area."""
    try:
        faces = spatial.Delaunay(points - points.mean(axis=0) + jitter).simplices
    except (spatial.QhullError, ValueError):
        return None
    return Triangles(np.column_stack([points, np.zeros(len(points))]), faces)
