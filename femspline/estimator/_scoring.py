"""Scoring any estimator in scikit-learn's style on rows that it has not seen."""

import copy
import inspect
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ..support.arrays import Array
from ..support.checks import as_weights
from ..support.errors import InputError
from ._splits import Split

NORMAL_95 = 1.959964  # standard errors on each side of a 95 % interval


class Regressor(Protocol):
    fit: Callable[..., object]
    predict: Callable[..., Any]


class Scores(NamedTuple):
    rmse: float
    rmse_std: float
    mae: float
    max_error: float
    coverage: float
    fit_time: float
    predict_time: float
    crps: float


class Scored(NamedTuple):
    scores: Scores
    errors: Array
    """At the rows of all splits, one after another."""
    model: Regressor
    """That of the last split."""


def fitted_copy(estimator: Regressor, points: Array, values: Array) -> Regressor:
    """Nothing that the estimator learned before comes along."""
    if hasattr(estimator, "__sklearn_clone__"):
        model = estimator.__sklearn_clone__()
    elif hasattr(estimator, "get_params"):
        model = type(estimator)(**copy.deepcopy(estimator.get_params(deep=False)))
    else:
        model = copy.deepcopy(estimator)
    model.fit(points, values)
    return model


def score_on(splits: list[Split], estimator: Regressor, points: Array, values: Array, *, noisy: bool) -> Scored:
    """The tested values are ``noisy`` if they are measurements, and not the true field."""
    errors = []
    covered = []
    ranked = []
    times = []
    for split in splits:
        start = time.perf_counter()
        model = fitted_copy(estimator, points[split.train], values[split.train])
        fitted = time.perf_counter()
        misses = np.asarray(model.predict(split.points), float).reshape(split.values.shape) - split.values
        times.append((fitted - start, time.perf_counter() - fitted))
        if unknown := np.count_nonzero(~np.isfinite(misses)):
            raise InputError(f"it has no finite prediction for {unknown} held-out row(s).")
        errors.append(misses)
        std = _standard_errors(model, split.points, noisy=noisy)
        ranked.append(ranked_probability_scores(misses, np.zeros(len(misses)) if std is None else std))
        if std is not None:
            covered.append(np.abs(misses) <= NORMAL_95 * std)
    every = np.concatenate(errors)
    weights = np.concatenate([split.weights for split in splits])
    each = [_rms(misses, split.weights) for misses, split in zip(errors, splits, strict=True) if split.weights.any()]
    fit_time, predict_time = np.mean(times, axis=0)
    scores = Scores(
        rmse=_rms(every, weights),
        rmse_std=float(np.std(each, ddof=1)) if len(each) > 1 else np.nan,
        mae=np.average(np.abs(every), weights=weights),
        max_error=np.abs(every).max(),
        coverage=np.average(np.concatenate(covered), weights=weights) if covered else np.nan,
        fit_time=fit_time,
        predict_time=predict_time,
        crps=np.average(np.concatenate(ranked), weights=weights),
    )
    return Scored(scores, every, model)


def ranked_probability_scores(errors: Array, std: Array) -> Array:
    """Return the CRPS of normal predictions. With a standard error of zero it is the absolute error."""
    scores = errors / np.where(std == 0, 1.0, std)
    density = np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
    normal = std * (scores * (2 * ndtr(scores) - 1) + 2 * density - 1 / np.sqrt(np.pi))
    return np.where(std == 0, np.abs(errors), normal)


def _rms(errors: Array, weights: Array) -> float:
    return float(np.sqrt(np.average(errors**2, weights=weights)))


def _standard_errors(model: Regressor, points: Array, *, noisy: bool) -> Array | None:
    accepted = inspect.signature(model.predict).parameters
    if "return_std" not in accepted:
        return None
    options = {"include_noise": noisy} if "include_noise" in accepted else {}
    return np.ravel(model.predict(points, return_std=True, **options)[1])


def determination(truth: Array, predicted: Array, sample_weight: ArrayLike | None = None) -> float:
    """Return the coefficient of determination R², averaged over the columns."""
    mean = partial(np.average, axis=0, weights=None if sample_weight is None else as_weights(sample_weight, len(truth)))
    error = mean(np.abs(truth - predicted) ** 2)
    spread = mean(np.abs(truth - mean(truth)) ** 2)
    of_constant = np.where(error == 0, 1.0, 0.0)
    return float(np.mean(np.where(spread > 0, 1 - error / np.where(spread > 0, spread, 1), of_constant)))
