"""Plain numbers, which are the field itself. Every other kind of data overrides what differs."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ...estimator import amounts, with_unit
from ...support.arrays import Array
from ...support.bands import Band
from ...support.errors import InputError
from .._fitting import Fitter, Settings
from ..posterior import Posterior
from ._censoring import fit_censored

NO_ERROR = 1e-200  # in the place of a standard error of zero


class FieldRows(NamedTuple):
    """The rows that enter a fit."""

    points: Array
    values: Array
    """(n, k), as the field sees them."""
    offset: Array
    """What was taken from each column to centre it."""
    censored: Array
    """−1 and 1 for the rows that lie below and above a detection limit, and 0 for the others."""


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
    """What is not known of the field at some points. The standard errors are costly, and so are functions."""

    std: Callable[[], Array]
    std_of_samples: Callable[[], Array]
    left_out: LeftOutSamples | None


class Average(NamedTuple):
    """What a point adds to the quantity's mean over an area."""

    values: Array
    slopes: Array
    """The values' derivatives by the field's mean."""
    by_variance: Array
    """The values' derivatives by the logarithm of the model's variance."""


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

    @property
    def period(self) -> float | None:
        """The angle in degrees after which the values repeat; None unless they are angles."""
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
        sides = self.sides(rows.values, rows.censored)
        if not sides.any():
            return KindFit(*fitter.run(robust=robust))
        censored = fit_censored(fitter, sides, robust=robust)
        settings = censored.settings
        if settings.assessment.cv_rmse is not None:
            mean, std = censored.left_out
            errors = self.on_scale_of_errors(rows.points, mean + np.ravel(rows.offset), std) - rows.values[:, 0]
            errors[rows.censored * errors > 0] = 0.0  # a prediction beyond the row's limit is not known to be wrong
            cv_rmse = np.sqrt([np.mean(np.delete(errors, settings.outliers) ** 2)])
            settings.assessment = replace(settings.assessment, cv_rmse=cv_rmse, map_rmse=None)
        stand_ins = np.where(sides[:, None] != 0, censored.values + rows.offset, rows.values)
        return KindFit(censored.posterior, settings, stand_ins)

    def sides(self, values: Array, censored: Array) -> Array:
        """Return −1 and 1 for the rows at which the field is only known to lie below or above the value."""
        return censored

    def on_scale_of_errors(self, points: Array, mean: Array, std: Array) -> Array:
        """Return the prediction that is compared with the field's values in a held-out error."""
        return mean

    def field_level(self, level: float) -> float:
        """Return the value of the field above which, and only there, the quantity exceeds a level."""
        return level

    def moments(self, points: Array, mean: Array, std: Array | None) -> tuple[Array, Array | None]:
        """Return the quantity's prediction and its standard error."""
        return mean, std

    def of_draws(self, points: Array, draws: Array) -> Array:
        """Return the quantity for (..., n, k) values of the field."""
        return draws

    def interval(self, points: Array, mean: Array, std: Array, level: float) -> tuple[Array, Array]:
        half = ndtri((1 + level) / 2) * std
        return self.of_draws(points, mean - half), self.of_draws(points, mean + half)

    def probability(self, mean: Array, std: Array, band: Band) -> Array:
        """Return the probability that the quantity lies in the band."""
        self.require_numbers("A probability above or below a level")
        return normal_share(*((self.field_level(level) - mean) / (std + NO_ERROR) for level in band))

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

    def in_own_unit(self, std: Array) -> Array:
        """Return standard deviations of the field's columns as the user sees them."""
        return std

    def share_of_spread(self, rmse: Array | None, values: Array) -> float | None:
        """Return a held-out error over the spread of the field's (n, k) values; the largest of several columns."""
        spread = values.std(axis=0)
        if rmse is None or not (spread > 0).all():
            return None
        return float((rmse / spread).max())

    def summary_lines(self) -> dict[str, str]:
        return {}

    def amount_in_words(self, amount: Array, unit: str) -> str:
        """Write a standard deviation or an error of each column."""
        return amounts(amount, unit)

    def rmse_in_words(self, rmse: Array, unit: str) -> str:
        return self.amount_in_words(rmse, unit)

    def noise_in_words(self, std: Array, unit: str, *, has_sigma: bool) -> str:
        scatter = f"{amounts(std)} times their sigma" if has_sigma else self.amount_in_words(std, unit)
        return f"measurements scatter about the field by {scatter}"

    def effect_in_words(self, slope: Array, std: Array, unit: str) -> str:
        return with_unit(f"{amounts(slope)} ± {amounts(std)}", unit)


class Vectors(Kind):
    """Tangent vectors, by their three components in space."""

    is_pooled = True

    def probability(self, mean: Array, std: Array, band: Band) -> Array:
        raise InputError("A vector gives no probability above or below a level. Fit its speed as a number instead.")

    def share_of_spread(self, rmse: Array | None, values: Array) -> float | None:
        spread = np.linalg.norm(values.std(axis=0))
        return None if rmse is None or not spread else float(np.linalg.norm(rmse) / spread)

    def amount_in_words(self, amount: Array, unit: str) -> str:
        return f"{amounts(amount[0], unit)} in each component"

    def rmse_in_words(self, rmse: Array, unit: str) -> str:
        return f"{amounts(float(np.linalg.norm(rmse)), unit)} for the vector"

    def noise_in_words(self, std: Array, unit: str, *, has_sigma: bool) -> str:
        return super().noise_in_words(std[:1], unit, has_sigma=has_sigma)


def normal_share(low: Array, high: Array) -> Array:
    """Return the probability between two standard scores, with all its digits in either tail."""
    return np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))


def require_one_column(values: Array) -> None:
    if values.shape[1] > 1:
        raise InputError("With bounds or directions, each column has weights of its own. Fit them one by one.")
