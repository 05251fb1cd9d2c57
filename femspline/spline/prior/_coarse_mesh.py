"""A coarser companion of a mesh, for fields that need no fine detail, and the way from it to the mesh's vertices."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ...fem import LinearElement
from ...meshing import (
    NEXT_CORNER,
    Location,
    Triangles,
    coarsen,
    edge_graph,
    mean_edges,
    nearest_corners,
    refine,
    submesh,
)
from ...support.arrays import Array
from ...support.errors import InputError
from ...surfaces import AnalyticSurface, Mask, Mesh, Surface, finished_mesh, masked_mesh

_MAX_SHARE_OF_VERTICES = 0.75  # of the vertices: a mesh that keeps more saves nothing
_LEAST_BUDGET = 1200  # vertices; the plane's starting lattice is the same from here on, so that its meshes nest
_LONGEST_OVER_MEAN = 1.6  # of the edges at a vertex of a refined mesh, with a margin
_MERGED_OVER_EDGE = 2.5  # merging makes edges up to about so many times longer
_NO_WEIGHT = 1e-9  # a smaller one is rounding, and would only add entries to the pattern
_OFF_CENTRE = np.array([0.3401, 0.3329, 0.327])  # the centre of a face can be a vertex or an edge of its refinement
_ASIDE = np.array([7e-5, 4e-5, 3e-5])  # of an edge: a new vertex can lie midway between two of the fine mesh
_SHORT_EDGE = 0.9  # of the coarse edges near it; a longer fine edge may well cross several coarse faces


class CoarseMesh(NamedTuple):
    mesh: Mesh
    corners: Array
    """(m, 3): for each fine vertex, the vertices of the coarse face that holds it."""
    weights: Array
    """(m, 3): the weights of those vertices; zeros for an unused fine vertex."""
    sources: Array
    """The fine face at the centre of each coarse one."""

    @property
    def location(self) -> Location:
        """Where the fine vertices lie on the coarse mesh. No face is named."""
        count = len(self.corners)
        return Location(np.full(count, -1), self.corners, self.weights, np.zeros(count))

    def prolongation(self, element: LinearElement) -> sparse.csr_array:
        """Return the matrix that takes values at the coarse vertices to the fine ones."""
        matrix = element.matrix(self.location).copy()
        matrix.eliminate_zeros()
        return matrix


class MeshOrigin(NamedTuple):
    """What a mesh was graded to and cut by, if it was not given."""

    positions: Array
    mask: Mask | None
    is_searched: bool = False
    """Whether parameters are searched. Coarse meshes then settle ties of rounding, and are not checked for barriers
    where there can be none. A fit with given scales does neither, since it must keep its result."""
    turn: float = 0.0
    """The degrees by which the surface's starting mesh was turned about the z axis."""
    may_change: bool = False
    """Whether it is a default mesh, which gives way to one that suits a smooth field, or dipping beds."""
    remake: Callable[[Array, int], Mesh] | None = None
    """Makes a mesh of the same kind for other positions, with a budget of vertices. None for the usual grading."""
    is_lean: bool = False
    """Whether it has so few vertices a site, as tiles do, that the detail within a face must be counted."""


def turned(mesh: Triangles, degrees: float) -> Triangles:
    """Return the mesh turned about the z axis, toward higher longitudes."""
    if not degrees:
        return mesh
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return Triangles(mesh.vertices @ [[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]], mesh.faces)


def coarse_mesh(surface: Surface, fine: Mesh, spacing: float, origin: MeshOrigin | None) -> CoarseMesh | None:
    """A mesh with edges up to about ``spacing``, and like ``fine`` where that is coarser still.

    None if no mesh was found that is much smaller and joins the same places.
    """
    best = None
    if origin is not None:
        with suppress(InputError):  # the mask left nothing of so coarse a mesh
            has_no_barrier = origin.is_searched and origin.mask is None and isinstance(surface, AnalyticSurface)
            best = _linked(surface, fine, _regraded(surface, fine.triangles, spacing, origin), check=not has_no_barrier)
    mesh = fine.triangles if best is None else best.mesh.triangles
    if best is None or not isinstance(surface, AnalyticSurface):  # a user's starting mesh may be finer than is needed
        while True:
            merged = coarsen(mesh, spacing / _MERGED_OVER_EDGE)
            linked = _linked(surface, fine, Mesh.of_triangles(merged)) if _saves(merged, mesh) else None
            if linked is None:
                break
            best = linked
            mesh = merged
    return best if _saves(mesh, fine.triangles) else None


