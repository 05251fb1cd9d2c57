"""One step of a bounded Newton search."""

import numpy as np
from scipy.optimize import lsq_linear

from .arrays import Array

_LEAST_ROOM = 1e-9  # the solver needs each lower limit to lie below the upper one


def bounded_step(
    gradient: Array, curvature: Array, room: tuple[Array, Array], reach: Array | float
) -> tuple[Array, float]:
    """The best step within the ``room`` down and up to the bounds, and within ``reach``; and the gain it promises."""
    down, up = room
    limits = np.clip(down, -reach, -_LEAST_ROOM), np.clip(up, _LEAST_ROOM, reach)
    root = np.linalg.cholesky(curvature)
    step = lsq_linear(root.T, -np.linalg.solve(root, gradient), limits, method="bvls").x
    return step, float(-gradient @ step - step @ curvature @ step / 2)
