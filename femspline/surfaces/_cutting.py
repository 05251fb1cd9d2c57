"""Cutting a mask out of a mesh."""

import numpy as np
from scipy.spatial import cKDTree

from .._checks import Array
from .._errors import InputError, warn
from ._base import Surface
from ._mask import Mask, segments
from ._mesh import Mesh
from ._refine import Triangles, edge_keys, refine
from ._repair import is_flat
from ._sites import group_sites
from ._vectors import diameter, norm

_DETAIL = 2e-6  # of the outlines' extent: smaller wiggles are ignored
_MAP_VIEW_DETAIL = 1 / 400  # of a mesh's extent


def cut(surface: Surface, mesh: Mesh, mask: Mask) -> Mesh:
    triangles = _conform(surface, mesh, mask) if surface._has_delaunay else _cut_in_map_view(mesh, mask)
    if not len(triangles.faces):
        raise InputError("The mask leaves nothing of the surface. Check its coordinates, and which side is kept.")
    return surface._finish_mesh(triangles)


def _halve(pieces: Array, chosen: Array) -> Array:
    start, end = pieces[chosen, 0], pieces[chosen, 1]
    middle = (start + end) / 2
    return np.concatenate([pieces[~chosen], np.stack([start, middle], axis=1), np.stack([middle, end], axis=1)])


def _conform(surface: Surface, mesh: Mesh, mask: Mask) -> Triangles:
    """Conforming Delaunay: halve each piece of the outline until it is an edge of the triangulation."""
    pieces, detail = _outline(surface, mesh, mask)
    if not len(pieces):
        faces = mesh.faces[mask.keeps(surface.coordinates(mesh._centres), surface._period)]
        return Triangles(mesh.vertices, faces, np.arange(len(faces)))
    background = _background(surface, mesh, pieces)
    for _ in range(14):
        ends = pieces.reshape(-1, 2)
        first, node = group_sites(surface.embed(ends), detail)
        points, node = np.vstack([ends[first], background]), node.reshape(-1, 2)
        if (found := surface._delaunay_faces(points)) is None:
            raise InputError("The mesh and the mask's outline together span no area.")
        faces = found
        missing = ~np.isin(edge_keys(*node.T), edge_keys(faces, faces[:, [1, 2, 0]]))
        missing &= norm(surface.embed(pieces[:, 0]) - surface.embed(pieces[:, 1])) > 4 * detail
        if not missing.any():
            break
        pieces = _halve(pieces, missing)
    else:
        warn(f"The mesh does not follow {missing.sum()} very short piece(s) of the mask's outline.")
    vertices = surface.embed(points)
    kept = mask.keeps(surface.coordinates(vertices[faces].mean(axis=1)), surface._period)
    faces = faces[kept & ~is_flat(vertices, faces)]
    return Triangles(vertices, faces, np.arange(len(faces)))


def _outline(surface: Surface, mesh: Mesh, mask: Mask) -> tuple[Array, float]:
    """The outline in pieces no longer than the edges near them, and short enough to be geodesics."""
    pieces = segments(mask.geometry)
    try:
        extent = diameter(surface.embed(np.vstack([pieces[:, 0], pieces.mean(axis=1)])))
    except InputError as error:
        raise InputError(f"The mask does not lie on {surface!r}: {error}") from None
    detail = _DETAIL * min(extent, diameter(mesh.vertices))
    tree, edge_length = cKDTree(mesh._centres), norm(mesh._edges.swapaxes(1, 2)).mean(axis=1)
    for _ in range(30):
        start, end, middle = (surface.embed(at) for at in (pieces[:, 0], pieces[:, 1], pieces.mean(axis=1)))
        gap, face = tree.query(middle)
        chord = end - start
        sag = norm(np.cross(middle - surface._project((start + end) / 2), chord))
        long = norm(middle - start) + norm(end - middle) > np.maximum(edge_length[face], gap)
        if not (chosen := long | ((sag > 10 * detail * norm(chord)) & (norm(chord) > detail))).any():
            break
        pieces = _halve(pieces, chosen)
    # Polygons split at the date line, or closed through a pole, have pieces that separate nothing.
    step = pieces[:, 1] - pieces[:, 0]
    aside = 1e-5 * step[:, ::-1] * [1, -1]
    left, right = (mask.keeps(pieces.mean(axis=1) + side * aside, surface._period) for side in (1, -1))
    has_length = norm(surface.embed(pieces[:, 0]) - surface.embed(pieces[:, 1])) > detail
    return pieces[(left != right) & has_length], detail


def _background(surface: Surface, mesh: Mesh, pieces: Array) -> Array:
    """The mesh's vertices, graded toward the outline and clear of it."""
    start, end = surface.embed(pieces[:, 0]), surface.embed(pieces[:, 1])
    length, tree = norm(end - start), cKDTree((start + end) / 2)

    def size_at(positions: Array) -> Array:
        gap, piece = tree.query(positions, k=[1, 2, 3])
        return gap[:, 0] + 2 * length.take(piece, mode="clip").mean(axis=1)

    budget = len(mesh.vertices) + 4 * len(pieces)
    fine = refine(Triangles(mesh.vertices, mesh.faces, mesh._parents), size_at, surface._project, budget)
    vertices = fine.vertices[np.unique(fine.faces)]
    gap, piece = tree.query(vertices, k=4)
    return surface.coordinates(vertices[(gap > 0.7 * length.take(piece, mode="clip")).all(axis=1)])


def _cut_in_map_view(mesh: Mesh, mask: Mask) -> Triangles:
    """Refine along the outline, seen from above, and drop every face that touches the masked side."""
    import shapely

    finest = _MAP_VIEW_DETAIL * diameter(mesh.vertices)
    window = shapely.box(*(mesh.vertices.min(axis=0)[:2] - finest), *(mesh.vertices.max(axis=0)[:2] + finest))
    outline = shapely.get_coordinates(shapely.segmentize(mask.geometry.boundary.intersection(window), finest))
    tree = cKDTree(outline)
    start = Triangles(mesh.vertices, mesh.faces, mesh._parents)
    vertices, faces, parents = refine(
        start,
        lambda at: np.maximum(0.7 * tree.query(at[:, :2])[0], finest),
        lambda at: at,
        len(mesh.vertices) + 200_000,
    )
    corners = vertices[faces][:, :, :2]
    kept = mask.keeps(corners.mean(axis=1))
    reach = norm(corners - corners[:, [1, 2, 0]]).max(axis=1) + finest
    near = np.flatnonzero(kept & (tree.query(corners[:, 0])[0] < reach))
    boundary = mask.geometry.boundary
    shapely.prepare(boundary)
    kept[near] = ~shapely.intersects(boundary, shapely.convex_hull(shapely.multipoints(corners[near])))
    return Triangles(vertices, faces[kept], parents[kept])
