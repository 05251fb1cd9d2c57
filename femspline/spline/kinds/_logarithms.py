"""A positive quantity whose logarithm is the field. Its predictions are medians."""

from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

from ...estimator import amounts, factors
from ...support.arrays import TINY, Array
from ...support.errors import InputError, listed
from ._kind import Average, Doubts, Kind

_SKEW_EFFECT = 1.5 / 6  # the third term of the cumulant series, for a skewness of 1.5
_LARGEST_EXPONENT = 50.0  # far from all data, so that sums and their squares stay finite


class Logarithms(Kind):
    is_logarithmic = True
    is_linear = False

    def check(self, values: Array, *, has_sigma: bool, has_covariates: bool, is_exact: bool) -> None:
        if (wrong := (values <= 0).any(axis=1)).any():
            raise InputError(
                f"transform='log' needs positive values, and rows {listed(np.flatnonzero(wrong))} are not. "
                "Remove them, or leave the transform out."
            )
        if has_sigma and values.shape[1] > 1:
            raise InputError("With transform='log' and sigma, each column has weights of its own. Fit them one by one.")

    def field_values(self, points: Array, values: Array) -> Array:
        return np.asarray(np.log(values))

    def weights(self, sigma: Array, mean: Array) -> Array:
        return np.asarray((sigma / np.exp(mean[:, 0])) ** -2.0)

    def shares_factor(self, *, has_sigma: bool) -> bool:
        return not has_sigma

    def moments(self, points: Array, mean: Array, std: Array | None) -> tuple[Array, Array | None]:
        """The standard error is of first order: the interval is median × exp(±z std / median)."""
        median = np.exp(mean)
        return median, None if std is None else median * std

    def field_level(self, level: float) -> float:
        return float(np.log(level)) if level > 0 else -np.inf

    def of_draws(self, points: Array, draws: Array) -> Array:
        return np.asarray(np.exp(draws))

    def slope(self, mean: Array, std: Callable[[], Array]) -> Array:
        return np.asarray(np.exp(mean))

    def average(self, points: Array, mean: Array, doubts: Doubts) -> Average:
        """A lognormal mean exceeds the median by half the variance, which here includes what looks like noise.

        The scatter need not be lognormal, so that is corrected until the left-out rows are right on average.
        """
        variance = np.nan_to_num(doubts.std_of_samples()) ** 2
        excess = variance / 2
        if (rows := doubts.left_out) is not None and (count := len(rows.values)):
            missed = logsumexp(rows.values - rows.std**2 / 2, axis=0) - logsumexp(rows.mean, axis=0)
            typical = np.median(rows.std, axis=0) ** 2
            # Chance alone makes them miss by √(typical / count), and a skew by a share of typical^1.5.
            signal_to_noise = count * (_SKEW_EFFECT * typical) ** 2
            share = np.minimum(variance / (typical + TINY), 1)  # a known value needs no correction
            excess += missed * share * signal_to_noise / (1 + signal_to_noise)
        excess = np.minimum(excess, _LARGEST_EXPONENT)
        values = np.exp(mean + excess)
        return Average(values, values, values * excess)

    def without(self, measured: Array, effect: Array) -> Array:
        return np.asarray(measured / np.exp(effect))

    def summary_lines(self) -> dict[str, str]:
        return {"transform": "the logarithm is fitted, so predictions are medians"}

    def amount_in_words(self, amount: Array, unit: str) -> str:
        return f"a factor of {factors(amount)}"

    def effect_in_words(self, slope: Array, std: Array, unit: str) -> str:
        return f"{amounts(slope)} ± {amounts(std)} in the logarithm"
