"""Folds whose held-out sites lie as far from the other data as a map's nodes lie from all the data.

This is nearest-neighbour distance matching (Milà and others, 2022), with blocks in place of single points. The
blocks are made just wide enough to reach the map's longer distances, and weights on the sites match the rest.

Contours are held out whole. A piece of one is no test: its ends give its value away, and no node has such a guide.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..meshing import drawn_lots, own_frame, site_lots
from ..support.arrays import TINY, Array, labels
from ..support.ties import IRRATIONAL_OFFSET, snapped
from ..support.vectors import norm

# The thresholds were set on simulated fields and on folds of the benchmarks' training rows.
_MAP_QUANTILE = 0.98  # nearly all the map's distances are reached
_FOLD_QUANTILE = 0.95  # by a twentieth of the held-out sites
LEAST_BLOCKS_PER_FOLD = 6  # with fewer, a fold takes away a whole side of the data
_NARROWEST = 1e-6  # of the extent
_MOST_MEASURED = 3000  # held-out sites whose distances are measured while the width is searched
_LEAST_FOR_LINES = 30  # sites
_LEAST_CONTOURS = 3  # levels; with two, a fold would keep a single value
_MOST_PROBED = 1000  # sites whose neighbours tell the arrangement
_MAX_THINNESS_OF_LINE = 0.25  # the width over the length of five neighbours on a line; scattered, they have 0.5
_MAX_THINNESS_OF_CONTOUR = 0.35  # contours bend more than tracks do
_MIN_SHARE_LIKE_NEIGHBOUR = (
    0.8  # of the sites on contours have the value of their nearest neighbour; the rest lie on cliffs
)
_PIECES_ACROSS = 4  # a contour's errors count as independent in pieces of this share of the extent
_MIN_SITES_PER_WEIGHT = 15  # sites among which the weight of one distance is spread,
_SHARE_OF_SITES_PER_WEIGHT = 1 / 40  # or this share of them


class MapFolds(NamedTuple):
    fold: Array
    """Of each site."""
    block: Array
    """Sites of one block are held out together, and their errors are not independent."""
    distance: Array
    """From each site to the nearest one in another fold."""
    map_distance: Array
    """From nodes spread evenly over the map to the nearest site."""
    lot: Array
    """Each site's, from 0 up to 1, for any further draw among them."""
    on_lines: bool
    """Whether the sites lie along tracks or contours."""
    on_contours: bool


class _Arrangement(NamedTuple):
    on_lines: bool
    on_contours: bool


def map_folds(
    sites: Array,
    values: Array,
    nodes: Array,
    count: int,
    *,
    seed: int = 0,
    least_blocks_per_fold: int = LEAST_BLOCKS_PER_FOLD,
) -> MapFolds:
    """``count`` folds of the sites, for a map with these nodes. Both are positions in space."""
    map_distance = cKDTree(sites, balanced_tree=False).query(nodes)[0]
    own = own_frame(sites)
    lot = site_lots(own, seed)
    on_lines, on_contours = _arrangement(sites, values)
    if on_contours:  # neighbouring levels go to different folds
        level = _levels(values)
        fold = (level + seed) % count
        cell = _blocks(own, 1 / _PIECES_ACROSS, seed)[0]
        block = labels(level * len(sites) + cell)
    else:
        least = count * least_blocks_per_fold
        unit = float(norm(sites - sites[norm(own).argmin()]).max())
        wanted = float(np.quantile(map_distance, _MAP_QUANTILE)) / unit
        fold, block = _block_folds(own, lot, wanted, count, least, seed)
    distance = _distances(sites, fold, np.arange(len(sites)))
    return MapFolds(fold, block, distance, map_distance, lot, on_lines, on_contours)


def lie_on_lines(sites: Array, values: Array) -> bool:
    """Whether the sites lie along tracks or contours."""
    return _arrangement(sites, values).on_lines


def lie_on_contours(sites: Array, values: Array) -> bool:
    return _arrangement(sites, values).on_contours


def _levels(values: Array) -> Array:
    return labels(snapped(values[:, None])[:, 0])


