"""The data around a query, in normal coordinates, with the priors that max-entropy weights start from."""

from typing import NamedTuple, Protocol

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import TINY, Array
from ...support.cores import core_count
from ...support.errors import warn

# Bounds on |β|. Where priors fade to zero, a larger β would outweigh them, and the interpolant would jump.
FADING_BOUND = 12.0
STEADY_BOUND = 200.0

# A far neighbour in the direction of β gains e^(β·z), and would enter with a jump however its prior fades. So a
# weight is capped at so many times the share of the way that its neighbour has come in.
CAP_SLOPE = 100.0

MIN_PRIOR = 1e-30  # keeps a neighbour whose taper is zero from being taken for an empty slot
_AT_DATUM = 1e-14  # of the neighbourhood's radius: a query this close is on the datum
_MIN_QUERIES_FOR_THREADS = 2000  # queries


class Neighbours(NamedTuple):
    data: Array
    """(q, N) their rows; one may fill several slots."""
    offsets: Array
    """(q, N, dim) their normal coordinates, over a length that varies continuously with the query."""
    priors: Array
    """(q, N); zero marks an empty slot."""
    transport: Array | None
    """(q, N, dim, dim): from components at the datum to components at the query."""
    outside: Array | None = None
    """Which queries were moved onto the data's hull. None if the neighbours may fail to surround a query."""
    fallback: Array | None = None
    """(q, N) weights to use if max-entropy ones do not exist."""
    caps: Array | float = np.inf
    """(q, N) bounds on the weights."""
    remote: Array | None = None
    """(q, N) weights that take their share from the others, far beyond the hull."""
    bound: float = np.inf
    """On |β|, where the neighbours may fail to surround a query."""


class Neighbourhoods(Protocol):
    def around(self, points: Array, *, transport: bool) -> Neighbours: ...


class Nearest(NamedTuple):
    data: Array
    taper: Array
    """It reaches zero just as a datum is displaced by another."""
    radius: Array


def singular_prior(distance: Array, radius: Array, power: int = 1) -> Array:
    """One that grows without bound at a datum, so that the interpolant passes through it."""
    return np.maximum(distance / radius, _AT_DATUM) ** -float(power)


def nearest_data(tree: cKDTree, positions: Array, count: int) -> Nearest:
    if tree.n <= count:
        gaps, data = tree.query(positions, np.arange(tree.n) + 1)
        return Nearest(data, np.ones_like(gaps), gaps[:, -1:] + TINY)
    gaps, data = tree.query(
        positions, count + 1, workers=core_count() if len(positions) > _MIN_QUERIES_FOR_THREADS else 1
    )
    return Nearest(data[:, :-1], fading_taper(gaps), gaps[:, -1:])


def fading_taper(distances: Array) -> Array:
    """For all but the last of the rising distances, at which it reaches zero."""
    return (1 - distances[:, :-1] / distances[:, -1:]) ** 2 + MIN_PRIOR


def taper_caps(taper: Array) -> Array:
    return CAP_SLOPE * np.sqrt(taper / taper.max(axis=1, keepdims=True))


def report_outside(outside: Array) -> None:
    if outside.any():
        warn(
            f"{outside.sum():,} of {len(outside):,} points lie outside the data's hull, and take the value at its edge."
        )


def report_unreached(result: Array) -> None:
    if unreached := np.isnan(result).any(axis=tuple(range(1, result.ndim))).sum():
        warn(f"{unreached:,} points lie on a connected part of the surface without data; they are NaN.")
