"""Maximum restricted likelihood over the scales' parameters, by Newton steps on the average information."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...support.arrays import Array
from ...support.errors import NumericalError
from ...support.forking import cached_property
from ...support.newton import bounded_step
from ...support.threads import Task
from ..posterior import Parameter, curvature, deviance, slope, smoothing_slope
from ..prior import Derivative, LogMetric, Model, Term, with_spacings
from ._edges import trend_belief, trend_degrees, trend_parameter, with_trend_moved
from ._pilot_metric import PilotMetric
from ._search_problem import Belief, SearchProblem

_MOST_STEPS = 25  # each is a factorisation and a selected inversion
_LONGEST_STEP = 1.5  # in the logarithm of any parameter
_SETTLED = 0.1  # deviance
_SETTLED_PER_DATUM = 1e-4  # a two-hundredth of a percent in the error
_PATIENCE = 4  # the steps to come are taken to gain at most so many times what the next one promises
_REMESH = 1.5  # the factor by which a scale's mesh may be off while its range moves
_MOST_REMESHES = 4  # each costs a new symbolic analysis
_LEAST_RATIO = 1.5  # of neighbouring ranges
_SEPARATE = 2.0  # the ratio from which two ranges are two scales
_SHORTEST_RANGE = 1.5  # spacings of the data
_LONGEST_RANGE = 4.0  # extents of the data


class Variable(NamedTuple):
    term: int
    name: str
    """"log_smoothing", "log_range", "log_amplitude", "log_trend", or the metric's "a", "b" or "pilot"."""
    number: int = 0
    """The trend's degree, or which of the pilots' coefficients."""


SMOOTHING = Variable(0, "log_smoothing")
_METRIC_AXES = {"a": np.array([1.0, 0.0]), "b": np.array([0.0, 1.0])}


def plain_variables(model: Model, *, smoothing: bool) -> list[Variable]:
    """All but those of the metrics."""
    variables = [SMOOTHING] if smoothing else []
    for number, term in enumerate(model.terms):
        if not term.is_spline:
            variables.append(Variable(number, "log_range"))
        if number > 0:  # the first amplitude is the common variance, which needs no search
            variables.append(Variable(number, "log_amplitude"))
    return variables + [Variable(-1, "log_trend", degree) for degree in trend_degrees(model)]


def _belief(problem: SearchProblem, model: Model, variable: Variable) -> Belief:
    term = model.terms[variable.term]
    if variable == SMOOTHING:
        unit = np.log(problem.unit_smoothing())
        return Belief(np.log(model.smoothing), lower=unit - 12, upper=unit + 18, mean=unit - 3, std=2.0)
    if variable.name == "log_trend":
        return trend_belief(problem, model, variable.number)
    if variable.name == "log_amplitude":
        return Belief(np.log(term.amplitude), lower=-22.0, upper=4.0, mean=-2.0, std=6.0)
    if variable.name == "pilot":
        assert isinstance(term.metric, PilotMetric)
        return Belief(term.metric.coefficients[variable.number], lower=-5.0, upper=5.0, mean=0.0, std=1.0)
    if variable.name in _METRIC_AXES:
        assert isinstance(term.metric, LogMetric)
        return Belief(float(term.metric.logs @ _METRIC_AXES[variable.name]), lower=-5.0, upper=5.0, mean=0.0, std=1.0)
    # A range may come halfway to its neighbours in one step, so that they keep their order.
    value = np.log(term.range)
    margin = np.log(_LEAST_RATIO)
    lower = np.log(_SHORTEST_RANGE * problem.spacing)
    upper = np.log(_LONGEST_RANGE * problem.extent)
    if variable.term > 0:
        lower = (np.log(model.terms[variable.term - 1].range) + value + margin) / 2
    if variable.term == len(model.terms) - 1:
        return Belief(value, lower, upper, mean=np.log(problem.extent / 2), std=1.5)
    upper = min(upper - 2 * margin, (np.log(model.terms[variable.term + 1].range) + value - margin) / 2)
    return Belief(value, lower, upper, mean=np.log(problem.spacing * problem.extent) / 2, std=3.0)


