"""Integrals and means of the field, with their standard errors."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...meshing import Location
from ...support.arrays import Array, finite_rows
from ...support.bands import Band
from ...support.errors import InputError, warn
from ...surfaces import Mask, Outlines, region_mask
from .._solution import Solution, Uncertainty
from .._sums import Summands
from ..covariates import Covariates
from ..kinds import Doubts, LeftOutSamples

_MOSTLY_VARIANCE = 2.0  # half the variance of a logarithm, from which the mean is over seven times the median


class Estimate(NamedTuple):
    """A value and its standard error, as `~femspline.Spline.integrate` and `~femspline.Spline.mean` return them.

    Parameters
    ----------
    value : float, or (k,) array for several columns
        The estimate.
    std : float or (k,) array
        Its standard error, in the same unit.
    """

    value: Any
    std: Any


class Totals(NamedTuple):
    area: float
    """The area on which the field is known."""
    blank_area: float
    """The area of the rest of the region."""
    total: Estimate
    area_in_band: Array | float


class Integrator:
    """Sums the quantity over an area. With the log transform or bounds, its standard errors are of first order."""

    def __init__(self, solution: Solution, covariates: Covariates | None, band: Band | None = None) -> None:
        solution.kind.require_numbers("A mean or an integral")
        self._solution = solution
        self._covariates = covariates
        self._band = band
        self._left_out = _left_out_samples(solution) if solution.kind.is_logarithmic else None

    def over(self, inside: Mask | None) -> Totals:
        solution = self._solution
        sums = solution.sums(inside, self._summands)
        if not sums.area:
            return Totals(0.0, sums.blank_area, Estimate(np.nan * sums.value, np.nan * sums.value), np.nan)
        typical = np.array([sums.weighted_variance / sums.weight])
        # A variance that is estimated from n rows has a relative variance of 2 / n.
        from_variance = sums.by_variance**2 * 2 / len(solution.observations.rows)
        std = np.sqrt(sums.variance * solution.unit_variance(typical, None)[0] + from_variance + sums.borrowed_variance)
        if (sums.by_variance > _MOSTLY_VARIANCE * np.abs(sums.value)).any():
            warn(
                "The logarithm is so uncertain in this region that rare large values would make up most of the mean, "
                "and its standard error is too small. Choose a region nearer to the data."
            )
        return Totals(sums.area, sums.blank_area, Estimate(sums.value, std), sums.area_in_band)

    def _summands(self, location: Location, areas: Array) -> Summands:
        solution = self._solution
        kind = solution.kind
        points = solution.surface.coordinates(location.interpolate(solution.mesh.vertices))
        trend, mean = trend_and_mean(solution, points, location, self._covariates)
        known = np.isfinite(mean[:, 0])
        blank_area = float(areas[~known].sum())
        points, trend, mean, areas = (each[known] for each in (points, trend, mean, areas))
        location = location.select(known)
        borrowed = solution.borrowed_errors(self._covariates, points, trend) if len(points) else []
        uncertainty = cache(lambda: solution.uncertainty(location, trend).with_borrowed(borrowed))
        doubts = Doubts(
            lambda: uncertainty().std(mean), lambda: uncertainty().std(mean, _noise(solution)), self._left_out
        )
        values, slopes, by_variance = kind.average(points, mean, doubts)
        loads = areas[:, None] * (slopes[:, :1] if kind.is_linear else slopes)
        random = np.random.default_rng(0)
        return Summands(
            is_known=known,
            location=location,
            trend=trend,
            areas=areas,
            blank_area=blank_area,
            values=values,
            by_variance=by_variance,
            sensitivities=loads * solution.settings.assessment.local_factors(location),  # as in a draw
            area_in_band=0.0 if self._band is None else areas @ kind.probability(mean, doubts.std(), self._band),
            borrowed_variance=sum((each.variance_of_sum(areas, loads, random) for each in borrowed), 0.0),
        )


def integral(solution: Solution, region: Outlines | None, covariates: Covariates | None, *, average: bool) -> Estimate:
    integrator = Integrator(solution, covariates)
    totals = integrator.over(None if region is None else region_mask(region, solution.surface, solution.points))
    check_area(totals.area, totals.blank_area)
    return Estimate(*(number / (totals.area if average else 1.0) for number in totals.total))


def trend_and_mean(
    solution: Solution, points: Array, location: Location, covariates: Covariates | None
) -> tuple[Array, Array]:
    """Return the standardised covariates and the field's mean at points of the mesh. Both are NaN where unknown."""
    trend = solution.observations.trend(points, covariates, may_be_blank=np.ones(len(points), bool))
    return trend, solution.total(location) + trend @ solution.mean.coefficients + solution.observations.offset


def check_area(area: float, blank_area: float) -> None:
    if not area:
        raise InputError("The region holds no part of the fitted surface.")
    if blank_area:
        share = blank_area / (area + blank_area)
        warn(f"{share:.2%} of the area has no data or no covariate, and is left out of the result.")


def _left_out_samples(solution: Solution) -> LeftOutSamples | None:
    """Return each row's prediction by the others.

    Outliers are left out, as are rows that the others say nothing of. With detection limits the rows are no fair
    sample, and there is none.
    """
    if solution.observations.censored is not None:
        return None
    errors, variance = solution.leave_one_out()
    values = solution.observations.used_values
    unit = solution.unit_variance(variance, solution.data_location())
    std = Uncertainty(variance, unit).std(errors, _noise(solution))
    kept = finite_rows(std)
    kept[solution.settings.outliers] = False
    return LeftOutSamples(values[kept], (values - errors)[kept], std[kept])


def _noise(solution: Solution) -> float:
    return solution.model.smoothing / float(np.median(solution.observations.weights))
