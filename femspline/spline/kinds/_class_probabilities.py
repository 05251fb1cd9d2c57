"""Probabilities of classes, from a field for each that was fitted to 1 where the class was seen and 0 elsewhere.

Those fields sum to one, but may be negative, and are seldom as sure as they should be. So each is rounded off at zero
and raised to a power, by as much as the held-out rows ask for.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr, softmax

from ...support.arrays import Array, subsample

_USUAL = np.log([0.05, 0.1, 0.02, 1.0])  # the four numbers, as few data leave them,
_BELIEF_STD = np.array([1.5, 1.5, 1.5, 0.5])  # and how far their logarithms are expected to differ from that
_MOST_ROWS = 20_000
_LEAST_LOG_ODDS = -30.0  # against the likeliest class, so that no probability rounds to 0 or 1


class ClassProbabilities(NamedTuple):
    width: float
    """The width over which a field's positive part is rounded off at zero."""
    widening: float
    """The factor on the field's standard error, which adds to that width."""
    floor: float
    """The weight of the classes' overall shares."""
    power: float
    shares: Array

    @classmethod
    def calibrated(cls, fields: Array, std: Array, codes: Array, shares: Array) -> Self:
        """``fields`` are the (n, classes) held-out predictions at rows of these classes, ``std`` their (n,) errors."""
        fields, std, codes = (subsample(each, _MOST_ROWS) for each in (fields, std, codes))

        def cost(logs: Array) -> float:
            chances = cls._make([*np.exp(logs), shares]).of(fields, std)[np.arange(len(codes)), codes]
            return float(-np.log(chances).sum() + np.sum(((logs - _USUAL) / _BELIEF_STD) ** 2) / 2)

        bounds = np.column_stack([_USUAL - 5 * _BELIEF_STD, _USUAL + 5 * _BELIEF_STD])
        best = minimize(cost, _USUAL, method="L-BFGS-B", jac="3-point", bounds=bounds, options={"ftol": 1e-12})
        return cls._make([*np.exp(best.x).tolist(), shares])

    def of(self, fields: Array, std: Array) -> Array:
        width = np.hypot(self.width, self.widening * std)[:, None] * 2 * np.sqrt(self.shares * (1 - self.shares))
        score = fields / width
        positive_part = width * np.maximum(score * ndtr(score) + np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi), 0)
        logs = self.power * np.log(positive_part + self.floor * self.shares) + (1 - self.power) * np.log(self.shares)
        return np.asarray(softmax(np.maximum(logs - logs.max(axis=1, keepdims=True), _LEAST_LOG_ODDS), axis=1))
