"""Fitting data of which some say only "here or beyond".

Expectation propagation (Minka) replaces each such row by a normal one with a value and a weight of its own, so that
the rest of the package sees an ordinary fit. The search needs complete data, and gets draws of the hidden values.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from ...support.arrays import TINY, Array
from .._fitting import Fitter, Settings, solve_posterior
from ..posterior import MIN_LEVERAGE_SLACK, Posterior

_MOST_ROUNDS = 40  # each is a factorisation and a selected inversion
_DAMPING = 0.6  # of each round's change: all rows move at once, and neighbours say the same
_CONVERGED_CHANGE = 0.005  # of the standard errors at those rows: their root mean square change
_MIN_VARIANCE_REDUCTION = 1e-8  # of a row far beyond its bound, against the variance there
_LEAST_INSIDE = 3  # rows between the bounds, without which the field's size cannot be told
_PLAIN_SEARCHES = 2  # each starts from better draws than the last; the request's own comes after them


class Censored(NamedTuple):
    values: Array
    """(n, 1), centred: the rows at a bound have those that stand for them."""
    settings: Settings
    """With their weights."""
    posterior: Posterior
    left_out: tuple[Array, Array]
    """The mean and the standard error of the field at each row, given all the others."""


def fit_censored(fitter: Fitter, sides: Array, *, robust: bool) -> Censored:
    """``sides`` are −1 and 1 for rows at the lower and the upper bound, and 0 for the others."""
    completed = fitter
    if fitter.request.needs_search:
        random = np.random.default_rng(0)
        for _ in range(_PLAIN_SEARCHES):
            _, settings = replace(completed, request=fitter.request.quick()).run(robust=robust)
            values = _drawn_values(fitter, _propagate(fitter, settings, sides), settings.weights, sides, random)
            completed = replace(fitter, data=replace(fitter.data, values=values))
    _, settings = completed.run(robust=robust)
    return _propagate(fitter, settings, sides)


def _propagate(fitter: Fitter, settings: Settings, sides: Array) -> Censored:
    fitter.progress(f"allowing for {np.count_nonzero(sides):,} rows at a bound or a detection limit")
    smoothing = settings.model.smoothing
    bound = fitter.data.values[:, 0]
    at_bound = sides != 0
    learns_variance = fitter.data.known_variance is None and np.count_nonzero(~at_bound) >= _LEAST_INSIDE
    values = bound.copy()
    extra = np.zeros(len(bound))  # the further noise of each row, in units of the common variance
    common_variance = fitter.data.known_variance
    before = np.full(len(bound), np.inf)
    for number in range(_MOST_ROUNDS):
        current = replace(settings, weights=smoothing / (smoothing / settings.weights + extra))
        data = replace(fitter.data, values=values[:, None])
        posterior = solve_posterior(fitter.domain, data, current, "sparse", fitter.sites)
        if common_variance is None:
            common_variance = posterior.common_variance
        elif learns_variance:
            common_variance = _likeliest_variance(posterior, extra)
        remaining = np.maximum(1 - posterior.leverage, MIN_LEVERAGE_SLACK)
        mean = values - posterior.residuals[:, 0] / remaining
        field_variance = posterior.data_variance / remaining + posterior.route.unresolved
        noise = smoothing / settings.weights
        std = np.sqrt((field_variance + noise) * common_variance)
        result = Censored(
            data.values,
            replace(current, known_variance=common_variance),
            posterior,
            (mean, np.sqrt(field_variance * common_variance)),
        )
        if not std.min() > 0 or np.sqrt(np.mean(((mean - before) / std)[at_bound] ** 2)) < _CONVERGED_CHANGE:
            break
        before = mean

        step = _DAMPING if number else 1.0  # the first weights are those of exact rows, far from any that will stay
        cavity = Cavity(mean, std, field_variance, noise)
        values, extra = improved_stand_ins(StandIns(values, extra), cavity, bound, sides, step)
    return result


class StandIns(NamedTuple):
    values: Array
    extra: Array
    """The further noise of each row."""


class Cavity(NamedTuple):
    """The field at each row, as all the other rows predict it."""

    mean: Array
    std: Array
    """Of a measurement, in the values' unit."""
    field_variance: Array
    noise: Array
    """These two are in the unit of the stand-ins' further noise."""


def improved_stand_ins(before: StandIns, cavity: Cavity, limits: Array, sides: Array, step: float) -> StandIns:
    """Step toward the normal rows that move each prediction as far, and narrow it as much, as cutting it off does."""
    mean, std, field_variance, noise = cavity
    beyond = sides * (mean - limits) / std
    hazard = np.exp(-(beyond**2) / 2 - log_ndtr(beyond)) / np.sqrt(2 * np.pi)
    reduction = np.clip(hazard * (hazard + beyond), _MIN_VARIANCE_REDUCTION, 1)
    target = mean + sides * std / np.maximum(hazard + beyond, _MIN_VARIANCE_REDUCTION)
    old = (1 - step) / (noise + before.extra)
    new = step / (noise + (field_variance + noise) * (1 - reduction) / reduction)
    values = np.where(sides != 0, (old * before.values + new * target) / (old + new), limits)
    return StandIns(values, np.where(sides != 0, np.maximum(1 / (old + new) - noise, 0), 0.0))


def _likeliest_variance(posterior: Posterior, extra: Array) -> Array:
    """Return the common variance by a step of MacKay's fixed point.

    The stand-ins' further noise is no part of the model, so its share is taken from both sums.
    """
    precision = posterior.route.precision
    energy = posterior.minimum - extra @ (precision * posterior.residuals[:, 0]) ** 2
    return energy / max(posterior.freedom - extra @ (precision * (1 - posterior.leverage)), 1.0)


def _drawn_values(fitter: Fitter, fit: Censored, weights: Array, sides: Array, random: np.random.Generator) -> Array:
    """The data, with one joint draw of what lies beyond the bounds."""
    posterior = fit.posterior
    data = fitter.data
    assert fit.settings.known_variance is not None
    size = np.sqrt(fit.settings.known_variance)
    if not size[0] > 0:
        return data.values
    fields, coefficients = posterior.draw(random, 1)
    departures = posterior.prior.system.element.values(data.location, fields) + data.covariates @ coefficients
    field = fit.values - posterior.residuals + size * departures
    noise = size * np.sqrt(posterior.route.smoothing / weights + posterior.route.unresolved)
    errors = noise * scores_beyond((data.values - field)[:, 0] / noise, sides, random.random(len(sides)))
    return np.where(sides != 0, field[:, 0] + errors, data.values[:, 0])[:, None]


def scores_beyond(limits: Array, sides: Array, lots: Array) -> Array:
    """Return standard normal draws that lie above their limits where the side is 1, and below where it is -1.

    Each is set by its lot, which is uniform between 0 and 1.
    """
    return np.asarray(-sides * ndtri_exp(np.log(lots + TINY) + log_ndtr(-sides * limits)))
