"""The rows on which the parameters of a tiled fit are searched."""

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Array
from ..selection import MOST_SITES, suspects

_RADIUS = 4.0  # of each ring, in the spacing of its rows
_FINEST_RING = 120  # rows at the full density, around each centre
_SAMPLE_ROWS = 0.7 * MOST_SITES
_EXTREME_ROWS = 20  # at each end of each covariate
_BESIDE_EXTREME = 4  # rows around each of those
_SCREENED_NEIGHBOURS = 30


def search_sample(tree: cKDTree, widths: Array, covariates: Array) -> Array:
    """Return rows among which all distances are about equally common, from the data's spacing to their extent.

    Around each of a few dozen centres they have the data's own density, and ring by ring their spacing doubles.
    ``widths`` are the rows' `cell_widths`.
    """
    if tree.n <= _SAMPLE_ROWS:
        return np.arange(tree.n)
    rings = np.log(tree.n / _FINEST_RING) / np.log(4)
    count = int(_SAMPLE_ROWS / (_FINEST_RING + rings * 0.6 * np.pi * _RADIUS**2))
    centres = tree.data[((np.arange(count) + 0.5) * tree.n / count).astype(int)]
    gaps, nearest = tree.query(centres, _FINEST_RING)
    wide = np.flatnonzero(_RADIUS * widths > gaps[:, -1].min())
    in_ring = cKDTree(centres).query(tree.data[wide])[0] < _RADIUS * widths[wide]
    return np.unique(np.concatenate([nearest.ravel(), wide[in_ring], _extreme_rows(tree, covariates)]))


def _extreme_rows(tree: cKDTree, covariates: Array) -> Array:
    """A covariate may differ from zero in very few rows. Their neighbours show what the field is without it."""
    ranked = [np.argsort(column, kind="stable") for column in covariates.T]
    rows = np.array([np.r_[each[:_EXTREME_ROWS], each[-_EXTREME_ROWS:]] for each in ranked], int).ravel()
    return np.r_[rows, tree.query(tree.data[rows], _BESIDE_EXTREME)[1].ravel()]


def screened(tree: cKDTree, values: Array, sample: Array) -> Array:
    """Return which rows of the sample depart from their true neighbours. Within it, every lone row would."""
    near = np.union1d(sample, tree.query(tree.data[sample], min(_SCREENED_NEIGHBOURS, tree.n))[1])
    return suspects(tree.data[near], values[near])[np.searchsorted(near, sample)]
