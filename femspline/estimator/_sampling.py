"""Points spread evenly in area over the map: the default grid's region, or a mesh's faces. All are seeded."""

import numpy as np

from ..support.arrays import Array
from ..support.vectors import norm
from ..surfaces import Mask, Mesh, Surface, evenly_by_share, quadrature, region_mask

_MAP_NODES = 4000  # enough for the 98 % quantile of their distances from the data
_STEP = 1e-4  # of the region, for the finite differences that give the area element
_EVEN_POINTS = 20_000  # an RMSE over so many is good to about a percent
_SAMPLING_VERTICES = 2000  # the mesh only weights the areas, so a coarse one serves


def map_nodes(surface: Surface, points: Array, mesh: Mesh | None = None, mask: Mask | None = None) -> Array:
    """Positions in space. On a surface that is a mesh, ``mesh`` is the part of it that counts."""
    random = np.random.default_rng(0)
    if isinstance(surface, Mesh):
        triangles = (mesh or surface).triangles
        faces = triangles.faces[evenly_by_share(norm(triangles.area_vectors), _MAP_NODES)]
        return _within_faces(triangles.vertices, faces, random)
    west, east, south, north = surface.grid_region(points)
    extent = np.array([east - west, north - south])
    nodes = np.array([west, south]) + (1 - _STEP) * extent * random.random((2 * _MAP_NODES, 2))
    positions = surface.embed(nodes)
    first, second = (surface.embed(nodes + _STEP * extent * axis) - positions for axis in np.eye(2))
    areas = norm(np.cross(first, second))
    if mask is not None and (kept := mask.keeps(nodes, surface.period)).any():
        areas[~kept] = 0.0
    return positions[evenly_by_share(areas, _MAP_NODES)]


def even_points(surface: Surface, data: Array) -> Array:
    """Points on the surface, at which to score against a known field."""
    mesh = surface.triangulate(data, _SAMPLING_VERTICES)
    region = region_mask(surface.grid_region(data), surface, data) if surface.has_grid else None
    location, areas = quadrature(surface, mesh, region)
    random = np.random.default_rng(0)
    faces = mesh.faces[random.choice(location.face, 2 * _EVEN_POINTS, p=areas / areas.sum())]
    points = surface.coordinates(_within_faces(mesh.vertices, faces, random))
    if region is not None:
        points = points[region.keeps(points, surface.period)]
    return points[:_EVEN_POINTS]


def _within_faces(vertices: Array, faces: Array, random: np.random.Generator) -> Array:
    return np.einsum("nc,ncx->nx", random.dirichlet(np.ones(3), len(faces)), vertices[faces])
