"""Conditional simulation."""

import numpy as np

from ...support.arrays import Array
from ...support.memory import require_memory
from .._solution import Solution
from ..covariates import Covariates

_BYTES_EACH = 16  # a number, in two layouts


def conditional_draws(
    solution: Solution, points: Array, size: int, random: np.random.Generator, covariates: Covariates | None
) -> Array:
    """Return (size, n, k) draws of the quantity."""
    mean, draws = field_draws(solution, points, solution.trend(points, covariates), size, random, covariates)
    draws += mean
    return solution.kind.of_draws(points, draws)


def field_draws(
    solution: Solution,
    points: Array,
    trend: Array,
    size: int,
    random: np.random.Generator,
    covariates: Covariates | None,
) -> tuple[Array, Array]:
    """Return the field's (n, k) mean, and (size, n, k) departures from it."""
    numbers = size * len(points) * solution.mean.total.shape[1]
    require_memory(_BYTES_EACH * numbers, f"Drawing {size:,} fields at {len(points):,} points", "Draw fewer at once.")
    location = solution.locate(points)
    latent = solution.latent(points, location, trend)
    solution.report_far(location.distance, latent)
    variance = np.zeros(len(points)) if solution.calibration.is_uniform else solution.variance(location, trend)
    columns = latent.shape[1]
    draws = solution.departures(location, trend, size * columns, random).reshape(len(points), size, columns)
    draws = np.ascontiguousarray(draws.swapaxes(0, 1))
    draws *= np.sqrt(solution.unit_variance(variance, location))
    for borrowed in solution.borrowed_errors(covariates, points, trend):
        draws += borrowed.draws(size, random.spawn(1)[0])
    return latent + solution.observations.offset, draws
