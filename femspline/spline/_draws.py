"""Conditional simulation."""

import numpy as np

from ..support.arrays import Array
from ._observations import Covariates
from ._solution import Solution
from .posterior import UnresolvedDraws

_NUMBERS_AT_ONCE = 10_000_000  # 80 MB


def conditional_draws(
    solution: Solution, points: Array, size: int, random: np.random.Generator, covariates: Covariates | None
) -> Array:
    """(size, n, k): the mean, plus departures on the mesh, plus detail that is too fine for it."""
    trend = solution.observations.trend(points, covariates)
    location = solution.locate(points)
    latent = solution.latent(points, location, trend)
    solution.report_far(location.distance, latent)
    with solution.posterior() as posterior:
        unresolved = posterior.unresolved(location)
        variance = np.zeros(len(points)) if solution.calibration.is_uniform else posterior.variance(location, trend)
    spread = np.sqrt(solution.unit_variance(variance, location))
    detail = None
    if unresolved:
        detail = UnresolvedDraws(unresolved, location.interpolate(solution.mesh.vertices), random.spawn(1)[0])
    columns = latent.shape[1]
    block = max(1, _NUMBERS_AT_ONCE // ((len(solution.mesh.vertices) + 3 * len(points)) * columns))
    draws = np.empty((size, *latent.shape))
    for start in range(0, size, block):
        count = min(block, size - start)
        with solution.posterior() as posterior:
            fields, coefficients = posterior.draw(random, count * columns)
        departures = solution.element.values(location, fields) + trend @ coefficients
        if detail is not None:
            departures += detail.draw(count * columns)
        departures = departures.reshape(len(points), count, columns).swapaxes(0, 1)
        draws[start : start + count] = latent + spread * departures + solution.observations.offset
    return solution.kind.of_draws(points, draws)
