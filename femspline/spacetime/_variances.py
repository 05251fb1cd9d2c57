"""By how much one window's data lower the prior's variance."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from ..fem import Design, Pattern
from ..support.arrays import Array
from ..support.compiled import summing_kernel
from ._basis import Basis
from ._filter import Question, Window

_NUMBERS_AT_ONCE = 50_000_000  # that the questions of one pass through a window hold: 400 MB


class Lasting(NamedTuple):
    basis: Basis
    root: Array
    """Times its transpose, the covariance of the lasting coefficients."""


Explainer: TypeAlias = Callable[[Window, Lasting, sparse.csr_array, Array], Array]


def explained_at(window: Window, lasting: Lasting, design: sparse.csr_array, times: Array) -> Array:
    """Return the variance that the data explain, for each row of the design at its own time."""
    basis = lasting.basis
    result = np.empty(len(times))
    for batch in _batches(times, _numbers_per_combination(basis)):
        groups = np.split(batch, np.flatnonzero(np.diff(window.stretch_of(times[batch]))) + 1)
        questions = [Question(design[rows] @ basis.changing, times[rows]) for rows in groups]
        for rows, (explained, drift) in zip(groups, window.answer(questions, whole=False), strict=True):
            functions = design[rows] @ basis.lasting
            prior = np.square(functions[:, : basis.persistent_count]).sum(axis=1)
            result[rows] = explained + prior - np.square((functions - drift) @ lasting.root).sum(axis=1)
    return result


def explained_on_maps(window: Window, lasting: Lasting, design: sparse.csr_array, times: Array) -> Array:
    """Return the variance that the data explain, as (times, rows).

    Many rows share few vertices, so the work is done between those.
    """
    basis = lasting.basis
    count = design.shape[0]
    size = basis.changing.shape[1]
    if count <= size or not size:
        repeated = design[np.tile(np.arange(count), len(times))]
        return explained_at(window, lasting, repeated, np.repeat(times, count)).reshape(len(times), count)
    touched = np.unique(design.indices)
    pairs = _Pairs(design[:, touched])
    changing = basis.changing[touched]
    persistent = np.ascontiguousarray(basis.lasting[touched, : basis.persistent_count])
    prior = pairs.products(persistent, persistent)
    uncertain = basis.lasting[touched] @ lasting.root
    identity = np.eye(size)
    result = np.empty((len(times), count))
    for batch in _batches(times, size * _numbers_per_combination(basis)):
        questions = [Question(identity, np.full(size, time)) for time in times[batch]]
        for number, (explained, drift) in zip(batch, window.answer(questions, whole=True), strict=True):
            gaps = uncertain - changing @ (drift @ lasting.root)
            values = prior + pairs.products(changing @ explained, changing) - pairs.products(gaps, gaps)
            result[number] = pairs.variances(values)
    return result


def _numbers_per_combination(basis: Basis) -> int:
    return int(2 * basis.changing.shape[1] + basis.lasting.shape[1])


def _batches(times: Array, numbers_each: int) -> list[Array]:
    count = 1 + len(times) * numbers_each // _NUMBERS_AT_ONCE
    return [batch for batch in np.array_split(np.argsort(times, kind="stable"), count) if len(batch)]


class _Pairs:
    """The pairs of a design's columns that meet in one of its rows."""

    def __init__(self, design: sparse.csr_array) -> None:
        reach = sparse.csr_array((np.ones(design.nnz), design.indices, design.indptr), shape=design.shape)
        met = (reach.T @ reach).tocsr().sorted_indices()
        self._pattern = Pattern(met.indptr.astype(np.int32), met.indices.astype(np.int32))
        self._design = Design(design)

    def products(self, left: Array, right: Array) -> Array:
        """Return the wanted entries of left × rightᵀ."""
        values = np.empty(len(self._pattern.indices))
        _products(self._pattern.rows, self._pattern.indices, left, right, values)
        return values

    def variances(self, values: Array) -> Array:
        return self._design.variances(self._pattern, values)


@summing_kernel
def _products(rows: Array, columns: Array, left: Array, right: Array, values: Array) -> None:
    for entry in range(len(values)):
        total = 0.0
        for term in range(left.shape[1]):
            total += left[rows[entry], term] * right[columns[entry], term]
        values[entry] = total
