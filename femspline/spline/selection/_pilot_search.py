"""Varying anisotropy by likelihood, after Sire, Pereira and Romary: for data too few to show their own contours.

So many parameters always raise the likelihood, and flatter leave-one-out. They are judged by the evidence, which
charges for each direction in which the data narrow the prior; and each fold fits its own.
"""

from typing import NamedTuple

import numpy as np

from ..prior import LogMetric, Model
from ._newton import climb, maximise
from ._pilot_metric import PilotMetric, Pilots
from ._point import Point, Variable
from ._search_problem import SearchProblem

MOST_PILOTED_SITES = 400  # from more, the structure tensor sees finer detail at less cost
LEAST_EVIDENCE = 6.0  # deviance: odds of twenty to one
_SETTLED = 2.0  # deviance; the last steps would only fit the data's accidents


class Piloted(NamedTuple):
    model: Model
    evidence: float
    """Its lead over the constant anisotropy, as a deviance."""


def piloted(problem: SearchProblem, model: Model, others: list[Variable]) -> Piloted | None:
    """A model of one scale with the likeliest departure from its anisotropy, if the data lean toward one.

    ``others`` are its further variables.
    """
    bases = problem.domain.bases
    plain = maximise(problem, model, others)
    constant = model.terms[0].metric or LogMetric.isotropic(bases, "compass")
    assert isinstance(constant, LogMetric)
    metric = PilotMetric.starting_at(constant, Pilots.among(problem), bases)
    own = _variables(metric)
    start = Point(problem, plain.model.with_metric(metric), others + own)
    if start.promise(own) < _charge(start, len(own)):  # the score test, which spares most data the search
        return None
    found = climb(start, settled=_SETTLED)
    evidence = start.cost - found.cost - _charge(found, len(own))
    return Piloted(found.model, evidence) if evidence > 0 else None


def with_own_pilots(problem: SearchProblem, model: Model) -> Model:
    """The departure that a fold's own sites give."""
    metric = model.terms[0].metric
    assert isinstance(metric, PilotMetric)
    start = model.with_metric(metric.with_coefficients(0 * metric.coefficients))
    return climb(Point(problem, start, _variables(metric)), settled=_SETTLED).model


def _variables(metric: PilotMetric) -> list[Variable]:
    return [Variable(0, "pilot", number) for number in range(len(metric.coefficients))]


def _charge(point: Point, count: int) -> float:
    """Laplace's, for the last ``count`` variables: the log determinant of their precision over their prior's."""
    _, curvature = point.quadratic
    return float(np.linalg.slogdet(curvature[-count:, -count:] / 2)[1])
