"""Rectangles in a surface's coordinates."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.checks import as_finite
from ..support.errors import InputError

FULL_TURN = 360.0
ANGLE_ROUNDING = 1e-9  # degrees


class Region(NamedTuple):
    west: float
    east: float
    south: float
    north: float

    @property
    def width(self) -> float:
        return self.east - self.west

    @property
    def height(self) -> float:
        return self.north - self.south


def check_region(region: object, period: float | None) -> Region:
    """On a periodic axis, an east below west runs across the seam."""
    bounds = as_finite(region, "region")
    if bounds.shape != (4,):
        raise InputError(f"region must be (west, east, south, north); got {region!r}.")
    west, east, south, north = bounds.tolist()
    if period and east < west:
        east += period
    if not (west < east and south < north) or (period and east - west > period + ANGLE_ROUNDING):
        raise InputError(
            f"region must be (west, east, south, north), each pair rising, one turn at most; got {region!r}."
        )
    return Region(west, east, south, north)


def padded(low: float, high: float, fallback: float) -> tuple[float, float]:
    """The range itself, or one of width ``fallback`` around it if it is a single value."""
    return (low, high) if high > low else (low - fallback / 2, high + fallback / 2)


def shortest_arc(angles: Array) -> tuple[float, float]:
    """The shortest range of degrees that holds all the angles, in their own convention where it can be."""
    turned = np.sort(angles % FULL_TURN)
    gaps = np.diff(turned, append=turned[0] + FULL_TURN)
    span = FULL_TURN - float(gaps.max())
    if np.ptp(angles) <= span + ANGLE_ROUNDING:
        return float(angles.min()), float(angles.max())
    start = float(turned[(gaps.argmax() + 1) % len(turned)])
    if start >= FULL_TURN / 2:
        start -= FULL_TURN
    return start, start + span


def centred_angle(angles: Array, period: float = FULL_TURN) -> Array:
    """The same angles, from half a period below zero up to half a period above."""
    return (angles + period / 2) % period - period / 2
