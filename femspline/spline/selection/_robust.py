"""Surviving gross outliers: screen by local medians, then reweight by leave-one-out errors."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import TINY, Array
from ...support.cores import core_count
from ..posterior import NO_DIGITS, Data, Posterior

_MAD_TO_STD = 1.4826  # for a normal distribution
_NEIGHBOURS = 12  # about two rings
_BEND = 3.0  # standard errors from which a row loses weight
_OUTLIER = 6.0  # standard errors from which it is listed
_ROUNDS = 4  # of reweighting, each with a factorisation
_LEAST_ROWS = 5  # with fewer there is no majority to trust
_SUSPECT_WEIGHT = 1e-12  # next to none; zero would leave the row without a leave-one-out error


def _spread(errors: Array) -> Array:
    """Each column's robust standard deviation; the mean steps in when most errors are zero."""
    size = np.abs(errors)
    typical = np.maximum(np.nanmedian(size, axis=0), 0.2 * np.nanquantile(size, 0.9, axis=0))
    return _MAD_TO_STD * np.maximum(typical, 1e-9 * np.nanmax(size, axis=0) + TINY)


def suspects(positions: Array, values: Array) -> Array:
    """Rows far from the median of their neighbours. No fit is needed, so no outlier can spoil it."""
    if len(values) < _LEAST_ROWS:
        return np.zeros(len(values), bool)
    near = cKDTree(positions).query(positions, min(_NEIGHBOURS + 1, len(values)), workers=core_count())[1]
    departures = values - np.median(values[near], axis=1)
    overall = _spread(departures)
    # Rough country raises the bar, but only so far: a cluster of blunders must not vouch for itself.
    local = np.clip(_MAD_TO_STD * np.median(np.abs(departures[near]), axis=1), overall, 4 * overall)
    return (np.abs(departures) > _OUTLIER * local).any(axis=1)


def reweight(data: Data, suspect: Array, fit: Callable[[Array], Posterior]) -> tuple[Array, Array]:
    """The rows' new weights, and which rows are outliers.

    A row z standard errors off gets the extra noise that puts it at ``_BEND``, and more beyond that, so its
    pull falls as it strays.
    """
    weights = np.where(suspect, _SUSPECT_WEIGHT, 1.0) * data.weights
    for _ in range(_ROUNDS):
        posterior = fit(weights)
        smoothing = posterior.route.smoothing
        errors = posterior.leave_one_out().errors
        variance = posterior.data_variance / np.maximum(1 - posterior.leverage, NO_DIGITS) + smoothing / data.weights
        variance += posterior.route.unresolved
        scores = errors / np.sqrt(variance)[:, None]
        size = np.nan_to_num(np.abs(scores / _spread(scores)).max(axis=1))
        weights = smoothing / (smoothing / data.weights + variance * np.maximum((size / _BEND) ** 3 - 1, 0))
    return weights, size > _OUTLIER
