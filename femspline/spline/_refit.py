"""New values on an earlier fit's factor."""

from dataclasses import replace

import numpy as np

from ..support.errors import InputError
from ._fitting import find_sites
from ._observations import Observations
from ._solution import MeanField, Solution
from .meshes import crowded, distinct_rows
from .posterior import NoInterpolant
from .selection import LeftOutRows, assess_locally


def check_other_values(solution: Solution, observations: Observations) -> None:
    settings = solution.settings
    count, columns = observations.values.shape
    if settings.model.smoothing == 0 and len(observations.rows) + len(solution.excluded) < count:
        kept = np.setdiff1d(np.arange(count), solution.excluded)  # rows that were merged must still agree
        distinct_rows(solution.surface.embed(solution.points[kept]), observations.values[kept], kept)
    if settings.known_variance is not None and len(settings.known_variance) != columns:
        raise InputError(f"The scales were given for {len(settings.known_variance)} column(s). Call fit instead.")


def with_other_values(solution: Solution, observations: Observations, *, has_local_errors: bool) -> Solution:
    """``observations`` differ from the solution's in their values alone. The two share the factor, and its lock."""
    check_other_values(solution, observations)
    settings = solution.settings
    calibration = solution.calibration.for_new_columns(observations.values.shape[1])
    assessment = replace(
        settings.assessment, calibration=calibration, cv_rmse=None, map_rmse=None, local_log_factors=None
    )
    with solution.posterior() as before:
        try:
            posterior = before.with_values(observations.centred)
        except NoInterpolant as failure:
            raise crowded(observations.rows[failure.rows]) from None
        mean = MeanField.of_posterior(posterior, settings.model)
        if has_local_errors and posterior.freedom > 0:  # the new values may be rough in other places
            domain = solution.new_domain(posterior.prior.system.engine)
            sites = find_sites(solution.mesh, posterior.data)
            left_out = LeftOutRows.of_posterior(posterior, sites, observations.weights, settings.outliers)
            local = assess_locally(domain, left_out, posterior.data.location.select(left_out.rows), posterior.field)
            assessment = replace(assessment, local_log_factors=local)
    settings = replace(settings, assessment=assessment)
    return replace(solution, observations=observations, settings=settings, mean=mean, solved=posterior)