def _saves(coarse: Triangles, fine: Triangles) -> bool:
    return bool(len(coarse.vertices) < _MAX_SHARE_OF_VERTICES * fine.in_use.sum())


def _regraded(surface: Surface, fine: Triangles, spacing: float, origin: MeshOrigin) -> Mesh:
    tree = fine.cached("vertex tree", lambda: cKDTree(fine.vertices[fine.in_use], balanced_tree=False))
    sizes = fine.cached("longest edges", lambda: _LONGEST_OVER_MEAN * mean_edges(edge_graph(fine))[fine.in_use])

    def size_at(positions: Array) -> Array:
        gap, nearest = tree.query(positions + origin.is_searched * spacing * _ASIDE)
        return np.maximum(spacing, np.maximum(sizes[nearest], gap))

    start = surface.starting_mesh(origin.positions, max(len(fine.vertices) // 3, _LEAST_BUDGET))
    mesh = finished_mesh(
        surface, refine(turned(start.triangles, origin.turn), size_at, surface.project, len(fine.vertices))
    )
    if origin.mask is not None:
        mesh = masked_mesh(surface, mesh, origin.mask)
    return mesh if mesh.triangles.in_use.all() else Mesh.of_triangles(submesh(mesh.vertices, mesh.faces))


def _linked(surface: Surface, fine: Mesh, coarse: Mesh, *, check: bool = True) -> CoarseMesh | None:
    location = surface.locate(coarse, surface.coordinates(fine.vertices))
    nearest = nearest_corners(location)
    if check and not _joins_alike(fine.triangles, coarse.triangles, nearest):
        return None
    weights = np.where(location.weights > _NO_WEIGHT, location.weights, 0.0)
    weights *= np.where(fine.triangles.in_use, 1 / weights.sum(axis=1), 0.0)[:, None]
    inside = np.einsum("c,fcx->fx", _OFF_CENTRE, coarse.vertices[coarse.faces])
    return CoarseMesh(coarse, location.corners, weights, surface.locate(fine, surface.coordinates(inside)).face)


def _joins_alike(fine: Triangles, coarse: Triangles, nearest: Array) -> bool:
    """Whether the meshes have the same parts, and no fine edge leaps a cut or a fold of the coarse mesh."""
    fine_parts = fine.parts[fine.in_use]
    coarse_parts = coarse.parts[nearest[fine.in_use]]
    matches = len(np.unique(fine_parts.astype(np.int64) << 32 | coarse_parts))
    if not matches == len(np.unique(fine_parts)) == len(np.unique(coarse_parts)) == coarse.parts.max() + 1:
        return False
    ends = np.stack([fine.faces.ravel(), fine.faces[:, NEXT_CORNER].ravel()])
    first, second = ends[:, nearest[ends[0]] != nearest[ends[1]]]
    graph = edge_graph(coarse)
    lengths = np.linalg.norm(fine.vertices[first] - fine.vertices[second], axis=1)
    short = lengths < _SHORT_EDGE * mean_edges(graph)[nearest[first]]
    if not short.any():
        return True
    steps = graph.astype(bool)
    within_two = steps @ steps
    # Row by row, since the square of that matrix is nearly dense around a vertex with many edges.
    pairs = np.unique(np.stack([nearest[first[short]], nearest[second[short]]]), axis=1)
    return bool(within_two[pairs[0]].multiply(within_two[pairs[1]]).sum(axis=1).all())
