"""Rows that are not taken at their word: those at a bound or a detection limit, and outliers.

As in a fit without time, each becomes an ordinary row with further noise, from what the other rows predict for it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..spline import (
    OUTLIER_SCORE,
    Cavity,
    StandIns,
    error_sizes,
    further_noise,
    improved_stand_ins,
    local_departures,
    robust_spread,
    stand_out,
)
from ..support.arrays import Array, subsample
from ..support.ties import snapped
from ._basis import Basis
from ._fit import Fit
from ._problem import Problem

_MOST_ROUNDS = 12  # each solves the record, and finds the variance at every row
_ROBUST_ROUNDS = 3
_DAMPING = 0.6  # of each round's change: all rows move at once, and neighbours say the same
_CONVERGED_CHANGE = 0.02  # of the standard errors at the rows with a limit: their root mean square change
_NEAR_SITES = 12
_LEAST_RECORD = 5  # rows, from which a station can be judged as a whole
_LEAST_STATIONS = 8  # with fewer there is no majority to trust
_SUSPECT_SHARE_OF_FAULTY_STATION = 0.5  # of a station's rows
_SUSPECT_NOISE_FACTOR = 1e6  # a suspect row's further noise, over the variance of the data


class Limits(NamedTuple):
    """What each row of the fit says of the field: a value, and whether the field lies at, below or above it."""

    values: Array
    """As the field sees them: what was measured, or the limit."""
    sides: Array


def screened(positions: Array, times: Array, site: Array, values: Array) -> Array:
    """Return which rows are far from their neighbours at about that time, with all rows of a station that is."""
    places = snapped(np.column_stack([positions, times * _speed(positions, times, site)]))
    departures, near = local_departures(places, values)
    suspect = stand_out(departures, near)
    counts = np.bincount(site)
    stations = np.flatnonzero(counts >= _LEAST_RECORD)
    if len(stations) < _LEAST_STATIONS:
        return suspect
    usual = np.column_stack([_station_medians(site, column) for column in departures.T])[stations]
    # A station's usual departure is itself uncertain, which matters if all stations are alike.
    spread = np.hypot(robust_spread(usual), robust_spread(departures) / np.sqrt(counts[stations, None]))
    is_faulty = np.bincount(site, suspect) > _SUSPECT_SHARE_OF_FAULTY_STATION * np.maximum(counts, _LEAST_RECORD)
    is_faulty[stations] |= (np.abs(usual) > OUTLIER_SCORE * spread).any(axis=1)
    return suspect | is_faulty[site]


def _station_medians(site: Array, values: Array) -> Array:
    counts = np.bincount(site)
    return values[np.lexsort((values, site))][np.cumsum(counts) - counts + (counts - 1) // 2]


def _speed(positions: Array, times: Array, site: Array) -> float:
    """Return the distance that a unit of time counts as: a station's next row is farther than its neighbours are."""
    sites = positions[np.unique(site, return_index=True)[1]]
    reach = np.median(cKDTree(sites).query(subsample(sites, 2000), [min(_NEAR_SITES + 1, len(sites))])[0]) or 1.0
    order = np.lexsort((times, site))
    steps = np.diff(times[order])[np.diff(site[order]) == 0]
    if 2 * np.count_nonzero(steps) >= len(times):
        return float(2 * reach / np.median(steps[steps > 0]))
    return float(np.ptp(positions, axis=0).max() or 1.0) / (float(np.ptp(times)) or 1.0)  # platforms that move


def weighed(problem: Problem, basis: Basis, window: float | None, limits: Limits, suspect: Array | None) -> Fit:
    """Solve with each row at its proper weight. ``suspect`` is None unless the fit is robust."""
    observations = problem.observations
    noise = problem.noise_variance / observations.weights
    has_limit = limits.sides != 0
    stand_ins = StandIns(limits.values[:, 0], np.zeros(len(noise)))
    discount = (
        np.zeros(len(noise)) if suspect is None else suspect * _SUSPECT_NOISE_FACTOR * (limits.values.var() + noise)
    )
    fit = Fit.solved(replace(problem, further_noise=discount), basis, window)
    before = np.full(len(noise), np.inf)
    for number in range(_MOST_ROUNDS if has_limit.any() else _ROBUST_ROUNDS if suspect is not None else 0):
        errors, field_variance = fit.left_out()
        mean, std = stand_ins.values - errors[:, 0], np.sqrt(field_variance + noise)
        if number >= _ROBUST_ROUNDS and np.sqrt(np.mean(((mean - before) / std)[has_limit] ** 2)) < _CONVERGED_CHANGE:
            break
        before = mean
        if has_limit.any():
            cavity = Cavity(mean, std, field_variance, noise)
            step = _DAMPING if number else 1.0
            stand_ins = improved_stand_ins(stand_ins, cavity, limits.values[:, 0], limits.sides, step)
            problem = replace(problem, observations=observations.with_used_values(stand_ins.values[:, None]))
        if suspect is not None:
            size = np.zeros(len(noise))
            size[~has_limit] = error_sizes(errors[~has_limit], std[~has_limit] ** 2)
            size[has_limit] = np.maximum(limits.sides * (limits.values[:, 0] - mean) / std, 0)[has_limit]
            size = np.maximum(size, _station_sizes(problem.site, size))
            discount = further_noise(size, std**2)
            problem = replace(problem, outliers=np.flatnonzero(size > OUTLIER_SCORE))
        fit = Fit.solved(replace(problem, further_noise=stand_ins.extra + discount), basis, window)
    return fit


def _station_sizes(site: Array, size: Array) -> Array:
    """Return the median size of each row's station, times the root of its count of rows if that median is far off.

    A fault that lasts does not average out, so many discounted rows must not add up to one that is trusted.
    """
    counts = np.bincount(site)
    usual = _station_medians(site, size)
    is_faulty = (counts >= _LEAST_RECORD) & (usual > OUTLIER_SCORE / 2)
    return np.where(is_faulty, usual * np.sqrt(counts), 0.0)[site]
