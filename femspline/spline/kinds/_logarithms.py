"""A positive quantity whose logarithm is the field. Its predictions are medians."""

from collections.abc import Callable

import numpy as np

from ...support.arrays import Array
from ...support.errors import InputError, listed
from ._kind import Kind


class Logarithms(Kind):
    is_logarithmic = True
    is_linear = False
    unit_note = " (of the logarithm)"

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

    def of_draws(self, points: Array, draws: Array) -> Array:
        return np.asarray(np.exp(draws))

    def slope(self, mean: Array, std: Callable[[], Array]) -> Array:
        return np.asarray(np.exp(mean))

    def without(self, measured: Array, effect: Array) -> Array:
        return np.asarray(measured / np.exp(effect))
