"""A triangle mesh, as a surface of its own or as the discretisation of another."""

from __future__ import annotations

from typing import TYPE_CHECKING, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from ..meshing import (
    Faces,
    Location,
    Triangles,
    as_vertices,
    in_spatial_order,
    read_mesh_file,
    repair,
    strike_and_dip,
    unfolded_log_map,
)
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.sources import Source
from ..support.vectors import unit
from ._surface import Surface

if TYPE_CHECKING:
    import pyvista
    import trimesh


class Mesh(Surface):
    """Any triangulated surface, such as a fault, a horizon or an asteroid.

    Points are (x, y, z), and are moved to the closest point on it. The compass frame is (strike, dip), by the
    right-hand rule; on a level face it is (x, y).

    The vertices keep their numbers. Polygons are cut into triangles, repeated vertices are joined, and
    duplicate and flat faces are dropped; `repairs` says what was done.

    Parameters
    ----------
    vertices : (m, 3) array, or (m, 2) for a flat mesh
        All in one unit of length.
    faces : (f, k) array, or a list of polygons of any sizes
        Vertex numbers, from 0.
    merge : bool
        Whether vertices at the same place are one. False keeps deliberate cuts open.

    Examples
    --------
    >>> Mesh([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], [[0, 1, 2, 3]]).repairs
    ('1 polygons cut into triangles',)
    """

    coordinate_names = ("x", "y", "z")
    axis_names = ("strike", "dip")
    has_grid = False
    _least_vertices = 1000  # the user's own mesh is refined only as far as the data ask

    def __init__(self, vertices: ArrayLike, faces: Faces, *, merge: bool = True) -> None:
        self.triangles = repair(as_vertices(vertices), faces, merge=merge)

    @classmethod
    def of_triangles(cls, triangles: Triangles) -> Self:
        """A mesh that needs no repair. Like ``triangles``, not part of the released interface."""
        mesh = cls.__new__(cls)
        mesh.triangles = triangles
        return mesh

    @classmethod
    def read(cls, path: Source, *, merge: bool = True) -> Mesh:
        """Read a mesh from a file.

        Parameters
        ----------
        path : str or path
            STL, OBJ, PLY, OFF, VTK, VTP, the surface of a VTU, GOCAD TSurf, glTF, GLB, 3MF or 3DXML, by the name's
            ending. It may be compressed.
        merge : bool
            Whether vertices at the same place are one. Those of a TSurf never are: it marks the sides of a fault by
            repeating them.

        Returns
        -------
        Mesh
            With the file's own vertex numbers, if its format has them.
        """
        triangles, _ = read_mesh_file(path, merge=merge)
        return Mesh.of_triangles(triangles)

    @property
    def vertices(self) -> Array:
        """The (m, 3) vertices, as they were given."""
        return self.triangles.vertices

    @property
    def faces(self) -> Array:
        """The (f, 3) triangles, after repair."""
        return self.triangles.faces

    @property
    def repairs(self) -> tuple[str, ...]:
        """What was repaired, in words."""
        return self.triangles.repairs

    def to_pyvista(self) -> pyvista.PolyData:
        """Copy the mesh for pyvista.

        Returns
        -------
        pyvista.PolyData
            With the same vertex numbers.
        """
        import pyvista

        return pyvista.PolyData.from_regular_faces(self.vertices.copy(), self.faces.astype(np.int64))

    def to_trimesh(self) -> trimesh.Trimesh:
        """Copy the mesh for trimesh, which can also write it to a file.

        Returns
        -------
        trimesh.Trimesh
            With the same vertex numbers.

        Examples
        --------
        >>> float(Mesh([[0, 0], [3, 0], [0, 2]], [[0, 1, 2]]).to_trimesh().area)
        3.0
        """
        import trimesh

        return trimesh.Trimesh(self.vertices.copy(), self.faces.astype(np.int64), process=False)

    def embed(self, points: ArrayLike) -> Array:
        return self.locate(self, points).interpolate(self.vertices)

    def coordinates(self, positions: Array) -> Array:
        return np.array(positions, float)

    def frame(self, points: ArrayLike) -> Array:
        return strike_and_dip(self.triangles.smooth_normals(self.locate(self, points)))

    def starting_mesh(self, positions: Array, budget: int) -> Mesh:
        return self

    def project(self, positions: Array) -> Array:
        return positions  # the middles of its edges are on it already

    def locate(self, mesh: Mesh, points: ArrayLike) -> Location:
        return mesh.triangles.closest(self.check_points(points))

    def log_map(self, origins: ArrayLike, targets: ArrayLike) -> Array:
        return unfolded_log_map(self.triangles, self.check_points(origins), self.check_points(targets))

    def grid_region(self, points: Array) -> NoReturn:
        raise InputError("A mesh has no grid. Use its vertices: to_pyvista(), or an output ending in .vtp or .csv.")

    def face_frames(self, mesh: Mesh) -> Array:
        return strike_and_dip(unit(mesh.triangles.area_vectors))

    def adopt(self, mesh: Mesh) -> Mesh:
        return mesh

    def __repr__(self) -> str:
        return f"Mesh({len(self.vertices):,} vertices, {len(self.faces):,} faces)"


def finished_mesh(surface: Surface, refined: Triangles) -> Mesh:
    """A mesh that was made for the surface. A user's own vertices keep their numbers; any others are put in order."""
    if not isinstance(surface, Mesh):
        return Mesh.of_triangles(in_spatial_order(refined))
    own = surface.triangles
    if len(refined.vertices) == len(own.vertices) and len(refined.faces) == len(own.faces):
        return surface
    merged_into = np.r_[own.merged_into, np.arange(len(own.vertices), len(refined.vertices))]
    return Mesh.of_triangles(
        Triangles(refined.vertices, refined.faces, refined.parents, merged_into, own.repairs, own.given_count)
    )
