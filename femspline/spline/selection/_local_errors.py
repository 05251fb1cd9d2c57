"""Error bars that follow the terrain: wider where the field is rough, and narrower where it is calm.

Each site's leave-one-out error, over its standard error, says how well the even bars suit that place. These ratios may
follow the field's level. What is left of them is averaged by diffusion along the mesh, which reaches over a fixed count
of sites however dense they are, and crosses no barrier. Either counts only as far as it exceeds chance, so that a field
of even roughness keeps even bars.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...fem import Design, Penalty
from ...meshing import Location, drawn_lots
from ...support.arrays import TINY, Array
from ...support.cores import core_count
from ...support.threads import Task
from ...support.ties import snapped
from ..prior import Domain
from ._calibration import LEAST_TO_CALIBRATE

_NEIGHBOURS = (25.0, 100.0)  # the effective count of sites in an average is the root of all, within these bounds
_MAX_ERROR_RATIO = 5.0  # times the mean ratio: a blunder must not widen its neighbours' bars by more
_MIN_LOCAL_FACTOR = 0.15  # the least average, since a field that has been flat so far may still change
_MOST_SHUFFLES = 8  # of the ratios, which show what chance gives;
_ENOUGH_SHUFFLED_RATIOS = 40_000  # fewer do once they hold so many in all
_NEIGHBOUR_CORRELATION = (
    1.4  # close sites' errors are alike even on an even field, and a site's say in its own average is so much more
)
# The averages' variance over that of shuffled ones. Even fields give up to the first; from the second, bars are local.
_EVIDENCE_RAMP = (1.85, 2.5)
_CLEAR_SLOPE = (2.5, 4.0)  # likewise for the standard errors by which the sizes follow the level
_MIN_FACTOR_BY_LEVEL = 0.4
_CONFIRMATION_RAMP = (0.3, 0.8)  # likewise for the power of the factors that suits held-out lines best
_KEPT_NARROWING = (
    0.8  # of the narrowing that the sites' own errors allow: between the sites the roughness is less well known
)
_REACH_NEIGHBOUR_RANK = 8  # among thinned sites, of the one whose distance shows how wide an average is


class Levels(NamedTuple):
    """The field's mean in each column."""

    at_sites: Array
    """Each without its own site."""
    at_vertices: Array


def local_log_factors(domain: Domain, location: Location, sizes: Array, levels: Levels | None) -> Array | None:
    """Return the logarithm of the factor on each column's standard errors, at the vertices.

    ``sizes`` are the sites' absolute errors over their standard errors. None stands for even error bars.
    """
    if len(sizes) < LEAST_TO_CALIBRATE or not sizes.any():
        return None
    neighbours = float(np.clip(np.sqrt(len(sizes)), *_NEIGHBOURS))
    positions = location.interpolate(domain.mesh.vertices)
    at_sites, at_vertices = (1.0, 1.0) if levels is None else _by_level(sizes, levels)
    with Task(lambda: _presence(positions, domain.mesh.vertices, neighbours)) as measuring:
        by_place = _by_place(domain, location, sizes / at_sites, snapped(positions), neighbours)
        presence = measuring.result()
    at_sites, at_vertices = at_sites * by_place[0], at_vertices * by_place[1]
    if (at_vertices == 1).all():
        return None
    # The intervals must still hold 95 % of the errors, each judged without its own part in the factor.
    even, local = (np.quantile(each, 0.95, axis=0) + TINY for each in (sizes, sizes / at_sites))
    logs = np.log(at_vertices) + _KEPT_NARROWING * np.log(local / even)
    return np.asarray(logs * presence[:, None])


def as_far_as_gaps_confirm(logs: Array, held_out: Location, sizes: Array) -> Array | None:
    """Weaken the factors of data on lines. Errors along a line may follow its own bends, and say nothing beside it.

    ``sizes`` are those of sites that were held out with whole stretches of their lines.
    """
    there = held_out.interpolate(logs)
    powers = np.linspace(0, 1, 101)
    # Laplace's likelihood, with its scale profiled out.
    costs = [
        power * there.mean(axis=0) + np.log(np.mean(sizes * np.exp(-power * there), axis=0) + TINY) for power in powers
    ]
    share = np.interp(powers[np.argmin(costs, axis=0)], _CONFIRMATION_RAMP, [0.0, 1.0])
    # Contours are calmest where they lie far apart, and the error between them is large. So narrowing counts half.
    return share * np.maximum(logs, logs / 2) if share.any() else None


def _departures(sizes: Array) -> Array:
    """Return each size over their mean, less 1."""
    ratios = np.minimum(sizes / (sizes.mean(axis=0) + TINY), _MAX_ERROR_RATIO)
    return np.asarray((ratios - ratios.mean(axis=0)) / (ratios.mean(axis=0) + TINY))


def _by_level(sizes: Array, levels: Levels) -> tuple[Array, Array]:
    """Return factors at the sites and the vertices for the proportional effect: high grades vary the most."""
    low, high = np.quantile(levels.at_sites, [0.02, 0.98], axis=0)
    at_sites, at_vertices = (np.clip(each, low, high) for each in levels)
    centre, spread = at_sites.mean(axis=0), at_sites.std(axis=0) + TINY
    at_sites, at_vertices = (at_sites - centre) / spread, (at_vertices - centre) / spread
    products = at_sites * _departures(sizes)
    slope = products.mean(axis=0)
    score = np.abs(slope) * np.sqrt(len(sizes) / _NEIGHBOUR_CORRELATION) / (products.std(axis=0) + TINY)
    slope *= np.interp(score, _CLEAR_SLOPE, [0.0, 1.0])
    return np.maximum(1 + slope * at_sites, _MIN_FACTOR_BY_LEVEL), np.maximum(
        1 + slope * at_vertices, _MIN_FACTOR_BY_LEVEL
    )


def _by_place(domain: Domain, location: Location, sizes: Array, cells: Array, neighbours: float) -> tuple[Array, Array]:
    """Return factors at the sites, each without its own size, and at the vertices."""
    departures = _departures(sizes)
    count = int(np.clip(_ENOUGH_SHUFFLED_RATIOS // len(sizes), 1, _MOST_SHUFFLES))
    shuffled = np.column_stack([departures[drawn_lots(cells, seed).argsort()].sum(axis=1) for seed in range(count)])
    shuffled /= shuffled.std() + TINY
    both = _averaged(domain, location, np.hstack([departures, shuffled]), neighbours)
    at_sites, by_chance = np.split(location.interpolate(both), [-count], axis=1)
    evidence = np.mean(at_sites**2, axis=0) / (np.mean(by_chance**2) * departures.var(axis=0) + TINY)
    share = np.interp(evidence, _EVIDENCE_RAMP, [0.0, 1.0]) * (1 - 1 / np.maximum(evidence, 1))
    own = _NEIGHBOUR_CORRELATION * np.mean(by_chance * shuffled)
    without_own = (at_sites - own * departures) / (1 - own)
    return np.maximum(1 + without_own, _MIN_LOCAL_FACTOR) ** share, np.maximum(
        1 + both[:, :-count], _MIN_LOCAL_FACTOR
    ) ** share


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
    thinned = sites[:: round(2 * neighbours / _REACH_NEIGHBOUR_RANK)]
    nearest = cKDTree(sites, balanced_tree=False).query(vertices, workers=core_count())[0]
    farthest = cKDTree(thinned, balanced_tree=False).query(vertices, [_REACH_NEIGHBOUR_RANK], workers=core_count())[0][
        :, 0
    ]
    return np.asarray((1 - (nearest / (farthest + TINY)) ** 4) ** 2)
