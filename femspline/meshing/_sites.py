"""Finding points that are one site, and averaging over them."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..support.arrays import TINY, Array, subsample
from ..support.ties import snapped
from ..support.vectors import diameter, norm
from ._connectivity import connected_parts
from ._lots import hashed
from ._morton import morton_codes, morton_order

# The shares of the data's extent within which rows are one site. On the whole Earth, 1e-6 is 22 m.
MESH_SITE = 1e-5  # for grading a mesh
STATION_SITE = 1e-6  # for holding out: repeats of a station must leave together
EXACT_SITE = 4e-7  # for exact interpolation

_MOST_REPEATS = 20  # more distinct points than this close together are a survey, not one station
_SURVEY_EXTENT = 1e3  # a survey counts as this many times the distance to that many neighbours
_OBLIQUE = np.array([0.5377, 0.6324, 0.5576, 0.0975])  # a direction that no regular grid is aligned with


class SiteGroups(NamedTuple):
    first: Array
    """The first row of each site."""
    site: Array
    """Each row's site."""


def rounding_distance(positions: Array) -> float:
    """The distance below which two positions differ by rounding alone."""
    return 1e-10 * diameter(positions) + 4e-15 * float(np.abs(positions).max()) + TINY


def site_size(positions: Array, share: float) -> float:
    """The distance within which data count as one site, as repeats of a station do.

    It is a share of the data's extent, or less if they come in far-apart surveys with many close rows each.
    """
    sample = np.unique(subsample(positions, 5000), axis=0)
    size = share * diameter(positions)
    if len(sample) > _MOST_REPEATS:
        reach, _ = cKDTree(sample).query(subsample(sample, 300), [_MOST_REPEATS + 1])
        size = min(size, _SURVEY_EXTENT * share * float(np.median(reach)))
    return max(size, rounding_distance(positions))


def first_of_site(positions: Array, tolerance: float | None = None) -> Array:
    """For each point, the number of the first point within ``tolerance``, directly or through others."""
    tolerance = max(tolerance or 0.0, rounding_distance(positions))
    centred = positions - positions[0]
    height = centred @ np.resize(_OBLIQUE, centred.shape[1])
    order = np.argsort(height)
    close = np.diff(height[order]) <= 2 * tolerance
    first = np.arange(len(positions))
    if not close.any():
        return first
    suspects = np.sort(order[np.r_[close, False] | np.r_[False, close]])
    # Merge within small cells first: a site repeated k times would otherwise give k² pairs.
    _, leaders, cell = np.unique(_cell_hashes(centred[suspects], tolerance / 2), return_index=True, return_inverse=True)
    pairs = cKDTree(centred[suspects[leaders]], balanced_tree=False).query_pairs(tolerance, output_type="ndarray")
    site = connected_parts(len(leaders), pairs)[cell]
    _, first_suspect = np.unique(site, return_index=True)
    first[suspects] = suspects[first_suspect][site]
    return first


def _cell_hashes(positions: Array, width: float) -> Array:
    return hashed(np.floor(positions / width))


def group_sites(positions: Array, tolerance: float | None = None) -> SiteGroups:
    first = first_of_site(positions, tolerance)
    leads = first == np.arange(len(first))
    return SiteGroups(np.flatnonzero(leads), (np.cumsum(leads) - 1)[first])


def group_stations(positions: Array) -> SiteGroups:
    return group_sites(positions, site_size(positions, STATION_SITE))


def spread_rows(positions: Array, count: int) -> Array:
    """Rows spread over the points in proportion to their density: at even steps along a space-filling curve."""
    order = morton_order(snapped(positions))
    return order[((np.arange(count) + 0.5) * len(order) / count).astype(int)]


def farthest_first(positions: Array, count: int, first: int = 0) -> Array:
    """Up to ``count`` rows, each as far from those before it as can be: any first few are spread evenly."""
    positions = snapped(positions)
    chosen = [first]
    gap = norm(positions - positions[first])
    for _ in range(min(count, len(positions)) - 1):
        gap[chosen[-1]] = -1.0
        chosen.append(int(gap.argmax()))
        gap = np.minimum(gap, norm(positions - positions[chosen[-1]]))
    return np.array(chosen)


def site_means(site: Array, values: Array, weights: Array | None = None) -> Array:
    weights = np.ones(len(site)) if weights is None else weights
    share = weights / np.bincount(site, weights)[site]
    means = sparse.csr_array((share, (site, np.arange(len(site))))) @ values.reshape(len(site), -1)
    return means.reshape(-1, *values.shape[1:])


def canonical_order(points: Array, *columns: Array | None) -> Array:
    """Return an order of the rows that follows from their points, and at one point from their other ``columns``.

    Whatever is done to the rows in this order does not depend on the order in which they came. It runs along a
    space-filling curve, so every later pass over many rows also stays in the cache.
    """
    lattice = snapped(points)
    codes = morton_codes(lattice[:, :3], bounds=(np.zeros(3), float(lattice.max())))
    order = np.argsort(codes)
    same = np.diff(codes[order]) == 0
    places = np.flatnonzero(np.r_[same, False] | np.r_[False, same])
    tied = order[places]
    given = (column[tied].reshape(len(tied), -1) for column in columns if column is not None and column.size)
    if len(tied):
        keys = np.column_stack([lattice[tied], *given, points[tied]])
        order[places] = tied[np.lexsort((*keys.T[::-1], codes[tied]))]
    return order
