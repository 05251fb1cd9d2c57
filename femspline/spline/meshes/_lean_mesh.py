"""When many data need less than the default mesh.

Between close data a smooth field bends, and only a fine mesh follows that. If noise or roughness hide the bending,
two vertices a site are as accurate, in half the time and memory. Tracks and clusters keep the default, since most of
their vertices go to the grading around them.
"""

import numpy as np
from scipy.spatial import cKDTree

from ...estimator import lie_on_lines
from ...meshing import VERTEX_BUDGET, group_stations
from ...support.arrays import Array
from ...support.ties import snapped
from ...surfaces import AnalyticSurface, Surface
from ..selection import BENDING_NEIGHBOURS, bending_misfit

_LEAN_VERTICES = VERTEX_BUDGET // 2
_LEAST_SITES = 30_000  # with fewer, the default mesh is not much larger
_VERTICES_PER_SITE = 2
_PROBES = 1000  # sites
_MAX_QUADRATIC_MISFIT = 0.5  # a quadratic's misfit over a plane's; white noise gives 0.8
_MAX_SPACING_RATIO = 2.0  # the spacing where sites are sparse over that where they are dense; at random they have 1.5


def lean_resolution(surface: Surface, points: Array, values: Array) -> int | None:
    """The count of vertices that will do, if it is under the default."""
    if len(points) < _LEAST_SITES or not isinstance(surface, AnalyticSurface):
        return None
    positions = surface.embed(points)
    first = group_stations(positions).first
    if not _LEAST_SITES <= len(first) < VERTEX_BUDGET / _VERTICES_PER_SITE:
        return None
    sites = positions[first]
    probes = np.random.default_rng(0).permutation(len(sites))[:_PROBES]
    lattice = snapped(sites)
    gaps, near = cKDTree(lattice, balanced_tree=False).query(lattice[probes], BENDING_NEIGHBOURS)
    dense, sparse = np.quantile(gaps[:, -1], [0.1, 0.9])
    if sparse > _MAX_SPACING_RATIO * dense or lie_on_lines(sites, values[first, 0]):
        return None
    is_smooth = (
        bending_misfit(surface.frame(points[first[probes]]), sites[near], values[first[near]]) < _MAX_QUADRATIC_MISFIT
    )
    return None if is_smooth else max(_LEAN_VERTICES, _VERTICES_PER_SITE * len(first))
