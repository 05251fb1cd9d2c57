"""Integrals and means of the field, with their standard errors."""

from typing import Any, NamedTuple

import numpy as np

from ..meshing import Location
from ..support.arrays import TINY, Array
from ..support.errors import InputError, warn
from ..surfaces import Outlines, quadrature, region_mask
from ._observations import Covariates
from ._solution import Solution
from .posterior import unresolved_sum_variance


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
    solution.kind.require_numbers("A mean or an integral")
    surface = solution.surface
    location, areas = quadrature(
        surface, solution.mesh, None if region is None else region_mask(region, surface, solution.points)
    )
    points = surface.coordinates(location.interpolate(solution.mesh.vertices))
    trend = solution.observations.trend(points, covariates)
    latent = solution.element.values(location, solution.mean.total) + trend @ solution.mean.coefficients
    known = np.isfinite(latent[:, 0])
    if not known.any():
        raise InputError("The region holds no part of the fitted surface.")
    if not known.all():
        warn(f"{areas[~known].sum() / areas.sum():.2%} of the area has no data, and is left out of the result.")
    mean = latent[known] + solution.observations.offset
    area = float(areas[known].sum())
    weights = areas[known] / area if average else areas[known]
    location = location.select(known)
    trend = trend[known]
    sensitivities = weights[:, None] * solution.slope_factor(mean, location, trend)
    if solution.kind.is_linear:
        sensitivities = sensitivities[:, :1]  # all columns have the same
    std = solution.std_at(mean, location, trend) if solution.kind.is_bounded else None
    values, _ = solution.quantity(points[known], mean, std)
    return Estimate(weights @ values, _std(solution, location, trend, sensitivities, weights, area))


def _std(
    solution: Solution, location: Location, trend: Array, sensitivities: Array, weights: Array, area: float
) -> Array:
    """Of the weighted sum; with the log transform or bounds, to first order."""
    typical = np.zeros(1)
    sensitivities = sensitivities * solution.settings.assessment.local_factors(location)  # as in a draw
    with solution.posterior() as posterior:
        unresolved = posterior.unresolved(location)
        variance = [
            posterior.functional_variance(location, column, trend) + unresolved_sum_variance(unresolved, column, area)
            for column in sensitivities.T
        ]
        if not solution.calibration.is_uniform:  # the uncertain places set the sum's error
            at_points = posterior.variance(location, trend)
            typical = np.average(at_points, weights=weights * np.sqrt(at_points) + TINY, keepdims=True)
    return np.sqrt(np.array(variance) * solution.unit_variance(typical, None)[0])
