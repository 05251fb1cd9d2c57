"""Opening a surface's edge, for either search. The collars follow from the data's spacing, and the trend is estimated.

The likelihood is no judge of a collar: if a field is rougher along a coast, it favours a bare edge's swollen variance.
"""

import numpy as np

from ...meshing import site_means
from ...support.arrays import labels
from ...support.vectors import diameter
from ..posterior import Parameter, Posterior
from ..prior import Model
from ._search_problem import Belief, SearchProblem

_WIDTH = 3.0  # of a collar, in spacings of the data
_WIDEST = 0.15  # of their extent
_DEGREES = 2  # a third and a fourth gained nothing

# The logarithm of a trend's variance, in the unit of ``_log_unit``.
_USUAL_TREND = -4.0
_TREND_STD = 3.0
_TREND_BOUND = 17.0
_FREE_TREND = 21.0  # it then shrinks a slope by some 10⁻⁹

_ON_PLANE = 1e-7  # of the values' spread


def opened(problem: SearchProblem, model: Model) -> Model:
    """With its collars, and the trend from which a search starts. Longer scales bend over longer distances."""
    for number in range(len(model.terms)):
        spacing = problem.spacing if number == 0 else float(np.sqrt(problem.spacing * problem.extent))
        model = model.with_term(number, collar=min(_WIDTH * spacing, _WIDEST * problem.extent) / problem.stretch)
    trend = (np.exp(_log_unit(problem, degree) + _USUAL_TREND) for degree in range(1, _DEGREES + 1))
    return model.with_term(-1, trend=tuple(map(float, trend)))


def are_planar(problem: SearchProblem) -> bool:
    """Whether the values are linear in position and in the covariates, with a datum to spare that shows it."""
    data = problem.data
    part = labels(problem.parts)
    columns = np.hstack([problem.positions / diameter(problem.positions), data.covariates, data.values])
    terms, values = np.split(columns - site_means(part, columns)[part], [-data.values.shape[1]], axis=1)
    slopes, _, rank, _ = np.linalg.lstsq(terms, values, rcond=_ON_PLANE)
    return bool(part.max() + 1 + rank < len(data) and np.abs(values - terms @ slopes).max() < _ON_PLANE)


def with_free_plane(problem: SearchProblem, model: Model) -> Model:
    """For such data. They leave nothing to search by, and a few could not outweigh the trend's prior."""
    return opened(problem, model).with_term(-1, trend=(float(np.exp(_log_unit(problem, 1) + _FREE_TREND)),))


def trend_degrees(model: Model) -> range:
    return range(1, len(model.terms[-1].trend) + 1)


def trend_belief(problem: SearchProblem, model: Model, degree: int) -> Belief:
    """Of the logarithm of its variance."""
    unit = _log_unit(problem, degree)
    value = np.log(model.terms[-1].trend[degree - 1])
    return Belief(value, lower=unit - _TREND_BOUND, upper=unit + _TREND_BOUND, mean=unit + _USUAL_TREND, std=_TREND_STD)


def with_trend_moved(model: Model, degree: int, step: float) -> Model:
    trend = list(model.terms[-1].trend)
    trend[degree - 1] *= float(np.exp(step))
    return model.with_term(-1, trend=tuple(trend))


def trend_parameter(posterior: Posterior, model: Model, degree: int) -> Parameter:
    components = posterior.prior.components
    number = len(components) - len(model.terms[-1].trend) + degree - 1
    return Parameter(number, components[number].derivative("log_trend"))


def _log_unit(problem: SearchProblem, degree: int) -> float:
    """Of a trend that changes over the data's extent by as much as a spline of amplitude one."""
    return float(2 * np.log(problem.extent * (problem.stretch / problem.extent) ** degree))
