"""Points spread evenly over a surface."""

import numpy as np

from .._checks import Array
from ._base import Surface
from ._quadrature import quadrature, region_mask


def even_points(surface: Surface, data: Array, count: int = 20_000) -> Array:
    """Seeded points, uniform in area, over a whole mesh or over the region that a grid of the data would cover."""
    mesh = surface.triangulate(data, 2000)
    region = region_mask(surface._region(data), surface._period) if surface._has_delaunay else None
    (location, areas), random = quadrature(surface, mesh, region), np.random.default_rng(0)
    faces = mesh.faces[random.choice(location.face, 2 * count, p=areas / areas.sum())]
    points = surface.coordinates(
        np.einsum("nc,ncx->nx", random.dirichlet(np.ones(3), len(faces)), mesh.vertices[faces])
    )
    return (points if region is None else points[region.keeps(points, surface._period)])[:count]
