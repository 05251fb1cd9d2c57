"""A coarser companion of a mesh, for fields that need no fine detail, and the way from it to the mesh's vertices."""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from .._checks import Array
from .._errors import InputError
from ._base import Surface
from ._coarsen import coarsen, edge_graph, submesh
from ._locator import Location
from ._mask import Mask
from ._mesh import Mesh
from ._refine import refine

_WORTHWHILE = 0.75  # of the vertices: a mesh that keeps more saves nothing
_LEAST_BUDGET = 1200  # vertices; the plane's starting lattice is the same from here on, so that its meshes nest
_LONGEST_OVER_MEAN = 1.6  # of the edges at a vertex of a refined mesh, with a margin
_NO_WEIGHT = 1e-9


class CoarseMesh(NamedTuple):
    mesh: Mesh
    corners: Array
    """(m, 3): for each fine vertex, the coarse face's vertices,"""
    weights: Array
    """and their weights; zeros for an unused vertex."""
    sources: Array
    """The fine face at the centre of each coarse one."""

    def prolongation(self) -> Any:
        """The sparse matrix that takes values at the coarse vertices to the fine ones."""
        count = len(self.corners)
        location = Location(np.zeros(count, int), self.corners, self.weights, np.zeros(count))
        matrix = location.matrix(len(self.mesh.vertices)).copy()
        matrix.eliminate_zeros()
        return matrix


class MeshOrigin(NamedTuple):
    """What a mesh was graded to and cut by, if it was not given."""

    positions: Array
    mask: Mask | None


def coarse_mesh(surface: Surface, fine: Mesh, spacing: float, origin: MeshOrigin | None) -> CoarseMesh | None:
    """A mesh with edges up to about ``spacing``, and like ``fine`` where that is coarser still.

    None if no mesh was found that is much smaller and joins the same places.
    """
    best, mesh = None, fine
    if origin is not None:
        try:
            best = _linked(surface, fine, _regraded(surface, fine, spacing, origin))
        except InputError:  # the mask left nothing of so coarse a mesh
            best = None
        mesh = fine if best is None else best.mesh
    if best is None or not surface._has_delaunay:  # the user's own mesh may itself be finer than is needed
        while len((merged := coarsen(mesh, spacing / 2.5)).vertices) < _WORTHWHILE * mesh._in_use.sum():
            if (linked := _linked(surface, fine, merged)) is None:
                break
            best, mesh = linked, merged
    return best if len(mesh.vertices) < _WORTHWHILE * fine._in_use.sum() else None


def _mean_edges(graph: Any) -> Array:
    return graph.sum(axis=1) / np.maximum(np.diff(graph.indptr), 1)


def _regraded(surface: Surface, fine: Mesh, spacing: float, origin: MeshOrigin) -> Mesh:
    used = fine._in_use
    tree = fine._cached("vertex tree", lambda: cKDTree(fine.vertices[used], balanced_tree=False))
    sizes = fine._cached("longest edges", lambda: _LONGEST_OVER_MEAN * _mean_edges(edge_graph(fine))[used])

    def size_at(positions: Array) -> Array:
        gap, nearest = tree.query(positions)
        return np.maximum(spacing, np.maximum(sizes[nearest], gap))

    start = surface._coarse_mesh(origin.positions, max(len(fine.vertices) // 3, _LEAST_BUDGET))
    mesh = surface._finish_mesh(refine(start, size_at, surface._project, len(fine.vertices)))
    if origin.mask is not None:
        mesh = origin.mask._cut(surface, mesh)
    return mesh if mesh._in_use.all() else submesh(mesh.vertices, mesh.faces)


def _linked(surface: Surface, fine: Mesh, coarse: Mesh) -> CoarseMesh | None:
    location = surface.locate(coarse, surface.coordinates(fine.vertices))
    nearest = location.corners[np.arange(len(fine.vertices)), (location.weights + [2e-6, 1e-6, 0]).argmax(axis=1)]
    if not _joins_alike(fine, coarse, nearest):
        return None
    weights = np.where(location.weights > _NO_WEIGHT, location.weights, 0.0)
    weights *= (fine._in_use / weights.sum(axis=1))[:, None]
    # Off centre, since the centre of a face can be a vertex or an edge of its refinement.
    inside = np.einsum("c,fcx->fx", [0.3401, 0.3329, 0.327], coarse.vertices[coarse.faces])
    return CoarseMesh(coarse, location.corners, weights, surface.locate(fine, surface.coordinates(inside)).face)


def _joins_alike(fine: Mesh, coarse: Mesh, nearest: Array) -> bool:
    """Whether the meshes have the same parts, and no fine edge leaps a cut or a fold of the coarse mesh."""
    used = fine._in_use
    fine_parts, coarse_parts = fine._components[used], coarse._components[nearest[used]]
    pairs = len(np.unique(fine_parts.astype(np.int64) << 32 | coarse_parts))
    if not pairs == len(np.unique(fine_parts)) == len(np.unique(coarse_parts)) == coarse._components.max() + 1:
        return False
    first, second = fine.faces.ravel(), fine.faces[:, [1, 2, 0]].ravel()
    apart = nearest[first] != nearest[second]
    first, second = first[apart], second[apart]
    graph = edge_graph(coarse)
    lengths = np.linalg.norm(fine.vertices[first] - fine.vertices[second], axis=1)
    short = lengths < 0.9 * _mean_edges(graph)[nearest[first]]  # a longer edge may well cross several coarse faces
    if not short.any():
        return True
    steps = graph.astype(bool)
    within_two = steps @ steps
    return bool((within_two @ within_two)[nearest[first[short]], nearest[second[short]]].all())
