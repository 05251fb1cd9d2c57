"""The sites at which the fields are resolved, and how many of them each field needs."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import squareform

from ..meshing import farthest_first
from ..support.arrays import TINY, Array, labels, subsample
from ..support.ties import IRRATIONAL_OFFSET, snapped
from ._distances import Ruler
from ._process import Process, by_time, leading_time

_CANDIDATES = 40_000  # sites, among which the anchors are picked
_OF_THE_NOISE = 0.02  # of its variance: what a set of functions may leave out,
_OF_THE_UNRESOLVED = 0.1  # and of the variance that lies between the anchors anyway
_JITTER = 1e-9  # of the variance, for anchors that are next to one another
_PERIODS_PER_TIME = 8  # rows at one anchor are merged within so small a part of the correlation time


def spread_sites(positions: Array, sites: Array, count: int) -> Array:
    """Up to ``count`` of the rows ``sites``, the most widely spread first."""
    candidates = subsample(sites, max(_CANDIDATES, 2 * count))
    return candidates[farthest_first(positions[candidates], count)]


def needed_ranks(
    processes: Sequence[Process], ruler: Ruler, marks: Array, noise: float, *, are_all_sites: bool
) -> list[int]:
    """Return for each correlation time the count of anchors after which none adds much to those before it."""
    first, second = np.triu_indices(len(marks), 1)
    offsets = marks[first] - marks[second]
    additions = []
    shortest = 0.0 if are_all_sites else leading_time(processes) / _PERIODS_PER_TIME
    for time, group in by_time(processes).items():
        if time < shortest:  # merging the rows blurs it, so it counts as noise
            additions.append(np.zeros(1))
            continue
        own = sum(p.station_std**2 + (1 + _JITTER) * p.std**2 for p in group) + TINY
        covariance = squareform(ruler.covariance(group, offsets, 0.0)) + own * np.eye(len(marks))
        additions.append(np.diag(np.linalg.cholesky(covariance)) ** 2)
    unresolved = 0.0 if are_all_sites else sum(added[-1] for added in additions)
    least = _OF_THE_NOISE * noise + _OF_THE_UNRESOLVED * unresolved
    return [int(np.flatnonzero(added > least).max(initial=0)) + 1 for added in additions]


def merged_rows(sites: Array, anchors: Array, site: Array, times: Array, correlation_time: float) -> Array:
    """A number for each row, which it shares with those nearest the same anchor at about the same time."""
    positions = snapped(sites)
    cell = cKDTree(positions[anchors]).query(positions)[1][site]
    period = np.floor((times - times.min()) * _PERIODS_PER_TIME / correlation_time + IRRATIONAL_OFFSET)
    return labels(labels(period) * len(anchors) + cell)
