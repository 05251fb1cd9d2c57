"""Cutting polygons out of a mesh that is seen from above."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import Array
from ..support.vectors import norm
from ._connectivity import NEXT_CORNER
from ._refine import refine
from ._triangles import Triangles

if TYPE_CHECKING:
    import shapely

OUTLINE_BUDGET = 200_000  # the most vertices that refining along an outline may add
_DETAIL = 1 / 400  # of the mesh's extent: the edge length at the outline
_GROWTH = 0.7  # the edge length over the distance from the outline


def cut_in_map_view(mesh: Triangles, boundary: shapely.Geometry, keeps: Callable[[Array], Array]) -> Triangles:
    """Refine along the boundary, and drop every face that touches it or whose (x, y) ``keeps`` refuses."""
    import shapely

    finest = _DETAIL * mesh.extent
    window = shapely.box(*(mesh.vertices.min(axis=0)[:2] - finest), *(mesh.vertices.max(axis=0)[:2] + finest))
    tree = cKDTree(shapely.get_coordinates(shapely.segmentize(boundary.intersection(window), finest)))

    def gap(positions: Array) -> Array:
        return tree.query(positions[:, :2])[0]

    def size_at(positions: Array) -> Array:
        return np.maximum(_GROWTH * gap(positions), finest)

    fine = refine(mesh, size_at, project=lambda positions: positions, budget=len(mesh.vertices) + OUTLINE_BUDGET)
    corners = fine.vertices[fine.faces][:, :, :2]
    kept = keeps(corners.mean(axis=1))
    reach = norm(corners - corners[:, NEXT_CORNER]).max(axis=1) + finest
    near = np.flatnonzero(kept & (gap(corners[:, 0]) < reach))
    shapely.prepare(boundary)
    kept[near] = ~shapely.intersects(boundary, shapely.convex_hull(shapely.multipoints(corners[near])))
    return Triangles(fine.vertices, fine.faces[kept], fine.parents[kept])
