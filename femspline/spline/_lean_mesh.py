"""When many data need less than the default mesh.

Between close data a smooth field bends, and only a fine mesh follows that. If noise or roughness hide the bending,
two vertices a site are as accurate, in half the time and memory. Tracks and clusters keep the default, since most of
their vertices go to the grading around them.
"""

import numpy as np
from scipy.spatial import cKDTree

from ..estimator import lie_on_lines
from ..meshing import VERTEX_BUDGET, group_stations
from ..support.arrays import Array
from ..support.ties import snapped
from ..surfaces import AnalyticSurface, Surface

_LEAN_VERTICES = VERTEX_BUDGET // 2
_LEAST_SITES = 30_000  # with fewer, the default mesh is not much larger
_VERTICES_PER_SITE = 2
_PROBES = 1000  # sites
_NEIGHBOURS = 12  # twice the terms of a quadratic
_SMOOTH = 0.5  # a quadratic's misfit over a plane's; white noise gives 0.8
_EVEN = 2.0  # the spacing where sites are sparse over that where they are dense; at random they have 1.5
_LINEAR_TERMS = 3
_QUADRATIC_TERMS = 6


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
    gaps, near = cKDTree(lattice, balanced_tree=False).query(lattice[probes], _NEIGHBOURS)
    dense, sparse = np.quantile(gaps[:, -1], [0.1, 0.9])
    if sparse > _EVEN * dense or lie_on_lines(sites, values[first, 0]):
        return None
    x, y = np.einsum("pix,pnx->ipn", surface.frame(points[first[probes]]), sites[near] - sites[probes, None])
    return None if _bends_smoothly(x, y, values[first[near]]) else max(_LEAN_VERTICES, _VERTICES_PER_SITE * len(first))


def _bends_smoothly(x: Array, y: Array, values: Array) -> bool:
    """Whether, in any column, a quadratic fits a typical row of neighbours much better than a plane."""
    basis, _ = np.linalg.qr(np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=-1), mode="complete")
    parts = basis.swapaxes(1, 2) @ values
    plane = np.median(np.linalg.norm(parts[:, _LINEAR_TERMS:], axis=1), axis=0)
    quadratic = np.median(np.linalg.norm(parts[:, _QUADRATIC_TERMS:], axis=1), axis=0)
    return bool((quadratic < _SMOOTH * plane).any())
