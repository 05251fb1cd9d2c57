"""Cutting a mask out of a surface's mesh, so that the mesh's edges follow the outline."""

import numpy as np
from scipy.spatial import cKDTree

from ..meshing import NEXT_CORNER, Triangles, cut_in_map_view, edge_keys, group_sites, is_flat, refine
from ..support.arrays import Array
from ..support.errors import InputError, warn
from ..support.vectors import diameter, norm
from ._analytic import AnalyticSurface
from ._mask import Mask
from ._mesh import Mesh, finished_mesh
from ._outlines import segments
from ._surface import Surface

_DETAIL = 2e-6  # of the outlines' extent: smaller wiggles are ignored
_MOST_ROUNDS = 14  # of halving the pieces that the triangulation lacks: each is then a 16,000th of its length
_MOST_HALVINGS = 30  # of the outline's own segments
_ASIDE = 1e-5  # of a piece's length: how far to each side the mask is probed
_CLEARANCE = 0.7  # of a piece's length: a vertex closer to its middle would keep it from being a Delaunay edge


def masked_mesh(surface: Surface, mesh: Mesh, mask: Mask) -> Mesh:
    if isinstance(surface, AnalyticSurface):
        triangles = _conform(surface, mesh.triangles, mask)
    elif isinstance(surface, Mesh):
        triangles = cut_in_map_view(mesh.triangles, mask.geometry.boundary, mask.keeps)
    else:
        raise InputError(
            f"A mask works on a Sphere, a Cylinder, a Plane or a Mesh, not on a {type(surface).__name__}. "
            "Leave the masked faces out of its starting_mesh."
        )
    if not len(triangles.faces):
        raise InputError("The mask leaves nothing of the surface. Check its coordinates, and which side is kept.")
    return finished_mesh(surface, triangles)


def _halve(pieces: Array, chosen: Array) -> Array:
    start, end = pieces[chosen].swapaxes(0, 1)
    middle = (start + end) / 2
    return np.concatenate([pieces[~chosen], np.stack([start, middle], axis=1), np.stack([middle, end], axis=1)])


def _lengths(surface: Surface, pieces: Array) -> Array:
    return norm(surface.embed(pieces[:, 0]) - surface.embed(pieces[:, 1]))


def _conform(surface: AnalyticSurface, mesh: Triangles, mask: Mask) -> Triangles:
    """Conforming Delaunay: halve each piece of the outline until it is an edge of the triangulation."""
    pieces, detail = _outline(surface, mesh, mask)
    if not len(pieces):
        return Triangles(mesh.vertices, mesh.faces[mask.keeps(surface.coordinates(mesh.centres), surface.period)])
    background = _background(surface, mesh, pieces)
    for _ in range(_MOST_ROUNDS):
        ends = pieces.reshape(-1, 2)
        first, node = group_sites(surface.embed(ends), detail)
        points = np.vstack([ends[first], background])
        delaunay = surface.delaunay(points)
        if delaunay is None:
            raise InputError("The mesh and the mask's outline together span no area.")
        faces = delaunay.data_faces
        missing = ~np.isin(edge_keys(*node.reshape(-1, 2).T), edge_keys(faces, faces[:, NEXT_CORNER]))
        missing &= _lengths(surface, pieces) > 4 * detail  # the halves of a shorter one could merge
        if not missing.any():
            break
        pieces = _halve(pieces, missing)
    else:
        warn(f"The mesh does not follow {missing.sum()} very short piece(s) of the mask's outline.")
    vertices = surface.embed(points)
    kept = mask.keeps(surface.coordinates(vertices[faces].mean(axis=1)), surface.period)
    return Triangles(vertices, faces[kept & ~is_flat(vertices, faces)])


def _outline(surface: Surface, mesh: Triangles, mask: Mask) -> tuple[Array, float]:
    """The outline in pieces no longer than the edges near them and short enough to be geodesics; and its detail."""
    pieces = segments(mask.geometry)
    try:
        extent = diameter(surface.embed(np.vstack([pieces[:, 0], pieces.mean(axis=1)])))
    except InputError as error:
        raise InputError(f"The mask does not lie on {surface!r}: {error}") from None
    detail = _DETAIL * min(extent, mesh.extent)
    tree = cKDTree(mesh.centres)
    edge_length = norm(mesh.edges.swapaxes(1, 2)).mean(axis=1)
    for _ in range(_MOST_HALVINGS):
        start = surface.embed(pieces[:, 0])
        end = surface.embed(pieces[:, 1])
        middle = surface.embed(pieces.mean(axis=1))
        gap, face = tree.query(middle)
        long = norm(middle - start) + norm(end - middle) > np.maximum(edge_length[face], gap)
        chord = end - start
        sag_times_length = norm(np.cross(middle - surface.project((start + end) / 2), chord))
        bent = (sag_times_length > 10 * detail * norm(chord)) & (norm(chord) > detail)
        if not (long | bent).any():
            break
        pieces = _halve(pieces, long | bent)
    # Polygons split at the date line, or closed through a pole, have pieces that separate nothing.
    aside = _ASIDE * (pieces[:, 1] - pieces[:, 0])[:, ::-1] * [1, -1]
    left = mask.keeps(pieces.mean(axis=1) + aside, surface.period)
    right = mask.keeps(pieces.mean(axis=1) - aside, surface.period)
    return pieces[(left != right) & (_lengths(surface, pieces) > detail)], detail


def _background(surface: Surface, mesh: Triangles, pieces: Array) -> Array:
    """The mesh's vertices, graded toward the outline and clear of it."""
    start = surface.embed(pieces[:, 0])
    end = surface.embed(pieces[:, 1])
    length = norm(end - start)
    tree = cKDTree((start + end) / 2)

    def size_at(positions: Array) -> Array:
        gap, piece = tree.query(positions, k=[1, 2, 3])
        return gap[:, 0] + 2 * length.take(piece, mode="clip").mean(axis=1)

    fine = refine(mesh, size_at, surface.project, budget=len(mesh.vertices) + 4 * len(pieces))
    vertices = fine.vertices[fine.in_use]
    gap, piece = tree.query(vertices, k=4)
    return surface.coordinates(vertices[(gap > _CLEARANCE * length.take(piece, mode="clip")).all(axis=1)])
