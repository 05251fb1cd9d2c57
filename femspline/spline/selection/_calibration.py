"""The factors on the error bars that make 95 % intervals hold 95 % of held-out errors, among the data and in gaps."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ...estimator import NORMAL_95
from ...support.arrays import TINY, Array

LEAST_TO_CALIBRATE = 100  # sites, or in time rows
_MIN_GAP_VARIANCE_RATIO = 4.0  # the ratio of the variances in gaps and among the data, from which each gets a factor
_BLOCKS_FOR_HALF_WEIGHT = 5  # blocks; with so few, the factor in gaps lies halfway to that among the data
_MAX_FALL_EXPONENT = (
    0.35  # the power of the variance with which the factor may fall; at 0.5 the error would stop growing
)


@dataclass(frozen=True)
class Calibration:
    """The factor on each column's standard errors. It goes from one among the data to another in the gaps."""

    factors: Array
    """(knots, k)."""
    log_variances: Array = field(default_factory=lambda: np.zeros(1))
    """The field's variance at each knot, which tells how far from the data a point lies."""

    @classmethod
    def none(cls, columns: int) -> "Calibration":
        return cls(np.ones((1, columns)))

    @property
    def is_uniform(self) -> bool:
        return len(self.factors) == 1

    @property
    def near(self) -> Array:
        return self.factors[0]

    def at(self, variance: Array) -> Array:
        """Return the (n, k) factors on the standard errors, where the field has these n variances."""
        if self.is_uniform:
            return np.broadcast_to(self.near, (len(variance), len(self.near)))
        share = np.interp(np.log(variance + TINY), self.log_variances, [0.0, 1.0])[:, None]
        near, far = self.factors
        return near ** (1 - share) * far**share

    def for_new_columns(self, count: int) -> "Calibration":
        return Calibration(np.repeat(self.factors.mean(axis=1, keepdims=True), count, axis=1), self.log_variances)


class Misses(NamedTuple):
    """How far a model missed rows that it had not seen."""

    sizes: Array
    """(n, k): the absolute errors over their standard errors."""
    variance: Array
    """The field's, at those rows."""


class Gaps(NamedTuple):
    """The same for rows that were held out in blocks."""

    misses: Misses
    block: Array
    """Within a block the errors are not independent."""
    on_lines: bool = False
    on_contours: bool = False


def calibrate(near: Misses, gaps: Gaps | None) -> Calibration:
    """``near`` are rows that were left out one at a time."""
    if gaps is None:
        return Calibration(np.array([_factor(near.sizes)]))
    sizes, variance = gaps.misses
    typical = [np.median(near.variance), np.quantile(variance, 0.6)]
    near_knot, far_knot = np.log(np.maximum(typical, 1e-9 * variance.max() + TINY))  # an exact fit's may be zero
    if far_knot - near_knot < np.log(_MIN_GAP_VARIANCE_RATIO):
        return Calibration(np.array([_factor(near.sizes)]))
    between = np.exp((near_knot + far_knot) / 2)
    is_far = variance > between
    close = _factor(near.sizes[near.variance <= between])
    far = _factor(sizes[is_far])
    # The parameters were fitted to the held-out blocks too, so the folds narrow the error bars only by half as much.
    far = np.maximum(far, np.sqrt(far))
    # The factor rests on few independent errors, and Student's t allows for that.
    blocks = len(np.unique(gaps.block[is_far]))
    trust = blocks / (blocks + _BLOCKS_FOR_HALF_WEIGHT)
    far = far**trust * close ** (1 - trust) * stdtrit(blocks + _BLOCKS_FOR_HALF_WEIGHT, 0.975) / NORMAL_95
    if gaps.on_contours:  # a point beside its contour is in a gap at once
        return Calibration(np.array([np.maximum(close, far)]))
    if gaps.on_lines:  # what holds along a line says nothing of a point beside it
        far_knot = near_knot + np.log(_MIN_GAP_VARIANCE_RATIO)
    far = np.maximum(far, close * np.exp(-_MAX_FALL_EXPONENT * (far_knot - near_knot)))
    return Calibration(np.array([close, far]), np.array([near_knot, far_knot]))


def _factor(sizes: Array) -> Array:
    return np.asarray(np.quantile(sizes, 0.95, axis=0) / NORMAL_95)
