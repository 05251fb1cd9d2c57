"""What depends on the errors at many points together: draws, and the variance of a sum."""

import numpy as np

from ...meshing import Location
from ...support.arrays import Array
from ._posterior import Posterior
from ._unresolved import UnresolvedDraws, unresolved_sum_variance

_NUMBERS_AT_ONCE = 10_000_000  # 80 MB


def departures(
    posterior: Posterior, location: Location, trend: Array, count: int, random: np.random.Generator
) -> Array:
    """Return (n, count) draws of the field less its mean: the part on the mesh, plus detail that is too fine for it."""
    vertices = posterior.prior.space.mesh.vertices
    detail = None
    if unresolved := posterior.unresolved(location):
        detail = UnresolvedDraws(unresolved, location.interpolate(vertices), random.spawn(1)[0])
    draws = np.empty((len(trend), count))
    block = max(1, _NUMBERS_AT_ONCE // (len(vertices) + 3 * len(trend)))
    for start in range(0, count, block):
        some = draws[:, start : start + block]
        fields, coefficients = posterior.draw(random, some.shape[1])
        some[:] = posterior.prior.system.element.values(location, fields) + trend @ coefficients
        if detail is not None:
            some += detail.draw(some.shape[1])
    return draws


def sum_variances(posterior: Posterior, location: Location, trend: Array, weights: Array, area: float) -> Array:
    """Return the variance of the field's weighted sum over points that cover an area, for each column of weights."""
    unresolved = posterior.unresolved(location)
    return np.array(
        [
            posterior.functional_variance(location, column, trend) + unresolved_sum_variance(unresolved, column, area)
            for column in weights.T
        ]
    )
