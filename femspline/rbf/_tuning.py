"""Choosing kernel, shape and smoothing by leave-one-out error (Rippa).

One eigendecomposition gives the errors for every smoothing. Large data are judged on small blocks, each scored
on its inner rows, whose neighbours it holds.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..linalg import serial_blas
from ..meshing import spread_rows
from ..support.arrays import TINY, Array
from ..support.errors import NumericalError
from ..support.threads import in_threads
from ..support.ties import first_of_least, snapped, varies
from ._candidates import Candidate
from ._left_out import left_out_errors
from ._system import Basis, Polynomial, Shapes, System, shapes_of

WHOLE = 500  # sites up to which one block holds them all
_BLOCK = 110  # sites, as in a partition's patch
_INNER = 45  # of those are scored: about a ring of the others surrounds them
_MOST_BLOCKS = 320  # bounds the tuning's time; they score up to 14,400 rows
_SMOOTHINGS = np.logspace(-7, 4, 34)  # three a decade, in units of the kernel's change over one spacing
_HANDICAP = 1.02  # smoother kernels overshoot in gaps, where no left-out row lies: they must lead clearly
_CONDITION = 1e12  # above it, leave-one-out errors have too few digits to compare
_NO_ERROR = 1e-9  # of the values' spread: smaller errors are rounding, and count as equal


class Blocks(NamedTuple):
    rows: Array
    """(b, n) data."""
    scores: Array
    """(b, n) the weight of each row's error; all sum to one."""


def _make_blocks(centres: Array) -> Blocks:
    count = len(centres)
    if count <= WHOLE:
        return Blocks(np.arange(count)[None], np.full((1, count), 1 / count))
    hubs = spread_rows(centres, min(_MOST_BLOCKS, 2 * count // _INNER))
    lattice = snapped(centres)
    rows = cKDTree(lattice, balanced_tree=False).query(lattice[hubs], _BLOCK)[1]
    scores = np.zeros(rows.shape)
    scores[:, :_INNER] = 1 / np.bincount(rows[:, :_INNER].ravel())[rows[:, :_INNER]]
    return Blocks(rows, scores / scores.sum())


def tune(
    candidates: Iterable[Candidate], centres: Array, values: Array, smoothing: float | None, spacing: float
) -> tuple[Candidate, Array | None]:
    """The best candidate, with its smoothing set, and its leave-one-out RMSE in each column."""
    blocks = _make_blocks(centres)
    spread = np.where(varies(values), values.std(axis=0), np.abs(values).max(axis=0)) + TINY
    centred = np.where(varies(values), values - values.mean(axis=0), 0.0)

    @np.errstate(all="ignore")
    def judge(candidate: Candidate) -> tuple[Array, Array]:
        trials = _smoothings(candidate, spacing) if smoothing is None else np.array([smoothing])
        basis = candidate.basis
        has_trend = basis.polynomial is not None
        columns = (centred if basis.keeps_constants else values) / spread
        if basis.kernel.reach and len(blocks.rows) > 1:
            # The fit has one polynomial. One for each block would take up what a narrow kernel misses.
            frame = np.linalg.qr(Polynomial(centres, basis)(centres))[0]
            columns = columns - frame @ (frame.T @ columns)
            basis = replace(basis, polynomial=None)
        squares = np.zeros((len(trials), values.shape[1]))
        for rows, scores in zip(*blocks, strict=True):
            errors = _errors(basis, centres[rows], shapes_of(candidate.shapes, rows), columns[rows], trials)
            if has_trend and basis.rescale:  # beyond every support the trend is left
                errors = np.where(np.isnan(errors), columns[rows], errors)
            squares += np.einsum("n,tnk->tk", scores[scores > 0], errors[:, scores > 0] ** 2)
        return trials, np.where(np.isfinite(squares), squares, np.inf)

    candidates = list(candidates)
    with serial_blas():
        results = in_threads(judge, candidates)
    # Among equals, as on constant values or with two data, the simplest kernel and the least smoothing win.
    totals = [np.maximum(squares.mean(axis=1), _NO_ERROR**2) for _, squares in results]
    handicaps = [1.0 if candidate.name in ("thin_plate", "linear") else _HANDICAP**2 for candidate in candidates]
    winner = first_of_least(np.array([total.min() for total in totals]) * handicaps)
    trials, squares = results[winner]
    best = first_of_least(totals[winner])
    chosen = candidates[winner].with_smoothing(float(trials[best]))
    return chosen, np.sqrt(squares[best]) * spread if np.isfinite(squares[best]).all() else None


def _smoothings(candidate: Candidate, spacing: float) -> Array:
    kernel = candidate.basis.kernel
    if kernel.power is not None:
        return np.r_[0.0, spacing**kernel.power * _SMOOTHINGS]
    near, here = kernel.function(np.array([float(np.median(candidate.shapes)) * spacing, 0.0]))
    return np.r_[0.0, abs(near - here) * _SMOOTHINGS]


def _errors(basis: Basis, centres: Array, shapes: Shapes, values: Array, trials: Array) -> Array:
    """(trials, n, k) leave-one-out errors; infinite where the matrix is too ill-conditioned to trust."""
    if np.ndim(shapes):  # not symmetric
        return np.array([_solved_errors(replace(basis, smoothing=trial), centres, shapes, values) for trial in trials])
    matrix = basis.dense(centres, centres, shapes)
    terms = Polynomial(centres, basis)(centres)
    if terms.shape[1] == len(centres):
        return np.full((len(trials), *values.shape), np.inf)
    if basis.polynomial == "integrated":
        rest = np.linalg.qr(terms, mode="complete")[0][:, terms.shape[1] :]
        spectrum, modes = np.linalg.eigh(rest.T @ matrix @ rest)
        modes = rest @ modes
    else:
        spectrum, modes = np.linalg.eigh(matrix)
    gains = 1 / (spectrum + trials[:, None])

    def rippa(columns: Array) -> Array:
        coefficients = np.stack([(gains * (column @ modes)) @ modes.T for column in columns.T], axis=-1)
        return np.asarray(coefficients / (gains @ (modes**2).T)[..., None])

    separated = terms if basis.polynomial == "separated" else terms[:, :0]
    errors = left_out_errors(rippa, values, separated, rescale=basis.rescale, has_trend=bool(basis.polynomial))
    errors[np.abs(gains).max(axis=1) * np.abs(matrix).sum(axis=0).max() > _CONDITION] = np.inf
    return errors


def _solved_errors(basis: Basis, centres: Array, shapes: Shapes, values: Array) -> Array:
    system = System(basis, centres, shapes)
    with suppress(NumericalError):
        if system.solve(values).condition < _CONDITION:
            return system.leave_one_out(values)
    return np.full(values.shape, np.inf)
