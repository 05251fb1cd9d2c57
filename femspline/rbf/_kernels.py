"""Radial kernels, as functions of ρ = shape × distance, with SciPy's signs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks import Array

CUT_OFF = 1e-9
GAUSSIAN_REACH = float(np.sqrt(-np.log(CUT_OFF)))


class Kernel(NamedTuple):
    function: Callable[[Array], Array]
    degree: int
    """The polynomial degree that makes it conditionally positive definite; −1 if it needs none."""
    reach: float | None = None
    """The ρ at which a compact kernel ends."""
    has_shape: bool = True
    geodesic: bool = False
    """Whether it stays (conditionally) positive definite in geodesic distance on a curved surface."""


def _thin_plate(rho: Array) -> Array:
    return rho * rho * np.log(np.maximum(rho, 1e-300))


def _cubic(rho: Array) -> Array:
    return rho * rho * rho


def _multiquadric(rho: Array) -> Array:
    return -np.sqrt(1 + rho * rho)


def _gaussian(rho: Array) -> Array:
    """Cut off where it has fallen to 1e-9, and shifted down to stay continuous."""
    return np.maximum(np.exp(-np.minimum(rho * rho, 30.0)) - CUT_OFF, 0.0)


def _wendland(rho: Array) -> Array:
    """The C² function that is positive definite in up to three dimensions."""
    square = np.maximum(1 - rho, 0.0) ** 2
    return square * square * (4 * rho + 1)


KERNELS = {
    "thin_plate": Kernel(_thin_plate, 1, has_shape=False),
    "linear": Kernel(np.negative, 0, has_shape=False, geodesic=True),
    "cubic": Kernel(_cubic, 1, has_shape=False),
    "multiquadric": Kernel(_multiquadric, 0),
    "gaussian": Kernel(_gaussian, -1, GAUSSIAN_REACH),
    "wendland": Kernel(_wendland, -1, 1.0, geodesic=True),
}