def _moved(model: Model, variable: Variable, step: float) -> Model:
    term = model.terms[variable.term]
    if variable == SMOOTHING:
        return replace(model, smoothing=model.smoothing * np.exp(step))
    if variable.name == "log_trend":
        return with_trend_moved(model, variable.number, step)
    if variable.name == "log_range":
        return model.with_term(variable.term, range=float(term.range * np.exp(step)))
    if variable.name == "log_amplitude":
        return model.with_term(variable.term, amplitude=float(term.amplitude * np.exp(step)))
    if isinstance(term.metric, PilotMetric):
        return model.with_term(variable.term, metric=term.metric.moved(variable.number, step))
    assert isinstance(term.metric, LogMetric)
    metric = replace(term.metric, logs=term.metric.logs + step * _METRIC_AXES[variable.name])
    return model.with_term(variable.term, metric=metric)


class Point:
    """A model, with its cost (the deviance and the priors' share) as a function of the variables near it."""

    def __init__(self, problem: SearchProblem, model: Model, variables: Sequence[Variable]) -> None:
        self.problem = problem
        self.model = model
        self.variables = list(variables)
        prior = problem.prior(model)
        with Task(prior.log_determinant) as determinant:
            self.posterior = problem.fit(model, prior)
            determinant.result()
        self.deviance = deviance(self.posterior)
        beliefs = np.array([_belief(problem, model, variable) for variable in variables])
        self._value, self._lower, self._upper, mean, self._std = beliefs.reshape(-1, len(Belief._fields)).T
        self._scores = (self._value - mean) / self._std
        self.cost = self.deviance + float(self._scores @ self._scores)

    @cached_property
    def quadratic(self) -> tuple[Array, Array]:
        """The cost's gradient and curvature."""
        with Task(lambda: self.posterior.data_variance) as inversion:
            parameters = [self._parameter(variable) for variable in self.variables if variable != SMOOTHING]
            information = curvature(self.posterior, parameters)
            inversion.result()
        gradient = np.array([smoothing_slope(self.posterior), *(slope(self.posterior, each) for each in parameters)])
        used = slice(None) if SMOOTHING in self.variables else slice(1, None)  # λ comes first in both
        spectrum, axes = np.linalg.eigh(information[used, used])
        matrix = axes * np.maximum(spectrum, 0) @ axes.T + np.diag(2 / self._std**2)
        return gradient[used] + 2 * self._scores / self._std, matrix

    def step(self, reach: Array) -> tuple[Array, float]:
        """The best step within the bounds and within each variable's ``reach``, and the gain that it promises."""
        gradient, matrix = self.quadratic
        return bounded_step(gradient, matrix, (self._lower - self._value, self._upper - self._value), reach)

    def promise(self, variables: Sequence[Variable]) -> float:
        """The gain that freeing these variables promises, beyond that of the others: the score test."""
        gradient, matrix = self.quadratic
        chosen = [self.variables.index(variable) for variable in variables]
        return float(gradient[chosen] @ np.linalg.inv(matrix)[np.ix_(chosen, chosen)] @ gradient[chosen] / 2)

    def _parameter(self, variable: Variable) -> Parameter:
        if variable.name == "log_trend":
            return trend_parameter(self.posterior, self.model, variable.number)
        if variable.name == "pilot" or variable.name in _METRIC_AXES:
            return Parameter(variable.term, self._metric_derivatives[variable])
        return Parameter(variable.term, self.posterior.prior.components[variable.term].derivative(variable.name))

    @cached_property
    def _metric_derivatives(self) -> dict[Variable, Derivative]:
        """Those of one term share most of their work."""
        derivatives: dict[Variable, Derivative] = {}
        for number, term in enumerate(self.model.terms):
            own = [each for each in self.variables if each.term == number and each.name in ("pilot", *_METRIC_AXES)]
            if own:
                directions = [_direction(term, each) for each in own]
                found = self.problem.domain.metric_derivatives(
                    self.posterior.prior.components[number], term, directions
                )
                derivatives.update(zip(own, found, strict=True))
        return derivatives