def _arrangement(sites: Array, values: Array) -> _Arrangement:
    """Whether the sites lie on lines, and whether those are contours: lines of one value each."""
    if len(sites) < _LEAST_FOR_LINES:
        return _Arrangement(on_lines=False, on_contours=False)
    level = _levels(values)
    lattice = snapped(sites)
    sample = np.argsort(drawn_lots(lattice))[:_MOST_PROBED]

    def neighbours(coordinates: Array) -> Array:
        return np.asarray(cKDTree(coordinates, balanced_tree=False).query(coordinates[sample], 5)[1])

    def thinness(near: Array) -> float:
        spreads = np.linalg.svd(lattice[near] - lattice[near].mean(axis=1, keepdims=True), compute_uv=False)
        return float(np.median(spreads[:, 1] / (spreads[:, 0] + TINY)))

    near = neighbours(lattice)
    if (
        level.max() >= _LEAST_CONTOURS - 1
        and np.mean(level[near[:, 0]] == level[near[:, 1]]) > _MIN_SHARE_LIKE_NEIGHBOUR
    ):
        levels_apart = np.column_stack([lattice, 2 * lattice.max() * level])
        if (
            thinness(neighbours(levels_apart)) < _MAX_THINNESS_OF_CONTOUR
        ):  # rounded values share levels too, but in patches
            return _Arrangement(on_lines=True, on_contours=True)
    return _Arrangement(on_lines=thinness(near) < _MAX_THINNESS_OF_LINE, on_contours=False)


def _block_folds(own: Array, lot: Array, wanted: float, count: int, least: int, seed: int) -> tuple[Array, Array]:
    """Each site's fold and block: the narrowest blocks that reach the distance ``wanted``, but ``least`` or more.

    The widths are powers of √2 in the sites' own frame, so that a slightly different map has the very same blocks.
    """
    measured = np.argsort(lot)[:_MOST_MEASURED]
    block = np.arange(len(own))
    fold = _deal(block, lot, count)
    width = np.sqrt(2) ** np.floor(2 * np.log2(max(wanted, _NARROWEST)) + IRRATIONAL_OFFSET)
    wider, lots = _blocks(own, width, seed)
    while len(own) >= least and width > _NARROWEST and len(lots) < least:
        width /= np.sqrt(2)  # the map is so empty that it cannot be matched
        wider, lots = _blocks(own, width, seed)
    while len(lots) >= least and np.quantile(_distances(own, fold, measured), _FOLD_QUANTILE) < wanted:
        block = wider
        fold = _deal(wider, lots, count)
        width *= np.sqrt(2)
        wider, lots = _blocks(own, width, seed)
    return fold, block


def _blocks(own: Array, width: float, seed: int) -> tuple[Array, Array]:
    """Return each site's cell in a cubic lattice, and a random number for each cell."""
    cells = np.floor(own / width + np.random.default_rng(seed).uniform(0.1, 0.9, 3))
    lots, block = np.unique(drawn_lots(cells, seed), return_inverse=True)
    return block, lots


def _deal(block: Array, lots: Array, count: int) -> Array:
    """The blocks fill one fold after another in the order of their lots, so a site more or less moves few of them."""
    order = np.argsort(lots, kind="stable")
    sizes = np.minimum(np.bincount(block), max(len(block) / (2 * count), 1))[order]  # none may fill a fold alone
    fold = np.empty(len(lots), int)
    fold[order] = (np.cumsum(sizes) - sizes / 2) * count / sizes.sum()
    return labels(fold)[block]


def _distances(sites: Array, fold: Array, rows: Array) -> Array:
    distance = np.empty(len(rows))
    for label in np.unique(fold[rows]):
        held = fold[rows] == label
        tree = cKDTree(sites[fold != label], balanced_tree=False, compact_nodes=False)
        distance[held] = tree.query(sites[rows[held]])[0]
    return distance


def matching_weights(distance: Array, map_distance: Array) -> Array:
    """Weights with sum one, under which held-out ``distance``s are distributed like the map's.

    Nodes that lie farther out than any held-out site give their weight to the farthest.
    """
    ranked, wanted = np.split(snapped(np.r_[distance, map_distance][:, None])[:, 0], [len(distance)])
    shuffled = np.random.default_rng(0).permutation(len(ranked))  # so that equal distances are in no spatial order
    order = shuffled[np.argsort(ranked[shuffled], kind="stable")]
    nearest = np.minimum(np.searchsorted(ranked[order], wanted), len(order) - 1)
    sharing = min(len(order), max(_MIN_SITES_PER_WEIGHT, int(_SHARE_OF_SITES_PER_WEIGHT * len(order))))
    counts = np.pad(np.bincount(nearest, minlength=len(order)), sharing, mode="symmetric")
    totals = np.r_[0, np.cumsum(counts)]
    weights = np.empty(len(order))
    weights[order] = totals[2 * sharing + 1 :] - totals[: len(order)]  # over a moving window
    return weights / weights.sum()
