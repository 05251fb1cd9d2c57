"""Chance that follows from the positions alone, so that no fold or sample depends on the order of the rows.

A site also keeps its lot when another site is dropped and, in the sites' own frame, when the survey is turned, shifted
or put in other units.
"""

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import Array, subsample
from ..support.ties import IRRATIONAL_OFFSET, snapped
from ..support.vectors import norm

_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9, 0x27D4EB2F165667C5], np.uint64)  # odd
_STEPS = 1_048_573.7  # to a unit of the sites' own frame: closer sites may draw the same lot
_MIN_RELATIVE_DEPTH = 1e-5  # of the sites' extent: with less depth along an axis, they have none
_MOST_SEARCHED = 20_000  # sites, among which the most crowded is sought


def hashed(cells: Array) -> Array:
    """Return a well-mixed 64-bit key for each row of whole numbers."""
    keys = np.zeros(len(cells), np.uint64)
    for column, mixer in zip(cells.astype(np.int64).view(np.uint64).T, np.resize(_MIXERS, cells.shape[1]), strict=True):
        keys = (keys ^ (keys >> np.uint64(29)) ^ column) * mixer
    return keys


def drawn_lots(cells: Array, seed: int = 0) -> Array:
    """Return a number from 0 up to 1 for each row of whole numbers. Equal rows draw equal lots."""
    salt = np.random.default_rng(seed).integers(2**62, size=2)
    keys = hashed(np.column_stack([cells.astype(np.int64), np.broadcast_to(salt, (len(cells), 2))]))
    return (keys >> np.uint64(11)) / 2.0**53


def site_lots(own: Array, seed: int = 0) -> Array:
    """Return a lot for each site, from its coordinates in ``own_frame``."""
    return drawn_lots(np.floor(own * _STEPS + IRRATIONAL_OFFSET), seed)


def most_crowded(positions: Array) -> int:
    """Return the site whose four nearest neighbours are nearest. Only dropping one of those five can change it."""
    lattice = snapped(positions)
    rows = subsample(np.arange(len(lattice)), _MOST_SEARCHED)
    gaps, _ = cKDTree(lattice, balanced_tree=False).query(lattice[rows], range(1, min(5, len(lattice)) + 1))
    return int(rows[gaps.sum(axis=1).argmin()])


def own_frame(positions: Array) -> Array:
    """Return the positions in a frame that three or four of the sites fix. Its unit is about their extent."""
    origin = most_crowded(positions)
    offsets = positions - positions[origin]
    remaining = snapped(positions)  # whole numbers, so that rounding cannot choose among sites equally far
    remaining -= remaining[origin]
    extent = norm(remaining).max()
    corners: list[int] = []
    while len(corners) < positions.shape[1] and (distance := norm(remaining)).max() > _MIN_RELATIVE_DEPTH * extent:
        corners.append(int(distance.argmax()))
        axis = remaining[corners[-1]] / distance.max()
        remaining = np.round(remaining - np.einsum("nx,x->n", remaining, axis)[:, None] * axis + IRRATIONAL_OFFSET)
    own = np.zeros(positions.shape)
    if corners:
        axes, sizes = np.linalg.qr(offsets[corners].T)
        own[:, : len(corners)] = offsets @ (axes * np.sign(np.diag(sizes))) / abs(sizes[0, 0])
    return own
