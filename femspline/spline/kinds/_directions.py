"""Directions and axes as unit vectors in space, which have neither a seam at north nor one at the poles.

An azimuth θ is the vector cos θ n + sin θ e, with e and n the compass frame. An axis has no sense, so it is the
traceless tensor cos 2θ (n nᵀ − e eᵀ) + sin 2θ (n eᵀ + e nᵀ). The fitted mean is shorter where the data disagree, and
the angle of a normal vector around it has the projected normal distribution.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from ...estimator import NORMAL_95, amounts
from ...support.arrays import TINY, Array
from ...support.errors import InputError, listed, warn
from ...surfaces import FULL_TURN, Mesh, Surface, centred_angle
from .._fitting import Fitter
from ..selection import LEAST_TO_CALIBRATE, Calibration, leave_sites_out
from ._kind import FieldRows, Kind, KindFit, require_one_column

PERIODS = {"direction": FULL_TURN, "axis": FULL_TURN / 2}
_ROWS = [0, 0, 1, 0, 1, 2]  # of a symmetric tensor's entries, those of a plane first
_COLUMNS = [0, 1, 1, 2, 2, 2]
_NO_ERROR = 1e-30  # in the place of a standard error of zero
_SHARPNESS_OF_NORMAL_ANGLE = 12.0  # the mean's length over its standard error, from which the angle is normal
_LEAST_TO_JUDGE = 20  # values
_CALM_SHARE = 0.05  # of the rows are 0, before that looks like a code
_MAX_MISS_OVER_INTERVAL = (
    2.0  # a row counts for at most so many times its interval, where there are too few for a quantile
)


@dataclass(frozen=True)
class Directions(Kind):
    surface: Surface
    transform: str

    is_pooled = True
    is_linear = False

    @property
    def period(self) -> float:
        return PERIODS[self.transform]

    def check(self, values: Array, *, has_sigma: bool, has_covariates: bool, is_exact: bool) -> None:
        require_one_column(values)
        _check_azimuths(values[:, 0])
        if has_covariates:
            raise InputError("Covariates add to a number, and cannot add to a direction. Leave them out.")
        if isinstance(self.surface, Mesh):
            warn(
                "On a mesh, angles lie in the surface and run from the dip direction toward the strike. "
                "For azimuths from north, fit on the plane or the sphere."
            )

    def shares_factor(self, *, has_sigma: bool) -> bool:
        return False

    def fit(self, fitter: Fitter, rows: FieldRows, *, robust: bool) -> KindFit:
        """Unit vectors err across themselves more than along, so the errors in angle set the standard errors."""
        posterior, settings = fitter.run(robust=robust)
        errors, variance = leave_sites_out(posterior, fitter.sites.site)
        usable = np.isfinite(variance * posterior.common_variance[0])
        usable[settings.outliers] = False
        if not usable.any():
            return KindFit(posterior, settings)
        points = rows.points[usable]
        measured = rows.values[usable]
        predicted, length = self.polar(points, measured - errors[usable])
        misses = self.difference(self.polar(points, measured)[0], predicted)
        std = np.sqrt(variance[usable] * posterior.common_variance[0])
        std *= settings.assessment.local_factors(posterior.data.location)[usable, 0]
        reach = np.divide(self.reaching_std(misses, length), std, out=np.zeros(len(std)), where=std > 0)
        if len(reach) >= LEAST_TO_CALIBRATE:
            factor = np.quantile(reach, 0.95)
        else:
            factor = NORMAL_95 * np.sqrt(np.mean(np.minimum(reach, _MAX_MISS_OVER_INTERVAL) ** 2))

        assessment = settings.assessment
        old = assessment.calibration
        relative = np.divide(old.factors, old.near, out=np.ones(old.factors.shape), where=old.near > 0)
        calibration = Calibration(factor * relative, old.log_variances)
        cv_rmse = None if assessment.cv_rmse is None else np.full(errors.shape[1], np.sqrt(np.mean(misses**2)))
        settings.assessment = replace(assessment, calibration=calibration, cv_rmse=cv_rmse, map_rmse=None)
        return KindFit(posterior, settings)

    def field_values(self, points: Array, values: Array) -> Array:
        """Return the azimuths as (n, 3) unit vectors in space, or for axes as (n, 6) entries of tensors."""
        turn = 2 * np.pi * values[:, 0] / self.period
        return np.einsum("ni,nik->nk", np.column_stack([np.cos(turn), np.sin(turn)]), self._axes(points))

    def polar(self, points: Array, vectors: Array) -> tuple[Array, Array]:
        """The azimuths and the lengths of (..., n, k) vectors."""
        cosine, sine = np.einsum("nik,...nk->i...n", self._axes(points), vectors)
        return self.wrapped(np.arctan2(sine, cosine) * self.period / (2 * np.pi)), np.hypot(cosine, sine)

    def wrapped(self, azimuths: Array) -> Array:
        """Return the azimuths from 0 up to the period. One remainder would take a tiny negative angle to the period."""
        return azimuths % self.period % self.period

    def difference(self, first: Array, second: Array) -> Array:
        return centred_angle(first - second, self.period)

    def moments(self, points: Array, mean: Array, std: Array | None) -> tuple[Array, Array | None]:
        """The standard error is that with which 95 % lie within 1.96 of it."""
        azimuth, length = self.polar(points, mean)
        spread = None if std is None else self._half_width(length, std, 0.95)[:, None] / NORMAL_95
        return azimuth[:, None], spread

    def interval(self, points: Array, mean: Array, std: Array, level: float) -> tuple[Array, Array]:
        azimuth, length = self.polar(points, mean)
        half = self._half_width(length, std, level)
        return self.wrapped(azimuth - half)[:, None], self.wrapped(azimuth + half)[:, None]

    def of_draws(self, points: Array, draws: Array) -> Array:
        return self.polar(points, draws)[0][..., None]

    def residuals(self, points: Array, measured: Array, errors: Array, mean: Array, std: Callable[[], Array]) -> Array:
        return self.difference(measured, self.of_draws(points, mean))

    def require_numbers(self, what: str) -> None:
        raise InputError(f"{what} has no meaning for a field of directions.")

    def in_own_unit(self, std: Array) -> Array:
        return std[:1] * self.period / (2 * np.pi)

    def share_of_spread(self, rmse: Array | None, values: Array) -> float | None:
        """Angles on a curved surface have no one mean to spread about."""
        return None

    def summary_lines(self) -> dict[str, str]:
        return {"transform": f"{self.transform}: the values are angles that repeat after {self.period:g}°"}

    def amount_in_words(self, amount: Array, unit: str) -> str:
        return amounts(amount[0], "°")

    def reaching_std(self, errors: Array, length: Array) -> Array:
        """The standard error of a vector's component with which the 95 % interval would just reach these errors."""
        sharpness, half = _half_widths(0.95)
        turn = np.abs(errors) * 2 * np.pi / self.period
        is_sharp = turn < half[-1]
        needed = np.where(is_sharp, NORMAL_95 / (np.sin(turn) + TINY), np.interp(-turn, -half, sharpness))
        return length / np.maximum(needed, sharpness[1])

    def _half_width(self, length: Array, std: Array, level: float) -> Array:
        sharpness = length / (std[:, 0] + _NO_ERROR)
        normal = np.arcsin(ndtri((1 + level) / 2) / np.maximum(sharpness, _SHARPNESS_OF_NORMAL_ANGLE))
        turn = np.where(sharpness > _SHARPNESS_OF_NORMAL_ANGLE, normal, np.interp(sharpness, *_half_widths(level)))
        return turn * self.period / (2 * np.pi)

    def _axes(self, points: Array) -> Array:
        """Return the unit vectors of the azimuths 0 and a quarter of the period, as (n, 2, k)."""
        east, north = np.moveaxis(self.surface.frame(points), 1, 0)
        if self.transform == "direction":
            return np.stack([north, east], axis=1)

        def product(left: Array, right: Array) -> Array:
            return left[:, _ROWS] * right[:, _COLUMNS] * np.where(np.equal(_ROWS, _COLUMNS), np.sqrt(0.5), 1.0)

        along = product(north, north) - product(east, east)
        return np.stack([along, product(north, east) + product(east, north)], axis=1)


