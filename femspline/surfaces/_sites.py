"""Finding points that are one site, and averaging over them."""

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from .._checks import Array
from .._compiled import kernel
from .._ties import snapped
from ._locator import morton_order
from ._vectors import diameter

EXACT_SITE = 4e-7  # the share for exact interpolation
_MOST_REPEATS = 20
_OBLIQUE = np.array([0.5377, 0.6324, 0.5576, 0.0975])  # a direction that no regular grid is aligned with
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9, 0x27D4EB2F165667C5], np.uint64)


def rounding_distance(positions: Array) -> float:
    """The distance below which two positions differ by rounding alone."""
    return 1e-10 * diameter(positions) + 4e-15 * float(np.abs(positions).max()) + 1e-300


def site_size(positions: Array, share: float = 1e-5) -> float:
    """The distance within which data count as one site, as repeats of a station do.

    It is a share of the data's extent, or less if they come in far-apart surveys with many close rows each.
    """
    sample = np.unique(positions[:: 1 + len(positions) // 5000], axis=0)
    size = share * diameter(positions)
    if len(sample) > _MOST_REPEATS:
        reach = cKDTree(sample).query(sample[:: 1 + len(sample) // 300], [_MOST_REPEATS + 1])[0]
        size = min(size, 1e3 * share * float(np.median(reach)))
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
    cells = np.floor(centred[suspects] / (tolerance / 2)).astype(np.int64).view(np.uint64)
    keys = np.zeros(len(cells), np.uint64)
    for column, mixer in zip(cells.T, np.resize(_MIXERS, cells.shape[1]), strict=True):
        keys = (keys ^ (keys >> np.uint64(29)) ^ column) * mixer
    _, leaders, cell = np.unique(keys, return_index=True, return_inverse=True)
    pairs = cKDTree(centred[suspects[leaders]], balanced_tree=False).query_pairs(tolerance, output_type="ndarray")
    site = components(len(leaders), pairs)[cell]
    first[suspects] = suspects[np.unique(site, return_index=True)[1]][site]
    return first


def group_sites(positions: Array, tolerance: float | None = None) -> tuple[Array, Array]:
    """The first row of each site, and each row's site."""
    first = first_of_site(positions, tolerance)
    leads = first == np.arange(len(first))
    return np.flatnonzero(leads), (np.cumsum(leads) - 1)[first]


def spread_rows(positions: Array, count: int) -> Array:
    """Rows spread over the points in proportion to their density: at even steps along a space-filling curve."""
    in_space = np.column_stack([snapped(positions), np.zeros((len(positions), 3 - positions.shape[1]))])
    order = morton_order(in_space)[0]
    return order[((np.arange(count) + 0.5) * len(order) / count).astype(int)]


def site_means(site: Array, values: Array, weights: Array | None = None) -> Array:
    weights = np.ones(len(site)) if weights is None else weights
    share = weights / np.bincount(site, weights)[site]
    means = sparse.csr_array((share, (site, np.arange(len(site))))) @ values.reshape(len(site), -1)
    return means.reshape(-1, *values.shape[1:])


def components(count: int, groups: Array) -> Array:
    """The connected component of each of ``count`` nodes, where each row of ``groups`` joins its nodes."""
    labels = np.arange(count, dtype=np.int32)
    _label(np.array(groups, np.int32, order="C"), labels)
    return labels


@kernel
def _label(groups: Array, leader: Array) -> None:
    """Union-find, in which a node's leader always has a lower number; then leaders become labels from 0."""
    for group in range(len(groups)):
        lowest = np.int64(-1)
        for member in range(groups.shape[1]):
            root = np.int64(groups[group, member])
            while leader[root] != root:
                leader[root] = leader[leader[root]]
                root = np.int64(leader[root])
            if 0 <= lowest < root:
                leader[root] = lowest
            else:
                if lowest >= 0:
                    leader[lowest] = root
                lowest = root
    found = 0
    for node in range(len(leader)):
        if leader[node] == node:
            leader[node], found = found, found + 1
        else:
            leader[node] = leader[leader[node]]
