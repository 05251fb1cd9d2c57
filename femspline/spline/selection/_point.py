"""The variables of a search over the scales, and the cost near one model as a function of them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...support.arrays import Array
from ...support.forking import cached_property
from ...support.threads import Task
from ..posterior import Parameter, curvature, deviance, slope, smoothing_slope
from ..prior import Derivative, LogMetric, Model, Term
from ._edges import trend_belief, trend_degrees, trend_parameter, with_trend_moved
from ._pilot_metric import PilotMetric
from ._search_problem import Belief, SearchProblem

_LEAST_RATIO = 1.5  # of neighbouring ranges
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

    @property
    def room(self) -> tuple[Array, Array]:
        """How far each variable may go down and up."""
        return self._lower - self._value, self._upper - self._value

    def moved(self, step: Array) -> Model:
        model = self.model
        for variable, change in zip(self.variables, step, strict=True):
            model = _moved(model, variable, change)
        return model

    def priors_share(self, step: Array) -> float:
        """Of the cost after a step."""
        return float(np.sum((self._scores + step / self._std) ** 2))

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
