"""The data's markers: how large they are, and which of them stand out."""

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import Array

_APART = 1.5  # diameters: a marker with no other so near has room for a rim
_CELL = 3.5  # diameters: among crowded markers, one in each such cell has one


def point_size(count: int) -> float:
    """In pixels: together the points cover about the same area, however many they are."""
    return float(np.clip(230 / np.sqrt(max(count, 1)), 3.0, 11.0))


def prominent(positions: Array, diameter: float) -> Array:
    """Which markers get a dark rim, or are drawn over another layer. Where data are dense, all would hide the field."""
    if not len(positions):
        return np.zeros(0, bool)
    chosen = cKDTree(positions).query(positions, k=[2])[0][:, 0] > _APART * diameter
    cells = positions / (_CELL * diameter)
    from_centre = np.argsort(np.abs(cells % 1 - 0.5).max(axis=1), kind="stable")
    _, first = np.unique(np.floor(cells[from_centre]), axis=0, return_index=True)
    chosen[from_centre[first]] = True
    return chosen
