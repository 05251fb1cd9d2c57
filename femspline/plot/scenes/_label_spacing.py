"""Choosing, among the places where a contour's label could stand, some that are well apart."""

import numpy as np

from ...support.arrays import Array
from ...support.vectors import norm

_APART = 26.0  # typographic points between any two labels,
_APART_ON_ONE_LEVEL = 130.0  # and between two that say the same


def spaced_labels(centres: Array, half_widths: Array, level: Array, merit: Array) -> Array:
    """Return the numbers of the chosen places. Each choice takes the best one that is left, and closes those near it.

    The ``centres`` and the ``half_widths`` are on the page, in typographic points.
    """
    is_open = np.ones(len(centres), bool)
    chosen = []
    while is_open.any():
        best = np.flatnonzero(is_open)[merit[is_open].argmax()]
        chosen.append(best)
        apart = np.where(level == level[best], _APART_ON_ONE_LEVEL, _APART)
        is_open &= norm(centres - centres[best]) > apart + half_widths
    return np.array(chosen, int)
