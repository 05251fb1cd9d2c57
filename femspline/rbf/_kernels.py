"""Radial kernels, as functions of ρ = shape × distance, with SciPy's signs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..support.arrays import TINY, Array

_CUT_OFF = 1e-9  # of the Gaussian's peak
_GAUSSIAN_REACH = float(np.sqrt(-np.log(_CUT_OFF)))


class Kernel(NamedTuple):
    function: Callable[[Array], Array]
    degree: int
    """The polynomial degree that it gets by default, which makes it conditionally positive definite; −1 if compact."""
    reach: float | None = None
    """The ρ at which a compact kernel ends."""
    power: int | None = None
    """For a kernel without a shape: the power of the distance that it grows with."""
    geodesic: bool = False
    """Whether it stays (conditionally) positive definite in geodesic distance on a curved surface."""

    @property
    def has_shape(self) -> bool:
        return self.power is None


def _thin_plate(rho: Array) -> Array:
    return rho * rho * np.log(np.maximum(rho, TINY))


def _cubic(rho: Array) -> Array:
    return rho * rho * rho


def _quintic(rho: Array) -> Array:
    square = rho * rho
    return -square * square * rho


def _matern12(rho: Array) -> Array:
    return np.exp(-rho)


def _matern32(rho: Array) -> Array:
    scaled = np.sqrt(3) * rho
    return (1 + scaled) * np.exp(-scaled)


def _matern52(rho: Array) -> Array:
    scaled = np.sqrt(5) * rho
    return (1 + scaled * (1 + scaled / 3)) * np.exp(-scaled)


def _multiquadric(rho: Array) -> Array:
    return -np.sqrt(1 + rho * rho)


def _gaussian(rho: Array) -> Array:
    """Cut off where it has fallen to 1e-9, and shifted down to stay continuous."""
    return np.maximum(np.exp(-np.minimum(rho * rho, 30.0)) - _CUT_OFF, 0.0)


def _wendland(rho: Array) -> Array:
    """The C² function that is positive definite in up to three dimensions."""
    square = np.maximum(1 - rho, 0.0) ** 2
    return square * square * (4 * rho + 1)


KERNELS = {
    "thin_plate": Kernel(_thin_plate, degree=1, power=2),
    "linear": Kernel(np.negative, degree=0, power=1, geodesic=True),
    "cubic": Kernel(_cubic, degree=1, power=3),
    "multiquadric": Kernel(_multiquadric, degree=0),
    "quintic": Kernel(_quintic, degree=2, power=5),
    "matern12": Kernel(_matern12, degree=0),
    "matern32": Kernel(_matern32, degree=0),
    "matern52": Kernel(_matern52, degree=0),
    "gaussian": Kernel(_gaussian, degree=-1, reach=_GAUSSIAN_REACH),
    "wendland": Kernel(_wendland, degree=-1, reach=1.0, geodesic=True),
}