@cache
def _half_widths(level: float) -> tuple[Array, Array]:
    """Return ratios of the mean's length to the standard error, and for each the angle within which that share of
    directions lies.
    """
    sharpness = np.linspace(0, _SHARPNESS_OF_NORMAL_ANGLE, 241)
    edges = np.linspace(0, np.pi, 2001)
    angles = (edges[1:] + edges[:-1]) / 2
    along = np.outer(sharpness, np.cos(angles))
    across = np.outer(sharpness, np.sin(angles))
    density = np.exp(-(across**2) / 2) * (np.exp(-(along**2) / 2) + np.sqrt(2 * np.pi) * along * ndtr(along))
    within = np.cumsum(density, axis=1) / density.sum(axis=1, keepdims=True)
    return sharpness, np.array([np.interp(level, np.r_[0, shares], edges) for shares in within])


def _check_azimuths(azimuths: Array) -> None:
    if (wrong := np.abs(azimuths) > FULL_TURN).any():
        raise InputError(
            f"Directions are in degrees, and {wrong.sum():,} lie beyond ±360, such as {azimuths[wrong][0]:g}: rows "
            f"{listed(np.flatnonzero(wrong))}. If that is a code for no direction, leave those rows out (--missing)."
        )
    if len(azimuths) < _LEAST_TO_JUDGE:
        return
    if np.abs(azimuths).max() <= 2 * np.pi and np.ptp(azimuths) > np.pi / 2:
        warn("All directions lie within ±2π, and are taken as degrees. If they are radians, convert them.")
    distinct, counts = np.unique(azimuths, return_counts=True)
    zeros = int(counts[distinct == 0].sum())
    others = counts[distinct != 0]
    usual = counts[distinct == FULL_TURN].sum() or (2 * others.max() if len(others) else zeros)
    if zeros > max(usual, _CALM_SHARE * len(azimuths)):
        warn(
            f"{zeros:,} of {len(azimuths):,} directions are exactly 0, and are taken as north. Weather reports write 0 "
            "for a calm, which has no direction, and 360 for north. If so, leave those rows out (--missing 0)."
        )
