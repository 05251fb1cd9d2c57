"""A metric for each triangle: the (f, 2, 2) matrix G_T in the coordinates of the reference triangle."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..meshing import Triangles
from ..support.arrays import Array
from ..support.checks import as_finite
from ..support.errors import InputError, listed
from ..support.vectors import dot, norm, unit
from ..surfaces import Mesh, MeshLike, Surface, SurfaceLike, as_mesh, as_surface

PerFace: TypeAlias = ArrayLike | Callable[[Array], ArrayLike]
"""One entry for all faces, one for each, or a function of where they are."""

_ASYMMETRY = 1e-9  # of a tensor's largest entry; more is not rounding
_EDGE_ON = 1e-6  # the length below which the compass axes, projected into a face, have no direction


def per_face(
    mesh: Triangles,
    given: PerFace,
    shape: tuple[int, ...],
    name: str,
    where: Callable[[], Array],
    surface: Surface | None = None,
) -> Array:
    """An entry of this shape for each face. A function is called with ``where()``.

    An array may follow the user's list of polygons, this mesh's faces, or those of the ``surface`` that it refines.
    """
    array = as_finite(given(where()) if callable(given) else given, name)
    count = len(mesh.faces)
    if array.shape == shape:
        return np.broadcast_to(array, (count, *shape))
    unrefined = surface.triangles if isinstance(surface, Mesh) else mesh
    if array.shape[1:] == shape:
        if len(array) == mesh.given_count and not callable(given):
            return array[mesh.parents]
        if len(array) == count:
            return array
        if len(array) == len(unrefined.faces) and not callable(given):
            return array[unrefined.closest(mesh.centres).face]
    raise InputError(
        f"{name} must have shape {shape}, or one such entry for each of the {len(unrefined.faces)} faces; got "
        f"{array.shape}. A function of position suits any mesh."
    )


def check_positive_definite(tensors: Array, name: str) -> Array:
    size = np.abs(tensors).max(axis=(1, 2))
    sound = np.abs(tensors - tensors.swapaxes(1, 2)).max(axis=(1, 2)) <= _ASYMMETRY * size
    sound &= (tensors[:, 0, 0] > 0) & (tensors[:, 0, 0] * tensors[:, 1, 1] > tensors[:, 0, 1] * tensors[:, 1, 0])
    if not sound.all():
        raise InputError(f"{name} is not symmetric positive definite on face(s) {listed(np.flatnonzero(~sound))}.")
    return tensors


def pull_back(tensors: Array, edges: Array) -> Array:
    """Eᵀ G E for each face."""
    return edges.swapaxes(1, 2) @ tensors @ edges


def compass_edges(mesh: Triangles, frames: Array) -> Array:
    """Each face's edges in the compass frame, turned into the face's plane so that lengths are kept."""
    normals = unit(np.cross(mesh.edges[:, :, 0], mesh.edges[:, :, 1]))
    first, second = np.moveaxis(frames, 1, 0)
    # The nearest orthonormal pair in the face's plane bisects the projections of the two axes.
    handed = np.where(dot(np.cross(first, second), normals) < 0, -1.0, 1.0)[:, None] * normals
    axis = first - dot(first, normals)[:, None] * normals + np.cross(second, handed)
    axis = unit(np.where(norm(axis)[:, None] > _EDGE_ON, axis, mesh.edges[:, :, 0]))
    return np.stack([axis, np.cross(handed, axis)], axis=1) @ mesh.edges


def chart_edges(mesh: Triangles, chart: Surface | PerFace) -> Array:
    jacobian = chart.chart_jacobian if isinstance(chart, Surface) else chart
    return per_face(mesh, jacobian, (2, 3), "The chart's Jacobian", lambda: mesh.centres) @ mesh.edges


def surface_metric(mesh: MeshLike) -> Array:
    """Give the mesh's own metric, G_T = M_Tᵀ M_T, where M_T holds the edges from a face's last corner.

    Parameters
    ----------
    mesh : Mesh, trimesh.Trimesh or pyvista.PolyData
        With f faces.

    Returns
    -------
    (f, 2, 2) array
        For `mass` and `stiffness`.
    """
    edges = as_mesh(mesh).triangles.edges
    return edges.swapaxes(1, 2) @ edges


def chart_metric(mesh: MeshLike, chart: Surface | PerFace, tensor: PerFace = ((1.0, 0.0), (0.0, 1.0))) -> Array:
    """Give G_T = M_Tᵀ Jᵀ G J M_T, with J a chart's Jacobian at the face's centre.

    Parameters
    ----------
    mesh : Mesh, trimesh.Trimesh or pyvista.PolyData
        With f faces.
    chart : Sphere, Cylinder, Plane or function
        A surface's raw chart, with angles in radians; or a function from (f, 3) positions to (f, 2, 3) Jacobians.
    tensor : (2, 2) array, (f, 2, 2) array or function
        G in the chart's coordinates. A function takes the (f, 3) positions.

    Returns
    -------
    (f, 2, 2) array
        For `mass` and `stiffness`.
    """
    triangles = as_mesh(mesh).triangles
    return pull_back(_tangent_tensors(triangles, tensor), chart_edges(triangles, chart))


def frame_metric(mesh: MeshLike, surface: SurfaceLike, tensor: PerFace) -> Array:
    """Give G_T for a tensor in the surface's orthonormal compass frame.

    Parameters
    ----------
    mesh : Mesh, trimesh.Trimesh or pyvista.PolyData
        With f faces.
    surface : Surface
        The one that the mesh lies on, or the mesh itself.
    tensor : (2, 2) array, (f, 2, 2) array or function
        G in that frame. A function takes the (f, 3) positions.

    Returns
    -------
    (f, 2, 2) array
        For `mass` and `stiffness`.
    """
    mesh = as_mesh(mesh)
    edges = compass_edges(mesh.triangles, as_surface(surface).face_frames(mesh))
    return pull_back(_tangent_tensors(mesh.triangles, tensor), edges)


def ambient_metric(mesh: MeshLike, tensor: PerFace) -> Array:
    """Give G_T = M_Tᵀ G M_T for a tensor in space.

    Parameters
    ----------
    mesh : Mesh, trimesh.Trimesh or pyvista.PolyData
        With f faces.
    tensor : (3, 3) array, (f, 3, 3) array or function
        G in x, y and z. A function takes the (f, 3) positions.

    Returns
    -------
    (f, 2, 2) array
        For `mass` and `stiffness`.
    """
    triangles = as_mesh(mesh).triangles
    tensors = per_face(triangles, tensor, (3, 3), "tensor", lambda: triangles.centres)
    return check_positive_definite(pull_back(tensors, triangles.edges), "tensor")


def _tangent_tensors(mesh: Triangles, tensor: PerFace) -> Array:
    return check_positive_definite(per_face(mesh, tensor, (2, 2), "tensor", lambda: mesh.centres), "tensor")
