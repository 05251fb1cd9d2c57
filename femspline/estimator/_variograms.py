"""Variograms: half the mean squared difference between two data, against their distance."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..plot import Variogram
from ..support.arrays import Array
from ..support.vectors import norm
from ..surfaces import Surface
from ._words import along_surface

_SAMPLE = 1200  # rows whose pairs are all taken
_NEIGHBOURS = 2  # of each are added, since a sample of many data has no close pairs
_MOST_BINS = 16
_FEWEST_PAIRS = 6  # in a bin
_MOST_PAIRS = 6000
_REACH = 0.5  # of the longest distance; beyond it the pairs are few, and all join the survey's edges
_BAND = (0.025, 0.975)


class Pairs(NamedTuple):
    rows: Array
    """Those that take part. The next two count within them."""
    first: Array
    second: Array
    bin: Array
    distance: Array

    def means(self, of_pairs: Array) -> Array:
        """Return each bin's mean of (pairs, ...) numbers. The pairs are sorted by their bins."""
        _, starts, counts = np.unique(self.bin, return_index=True, return_counts=True)
        return (np.add.reduceat(of_pairs, starts).T / counts).T

    def semivariances(self, values: Array) -> Array:
        """Return (bins, k) for the (rows, k) values."""
        return self.means((values[self.first] - values[self.second]) ** 2) / 2


def binned_pairs(surface: Surface, points: Array) -> Pairs | None:
    """Return pairs of a sample of the points; None if they are too few."""
    positions = surface.embed(points)
    rows = np.arange(len(points))
    if len(points) > _SAMPLE * (1 + _NEIGHBOURS):
        sample = np.random.default_rng(0).choice(len(points), _SAMPLE, replace=False)
        rows = np.unique(cKDTree(positions, balanced_tree=False).query(positions[sample], 1 + _NEIGHBOURS)[1])
    first, second = np.triu_indices(len(rows), 1)
    return in_bins(surface, points, rows[first], rows[second])


def in_bins(surface: Surface, points: Array, first: Array, second: Array) -> Pairs | None:
    """Sort pairs of the points into bins that are narrow at short distances, which matter most to a map."""
    positions = surface.embed(points)
    distance = along_surface(surface, norm(positions[first] - positions[second]))
    if not distance.any():
        return None
    count = int(np.clip(np.sqrt(len(distance)) / 3, 3, _MOST_BINS))
    bins = (count * (distance / (_REACH * distance.max())) ** (2 / 3)).astype(int)
    sizes = np.bincount(bins)[bins]
    is_drawn = np.random.default_rng(0).random(len(bins)) * sizes < _MOST_PAIRS
    kept = np.flatnonzero((bins < count) & (sizes >= _FEWEST_PAIRS) & is_drawn)
    if not len(kept):
        return None
    kept = kept[np.argsort(bins[kept], kind="stable")]
    rows, ends = np.unique(np.r_[first[kept], second[kept]], return_inverse=True)
    return Pairs(rows, ends[: len(kept)], ends[len(kept) :], bins[kept], distance[kept])


def variogram_of(pairs: Pairs, values: Array, simulated: Array | None = None, note: str = "") -> Variogram:
    """``values`` are the data at the pairs' rows: one column, or a tangent vector's components in space.

    ``simulated`` holds a column for each data set that the model could have given in their place.
    """
    components = min(values.shape[1], 2)
    variogram = Variogram(pairs.means(pairs.distance), pairs.semivariances(values).sum(axis=1) / components, note=note)
    if simulated is None:
        return variogram
    each = pairs.semivariances(simulated)
    return variogram._replace(model=each.mean(axis=1), band=np.quantile(each, _BAND, axis=1))
