"""Points and areas for integrating over a mesh, or over a region of it."""

import numpy as np
from scipy.spatial import cKDTree

from ..meshing import OUTLINE_BUDGET, Location, Triangles, centre_location, refine
from ..support.arrays import TINY, Array
from ..support.ties import IRRATIONAL_OFFSET
from ..support.vectors import norm
from ._mask import Mask
from ._mesh import Mesh
from ._surface import Surface

_OUTLINE_STEPS = 6000  # along a region's outline; the faces there are about one step in size
_GROWTH = 0.9  # the edge length over the distance from the outline


def quadrature(surface: Surface, mesh: Mesh, region: Mask | None) -> tuple[Location, Array]:
    """The centres of faces, refined along the region's outline, and their areas on the true surface."""
    corners = _corners_within(surface, mesh, region)
    if region is None:
        return centre_location(mesh.faces), _true_areas(surface, corners)
    return surface.locate(mesh, surface.coordinates(corners.mean(axis=0))), _true_areas(surface, corners)


def fine_quadrature(surface: Surface, mesh: Mesh, region: Mask | None, least: int) -> tuple[Array, Array]:
    """Return at least so many points, and their areas, for what is not linear on a face. Large faces are divided."""
    corners = _corners_within(surface, mesh, region)
    areas = _true_areas(surface, corners)
    cuts = np.maximum(np.ceil(np.sqrt(areas * least / (areas.sum() + TINY))), 1).astype(int)
    face = np.repeat(np.arange(len(areas)), cuts**2)
    number = np.arange(len(face)) - np.repeat(np.cumsum(cuts**2) - cuts**2, cuts**2)
    row = np.sqrt(number).astype(
        int
    )  # counted from the first corner; in each, the small faces point up and down in turn
    across, points_down = np.divmod(number - row**2, 2)
    a, b, c = corners[:, face]
    toward_b, toward_c = (np.array([row + (2 - points_down) / 3, across + (1 + points_down) / 3]) / cuts[face])[
        ..., None
    ]
    return surface.coordinates(a + toward_b * (b - a) + toward_c * (c - b)), (areas / cuts**2)[face]


def evenly_by_share(shares: Array, count: int) -> Array:
    """Return so many indices, among which each item occurs as often as its share asks for."""
    return np.searchsorted(np.cumsum(shares) / shares.sum(), (np.arange(count) + IRRATIONAL_OFFSET) / count)


def by_area(areas: Array, most: int) -> tuple[Array, Array]:
    """Return a sample of the points of a quadrature that is even in area, and the areas that these stand for."""
    if len(areas) <= most:
        return np.arange(len(areas)), areas
    rows, counts = np.unique(evenly_by_share(areas, most), return_counts=True)
    return rows, counts * areas.sum() / most


def _corners_within(surface: Surface, mesh: Mesh, region: Mask | None) -> Array:
    """Return the corners of the triangles that cover the region, with the shape (3, triangles, 3)."""
    if region is None:
        return mesh.vertices[mesh.faces.T]
    if region.geometry.is_empty:  # it lay so far off that its transformation dropped it
        return np.zeros((3, 0, 3))
    fine = _refined(surface, mesh.triangles, region)
    return fine.vertices[fine.faces[region.keeps(surface.coordinates(fine.centres), surface.period)].T]


def _true_areas(surface: Surface, corners: Array) -> Array:
    a, b, c = corners
    ab = surface.project((a + b) / 2)
    bc = surface.project((b + c) / 2)
    ca = surface.project((c + a) / 2)
    finer = _area(a, ab, ca) + _area(ab, b, bc) + _area(ca, bc, c) + _area(ab, bc, ca)
    return finer + (finer - _area(a, b, c)) / 3  # flat faces fall short by O(h²)


def _area(a: Array, b: Array, c: Array) -> Array:
    return norm(np.cross(b - a, c - a)) / 2


def _refined(surface: Surface, mesh: Triangles, region: Mask) -> Triangles:
    import shapely

    boundary = region.geometry.boundary
    outline = shapely.get_coordinates(shapely.segmentize(boundary, boundary.length / _OUTLINE_STEPS))
    if not isinstance(surface, Mesh):  # on a mesh, regions are seen from above
        outline = surface.embed(outline)
    finest = float(np.quantile(norm(np.diff(outline, axis=0)), 0.8))  # of the steps; some are jumps between rings
    tree = cKDTree(outline)

    def size_at(positions: Array) -> Array:
        gap, _ = tree.query(positions[:, : outline.shape[1]])
        return np.maximum(_GROWTH * gap, finest)

    return refine(mesh, size_at, surface.project, len(mesh.vertices) + OUTLINE_BUDGET)
