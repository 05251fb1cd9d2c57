"""The sites at which the fields are resolved, and how many of them each field needs."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist, squareform

from ..meshing import farthest_first
from ..support.arrays import TINY, Array, labels, subsample
from ..support.ties import IRRATIONAL_OFFSET, snapped
from ._process import Process, by_time

_CANDIDATES = 40_000  # sites, among which the anchors are picked
_OF_THE_NOISE = 0.02  # of its variance: what a set of functions may leave out,
_OF_THE_UNRESOLVED = 0.1  # and of the variance that lies between the anchors anyway
_JITTER = 1e-9  # of the variance, for anchors that are next to one another
_PERIODS_PER_TIME = 8  # rows at one anchor are merged within so small a part of the correlation time


def spread_sites(positions: Array, sites: Array, count: int) -> Array:
    """Up to ``count`` of the rows ``sites``, the most widely spread first."""
    candidates = subsample(sites, max(_CANDIDATES, 2 * count))
    return candidates[farthest_first(positions[candidates], count)]


def needed_ranks(processes: Sequence[Process], anchors: Array, noise: float, *, are_all_sites: bool) -> list[int]:
    """For each correlation time, the count of anchors after which none adds much to those before it."""
    distances = pdist(anchors) + TINY
    additions = []
    for group in by_time(processes).values():
        covariance = np.diag(np.full(len(anchors), sum(p.station_std**2 + _JITTER * p.std**2 + TINY for p in group)))
        for process in group:
            covariance += process.std**2 * _correlation(distances, process.range)
        additions.append(np.diag(np.linalg.cholesky(covariance)) ** 2)
    unresolved = 0.0 if are_all_sites else sum(added[-1] for added in additions)
    least = _OF_THE_NOISE * noise + _OF_THE_UNRESOLVED * unresolved
    return [int(np.flatnonzero(added > least).max(initial=0)) + 1 for added in additions]


def _correlation(distances: Array, range: float) -> Array | float:
    if range == math.inf:
        return 1.0
    scaled = np.sqrt(8) / range * distances
    return np.asarray(1 - squareform(1 - scaled * special.k1(scaled)))


def merged_rows(sites: Array, anchors: Array, site: Array, times: Array, correlation_time: float) -> Array:
    """A number for each row, which it shares with those nearest the same anchor at about the same time."""
    positions = snapped(sites)
    cell = cKDTree(positions[anchors]).query(positions)[1][site]
    period = np.floor((times - times.min()) * _PERIODS_PER_TIME / correlation_time + IRRATIONAL_OFFSET)
    return labels(labels(period) * len(anchors) + cell)
