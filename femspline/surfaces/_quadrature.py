"""Points and areas for integrating over a mesh, or over a region of it."""

import numpy as np
from scipy.spatial import cKDTree

from ..meshing import OUTLINE_BUDGET, Location, Triangles, centre_location, refine
from ..support.arrays import Array
from ..support.vectors import norm
from ._mask import Mask
from ._mesh import Mesh
from ._surface import Surface

_OUTLINE_STEPS = 6000  # along a region's outline; the faces there are about one step in size
_GROWTH = 0.9  # the edge length over the distance from the outline


def quadrature(surface: Surface, mesh: Mesh, region: Mask | None) -> tuple[Location, Array]:
    """The centres of faces, refined along the region's outline, and their areas on the true surface."""
    if region is None:
        vertices = mesh.vertices
        faces = mesh.faces
        location = centre_location(faces)
    else:
        fine = _refined(surface, mesh.triangles, region)
        centres = surface.coordinates(fine.centres)
        inside = region.keeps(centres, surface.period)
        vertices = fine.vertices
        faces = fine.faces[inside]
        location = surface.locate(mesh, centres[inside])
    a, b, c = vertices[faces.T]
    ab = surface.project((a + b) / 2)
    bc = surface.project((b + c) / 2)
    ca = surface.project((c + a) / 2)
    finer = _area(a, ab, ca) + _area(ab, b, bc) + _area(ca, bc, c) + _area(ab, bc, ca)
    return location, finer + (finer - _area(a, b, c)) / 3  # flat faces fall short by O(h²)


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
