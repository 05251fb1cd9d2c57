"""Dividing data into rows to fit and rows to test on."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..meshing import group_stations
from ..support.arrays import Array
from ..support.checks import as_count, as_rows, check_choice
from ..support.errors import InputError
from ..support.ties import snapped
from ..surfaces import Surface
from ._data_checks import row_order
from ._map_folds import LEAST_BLOCKS_PER_FOLD, map_folds, matching_weights
from ._sampling import even_points, map_nodes

Truth: TypeAlias = tuple[ArrayLike, ArrayLike] | Callable[[Array], ArrayLike]


class Split(NamedTuple):
    train: Array
    """Which rows of the data are fitted."""
    points: Array
    values: Array
    weights: Array
    """How much each tested row counts."""


def fold_splits(surface: Surface, points: Array, values: Array, folds: ArrayLike, kind: str, seed: int) -> list[Split]:
    """``folds`` is their number, or each row's fold."""
    check_choice(kind, "split", ("random", "blocks", "map"))
    if np.ndim(folds):
        fold = np.asarray(folds)
        weights = np.ones(len(values))
        if fold.shape != values.shape or len(np.unique(fold)) < 2:
            raise InputError("folds must give each row's fold, and name at least two.")
        if kind != "random":
            raise InputError(f"split={kind!r} makes folds of its own. Give their number as folds.")
    else:
        order = row_order(surface, points, values)
        made = _make_folds(surface, points[order], values[order], as_count(folds, "folds", 2), kind, seed)
        fold, weights = (column[np.argsort(order)] for column in made)
    held = (fold == label for label in np.unique(fold))
    return [Split(~rows, points[rows], values[rows], weights[rows]) for rows in held]


def truth_split(surface: Surface, points: Array, truth: Truth) -> Split:
    """Return the split in which all the data are fitted, and the fit is tested against a known field."""
    if callable(truth):
        even = even_points(surface, points)
        truth = (even, truth(even))
    if not isinstance(truth, tuple | list) or len(truth) != 2:
        raise InputError("truth must be (points, values), or a function of points.")
    where = surface.check_points(truth[0])
    values = as_rows(truth[1], len(where), "The true values", max_ndim=1)
    return Split(np.ones(len(points), bool), where, values, np.ones(len(where)))


def _make_folds(
    surface: Surface, points: Array, values: Array, count: int, kind: str, seed: int
) -> tuple[Array, Array]:
    """Return each row's fold and its weight in the score. The rows of one site share a fold."""
    positions = surface.embed(points)
    first, site = group_stations(positions)
    if len(first) < count:
        raise InputError(f"{count} folds need at least as many sites, and there are {len(first)}.")
    if kind == "map":
        matched = map_folds(positions[first], values[first], map_nodes(surface, points), count, seed=seed)
        weights = matching_weights(matched.distance, matched.map_distance) / np.bincount(site)
        return matched.fold[site], weights[site]
    group = even_blocks(positions[first], count * LEAST_BLOCKS_PER_FOLD)[site] if kind == "blocks" else site
    return np.random.default_rng(seed).permutation(group.max() + 1)[group] % count, np.ones(len(values))


def even_blocks(positions: Array, count: int) -> Array:
    """Compact blocks with like numbers of sites, by halving the fullest across its longest side."""
    positions = snapped(positions)
    block = np.zeros(len(positions), int)
    for new in range(1, min(count, len(positions))):
        rows = np.flatnonzero(block == np.bincount(block).argmax())
        along = positions[rows, np.ptp(positions[rows], axis=0).argmax()]
        block[rows[np.argsort(along, kind="stable")[len(rows) // 2 :]]] = new
    return block
