"""A metric for each triangle: the (f, 2, 2) matrix G_T in the coordinates of the reference triangle."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import Array, as_finite
from .._errors import InputError, listed
from ..surfaces import Mesh, Surface
from ..surfaces._convert import as_mesh, as_surface
from ..surfaces._vectors import norm, unit


def per_face(mesh: Mesh, given: Any, shape: tuple[int, ...], name: str, where: Callable[[], Array]) -> Array:
    """One entry a face, from a constant, from an array with one entry a face, or from a function of position."""
    array = as_finite(given(where()) if callable(given) else given, name)
    count = len(mesh.faces)
    if array.shape == shape:
        return np.broadcast_to(array, (count, *shape))
    if array.shape[1:] == shape:
        originals = int(mesh._parents.max()) + 1
        # The last faces of the user's list may have been dropped in repair.
        if not callable(given) and (
            len(array) == originals or (len(array) > originals and len(array) != count and mesh.repairs)
        ):
            return array[mesh._parents]
        if len(array) == count:
            return array
    raise InputError(
        f"{name} must have shape {shape}, or one such entry for each of the {count} faces; got {array.shape}. "
        "A function of position suits any mesh."
    )


def check_positive_definite(tensors: Array, name: str) -> Array:
    size = np.abs(tensors).max(axis=(1, 2))
    sound = np.abs(tensors - tensors.swapaxes(1, 2)).max(axis=(1, 2)) <= 1e-9 * size
    sound &= (tensors[:, 0, 0] > 0) & (tensors[:, 0, 0] * tensors[:, 1, 1] > tensors[:, 0, 1] * tensors[:, 1, 0])
    if not sound.all():
        raise InputError(f"{name} is not symmetric positive definite on face(s) {listed(np.flatnonzero(~sound))}.")
    return tensors


def pull_back(tensors: Array, edges: Array) -> Array:
    """Eᵀ G E for each face."""
    return edges.swapaxes(1, 2) @ tensors @ edges


def compass_edges(mesh: Mesh, frames: Array) -> Array:
    """Each face's edges in the compass frame, turned into the face's plane so that lengths are kept."""
    normals = unit(np.cross(mesh._edges[:, :, 0], mesh._edges[:, :, 1]))
    first, second = np.moveaxis(frames, 1, 0)
    # The nearest orthonormal pair in the face's plane bisects the projections of the two axes.
    handed = np.where(np.einsum("fi,fi->f", np.cross(first, second), normals) < 0, -1.0, 1.0)[:, None] * normals
    axis = first - np.einsum("fi,fi->f", first, normals)[:, None] * normals + np.cross(second, handed)
    axis = unit(np.where(norm(axis)[:, None] > 1e-6, axis, mesh._edges[:, :, 0]))
    return np.stack([axis, np.cross(handed, axis)], axis=1) @ mesh._edges


def chart_edges(mesh: Mesh, chart: Any) -> Array:
    jacobian = chart.chart_jacobian if isinstance(chart, Surface) else chart
    return per_face(mesh, jacobian, (2, 3), "The chart's Jacobian", lambda: mesh._centres) @ mesh._edges


def surface_metric(mesh: Any) -> Array:
    """The mesh's own metric, G_T = M_Tᵀ M_T, where M_T holds the edges from a face's last corner."""
    edges = as_mesh(mesh)._edges
    return edges.swapaxes(1, 2) @ edges


def chart_metric(mesh: Any, chart: Any, tensor: Any = ((1.0, 0.0), (0.0, 1.0))) -> Array:
    """G_T = M_Tᵀ Jᵀ G J M_T, with J the chart's Jacobian at the face's centre.

    ``chart`` is a ``Sphere`` (colatitude, azimuth), a ``Cylinder`` (angle, z), a ``Plane``, or a function from
    (f, 3) positions to (f, 2, 3) Jacobians. ``tensor`` is G: (2, 2), (f, 2, 2) or a function of the positions.
    """
    mesh = as_mesh(mesh)
    return pull_back(_tangent_tensors(mesh, tensor), chart_edges(mesh, chart))


def frame_metric(mesh: Any, surface: Any, tensor: Any) -> Array:
    """G_T for a tensor given in the surface's orthonormal compass frame; ``tensor`` as in ``chart_metric``."""
    mesh = as_mesh(mesh)
    return pull_back(_tangent_tensors(mesh, tensor), compass_edges(mesh, as_surface(surface)._face_frames(mesh)))


def ambient_metric(mesh: Any, tensor: Any) -> Array:
    """G_T = M_Tᵀ G M_T for a tensor in space: (3, 3), (f, 3, 3) or a function of the (f, 3) positions."""
    mesh = as_mesh(mesh)
    tensors = per_face(mesh, tensor, (3, 3), "tensor", lambda: mesh._centres)
    return check_positive_definite(pull_back(tensors, mesh._edges), "tensor")


def _tangent_tensors(mesh: Mesh, tensor: Any) -> Array:
    return check_positive_definite(per_face(mesh, tensor, (2, 2), "tensor", lambda: mesh._centres), "tensor")
