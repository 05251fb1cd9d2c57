"""The two tests of a check: rows that are held out among the data, and in gaps as wide as the map's."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..meshing import SiteGroups, group_stations
from ..plot import Variogram
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.progress import Progress
from ..support.quiet import own_warnings_held_back
from ._map_folds import map_folds
from ._sampling import map_nodes
from ._testers import Predictions, Tester
from ._words import along_surface

FEWEST_FOR_GAPS = 30  # sites
_FEWEST_SITES = 5
_RANDOM_FOLDS = 10
_GAP_FOLDS = 5
_ENOUGH_HELD_OUT = 20_000  # rows; on large data the first folds are enough


class Tested(NamedTuple):
    """The rows that one test could predict."""

    rows: Array
    measured: Array
    predictions: Array
    """(3, rows): as the tester gives them."""
    distance: Array
    """Along the surface, to the nearest datum that the fit had."""


def run_tests(tester: Tester, progress: Progress) -> tuple[list[Tested], Variogram | None]:
    """Return the test among the data, followed by the one in gaps if that can be made; and the variogram."""
    with own_warnings_held_back():  # about the folds, which are not the user's
        among, *in_gaps = _held_out(tester, progress)
        progress("comparing the variograms")
        variogram = tester.variogram()
    if not len(among.rows):
        raise InputError("No row can be predicted from the others, so there is nothing to check.")
    return [test for test in (among, *in_gaps) if len(test.rows)], variogram


def _held_out(tester: Tester, progress: Progress) -> list[Tested]:
    surface = tester.model.surface_
    positions = surface.embed(tester.points)
    sites = group_stations(positions)
    count = len(sites.first)
    if count < _FEWEST_SITES:
        raise InputError(f"A check takes at least {_FEWEST_SITES} sites, and the fit has {count}.")
    progress("testing the fit among the data")
    if (left_out := tester.left_out()) is None:
        fold = np.random.default_rng(0).permutation(count)[sites.site] % _RANDOM_FOLDS
        among = _in_folds(tester, positions, fold)
    else:
        among = _predicted(
            tester, np.array(left_out), _nearest_other(positions, sites, keeps_own_site=tester.keeps_own_site)
        )
    if count < FEWEST_FOR_GAPS or not tester.tests_gaps:
        return [among]
    progress("testing the fit in gaps")
    nodes = map_nodes(surface, tester.points)
    fold = map_folds(positions[sites.first], tester.levels[sites.first], nodes, _GAP_FOLDS).fold
    return [among, _in_folds(tester, positions, fold[sites.site])]


def _nearest_other(positions: Array, sites: SiteGroups, *, keeps_own_site: bool) -> Array:
    distance = cKDTree(positions[sites.first], balanced_tree=False).query(positions[sites.first], [2])[0][:, 0]
    if keeps_own_site:
        distance[np.bincount(sites.site) > 1] = 0.0
    return distance[sites.site]


def _in_folds(tester: Tester, positions: Array, fold: Array) -> Tested:
    predictions = np.array(Predictions.unknown(len(fold)))
    distance = np.zeros(len(fold))
    for number in np.unique(fold):
        held = fold == number
        if held.all() or np.isfinite(predictions[1]).sum() >= _ENOUGH_HELD_OUT:
            break
        try:
            predictions[:, held] = tester.without(held)
        except InputError:  # the rows that remain do not determine a covariate, or are too few for the method
            continue
        distance[held] = cKDTree(positions[~held], balanced_tree=False).query(positions[held])[0]
    return _predicted(tester, predictions, distance)


def _predicted(tester: Tester, predictions: Array, chords: Array) -> Tested:
    known = np.isfinite(predictions[1])
    distance = along_surface(tester.model.surface_, chords[known])
    return Tested(tester.rows[known], tester.measured[known], predictions[:, known], distance)