def _direction(term: Term, variable: Variable) -> Array:
    if isinstance(term.metric, PilotMetric):
        return term.metric.directions[variable.number]
    return _METRIC_AXES[variable.name]


class Optimum(NamedTuple):
    model: Model
    deviance: float


class Rival(NamedTuple):
    """A simpler model's claim. A search that has to beat it gives up when that is out of reach."""

    deviance: float
    starts_near: bool
    """Whether the search starts beside that model. If it starts from a guess, its promises say less."""

    def holds_against(self, point: Point, promised: float, steps: int) -> bool:
        if not are_separate(point.model, point.problem):
            return True
        if self.starts_near:
            return point.deviance - _PATIENCE / 2 * promised > self.deviance
        return steps > 0 and point.deviance - _PATIENCE * promised > self.deviance


def are_separate(model: Model, problem: SearchProblem) -> bool:
    """Whether the data can tell the scales apart: beyond their extent, all ranges look alike."""
    ranges = [term.range for term in model.terms]
    return all(shorter < min(longer / _SEPARATE, problem.extent) for shorter, longer in pairwise(ranges))


def maximise(
    problem: SearchProblem, start: Model, variables: Sequence[Variable], rival: Rival | None = None
) -> Optimum:
    """The most likely model near ``start``. The smoothing, if it is among the variables, comes first."""
    point = climb(Point(problem, start, variables), rival)
    return Optimum(point.model, point.deviance)


def climb(point: Point, rival: Rival | None = None, *, settled: float = _SETTLED) -> Point:
    """Newton steps, until the deviance gains less than ``settled``."""
    problem = point.problem
    variables = point.variables
    reach = np.full(len(variables), _LONGEST_STEP)
    previous = np.zeros(len(variables))
    remeshes = 0
    settled = max(settled, _SETTLED_PER_DATUM * len(problem.data) * problem.data.independent_columns)
    for number in range(_MOST_STEPS if variables else 0):
        step, promised = point.step(reach)
        if promised < settled or (rival is not None and rival.holds_against(point, promised, number)):
            break
        model = point.model
        for variable, change in zip(variables, step, strict=True):
            model = _moved(model, variable, change)
        try:
            trial = Point(problem, model, variables)
        except NumericalError:  # the step went where the system is singular
            trial = point
        gain = point.cost - trial.cost
        reach = _next_reach(reach, step, previous, is_good=gain > promised / 4)
        if gain <= 0:
            continue
        point = trial
        previous = step
        suited = with_spacings(model, problem.extent, problem.stretch)
        if remeshes < _MOST_REMESHES and _needs_other_meshes(model, suited):
            point = Point(problem, suited, variables)
            remeshes = remeshes + 1
        elif gain < settled:
            break
    return point


def _next_reach(reach: Array, step: Array, previous: Array, *, is_good: bool) -> Array:
    """A variable that swings from side to side of a narrow valley is reined in alone, so that the others get on."""
    swings = (step * previous < 0) & (np.abs(step) > 0.9 * reach)
    others = np.minimum(2 * reach, _LONGEST_STEP) if is_good else np.minimum(reach, np.abs(step).max() / 3)
    return np.where(swings, reach / 3, others)


def _needs_other_meshes(model: Model, suited: Model) -> bool:
    pairs = zip(model.terms[1:], suited.terms[1:], strict=True)
    return any(abs(np.log(now.spacing / wanted.spacing)) > np.log(_REMESH) for now, wanted in pairs)
