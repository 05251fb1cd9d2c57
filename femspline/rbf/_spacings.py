"""How far apart the sites are: what a kernel's width is measured in."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import cKDTree

from ..support.arrays import Array
from ..support.cores import core_count
from ..support.forking import cached_property

_LARGEST_GROUP = 32  # sites; more that stand apart are a mesh of their own, and no kernel need reach the rest
_GROUPED = 1.7  # the longest link over the greatest distance to a neighbour, from which the sites come in groups


class Spacings:
    """Where sites come in twins, clumps or rows, the distance to a neighbour is that within a group. The kernels must
    reach from one group to the next, and the longest link of the sites' shortest spanning tree says how far that is."""

    def __init__(self, centres: Array) -> None:
        self._centres = centres
        self._tree = cKDTree(centres, balanced_tree=False)
        gaps = np.ones((1, 3)) if len(centres) == 1 else self._nearest(np.arange(1, 4))[0]
        self._first = gaps[:, 0]
        self._second = gaps[:, 1]
        self._third = gaps[:, 2]

    @property
    def typical(self) -> float:
        """The median distance to the third nearest site."""
        return float(np.median(self._third))

    @property
    def typical_to_bridge(self) -> float:
        """The typical spacing, widened where a compact kernel must reach from one clump of sites to the next."""
        return float(np.median(self._bridging(self._third)))

    @property
    def mesh_width(self) -> float:
        return float(self._bridging(self._first).max())

    @property
    def local_widths(self) -> Array:
        return self._bridging(self._second)

    def _bridging(self, gaps: Array) -> Array:
        return np.full_like(gaps, self._longest_link) if self._longest_link > _GROUPED * gaps.max() else gaps

    @cached_property
    def _longest_link(self) -> float:
        count = len(self._centres)
        if count == 1:
            return 0.0
        gaps, others = self._nearest(np.arange(1, min(_LARGEST_GROUP + 1, count)))
        starts = np.arange(0, gaps.size + 1, gaps.shape[1], dtype=np.int32)  # SciPy 1.15 takes no wider indices here
        links = sparse.csr_array((gaps.ravel(), others.ravel().astype(np.int32), starts), (count, count))
        return float(minimum_spanning_tree(links).max())

    def _nearest(self, ranks: Array) -> tuple[Array, Array]:
        """Rank 1 is the nearest other site."""
        gaps, others = self._tree.query(self._centres, np.minimum(ranks + 1, len(self._centres)), workers=core_count())
        return gaps, others
