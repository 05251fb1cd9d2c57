"""A bounded quantity: a normal field, of which all that lies beyond a bound is seen at that bound."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
from scipy.special import ndtr

from ...support.arrays import Array
from ...support.errors import InputError, listed
from .._fitting import Fitter
from ._censoring import fit_censored
from ._kind import FieldRows, Kind, KindFit, require_one_column

_FAR = 30.0  # standard errors: a bound that lies farther off is none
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

    def fit(self, fitter: Fitter, rows: FieldRows, *, robust: bool) -> KindFit:
        sides = self._sides(rows.values[:, 0])
        if not sides.any():
            return super().fit(fitter, rows, robust=robust)
        censored = fit_censored(fitter, sides, robust=robust)
        settings = censored.settings
        if settings.assessment.cv_rmse is not None:
            mean, std = censored.left_out
            predicted, _ = self.moments(rows.points, mean + rows.offset, std)
            errors = np.delete(predicted - rows.values[:, 0], settings.outliers)
            settings.assessment = replace(settings.assessment, cv_rmse=np.sqrt([np.mean(errors**2)]), map_rmse=None)
        stand_ins = np.where(sides[:, None] != 0, censored.values + rows.offset, rows.values)
        return KindFit(censored.posterior, settings, stand_ins)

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
        low, high = self._standardised(mean, std)
        return np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))

    def slope(self, mean: Array, std: Callable[[], Array]) -> Array:
        return self._share_inside(mean, np.nan_to_num(std()))

    def residuals(self, points: Array, measured: Array, errors: Array, mean: Array, std: Callable[[], Array]) -> Array:
        return measured - self.moments(points, mean, std())[0]

    def summary_lines(self) -> dict[str, str]:
        return {"bounds": f"{self.low:g} to {self.high:g}; the scales are the field's before it is cut"}

    def of_draws(self, points: Array, draws: Array) -> Array:
        return np.clip(draws, self.low, self.high)

    def _standardised(self, mean: Array, std: Array) -> tuple[Array, Array]:
        low, high = (np.clip((end - mean) / (std + 1e-200), -_FAR, _FAR) for end in (self.low, self.high))
        return low, high
