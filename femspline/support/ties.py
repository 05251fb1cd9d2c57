"""Choices that rounding must not make: processors differ in the last digits."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array

_SAME = 1e-6  # scores that differ by a smaller share are equal
_LAST_DIGITS = 1e-14  # of a number's size
_LATTICE_STEPS = 4_194_301.3  # across the points; no round number, so that no grid's nodes fall between two steps
IRRATIONAL_OFFSET = 1 / np.pi  # of a step: keeps round numbers away from the steps' ends


def first_of_least(scores: ArrayLike) -> int:
    """The first score that equals the least but for rounding. List the simplest candidates first."""
    values = np.asarray(scores, float)
    least = values.min()
    return int(np.argmax(values <= least + _SAME * abs(least)))


def varies(columns: Array) -> Array:
    """Whether each column's values differ in more than their last digits."""
    return np.ptp(columns, axis=0) > _LAST_DIGITS * np.abs(columns).max(axis=0)


def snapped(positions: Array) -> Array:
    """The positions as whole numbers on a fine lattice, so that equal distances stay exactly equal."""
    low = positions.min(axis=0)
    span = float(np.ptp(positions, axis=0).max()) or 1.0
    return np.floor((positions - low) * (_LATTICE_STEPS / span) + IRRATIONAL_OFFSET)
