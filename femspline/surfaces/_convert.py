"""Meshes from other libraries."""

from typing import Any

import numpy as np

from .._checks import Array
from .._errors import InputError
from ._base import Surface
from ._mesh import Mesh
from ._repair import ragged_faces


def is_mesh(candidate: Any) -> bool:
    return hasattr(candidate, "faces") or hasattr(candidate, "extract_surface")


def as_mesh(candidate: Any, merge: bool = True) -> Mesh:
    """A Mesh from a Mesh, a trimesh.Trimesh or a pyvista data set."""
    if isinstance(candidate, Mesh):
        return candidate
    if hasattr(candidate, "GetPolys"):
        return Mesh(candidate.points, ragged_faces(*_polygons(candidate)), merge=merge)
    if hasattr(candidate, "extract_surface"):
        return Mesh(candidate.points, ragged_faces(*_skin(candidate)), merge=merge)
    if hasattr(candidate, "vertices") and hasattr(candidate, "faces"):
        return Mesh(candidate.vertices, np.asarray(candidate.faces), merge=merge)
    raise InputError(
        "Expected a surface: Sphere(), Cylinder(...), Plane(), Mesh(...), a trimesh.Trimesh or a pyvista.PolyData; "
        f"got {candidate!r:.60}. For a file, use Mesh.read(path)."
    )


def as_surface(candidate: Any) -> Surface:
    return candidate if isinstance(candidate, Surface) else as_mesh(candidate)


def points_or_vertices(surface: Surface, where: Any) -> Array:
    """Points on the surface, from points or from a mesh."""
    return surface.coordinates(as_mesh(where).vertices) if is_mesh(where) else surface._check(where)


def _cells(cells: Any, point_count: int) -> tuple[Array, Array]:
    """The corners and sizes of VTK cells, checked here because VTK's filters crash on a bad number."""
    from vtkmodules.util.numpy_support import vtk_to_numpy

    corners = vtk_to_numpy(cells.GetConnectivityArray())
    if len(corners) and not 0 <= corners.min() <= corners.max() < point_count:
        raise InputError(f"A cell names a vertex out of range: there are {point_count}, counted from 0.")
    return corners, np.diff(vtk_to_numpy(cells.GetOffsetsArray()))


def _polygons(polydata: Any) -> tuple[Array, Array]:
    if polydata.GetNumberOfStrips():
        _cells(polydata.GetStrips(), polydata.n_points)
        polydata = polydata.triangulate()
    if not polydata.GetNumberOfPolys():
        raise InputError("The data set has no faces: it is points or lines, not a surface.")
    return _cells(polydata.GetPolys(), polydata.n_points)


def _skin(dataset: Any) -> tuple[Array, Array]:
    """The outer faces of a grid of cells, in the grid's own vertex numbers."""
    import pyvista
    from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

    if isinstance(dataset, pyvista.UnstructuredGrid):
        _cells(dataset.GetCells(), dataset.n_points)
    extractor = vtkDataSetSurfaceFilter()
    extractor.SetInputData(dataset)
    extractor.PassThroughPointIdsOn()
    extractor.SetNonlinearSubdivisionLevel(0)
    extractor.Update()
    outer = pyvista.wrap(extractor.GetOutput())
    corners, sizes = _polygons(outer)
    return np.asarray(outer["vtkOriginalPointIds"])[corners], sizes
