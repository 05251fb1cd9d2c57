"""The fields of a map of classes, and the rule that turns them into probabilities."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Array, finite_rows
from ..kinds import ClassProbabilities
from ._inner import InnerSpline


class Indicators(InnerSpline):
    """A column of 0 and 1 for each class."""

    _refuses_tiles = "classes"


class ClassFit(NamedTuple):
    fields: Indicators
    rule: ClassProbabilities
    log_loss: float
    accuracy: float
    tested: int
    """The count of the rows that these two scores come from."""


def calibrated(indicators: Indicators, codes: Array) -> ClassFit:
    solution = indicators.solution
    observations = solution.observations
    errors, variance = solution.leave_sites_out()
    std = relative_std(indicators, variance)
    codes = codes[observations.rows]
    counts = np.bincount(codes, minlength=errors.shape[1]) + 0.5  # a mask may have left a class no row
    tested = finite_rows(errors)
    fields, std, codes = (observations.used_values - errors)[tested], std[tested], codes[tested]
    rule = ClassProbabilities.calibrated(fields, std, codes, counts / counts.sum())
    if not len(codes):
        return ClassFit(indicators, rule, np.nan, np.nan, 0)
    chances = rule.of(fields, std)
    log_loss = float(-np.log(chances[np.arange(len(codes)), codes]).mean())
    return ClassFit(indicators, rule, log_loss, float(np.mean(chances.argmax(axis=1) == codes)), len(codes))


def relative_std(indicators: Indicators, variance: Array) -> Array:
    """Return the fields' standard error over the spread of the data, from the posterior's variance."""
    solution = indicators.solution
    spread = solution.observations.used_values.var(axis=0).sum() or 1.0
    return np.sqrt(np.maximum(np.nan_to_num(variance * solution.mean.common_variance.sum() / spread), 0))
