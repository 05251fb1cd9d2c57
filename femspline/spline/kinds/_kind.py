"""Plain numbers, which are the field itself. Every other kind of data overrides what differs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...support.arrays import Array
from ...support.errors import InputError, listed
from .._fitting import Fitter, Settings
from ..posterior import Posterior


class FieldRows(NamedTuple):
    """The rows that enter a fit."""

    points: Array
    values: Array
    """(n, k), as the field sees them."""
    offset: Array
    """What was taken from each column to centre it."""


class KindFit(NamedTuple):
    posterior: Posterior
    settings: Settings
    stand_ins: Array | None = None
    """The values to keep in place of the rows' own, if some of those are no values of the field."""


class LeftOutSamples(NamedTuple):
    """The rows as the field sees them, each with its prediction from all the others."""

    values: Array
    mean: Array
    std: Array
    """That of a new measurement."""


class Doubts(NamedTuple):
    """What is not known of the field at some points. Each is costly, and is worked out only if it is called."""

    std: Callable[[], Array]
    std_of_samples: Callable[[], Array]
    left_out: Callable[[], LeftOutSamples]


class Average(NamedTuple):
    """What a point adds to the quantity's mean over an area."""

    values: Array
    slopes: Array
    """Their derivatives by the field's mean,"""
    by_variance: Array
    """and by the logarithm of the model's variance."""


class Kind:
    """``mean`` and ``std`` are always the field's, with a last axis of columns."""

    is_pooled = False
    """Whether the field's columns are one vector's components, with one variance between them."""
    is_logarithmic = False
    """Whether the parts of the field multiply the quantity, so that pictures use a logarithmic scale."""
    is_bounded = False
    """Whether the quantity's mean needs the field's standard error, and its interval is lopsided."""
    is_linear = True
    """Whether the quantity's slope by the field is one everywhere."""
    unit_note = ""
    """What follows a figure that is in the field's unit."""

    @property
    def period(self) -> float | None:
        """In degrees, if the values are angles."""
        return None

    def check(self, values: Array, *, has_sigma: bool, has_covariates: bool, is_exact: bool) -> None:
        """Refuse (n, k) values, or arguments, that this kind cannot fit."""

    def field_values(self, points: Array, values: Array) -> Array:
        """Return the (n, k) values as the field sees them."""
        return values

    def weights(self, sigma: Array, mean: Array) -> Array:
        """Return the weights of measurements with these stated errors, made where the field is ``mean``."""
        return sigma**-2.0

    def shares_factor(self, *, has_sigma: bool) -> bool:
        """Whether other values at the same sites get the same weights and error bars, and so can use one factor."""
        return True

    def fit(self, fitter: Fitter, rows: FieldRows, *, robust: bool) -> KindFit:
        return KindFit(*fitter.run(robust=robust))

    def moments(self, points: Array, mean: Array, std: Array | None) -> tuple[Array, Array | None]:
        """Return the quantity's prediction and its standard error."""
        return mean, std

    def of_draws(self, points: Array, draws: Array) -> Array:
        """Return the quantity for (..., n, k) values of the field."""
        return draws

    def interval(self, points: Array, mean: Array, std: Array, level: float) -> tuple[Array, Array]:
        half = ndtri((1 + level) / 2) * std
        return self.of_draws(points, mean - half), self.of_draws(points, mean + half)

    def slope(self, mean: Array, std: Callable[[], Array]) -> Array:
        """Return the prediction's derivative by the field's mean."""
        return np.where(np.isnan(mean), np.nan, 1.0)

    def average(self, points: Array, mean: Array, doubts: Doubts) -> Average:
        values, _ = self.moments(points, mean, doubts.std() if self.is_bounded else None)
        return Average(values, self.slope(mean, doubts.std), np.zeros_like(values))

    def residuals(self, points: Array, measured: Array, errors: Array, mean: Array, std: Callable[[], Array]) -> Array:
        """Return the misses of the ``measured`` values, from the field's ``errors`` and its predictions there."""
        return errors

    def without(self, measured: Array, effect: Array) -> Array:
        """Return the measured values less an effect on the field."""
        return measured - effect

    def require_numbers(self, what: str) -> None:
        """Refuse an answer that needs values which can be added."""

    def noise_std(self, std: Array) -> Array:
        """Return the noise's standard deviation as the user sees it."""
        return std

    def summary_lines(self) -> dict[str, str]:
        return {}

    def noise_in_words(self, std: Array, *, has_sigma: bool) -> str:
        return f"standard deviation {figures(std)}{' times sigma' if has_sigma else self.unit_note}"

    def rmse_in_words(self, rmse: Array) -> str:
        return figures(rmse) + self.unit_note


class Vectors(Kind):
    """Tangent vectors, by their three components in space."""

    is_pooled = True

    def noise_in_words(self, std: Array, *, has_sigma: bool) -> str:
        return f"{super().noise_in_words(std[:1], has_sigma=has_sigma)} in each component"

    def rmse_in_words(self, rmse: Array) -> str:
        return f"{np.linalg.norm(rmse):.4g} for the vector"


def figures(values: Array | float) -> str:
    return listed(f"{value:.4g}" for value in np.atleast_1d(values))


def require_one_column(values: Array) -> None:
    if values.shape[1] > 1:
        raise InputError("With bounds or directions, each column has weights of its own. Fit them one by one.")
