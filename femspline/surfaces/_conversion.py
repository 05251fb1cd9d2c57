"""Meshes from other libraries."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias, Union

import numpy as np
from numpy.typing import ArrayLike

from ..meshing import vtk_faces
from ..support.arrays import Array
from ..support.errors import InputError
from ._mesh import Mesh
from ._plane import Plane
from ._sphere import Sphere
from ._surface import Surface

if TYPE_CHECKING:
    import pyvista
    import trimesh
    from pyproj import CRS

MeshLike: TypeAlias = Union[Mesh, "trimesh.Trimesh", "pyvista.DataSet"]
SurfaceLike: TypeAlias = Surface | MeshLike


def as_mesh(candidate: MeshLike) -> Mesh:
    """The other libraries' classes are known by their attributes, so that neither library need be loaded."""
    if isinstance(candidate, Mesh):
        return candidate
    if hasattr(candidate, "extract_surface"):
        return Mesh(candidate.points, vtk_faces(candidate))
    if hasattr(candidate, "vertices") and hasattr(candidate, "faces"):
        return Mesh(candidate.vertices, np.asarray(candidate.faces))
    raise InputError(
        "Expected a surface: Sphere(), Cylinder(...), Plane(), Mesh(...), a trimesh.Trimesh or a pyvista.PolyData; "
        f"got {candidate!r:.60}. For a file, use Mesh.read(path)."
    )


def as_surface(candidate: SurfaceLike) -> Surface:
    return candidate if isinstance(candidate, Surface) else as_mesh(candidate)


def with_system(surface: Surface, crs: CRS) -> Surface:
    """A sphere or a plane that has no reference system takes that of its data, if it suits."""
    if type(surface) is Sphere and surface.crs is None:
        return Sphere(surface.radius, surface.system_for(crs))
    if type(surface) is Plane and surface.crs is None and not crs.is_geographic:
        return Plane(crs)
    return surface


def points_or_vertices(surface: Surface, where: ArrayLike | MeshLike) -> Array:
    """Points on the surface, from points or from a mesh."""
    if hasattr(where, "faces") or hasattr(where, "extract_surface"):
        return surface.coordinates(as_mesh(where).vertices)
    return surface.check_points(where)
