"""A partition of unity: small interpolants on overlapping patches, blended by continuous weights."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..linalg import serial_blas
from ..support.arrays import Array
from ..support.cores import core_count
from ..support.threads import in_threads
from ._system import Basis, Shapes, Solved, System, shapes_of

_CELL = 40  # most data in the cell around a patch's centre
_DATA_IN_EVERY_PATCH = 110  # the nearest data that every patch holds
_BLEND = 4  # patches that have weight at a point
_CHUNK = 1 << 20  # points at a time
_BATCH = 50  # patches that are worth a thread
_KEPT_BYTES = 1e9  # the most that the patches' factors may take, to be kept

Result = TypeVar("Result")


class Partition:
    """Each patch holds every datum at which it has weight, so the blend interpolates."""

    def __init__(self, basis: Basis, centres: Array, shapes: Shapes) -> None:
        self.centres = centres
        tree = cKDTree(centres, leafsize=_CELL)
        self._hubs = cKDTree(np.array([centres[cell].mean(axis=0) for cell in _leaves(tree)]))
        claimed = self._weights(centres)
        cores = tree.query(self._hubs.data, _DATA_IN_EVERY_PATCH, workers=core_count())[1]
        self._members = [np.union1d(core, _row(claimed, patch).points) for patch, core in enumerate(cores)]
        self._systems = [System(basis, centres[rows], shapes_of(shapes, rows)) for rows in self._members]
        self._starts = np.cumsum([0, *(system.size for system in self._systems)])
        self.extent = float(np.median([system.extent for system in self._systems]))
        self.size = int(self._starts[-1])

    def _weights(self, positions: Array) -> sparse.csr_array:
        """Return the weight of each patch at each point. It falls to zero just as a nearer patch takes its place."""
        gaps, patch = self._hubs.query(positions, _BLEND + 1, workers=core_count())
        weights = (1 - gaps[:, :-1] / gaps[:, -1:]) ** 2 + 1e-30
        weights /= weights.sum(axis=1, keepdims=True)
        indptr = np.arange(0, weights.size + 1, _BLEND)
        return sparse.csc_array(
            (weights.ravel(), patch[:, :-1].ravel(), indptr), (self._hubs.n, len(positions))
        ).tocsr()

    def _each(self, work: Callable[[int], Result], patches: Array | None = None) -> list[Result]:
        patches = np.arange(len(self._systems)) if patches is None else patches
        with serial_blas():
            batches = in_threads(
                lambda batch: [work(patch) for patch in batch],
                np.array_split(patches, 1 + len(patches) // _BATCH),
            )
        return [result for batch in batches for result in batch]

    def _own(self, coefficients: Array, patch: int) -> Array:
        return coefficients[self._starts[patch] : self._starts[patch + 1]]

    def keep_factor(self) -> None:
        if sum(8 * system.size**2 for system in self._systems) < _KEPT_BYTES:
            self._each(lambda patch: self._systems[patch].keep_factor())

    def solve(self, values: Array) -> Solved:
        solved = self._each(lambda patch: self._systems[patch].solve(values[self._members[patch]]))
        return Solved(np.vstack([part.coefficients for part in solved]), max(part.condition for part in solved))

    def solve_transposed(self, loads: Array) -> Array:
        result = np.zeros((len(self.centres), loads.shape[1]))
        parts = self._each(lambda patch: self._systems[patch].solve_transposed(self._own(loads, patch)))
        np.add.at(result, np.concatenate(self._members), np.vstack(parts))
        return result

    def evaluate(self, positions: Array, coefficients: Array) -> Array:
        result = np.empty((len(positions), coefficients.shape[1]))
        for start in range(0, len(positions), _CHUNK):
            part = positions[start : start + _CHUNK]
            weights = self._weights(part)

            def work(patch: int, part: Array = part, weights: sparse.csr_array = weights) -> Array:
                return self._systems[patch].evaluate(part[_row(weights, patch).points], self._own(coefficients, patch))

            result[start : start + _CHUNK] = _blend(weights, self._each(work, np.flatnonzero(np.diff(weights.indptr))))
        return result

    def evaluate_transposed(self, positions: Array, loads: Array) -> Array:
        weights = self._weights(positions)

        def work(patch: int) -> Array:
            rows, share = _row(weights, patch)
            return self._systems[patch].evaluate_transposed(positions[rows], share[:, None] * loads[rows])

        return np.vstack(self._each(work))

    def leave_one_out(self, values: Array) -> Array:
        """Return each datum's error when it is left out, with the patches as they are."""
        weights = self._weights(self.centres)

        def work(patch: int) -> Array:
            members = self._members[patch]
            rows = _row(weights, patch).points
            errors = self._systems[patch].leave_one_out(values[members])
            return errors[np.searchsorted(members, rows)]

        return _blend(weights, self._each(work))


class _Row(NamedTuple):
    """Where a patch has weight, and how much."""

    points: Array
    weights: Array


def _row(weights: sparse.csr_array, patch: int) -> _Row:
    span = slice(weights.indptr[patch], weights.indptr[patch + 1])
    return _Row(weights.indices[span], weights.data[span])


def _blend(weights: sparse.csr_array, parts: list[Array]) -> Array:
    shares = weights.data[:, None] * np.vstack(parts)
    return np.column_stack([np.bincount(weights.indices, column, weights.shape[1]) for column in shares.T])


def _leaves(tree: cKDTree) -> Iterator[Array]:
    stack = [tree.tree]
    while stack:
        node = stack.pop()
        if node.lesser is None:
            yield node.indices
        else:
            stack += [node.lesser, node.greater]
