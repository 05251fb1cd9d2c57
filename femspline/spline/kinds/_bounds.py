"""A bounded quantity: a normal field, of which all that lies beyond a bound is seen at that bound."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

import numpy as np
from scipy.special import ndtr

from ...support.arrays import Array
from ...support.errors import InputError, listed
from ._kind import NO_ERROR, Kind, normal_share, require_one_column

_MAX_SCORE_OF_BOUND = 30.0  # standard errors: a bound that lies farther off is none
_SINGLE_PRECISION = 1.2e-7  # a value at a bound may have been stored so


@dataclass(frozen=True)
class Bounds(Kind):
    low: float
    high: float

    is_bounded = True
    is_linear = False

    @classmethod
    def checked(cls, bounds: object) -> "Bounds":
        ends = list(bounds) if isinstance(bounds, list | tuple | np.ndarray) else []
        if len(ends) == 2 and all(end is None or isinstance(end, Real) for end in ends):
            low, high = (
                default if end is None else float(end) for end, default in zip(ends, (-np.inf, np.inf), strict=True)
            )
            if low < high and np.isfinite([low, high]).any():
                return cls(low, high)
        raise InputError(f"bounds must be (low, high) with low < high, and None for an open end; got {bounds!r}.")

    def check(self, values: Array, *, has_sigma: bool, has_covariates: bool, is_exact: bool) -> None:
        require_one_column(values)
        self._sides(values[:, 0])
        if is_exact:
            raise InputError("smoothing=0 would pass through the rows at a bound, which may lie beyond it. Drop one.")

    def shares_factor(self, *, has_sigma: bool) -> bool:
        return False

    def sides(self, values: Array, censored: Array) -> Array:
        return np.where(censored != 0, censored, self._sides(values[:, 0]))

    def on_scale_of_errors(self, points: Array, mean: Array, std: Array) -> Array:
        return self.moments(points, mean, std)[0]

    def field_level(self, level: float) -> float:
        return -np.inf if level < self.low else np.inf if level >= self.high else level

    def _sides(self, values: Array) -> Array:
        """−1 for values at the lower bound, 1 at the upper one, and 0 between them."""
        at_low, at_high = (np.isclose(values, end, rtol=_SINGLE_PRECISION, atol=0) for end in (self.low, self.high))
        if (wrong := ((values < self.low) | (values > self.high)) & ~at_low & ~at_high).any():
            raise InputError(
                f"{wrong.sum():,} value(s) lie beyond the bounds ({self.low:g}, {self.high:g}), such as "
                f"{values[wrong][0]:g}: rows {listed(np.flatnonzero(wrong))}. Set them to the bound, or leave them out."
            )
        return at_high.astype(int) - at_low

    def moments(self, points: Array, mean: Array, std: Array | None) -> tuple[Array, Array | None]:
        """The mean and the standard deviation of the clipped field."""
        assert std is not None
        std = np.where(np.isnan(std), 0.0, std)  # too few data to tell; the caller's own stays NaN
        low, high = self._standardised(mean, std)
        centre = np.clip(0.0, low, high)  # moments about the median keep their digits beyond a bound
        tails = ndtr(low) * (low - centre), ndtr(-high) * (high - centre)
        inside = self._share_inside(mean, std)
        bells = [np.exp(-(end**2) / 2) / np.sqrt(2 * np.pi) for end in (low, high)]
        first = sum(tails) + bells[0] - bells[1] - centre * inside
        second = tails[0] * (low - centre) + tails[1] * (high - centre) + (1 + centre**2) * inside
        second += (low - 2 * centre) * bells[0] - (high - 2 * centre) * bells[1]
        clipped = np.clip(np.clip(mean, self.low, self.high) + std * first, self.low, self.high)
        return clipped, std * np.sqrt(np.maximum(second - first**2, 0))

    def _share_inside(self, mean: Array, std: Array) -> Array:
        """The probability of lying between the bounds, which is also the clipped mean's derivative by the mean."""
        return normal_share(*self._standardised(mean, std))

    def slope(self, mean: Array, std: Callable[[], Array]) -> Array:
        return self._share_inside(mean, np.nan_to_num(std()))

    def residuals(self, points: Array, measured: Array, errors: Array, mean: Array, std: Callable[[], Array]) -> Array:
        return measured - self.moments(points, mean, std())[0]

    def summary_lines(self) -> dict[str, str]:
        return {"bounds": f"{self.low:g} to {self.high:g}; the features below are those before the field is cut"}

    def of_draws(self, points: Array, draws: Array) -> Array:
        return np.clip(draws, self.low, self.high)

    def _standardised(self, mean: Array, std: Array) -> tuple[Array, Array]:
        low, high = (
            np.clip((end - mean) / (std + NO_ERROR), -_MAX_SCORE_OF_BOUND, _MAX_SCORE_OF_BOUND)
            for end in (self.low, self.high)
        )
        return low, high
