"""Whether the data hold more detail than one mesh can. No fit is needed to tell.

Around some sites, take as many neighbours as would share a few dozen vertices of that mesh, and fit a polynomial of
degree 4 to them. If its terms of degree 3 and 4 often stand out from what is left, the data show the field's shape over
a few edges, and the mesh would smooth that over. Noise alone, or a field that is smooth at that scale, shows nothing.
"""

import numpy as np
from scipy.special import fdtri

from ...meshing import STATION_SITE, VERTEX_BUDGET, site_size
from ...support.arrays import Array
from ...support.vectors import norm
from ...surfaces import Surface
from .._observations import Observations

_LEAST_SITES = 150_000  # fewer have as many vertices each on one mesh as they would have in tiles
_VERTICES_AROUND = 32  # with these the test fires once one mesh would add a few percent to the error
_NEIGHBOURS = (40, 10_000)  # the least and the most
_PROBES = 400
_MOST_PROBED = 1_000_000  # sites in all the probes' surroundings
_POWERS = np.array([(degree - of_y, of_y) for degree in range(5) for of_y in range(degree + 1)])
_QUADRATIC_TERMS = 6
_FALSE_ALARM_SHARE = 0.01  # of the probes stand out in pure noise,
_MIN_SHARE_WITH_DETAIL = 0.08  # and so many must
_NEGLIGIBLE = 3e-5  # of the values' spread: one mesh follows a field that is left with so little as well as tiles do


def holds_more_detail(surface: Surface, points: Array, observations: Observations, vertex_count: int) -> bool:
    if len(points) < _LEAST_SITES:
        return False
    points = points.take(observations.rows, axis=0)  # along a space-filling curve, so a run of rows is a neighbourhood
    values = observations.used_values
    positions = surface.embed(points)
    sites = np.flatnonzero(np.r_[True, norm(np.diff(positions, axis=0)) > site_size(positions, STATION_SITE)])
    if len(sites) < _LEAST_SITES * max(vertex_count / VERTEX_BUDGET, 1):
        return False
    count = int(np.clip(_VERTICES_AROUND * len(sites) / vertex_count, *_NEIGHBOURS))
    places = np.linspace(2 * count, len(sites) - 2 * count, min(_PROBES, _MOST_PROBED // count)).astype(int)
    probes = sites[places]
    runs = sites[places[:, None] + np.arange(-2 * count, 2 * count)]
    nearest = np.argsort(norm(positions[runs] - positions[probes, None]), axis=1, kind="stable")[:, :count]
    near = np.take_along_axis(runs, nearest, axis=1)

    offsets = np.einsum("pix,pnx->pni", surface.frame(points[probes]), positions[near] - positions[probes, None])
    offsets /= np.abs(offsets).max(axis=(1, 2), keepdims=True)
    basis, _ = np.linalg.qr((offsets[:, :, None] ** _POWERS).prod(axis=-1))
    local = values[near] - values[probes, None]
    parts = basis.swapaxes(1, 2) @ local
    freedoms = len(_POWERS) - _QUADRATIC_TERMS, count - len(_POWERS)
    shape = np.sum(parts[:, _QUADRATIC_TERMS:] ** 2, axis=1) / freedoms[0]
    noise = np.sum((local - basis @ parts) ** 2, axis=1) / freedoms[1]
    is_polynomial = np.sqrt(noise) <= _NEGLIGIBLE * values[probes].std(axis=0)
    stands_out = (shape > fdtri(*freedoms, 1 - _FALSE_ALARM_SHARE) * noise) & ~is_polynomial
    return bool((stands_out.mean(axis=0) > _MIN_SHARE_WITH_DETAIL).any())
