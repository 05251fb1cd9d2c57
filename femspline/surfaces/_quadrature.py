"""Points and areas for integrating over a mesh, or over a region of it."""

from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from .._checks import Array, as_finite
from .._errors import InputError
from ._base import Region, Surface
from ._locator import Location
from ._mask import Mask
from ._mesh import Mesh
from ._refine import Triangles, refine
from ._vectors import norm

_OUTLINE_STEPS = 6000


def check_region(region: Any, period: float | None) -> Region:
    """(west, east, south, north); on a periodic axis, an east below west runs across the seam."""
    bounds = as_finite(region, "region")
    if bounds.shape != (4,):
        raise InputError(f"region must be (west, east, south, north); got {region!r}.")
    west, east, south, north = bounds.tolist()
    if period and east < west:
        east += period
    if not (west < east and south < north) or (period and east - west > period + 1e-9):
        raise InputError(
            f"region must be (west, east, south, north), each pair rising, one turn at most; got {region!r}."
        )
    return west, east, south, north


def region_mask(region: Any, period: float | None) -> Mask:
    import shapely

    if isinstance(region, Mask):
        return region
    if isinstance(region, tuple | list | np.ndarray) and all(np.isscalar(bound) for bound in region):
        west, east, south, north = check_region(region, period)
        region = shapely.box(west, south, east, north)
    return Mask(region, keep="inside")


def quadrature(surface: Surface, mesh: Mesh, region: Mask | None) -> tuple[Location, Array]:
    """The centres of faces, refined along the region's outline, and their areas on the true surface."""
    vertices, faces = mesh.vertices, mesh.faces
    if region is None:
        location = Location(np.arange(len(faces)), faces, np.full(faces.shape, 1 / 3), np.zeros(len(faces)))
    else:
        vertices, faces = _refined(surface, mesh, region)
        centres = surface.coordinates(vertices[faces].mean(axis=1))
        inside = region.keeps(centres, surface._period)
        faces, location = faces[inside], surface.locate(mesh, centres[inside])
    a, b, c = (vertices[corner] for corner in faces.T)
    ab, bc, ca = (surface._project((p + q) / 2) for p, q in ((a, b), (b, c), (c, a)))
    finer = _area(a, ab, ca) + _area(ab, b, bc) + _area(ca, bc, c) + _area(ab, bc, ca)
    return location, finer + (finer - _area(a, b, c)) / 3  # flat faces fall short by O(h²)


def _area(a: Array, b: Array, c: Array) -> Array:
    return norm(np.cross(b - a, c - a)) / 2


def _refined(surface: Surface, mesh: Mesh, region: Mask) -> tuple[Array, Array]:
    import shapely

    boundary = region.geometry.boundary
    outline = shapely.get_coordinates(shapely.segmentize(boundary, boundary.length / _OUTLINE_STEPS))
    columns = 2 if len(surface.coordinate_names) == 3 else 3  # on a mesh, regions are seen from above
    outline = outline if columns == 2 else surface.embed(outline)
    finest, tree = float(np.quantile(norm(np.diff(outline, axis=0)), 0.8)), cKDTree(outline)

    def size_at(positions: Array) -> Array:
        return np.maximum(0.9 * tree.query(positions[:, :columns])[0], finest)

    start = Triangles(mesh.vertices, mesh.faces, mesh._parents)
    return refine(start, size_at, surface._project, len(mesh.vertices) + 200_000)[:2]
