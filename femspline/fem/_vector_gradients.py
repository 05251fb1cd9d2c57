"""The covariant gradient of a tangent vector field that is given in space at the vertices."""

import numpy as np
from scipy import sparse

from ..meshing import Location, Triangles
from ..support.arrays import TINY, Array
from ..support.vectors import norm, unit
from ._gradients import hat_gradients

_FACES_AT_ONCE = 50_000  # their entries take 130 MB


def vector_gradient_matrix(mesh: Triangles, frames: Array) -> sparse.csr_array:
    """From (m, 3) vectors, flat, to (m, 2, 2) gradients in the vertices' ``frames``: entry (i, j) is ∂ⱼ vᵢ.

    On each face the vectors' derivative is projected onto the face, which brings in the curvature's terms. For a rigid
    motion that is exactly antisymmetric, and so is its average by area at a vertex.
    """
    areas = norm(mesh.area_vectors)
    totals = np.maximum(mesh.sum_to_vertices(areas), TINY)
    normals = unit(mesh.area_vectors)
    hats = hat_gradients(mesh)
    tangent = np.einsum("mix,miy->mxy", frames, frames)
    shape = 4 * len(frames), 3 * len(frames)
    result = sparse.csr_array(shape)
    for start in range(0, len(areas), _FACES_AT_ONCE):
        some = slice(start, start + _FACES_AT_ONCE)
        corners = mesh.faces[some]
        axes = frames[corners]
        axes = axes - np.einsum("faix,fx,fy->faiy", axes, normals[some], normals[some])
        components = np.einsum("faiy,fcyx->facix", axes, tangent[corners], optimize=True)
        slopes = np.einsum("fajx,fxc,fa->facj", axes, hats[some], areas[some, None] / totals[corners])
        entries = components[:, :, :, :, None] * slopes[:, :, :, None, :, None]
        rows = 4 * corners[:, :, None, None, None, None] + np.arange(4).reshape(2, 2, 1)
        columns = 3 * corners[:, None, :, None, None, None] + np.arange(3)
        places = tuple(np.broadcast_to(part, entries.shape).ravel() for part in (rows, columns))
        result += sparse.csr_array((entries.ravel(), places), shape)
    return result


def tensor_interpolation(location: Location, vertex_frames: Array, frames: Array) -> sparse.csr_array:
    """From (m, 2, 2) tensors in the vertices' frames, flat, to (n, 2, 2) in those of points."""
    turns = np.einsum("nix,ncax->ncia", frames, vertex_frames[location.corners])
    entries = np.einsum("nc,ncia,ncjb->nijcab", location.weights, turns, turns)
    columns = np.broadcast_to(4 * location.corners[:, None, :, None] + np.arange(4), (len(frames), 4, 3, 4))
    starts = np.arange(0, entries.size + 1, 12)
    return sparse.csr_array((entries.ravel(), columns.ravel(), starts), (4 * len(frames), 4 * len(vertex_frames)))
