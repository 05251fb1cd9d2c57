"""How large the data's markers are."""

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Array

SMALLEST_MARKER = 1.4  # typographic points across
_LARGEST = (3.6, 6.0)  # where there is room: among thousands of data, and among a few
_ROOM = 0.8  # of the distance to the second nearest marker


def marker_diameters(positions: Array) -> Array:
    """Return a diameter for each marker. Both they and the ``positions`` are in typographic points.

    All the data are marked. Markers shrink where they crowd, so that the field shows between them.
    """
    if not len(positions):
        return np.zeros(0)
    sites = np.unique(positions, axis=0)
    room = cKDTree(sites).query(positions, k=[3])[0][:, 0]
    return np.clip(_ROOM * room, SMALLEST_MARKER, np.clip(130 / np.sqrt(len(sites)), *_LARGEST))
