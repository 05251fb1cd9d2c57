"""The sparsity patterns of a mesh: each vertex with its one-ring of neighbours, or with several rings.

They come from the connectivity alone. A pattern taken from the values would lose the exact zeros that right
angles give, and could then not be reused for another metric.
"""

import numpy as np
from scipy import sparse

from ..linalg import OrderedPattern
from ..meshing import Triangles
from ..support.arrays import Array
from ..support.compiled import kernel
from ..support.forking import cached_property
from ..support.threads import in_ranges

ROW_GRAIN = 20_000  # rows of a pattern that are worth a thread


class Pattern:
    """Sorted rows in compressed form, each holding its diagonal."""

    def __init__(self, indptr: Array, indices: Array) -> None:
        self.indptr = indptr
        self.indices = indices
        self.size = len(indptr) - 1

    @classmethod
    def diagonal_only(cls, size: int) -> "Pattern":
        return cls(np.arange(size + 1, dtype=np.int32), np.arange(size, dtype=np.int32))

    def matrix(self, values: Array) -> sparse.csr_array:
        matrix = sparse.csr_array((values, self.indices, self.indptr), shape=(self.size, self.size))
        matrix.has_canonical_format = True
        return matrix

    def ordered(self, positions: Array, tiers: Array | None = None) -> OrderedPattern:
        return OrderedPattern(self.indptr, self.indices, positions, tiers)

    def slots(self, rows: Array, columns: Array) -> Array:
        """Where the entries (row, column) are stored; the two are broadcast against each other."""
        rows, columns = np.broadcast_arrays(rows, columns)
        flat = [np.array(part, np.int32).ravel() for part in (rows, columns)]
        slots = np.empty(rows.size, np.int32)
        in_ranges(_find_slots, rows.size, self.indptr, self.indices, *flat, slots, grain=100_000)
        return slots.reshape(rows.shape)

    @cached_property
    def rows(self) -> Array:
        return np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.indptr))

    @cached_property
    def diagonal(self) -> Array:
        return self.slots(np.arange(self.size), np.arange(self.size))


def one_ring(mesh: Triangles) -> Pattern:
    count = len(mesh.vertices)
    starts, incident = mesh.incident_faces
    corners = np.arange(0, mesh.faces.size + 1, 3, dtype=np.int32)
    return _product(count, starts, incident, corners, mesh.faces.ravel().copy())


def widened(pattern: Pattern, ring: Pattern) -> Pattern:
    """Return the pattern with one more ring."""
    return _product(ring.size, ring.indptr, ring.indices, pattern.indptr, pattern.indices)


def _product(count: int, *factors: Array) -> Pattern:
    """The pattern of a product of two patterns, with the diagonal added: count, then fill."""
    indptr = np.zeros(count + 1, np.int32)

    def run(start: int, stop: int, indices: Array) -> None:
        _merge_rows(start, stop, *factors, np.zeros(count, np.int32), indptr, indices)

    in_ranges(run, count, np.empty(0, np.int32), grain=ROW_GRAIN)
    np.cumsum(indptr, out=indptr)
    indices = np.empty(indptr[-1], np.int32)
    in_ranges(run, count, indices, grain=ROW_GRAIN)
    return Pattern(indptr, indices)


@kernel
def _merge_rows(
    start: int,
    stop: int,
    left_indptr: Array,
    left: Array,
    right_indptr: Array,
    right: Array,
    seen: Array,
    indptr: Array,
    indices: Array,
) -> None:
    fill = len(indices) > 0
    for row in range(start, stop):
        seen[row] = row + 1
        length = 1
        base = indptr[row]
        if fill:
            indices[base] = row
        for middle in range(left_indptr[row], left_indptr[row + 1]):
            for slot in range(right_indptr[left[middle]], right_indptr[left[middle] + 1]):
                column = right[slot]
                if not fill:  # counting needs no branch
                    length += seen[column] != row + 1
                    seen[column] = row + 1
                elif seen[column] != row + 1:
                    seen[column] = row + 1
                    place = base + length
                    while place > base and indices[place - 1] > column:
                        indices[place] = indices[place - 1]
                        place -= 1
                    indices[place] = column
                    length += 1
        if not fill:
            indptr[row + 1] = length


@kernel
def _find_slots(
    start: int, stop: int, indptr: Array, indices: Array, rows: Array, columns: Array, slots: Array
) -> None:
    for entry in range(start, stop):
        slot = indptr[rows[entry]]
        while indices[slot] < columns[entry]:
            slot += 1
        slots[entry] = slot
