"""Fits whose field is not the quantity itself: directions, and bounded quantities."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ..estimator import NORMAL_95
from ..support.arrays import Array
from ..support.errors import InputError, warn
from ..surfaces import Mesh, Surface
from ._bounds import Bounds
from ._censoring import fit_censored
from ._directions import PERIODS, Directions, check_azimuths
from ._fitting import Fitter, Settings, solve_posterior
from ._observations import Observations
from .posterior import Posterior
from .selection import LEAST_TO_CALIBRATE, Calibration, leave_sites_out

Link: TypeAlias = Directions | Bounds
"""The way from the normal field to the quantity."""

_WILDEST = 2.0  # a row counts for at most so many times its interval, where there are too few for a quantile


def make_link(surface: Surface, transform: str | None, bounds: object) -> Link | None:
    if bounds is not None and transform is not None:
        raise InputError(f"bounds cannot be combined with transform={transform!r}. Drop one of them.")
    if transform in PERIODS:
        return Directions(surface, transform)
    return None if bounds is None else Bounds.checked(bounds)


def check_data(link: Link, values: Array, *, is_exact: bool, has_covariates: bool) -> None:
    if values.size > len(values):
        raise InputError("With bounds or directions, each column has weights of its own. Fit them one by one.")
    if isinstance(link, Bounds):
        link.sides(values.ravel())
        if is_exact:
            raise InputError("smoothing=0 would pass through the rows at a bound, which may lie beyond it. Drop one.")
        return
    check_azimuths(values.ravel())
    if has_covariates:
        raise InputError("Covariates add to a number, and cannot add to a direction. Leave them out.")
    if isinstance(link.surface, Mesh):
        warn(
            "On a mesh, angles lie in the surface and run from the dip direction toward the strike. "
            "For azimuths from north, fit on the plane or the sphere."
        )


def fit_bounded(
    fitter: Fitter, observations: Observations, bounds: Bounds, *, robust: bool
) -> tuple[Posterior, Settings, Observations]:
    """The observations come back with the values that stand for those at a bound."""
    measured = observations.values[observations.rows]
    sides = bounds.sides(observations.values[:, 0])[observations.rows]
    if not sides.any():
        return *fitter.run(robust=robust), observations
    censored = fit_censored(fitter, sides, robust=robust)
    settings = censored.settings
    if settings.assessment.cv_rmse is not None:
        mean, std = censored.left_out
        errors = np.delete(bounds.moments(mean, mean + observations.offset, std)[0] - measured[:, 0], settings.outliers)
        settings.assessment = replace(settings.assessment, cv_rmse=np.sqrt([np.mean(errors**2)]), map_rmse=None)
    values = observations.values.copy()
    values[observations.rows] = np.where(sides[:, None] != 0, censored.values + observations.offset, measured)
    observations = replace(observations, values=values)
    data = observations.data(fitter.data.location)
    return solve_posterior(fitter.domain, data, settings, fitter.route, fitter.sites), settings, observations


def fit_directions(
    fitter: Fitter, observations: Observations, directions: Directions, points: Array, *, robust: bool
) -> tuple[Posterior, Settings]:
    """Unit vectors err across themselves more than along, so the standard errors are set by the errors in angle."""
    posterior, settings = fitter.run(robust=robust)
    errors, variance = leave_sites_out(posterior, fitter.sites.site)
    usable = np.isfinite(variance * posterior.common_variance[0])
    usable[settings.outliers] = False
    if not usable.any():
        return posterior, settings
    points = points[observations.rows][usable]
    measured = observations.values[observations.rows][usable]
    predicted, length = directions.polar(points, measured - errors[usable])
    misses = directions.difference(directions.polar(points, measured)[0], predicted)
    std = np.sqrt(variance[usable] * posterior.common_variance[0])
    reach = np.divide(directions.reaching_std(misses, length), std, out=np.zeros(len(std)), where=std > 0)
    if len(reach) >= LEAST_TO_CALIBRATE:
        factor = np.quantile(reach, 0.95)
    else:
        factor = NORMAL_95 * np.sqrt(np.mean(np.minimum(reach, _WILDEST) ** 2))

    assessment = settings.assessment
    old = assessment.calibration
    calibration = Calibration(
        factor * np.divide(old.factors, old.near, out=np.ones(old.factors.shape), where=old.near > 0), old.log_variances
    )
    cv_rmse = None if assessment.cv_rmse is None else np.full(errors.shape[1], np.sqrt(np.mean(misses**2)))
    settings.assessment = replace(assessment, calibration=calibration, cv_rmse=cv_rmse, map_rmse=None)
    return posterior, settings
