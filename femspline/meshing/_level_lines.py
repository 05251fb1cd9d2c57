"""Where a field that is linear on each face crosses given levels."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ._connectivity import NEXT_CORNER


class Crossings(NamedTuple):
    """A segment for each face and level, with the two ends that lie on the face's edges."""

    level: Array
    """(n,): its place among the levels."""
    edges: Array
    """(n, 2, 2): for each end, the vertex below the level and the one above."""
    positions: Array
    """(n, 2, 3)."""

    def shared_ends(self) -> tuple[Array, Array]:
        """Number the segments' ends, with one number for those that meet on an edge.

        Return where each number first stands among all the 2 n ends, and each segment's two numbers.
        """
        keys = np.column_stack([np.repeat(self.level, 2), self.edges.reshape(-1, 2)])
        _, first, ends = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        return first, ends.reshape(-1, 2)


def level_crossings(vertices: Array, faces: Array, heights: Array, levels: Array) -> Crossings:
    """Return the segments in which contours cross the faces.

    The levels must rise. A vertex that lies at a level counts as above it.
    """
    first, last = (np.searchsorted(levels, bound, "right") for bound in np.sort(heights[faces], axis=1)[:, ::2].T)
    counts = last - first
    faces = np.repeat(faces, counts, axis=0)
    level = np.repeat(last - np.cumsum(counts), counts) + np.arange(len(faces))
    above = heights[faces] >= levels[level, None]
    segment, corner = np.nonzero(above != above[:, NEXT_CORNER])  # two edges of each face
    start, end = faces[segment, corner], faces[segment, (corner + 1) % 3]
    low, high = np.where(above[segment, corner], [end, start], [start, end])
    share = (levels[level[segment]] - heights[low]) / (heights[high] - heights[low])
    positions = vertices[low] + share[:, None] * (vertices[high] - vertices[low])
    return Crossings(level, np.column_stack([low, high]).reshape(-1, 2, 2), positions.reshape(-1, 2, 3))
