"""Folds whose held-out sites lie as far from the other data as a map's nodes lie from all the data.

This is nearest-neighbour distance matching (Milà and others, 2022), with blocks in place of single points. The
blocks are made just wide enough to reach the map's longer distances, and weights on the sites match the rest.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.spatial import cKDTree

from .._checks import Array
from .._ties import snapped
from ._base import Surface
from ._mask import Mask
from ._mesh import Mesh
from ._vectors import diameter, norm

_NODES = 4000
_MAP_QUANTILE, _FOLD_QUANTILE = 0.98, 0.95  # a twentieth of the held-out sites reach nearly all the map's distances
_LEAST_BLOCKS_PER_FOLD = 6  # with fewer, a fold takes away a whole side of the data
_MOST_MEASURED = 3000  # held-out sites whose distances are measured while the width is searched
_LEAST_SHARING = 15  # sites among which the weight of one distance is spread,
_SHARING = 1 / 40  # or this share of them


class MapFolds(NamedTuple):
    fold: Array
    """Of each site."""
    block: Array
    """Sites of one block are held out together, and their errors are not independent."""
    distance: Array
    """From each site to the nearest one in another fold."""
    map_distance: Array
    """From nodes spread evenly over the map to the nearest site."""


def map_nodes(surface: Surface, points: Array, mesh: Mesh | None = None, mask: Mask | None = None) -> Array:
    """Positions spread evenly in area over the default grid's region or, on a mesh, over its faces."""
    random = np.random.default_rng(0)
    if surface._own_mesh is not None:
        faces = mesh or surface._own_mesh
        chosen = _evenly(norm(faces._area_vectors))
        return np.einsum("nc,ncx->nx", random.dirichlet(np.ones(3), _NODES), faces.vertices[faces.faces[chosen]])
    west, east, south, north = surface._region(points)
    extent, step = np.array([east - west, north - south]), 1e-4
    nodes = np.array([west, south]) + (1 - step) * extent * random.random((2 * _NODES, 2))
    positions = surface.embed(nodes)
    first, second = (surface.embed(nodes + step * extent * axis) - positions for axis in np.eye(2))
    areas = norm(np.cross(first, second))
    if mask is not None and (kept := mask.keeps(nodes, surface._period)).any():
        areas *= kept
    return positions[_evenly(areas)]


def _evenly(shares: Array) -> Array:
    return np.searchsorted(np.cumsum(shares) / shares.sum(), (np.arange(_NODES) + 1 / np.pi) / _NODES)


def map_folds(sites: Array, nodes: Array, count: int, seed: int = 0) -> MapFolds:
    """``count`` folds of the sites, for a map with these nodes. Both are positions in space."""
    map_distance = cKDTree(sites, balanced_tree=False).query(nodes)[0]
    wanted = np.quantile(map_distance, _MAP_QUANTILE)
    random = np.random.default_rng(seed)
    measured = random.permutation(len(sites))[:_MOST_MEASURED]
    block = np.arange(len(sites))
    fold = random.permutation(len(sites)) % count
    width = max(float(wanted), 1e-6 * diameter(sites))
    while np.quantile(_distances(sites, fold, measured), _FOLD_QUANTILE) < wanted:
        wider = _blocks(sites, width, random)
        if wider.max() + 1 < _LEAST_BLOCKS_PER_FOLD * count:
            if block.max() + 1 < len(sites) or width < 2e-6 * diameter(sites):
                break
            wanted = width = width / 2  # the map is so empty that even the first blocks were too wide
            continue
        block = wider
        fold = _deal(block, count, random)
        width *= np.sqrt(2)
    return MapFolds(fold, block, _distances(sites, fold, np.arange(len(sites))), map_distance)


def _blocks(sites: Array, width: float, random: np.random.Generator) -> Array:
    """Each site's cell in a cubic lattice."""
    cells = np.floor((sites - sites.min(axis=0)) / width + random.uniform(0.1, 0.9, 3)).astype(np.int64)
    return np.unique(cells[:, 0] << 42 | cells[:, 1] << 21 | cells[:, 2], return_inverse=True)[1]


def _deal(block: Array, count: int, random: np.random.Generator) -> Array:
    """Blocks are dealt out from the fullest down, so that the folds are of like size."""
    sizes = np.bincount(block)
    shuffled = random.permutation(len(sizes))
    order = shuffled[np.argsort(-sizes[shuffled], kind="stable")]
    rounds = random.permuted(np.tile(np.arange(count), (len(sizes) // count + 1, 1)), axis=1)
    fold = np.empty(len(sizes), int)
    fold[order] = rounds.ravel()[: len(sizes)]
    return fold[block]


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
    sharing = min(len(order), max(_LEAST_SHARING, int(_SHARING * len(order))))
    counts = np.bincount(nearest, minlength=len(order)).astype(float)
    weights = np.empty(len(order))
    weights[order] = np.maximum(uniform_filter1d(counts, 2 * sharing + 1, mode="reflect"), 0.0)
    return weights / weights.sum()
