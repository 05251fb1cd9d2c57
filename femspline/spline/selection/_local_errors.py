"""Error bars that follow the terrain: wider where the field is rough, and narrower where it is calm.

Each site's leave-one-out error, over its standard error, says how well the even bars suit that place. These ratios are
averaged by diffusion along the mesh, which reaches over a fixed count of sites however dense they are, and crosses no
barrier. What chance alone would give is then taken off, so that a field of even roughness keeps even bars.
"""

import numpy as np
from scipy.spatial import cKDTree

from ...fem import Design, Penalty
from ...meshing import Location, drawn_lots
from ...support.arrays import TINY, Array
from ...support.ties import snapped
from ..prior import Domain
from ._calibration import LEAST_TO_CALIBRATE

_NEIGHBOURS = (25.0, 100.0)  # the effective count of sites in an average is the root of all, within these bounds
_WILDEST = 5.0  # times the mean ratio: a blunder must not widen its neighbours' bars by more
_CALMEST = 0.15  # the least average, since a field that has been flat so far may still change
_SHUFFLES = 8  # of the ratios, which show what chance gives
_ALIKE = 1.4  # close sites' errors are alike even on an even field, and a site's say in its own average is so much more
# The averages' variance over that of shuffled ones. Even fields give up to the first; from the second, bars are local.
_EVIDENT = (1.7, 2.2)
_RESTORED = 0.8  # of the narrowing that the sites' own errors allow: between the sites the roughness is less well known
_RANK = 8  # among thinned sites, of the one whose distance shows how wide an average is


def local_log_factors(domain: Domain, location: Location, sizes: Array) -> Array | None:
    """Return the logarithm of the factor on each column's standard errors, at the vertices.

    ``sizes`` are the sites' absolute errors over their standard errors. None stands for even error bars.
    """
    if len(sizes) < LEAST_TO_CALIBRATE or not sizes.any():
        return None
    neighbours = float(np.clip(np.sqrt(len(sizes)), *_NEIGHBOURS))
    ratios = np.minimum(sizes / (sizes.mean(axis=0) + TINY), _WILDEST)
    departures = (ratios - ratios.mean(axis=0)) / (ratios.mean(axis=0) + TINY)
    positions = location.interpolate(domain.mesh.vertices)
    lattice = snapped(positions)
    shuffled = np.column_stack(
        [departures[drawn_lots(lattice, seed).argsort()].sum(axis=1) for seed in range(_SHUFFLES)]
    )
    shuffled /= shuffled.std() + TINY
    both = _averaged(domain, location, np.hstack([departures, shuffled]), neighbours)
    at_sites, by_chance = np.split(location.interpolate(both), [-_SHUFFLES], axis=1)
    evidence = np.mean(at_sites**2, axis=0) / (np.mean(by_chance**2) * departures.var(axis=0) + TINY)
    share = np.interp(evidence, _EVIDENT, [0.0, 1.0]) * (1 - 1 / np.maximum(evidence, 1))
    if not share.any():
        return None

    # The intervals must still hold 95 % of the errors, each judged without its own part in the average.
    own = _ALIKE * np.mean(by_chance * shuffled)
    without_own = np.maximum(1 + (at_sites - own * departures) / (1 - own), _CALMEST) ** share
    even, local = (np.quantile(each, 0.95, axis=0) + TINY for each in (sizes, sizes / without_own))
    restoring = _RESTORED * np.log(local / even)
    logs = share * np.log(np.maximum(1 + both[:, :-_SHUFFLES], _CALMEST)) + restoring
    return np.asarray(logs * _presence(positions, domain.mesh.vertices, neighbours)[:, None])


def _averaged(domain: Domain, location: Location, columns: Array, neighbours: float) -> Array:
    """Take columns at the sites to local means at the vertices. One pass would leave a peak at each site."""
    space = domain.space
    design = Design(location.matrix(space.size))
    values = Penalty(space, metric=None).stiffness.data * neighbours / (12 * np.pi)
    design.add_products(space.one_ring, np.ones(len(columns)), values)
    values[space.one_ring.diagonal[space.anchors]] += 1e-6  # a part without sites stays at zero
    factor = domain.unknowns(0.0, 2).ring_factor(values)
    first = factor.solve(design.matrix.T @ columns)
    return factor.solve(design.matrix.T @ (design.matrix @ first))


def _presence(sites: Array, vertices: Array, neighbours: float) -> Array:
    """Return 1 among the data, and 0 deep in a gap, where the long scales hold the error.

    There the nearest site is hardly nearer than the farthest of those that an average takes in.
    """
    thinned = sites[:: round(2 * neighbours / _RANK)]
    nearest = cKDTree(sites, balanced_tree=False).query(vertices, workers=-1)[0]
    farthest = cKDTree(thinned, balanced_tree=False).query(vertices, [_RANK], workers=-1)[0][:, 0]
    return np.asarray((1 - (nearest / (farthest + TINY)) ** 4) ** 2)
