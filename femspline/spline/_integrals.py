"""Integrals and means of the field, with their standard errors."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..meshing import Location
from ..support.arrays import Array
from ..support.errors import InputError, warn
from ..surfaces import Outlines, region_mask
from ._observations import Covariates
from ._solution import Solution
from ._sums import Summands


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
    sums = solution.sums(inside, partial(_summands, solution, covariates))
    if not sums.area:
        raise InputError("The region holds no part of the fitted surface.")
    if sums.blank_area:
        share = sums.blank_area / (sums.area + sums.blank_area)
        warn(f"{share:.2%} of the area has no data, and is left out of the result.")
    typical = np.array([sums.weighted_variance / sums.weight])
    std = np.sqrt(sums.variance * solution.unit_variance(typical, None)[0])
    divisor = sums.area if average else 1.0
    return Estimate(sums.value / divisor, std / divisor)


def _summands(solution: Solution, covariates: Covariates | None, location: Location, areas: Array) -> Summands:
    points = solution.surface.coordinates(location.interpolate(solution.mesh.vertices))
    trend = solution.observations.trend(points, covariates)
    latent = solution.total(location) + trend @ solution.mean.coefficients
    known = np.isfinite(latent[:, 0])
    mean = latent[known] + solution.observations.offset
    location = location.select(known)
    trend = trend[known]
    sensitivities = areas[known, None] * solution.slope_factor(mean, location, trend)
    if solution.kind.is_linear:
        sensitivities = sensitivities[:, :1]
    sensitivities = sensitivities * solution.settings.assessment.local_factors(location)  # as in a draw
    std = solution.std_at(mean, location, trend) if solution.kind.is_bounded else None
    values, _ = solution.quantity(points[known], mean, std)
    return Summands(known, location, trend, areas[known], float(areas[~known].sum()), values, sensitivities)
