"""Integrals and means of the field, with their standard errors."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..meshing import Location
from ..support.arrays import Array, finite_rows
from ..support.errors import InputError, warn
from ..surfaces import Outlines, region_mask
from ._observations import Covariates
from ._solution import Solution, Uncertainty
from ._sums import Summands
from .kinds import Doubts, LeftOutSamples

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


def integral(solution: Solution, region: Outlines | None, covariates: Covariates | None, *, average: bool) -> Estimate:
    """With the log transform or bounds, the standard error is of first order."""
    solution.kind.require_numbers("A mean or an integral")
    inside = None if region is None else region_mask(region, solution.surface, solution.points)
    left_out = cache(partial(_left_out_samples, solution))
    if solution.kind.is_logarithmic:  # once, before the tiles ask for it side by side
        left_out()
    sums = solution.sums(inside, partial(_summands, solution, covariates, left_out))
    if not sums.area:
        raise InputError("The region holds no part of the fitted surface.")
    if sums.blank_area:
        share = sums.blank_area / (sums.area + sums.blank_area)
        warn(f"{share:.2%} of the area has no data or no covariate, and is left out of the result.")
    typical = np.array([sums.weighted_variance / sums.weight])
    # A variance that is estimated from n rows has a relative variance of 2 / n.
    from_variance = sums.by_variance**2 * 2 / len(solution.observations.rows)
    std = np.sqrt(sums.variance * solution.unit_variance(typical, None)[0] + from_variance)
    if (sums.by_variance > _MOSTLY_VARIANCE * np.abs(sums.value)).any():
        warn(
            "The logarithm is so uncertain in this region that rare large values would make up most of the mean, "
            "and its standard error is too small. Choose a region nearer to the data."
        )
    divisor = sums.area if average else 1.0
    return Estimate(sums.value / divisor, std / divisor)


def _left_out_samples(solution: Solution) -> LeftOutSamples:
    """Without the outliers, and the rows that the others say nothing of."""
    errors, variance = solution.leave_one_out()
    values = solution.observations.used_values
    unit = solution.unit_variance(variance, solution.data_location())
    std = Uncertainty(variance, unit).std(errors, _noise(solution))
    kept = finite_rows(std)
    kept[solution.settings.outliers] = False
    return LeftOutSamples(values[kept], (values - errors)[kept], std[kept])


def _noise(solution: Solution) -> float:
    return solution.model.smoothing / float(np.median(solution.observations.weights))


def _summands(
    solution: Solution,
    covariates: Covariates | None,
    left_out: Callable[[], LeftOutSamples],
    location: Location,
    areas: Array,
) -> Summands:
    points = solution.surface.coordinates(location.interpolate(solution.mesh.vertices))
    observations = solution.observations
    trend = observations.trend(points, covariates, may_be_blank=np.ones(len(points), bool))
    latent = solution.total(location) + trend @ solution.mean.coefficients
    known = np.isfinite(latent[:, 0])
    mean = latent[known] + observations.offset
    location = location.select(known)
    trend = trend[known]
    uncertainty = cache(lambda: solution.uncertainty(location, trend))
    doubts = Doubts(lambda: uncertainty().std(mean), lambda: uncertainty().std(mean, _noise(solution)), left_out)
    values, slopes, by_variance = solution.kind.average(points[known], mean, doubts)
    sensitivities = areas[known, None] * (slopes[:, :1] if solution.kind.is_linear else slopes)
    sensitivities = sensitivities * solution.settings.assessment.local_factors(location)  # as in a draw
    blank_area = float(areas[~known].sum())
    return Summands(known, location, trend, areas[known], blank_area, values, by_variance, sensitivities)
