"""Noticing directions that are about to be fitted as plain numbers, in which 359 and 1 average to 180."""

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import Array, subsample
from ..support.errors import warn
from ..surfaces import FULL_TURN, Surface
from ..text import angle_kind

_LEAST_SPAN = 10.0  # degrees; an aspect may be a ratio
_MOST_COMPARED = 2000  # rows
_MIN_SHARE_OF_PERIOD = 0.9  # of the period: values that wrap come near both its ends
_STEP_ACROSS_WRAP = 0.75  # of the period: so large a step between neighbours is a small one across the wrap,
_MIDDLE_SIZED_STEPS = (0.3, 0.7)  # and a plain number that took those would take these more often
_LEAST_WRAPS = 3


def warn_of_directions(surface: Surface, points: Array, values: Array, names: list[str]) -> None:
    for name, column in zip(names, values.reshape(len(values), -1).T, strict=True):
        if column.min() < -FULL_TURN / 2 or column.max() > FULL_TURN or np.ptp(column) < _LEAST_SPAN:
            continue
        if transform := angle_kind(name) or _by_wrapping(surface, points, column):
            period = FULL_TURN if transform == "direction" else FULL_TURN / 2
            warn(
                f"{name} looks like an angle in which {period:.0f}° is 0°, and is fitted as a plain number. If it is "
                f"one, use a Spline with transform={transform!r} (--transform {transform})."
            )


def _by_wrapping(surface: Surface, points: Array, values: Array) -> str | None:
    for transform, period in (("direction", FULL_TURN), ("axis", FULL_TURN / 2)):
        is_in_a_turn = np.abs(values).max() <= period / 2 or (values.min() >= 0 and values.max() <= period)
        if is_in_a_turn and np.ptp(values) > _MIN_SHARE_OF_PERIOD * period:
            rows = subsample(np.arange(len(values)), _MOST_COMPARED)
            positions = surface.embed(points[rows])
            neighbour = cKDTree(positions).query(positions, [2])[1][:, 0]
            steps = np.abs(values[rows] - values[rows[neighbour]]) / period
            middling = np.count_nonzero((steps > _MIDDLE_SIZED_STEPS[0]) & (steps < _MIDDLE_SIZED_STEPS[1]))
            if np.count_nonzero(steps > _STEP_ACROSS_WRAP) >= _LEAST_WRAPS + middling:
                return transform
    return None
