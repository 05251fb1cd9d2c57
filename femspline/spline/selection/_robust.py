"""Surviving gross outliers: screen by local medians, then reweight by leave-one-out errors."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import TINY, Array
from ...support.cores import core_count
from ..posterior import MIN_LEVERAGE_SLACK, Data, Posterior

_MAD_TO_STD = 1.4826  # for a normal distribution
_NEIGHBOURS = 12  # about two rings
_DOWNWEIGHTING_SCORE = 3.0  # standard errors from which a row loses weight
OUTLIER_SCORE = 6.0  # standard errors from which it is listed
_ROUNDS = 4  # of reweighting, each with a factorisation
_LEAST_ROWS = 5  # with fewer there is no majority to trust
_SUSPECT_WEIGHT = 1e-12  # next to none; zero would leave the row without a leave-one-out error


def robust_spread(errors: Array) -> Array:
    """Return each column's robust standard deviation. It stays above zero when most of the errors are zero."""
    size = np.abs(errors)
    typical = np.maximum(np.nanmedian(size, axis=0), 0.2 * np.nanquantile(size, 0.9, axis=0))
    return _MAD_TO_STD * np.maximum(typical, 1e-9 * np.nanmax(size, axis=0) + TINY)


def local_departures(positions: Array, values: Array) -> tuple[Array, Array]:
    """Return each row's values less the median of its neighbours', and those neighbours."""
    near = cKDTree(positions).query(positions, range(1, min(_NEIGHBOURS + 1, len(values)) + 1), workers=core_count())[1]
    return values - np.median(values[near], axis=1), near


def suspects(positions: Array, values: Array) -> Array:
    """Rows far from the median of their neighbours. No fit is needed, so no outlier can spoil it."""
    return stand_out(*local_departures(positions, values))


def stand_out(departures: Array, near: Array) -> Array:
    """Return which rows have `local_departures` that are too large to be believed."""
    if len(departures) < _LEAST_ROWS:
        return np.zeros(len(departures), bool)
    overall = robust_spread(departures)
    # Rough country raises the bar, but only so far: a cluster of blunders must not vouch for itself.
    local = np.clip(_MAD_TO_STD * np.median(np.abs(departures[near]), axis=1), overall, 4 * overall)
    return (np.abs(departures) > OUTLIER_SCORE * local).any(axis=1)


def reweight(data: Data, suspect: Array, fit: Callable[[Array], Posterior]) -> tuple[Array, Array]:
    """The rows' new weights, and which rows are outliers. A row's pull falls as it strays."""
    weights = np.where(suspect, _SUSPECT_WEIGHT, 1.0) * data.weights
    for _ in range(_ROUNDS):
        posterior = fit(weights)
        smoothing = posterior.route.smoothing
        errors = posterior.leave_one_out().errors
        variance = (
            posterior.data_variance / np.maximum(1 - posterior.leverage, MIN_LEVERAGE_SLACK) + smoothing / data.weights
        )
        variance += posterior.route.unresolved
        size = error_sizes(errors, variance)
        weights = smoothing / (smoothing / data.weights + further_noise(size, variance))
    return weights, size > OUTLIER_SCORE


def error_sizes(errors: Array, variance: Array) -> Array:
    """Return how many standard errors each row is off, in its worst column, by the spread of the majority."""
    scores = errors / np.sqrt(variance)[:, None]
    return np.nan_to_num(np.abs(scores / robust_spread(scores)).max(axis=1))


def further_noise(size: Array, variance: Array) -> Array:
    """Return the noise that discounts rows which are ``size`` standard errors off. It grows with the cube of that."""
    return np.asarray(variance * np.maximum((size / _DOWNWEIGHTING_SCORE) ** 3 - 1, 0))
