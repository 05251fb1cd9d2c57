"""A first guess at the dip of beds, by trying all: the right one lines up like values from far sides of the hole.

The likelihood has many peaks, and from a level start it sticks. This scan is rough but quick, and finds the right one.
"""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Array
from ...support.threads import in_threads
from ...support.vectors import norm, unit
from ._bed_windows import Window

_DIRECTIONS = 1200  # over the half sphere; as many again crowd around each of the gentler tilts
_TILT_FACTORS = (1.0, 0.2)  # factors on the tilts: thin beds that dip gently need a finer lattice
_LAGS = 6  # each site is compared with so many that follow it across the beds
_MIN_PAIR_DISTANCE = 1.4  # in whitened lengths: closer sites are alike whatever the beds do, and say nothing
_FEW_PAIRS = 50  # so many more are counted, so that a handful of lucky pairs cannot lead
_TURN_COST = 8.0  # in scores, for a turn of one radian between neighbouring windows


class Scan(NamedTuple):
    normals: Array
    """(windows, 3), in whitened coordinates."""
    score: float
    """Their mean. Among independent values the best of all directions scores about 4."""


def scan(windows: list[Window], normals: Array) -> Scan:
    """Choose one of these normals for each window."""
    scores = np.array(in_threads(lambda window: _semblance(window, normals), windows))
    path = _best_path(scores, normals)
    return Scan(normals[path], float(scores[np.arange(len(path)), path].mean()))


def trial_normals() -> Array:
    """Return a spiral over the half sphere, none of whose directions lines up the rows of a regular log exactly."""
    steps = np.arange(_DIRECTIONS) + 0.5
    height = 1 - steps / _DIRECTIONS
    angle = np.pi * (3 - np.sqrt(5)) * steps
    level = np.sqrt(1 - height**2)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    return unit(np.vstack([np.column_stack([factor * level, height]) for factor in _TILT_FACTORS]))


def _semblance(window: Window, normals: Array) -> Array:
    """Return for each normal how far pairs of sites in one bed are more alike than any two, in standard errors."""
    positions = window.whitened
    terms = window.covariates - window.covariates.mean(axis=0)
    values = window.values - terms @ np.linalg.lstsq(terms, window.values, rcond=None)[0]
    values /= values.std(axis=0) + 1e-6
    is_apart = norm(positions[:, None] - positions) > _MIN_PAIR_DISTANCE
    likeness = (1 - np.square(values[:, None] - values).mean(axis=2) / 2) * is_apart
    order = np.argsort(normals @ positions.T, axis=1, kind="stable")
    total = np.zeros(len(normals))
    count = np.full(len(normals), _FEW_PAIRS)
    for lag in range(1, _LAGS + 1):
        pairs = order[:, lag:] * len(values) + order[:, :-lag]
        total += likeness.take(pairs).sum(axis=1)
        count += is_apart.take(pairs).sum(axis=1)
    return np.asarray(total / np.sqrt(count))


def _best_path(scores: Array, normals: Array) -> Array:
    """Viterbi's algorithm, so that a window without clear beds follows its neighbours."""
    if len(scores) == 1:
        return scores.argmax(axis=1)
    turn_costs = _TURN_COST * np.arccos(np.minimum(np.abs(normals @ normals.T), 1))
    totals = [scores[0]]
    for own in scores[1:]:
        totals.append(own + (totals[-1] - turn_costs).max(axis=1))
    path = [totals[-1].argmax()]
    for earlier in totals[-2::-1]:
        path.append((earlier - turn_costs[path[-1]]).argmax())
    return np.array(path[::-1])
