"""The Delaunay triangulation of data on a surface."""

import numpy as np
from scipy import spatial
from scipy.spatial.distance import cdist

from ..meshing import Location, Triangles, opposite_vertices
from ..support.arrays import TINY, Array, in_chunks
from ..support.forking import cached_property
from ..support.vectors import dot, unit
from ._mesh import Mesh
from ._surface import Surface

_ON_HULL = 1e-10  # of the extent: a point so close to the hull is inside it but for rounding
_PAIRS_AT_ONCE = 200_000  # of a point and an edge of the rim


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
            moved = self._closest_on_rim(self._rim, points[outside])
            location.corners[outside] = moved.corners
            location.weights[outside] = moved.weights
        return location, outside

    def points_at(self, location: Location) -> Array:
        return self.surface.coordinates(location.interpolate(self.mesh.vertices))

    def unrolled_offsets(self, location: Location, vertices: Array) -> Array | None:
        """From located points to (q, k) vertices, if a triangle can reach them the long way round."""
        return None

    def _closest_on_rim(self, rim: Mesh, points: Array) -> Location:
        return self._locate_on(rim, points)

    def _locate_on(self, mesh: Mesh, points: Array) -> Location:
        return self.surface.locate(mesh, points)

    @cached_property
    def _rim(self) -> Mesh | None:
        """The boundary edges, as faces without area."""
        face, corner = self.mesh.triangles.rim
        edges = np.take_along_axis(self.mesh.faces[face], (corner[:, None] + np.array([1, 2, 2])) % 3, axis=1)
        return Mesh.of_triangles(Triangles(self.mesh.vertices, edges)) if len(edges) else None


def flat_triangulation(points: Array, jitter: Array | float = 0.0) -> Triangles | None:
    """That of (x, y) points, or None if they span no area."""
    try:
        faces = spatial.Delaunay(points - points.mean(axis=0) + jitter).simplices
    except (spatial.QhullError, ValueError):
        return None
    return Triangles(np.column_stack([points, np.zeros(len(points))]), faces)


class SphericalDelaunay(Delaunay):
    def _closest_on_rim(self, rim: Mesh, points: Array) -> Location:
        """Along the sphere. The closest point of the chords would jump from one to the next."""
        starts, ends = unit(rim.vertices[rim.faces[:, :2]]).swapaxes(0, 1)
        chords = ends - starts
        # The part of a direction within an edge's plane is a start + b end; where both are positive, it is on the arc.
        normals = unit(np.cross(starts, chords))
        to_start = np.cross(ends, normals)
        to_end = np.cross(normals, starts)
        directions = unit(self.surface.embed(points))

        def nearest_edges(rows: slice) -> Array:
            here = directions[rows]
            is_beside = (here @ to_start.T > 0) & (here @ to_end.T > 0)
            to_corner = np.minimum(cdist(here, starts), cdist(here, ends))
            to_arc = 2 * np.sin(np.arcsin(np.abs(here @ normals.T).clip(max=1)) / 2)
            return np.where(is_beside, to_arc, to_corner).argmin(axis=1)

        edge = in_chunks(nearest_edges, len(points), 1 + _PAIRS_AT_ONCE // len(starts))
        a = dot(directions, to_start[edge])
        b = dot(directions, to_end[edge])
        end_is_nearer = dot(directions - (starts + ends)[edge] / 2, chords[edge]) > 0
        share = np.where((a > 0) & (b > 0), b / (np.abs(a + b) + TINY), end_is_nearer)
        return Location(edge, rim.faces[edge], np.column_stack([1 - share, share, 0 * share]), np.zeros(len(edge)))
