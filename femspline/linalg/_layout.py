"""Where a factor keeps its entries, and the tree of its supernodes."""

import numpy as np

from ..support.arrays import Array
from ..support.forking import cached_property
from ._selected_inverse import Inversion
from ._supernodes import Supernodes


class Layout:
    """The factor's column i is the matrix's row ``order[i]``."""

    def __init__(self, supernodes: Supernodes, order: Array) -> None:
        self.supernodes = supernodes
        self.order = order
        self.rank = inverted(order)
        self.width = np.diff(supernodes.first)
        self.height = np.diff(supernodes.row_start)
        self.owner = np.repeat(np.arange(len(self.width), dtype=np.int32), self.width)
        self.entry_count = int(supernodes.value_start[-1])
        self.tallest = int(self.height.max())
        self.largest_block = int((self.width * self.height).max())

    @cached_property
    def parent(self) -> Array:
        """The supernode that owns each one's first row below its own columns; −1 for a root."""
        rows = self.supernodes.rows
        next_row = np.minimum(self.supernodes.row_start[:-1] + self.width, len(rows) - 1)
        return np.where(self.height > self.width, self.owner[rows[next_row]], -1).astype(np.int64)

    @cached_property
    def diagonal(self) -> Array:
        """Where each column's diagonal entry is."""
        within = np.arange(len(self.owner)) - self.supernodes.first[self.owner]
        return np.asarray(self.supernodes.value_start[self.owner] + within * (self.height[self.owner] + 1))

    @cached_property
    def flops(self) -> Array:
        """Of eliminating each supernode's columns: the sum of their squared heights."""
        return np.asarray((self.height**3.0 - (self.height - self.width) ** 3.0) / 3)

    @cached_property
    def inversion(self) -> Inversion:
        return Inversion(self)


def inverted(order: Array) -> Array:
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order), dtype=order.dtype)
    return rank
