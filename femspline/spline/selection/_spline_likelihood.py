"""Maximum likelihood for a single spline, over smoothing, tension and a constant anisotropy."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ...support.arrays import TINY, Array
from ...support.errors import NumericalError
from ...support.ties import first_of_least
from ..posterior import Parameter, Posterior, data_deviance, deviance, slope, smoothing_slope
from ..prior import LogMetric, Model
from ._edges import trend_belief, trend_degrees, trend_parameter, with_trend_moved
from ._search_problem import Belief, SearchProblem

# The variables are log λ and log κ in units of the data's spacing, and the metric's a and b. Those of a trend follow.
_SMOOTHING = 0
_TENSION = 1
_METRIC = slice(2, 4)

LEAST_LOG_SMOOTHING = -14.0
MOST_LOG_SMOOTHING = 22.0
_LOWER = np.array([LEAST_LOG_SMOOTHING, -7.0, -5.0, -5.0])
_UPPER = np.array([MOST_LOG_SMOOTHING, 1.5, 5.0, 5.0])
_PRIOR_MEAN = np.array([-8.0, -1.0, 0.0, 0.0])
_PRIOR_STD = np.array([10.0, 6.0, 2.0, 2.0])  # weak: they matter with a dozen data, not with a hundred
_NOISE_COST = 5.0  # deviance; with few data, noise and anisotropy explain the same misfit
_NOISE_SETS_IN = -3.0  # the log λ at which half that cost is due
_STEP = np.array([4.0, 4.0, 1.0, 1.0])  # brings the curvatures near one another
_TREND_STEP = 12.0  # likewise: a few coefficients say little of their variance
_MOST_EVALUATIONS = 20  # each is a factorisation and a selected inversion
_SETTLED = 0.002  # deviance: a smaller gain is not worth a factorisation,
_SETTLED_PER_DATUM = 2e-4  # nor is this, which is a hundredth of a percent in the error


class Trial(NamedTuple):
    model: Model
    errors: Array
    """Leave-one-out."""
    freedom: float
    deviance: float = np.inf
    """With the priors' cost."""
    gain: float = 0.0
    """How far the deviance fell from the starting model."""


def trial(model: Model, posterior: Posterior) -> Trial:
    return Trial(model, np.nan_to_num(posterior.leave_one_out().errors), float(posterior.leverage.sum()))


def _prior(variables: Array) -> tuple[Array, Array]:
    """Each variable's −2 log prior, and its slope. Noise has a one-time cost, so it is not assumed idly."""
    scores = (variables - _PRIOR_MEAN) / _PRIOR_STD
    cost = scores**2
    pull = 2 * scores / _PRIOR_STD
    noisy = 1 / (1 + np.exp(-(variables[_SMOOTHING] - _NOISE_SETS_IN) / 2))
    cost[_SMOOTHING] += _NOISE_COST * noisy
    pull[_SMOOTHING] += _NOISE_COST * noisy * (1 - noisy) / 2
    return cost, pull


class _Objective:
    """The deviance per datum as a function of scaled steps in the free variables. It keeps what it has tried."""

    def __init__(self, problem: SearchProblem, start: Model, free: Array, basis: str | None) -> None:
        self._problem = problem
        self._start = start
        self._free = free
        self._isotropic = None if basis is None else LogMetric.isotropic(problem.domain.bases, basis)
        origin = np.zeros(len(free))
        origin[_SMOOTHING] = np.log(start.smoothing / problem.unit_smoothing(start.tension) + TINY)
        origin[_TENSION] = np.log(start.tension * problem.spacing) if start.tension else _PRIOR_MEAN[_TENSION]
        self._origin = np.clip(origin, _LOWER, _UPPER)
        self._degrees = trend_degrees(start)
        beliefs = np.array([trend_belief(problem, start, degree) for degree in self._degrees])
        self._trend_origin, lower, upper, self._trend_mean, self._trend_std = beliefs.reshape(-1, len(Belief._fields)).T
        self._steps = np.r_[_STEP[free], [_TREND_STEP] * len(self._degrees)]
        own_room = np.column_stack([_LOWER - self._origin, _UPPER - self._origin])[free]
        trend_room = np.column_stack([lower - self._trend_origin, upper - self._trend_origin])
        self.bounds = np.vstack([own_room, trend_room]) / self._steps[:, None]
        self.count = problem.data.values.size
        self.trials: list[Trial] = []

    def __call__(self, scaled: Array) -> tuple[float, Array]:
        free = self._free
        variables = self._origin.copy()
        own_moves, trend_moves = np.split(scaled * self._steps, [free.sum()])
        variables[free] += own_moves
        model = self._model(variables)
        for degree, move in zip(self._degrees, trend_moves, strict=True):
            model = with_trend_moved(model, degree, move)
        posterior = self._problem.fit(model)
        prior_varies = free[_TENSION] or self._isotropic is not None or self._degrees
        value = deviance(posterior) if prior_varies else data_deviance(posterior)
        cost, pull = _prior(variables)
        trend_scores = (self._trend_origin + trend_moves - self._trend_mean) / self._trend_std
        value += cost[free].sum() + trend_scores @ trend_scores
        trend_slopes = np.array(
            [slope(posterior, trend_parameter(posterior, model, degree)) for degree in self._degrees]
        )
        slopes = np.r_[(self._slopes(model, posterior) + pull)[free], trend_slopes + 2 * trend_scores / self._trend_std]
        self.trials.append(trial(model, posterior)._replace(deviance=value))
        return (value - self.trials[0].deviance) / self.count, slopes * self._steps / self.count

    def _model(self, variables: Array) -> Model:
        problem = self._problem
        model = self._start
        if self._free[_TENSION]:
            model = model.with_term(0, tension=np.exp(variables[_TENSION]) / problem.spacing)
        if self._free[_SMOOTHING]:
            model = replace(model, smoothing=problem.unit_smoothing(model.tension) * np.exp(variables[_SMOOTHING]))
        if self._isotropic is not None:
            model = model.with_metric(replace(self._isotropic, logs=variables[_METRIC]))
        return model

    def _slopes(self, model: Model, posterior: Posterior) -> Array:
        problem = self._problem
        spline = posterior.prior.components[0]
        slopes = np.zeros(len(self._free))
        if self._free[_SMOOTHING]:
            slopes[_SMOOTHING] = smoothing_slope(posterior)
        if self._free[_TENSION]:  # λ is in units that move with it
            slopes[_TENSION] = slope(posterior, Parameter(0, spline.derivative("log_tension")))
            slopes[_TENSION] -= slopes[_SMOOTHING] * 2 * (1 - 1 / (1 + (model.tension * problem.spacing) ** 2))
        if self._isotropic is not None:
            derivatives = problem.domain.metric_derivatives(spline, model.terms[0], list(np.eye(2)))
            slopes[_METRIC] = [slope(posterior, Parameter(0, derivative)) for derivative in derivatives]
        return slopes


def likeliest_spline(
    problem: SearchProblem, start: Model, *, smoothing: bool, tension: bool = False, basis: str | None = None
) -> Trial:
    """The most likely model near ``start``, in the parameters that are switched on and those of any trend."""
    free = np.array([smoothing, tension, basis is not None, basis is not None])
    if not free.any() and not trend_degrees(start):
        return trial(start, problem.fit(start))
    objective = _Objective(problem, start, free, basis)
    tolerance = max(_SETTLED / objective.count, _SETTLED_PER_DATUM)
    options = {"maxfun": _MOST_EVALUATIONS, "ftol": tolerance, "gtol": np.sqrt(tolerance) / 2, "maxls": 6}
    try:
        optimize.minimize(
            objective,
            np.zeros(len(objective.bounds)),
            jac=True,
            method="L-BFGS-B",
            bounds=objective.bounds,
            options=options,
        )
    except NumericalError:  # a step went where the system is singular; the best so far stands
        if not objective.trials:
            raise
    deviances = np.array([each.deviance for each in objective.trials])
    best = objective.trials[first_of_least(deviances - deviances.min() + 1)]
    return best._replace(gain=objective.trials[0].deviance - best.deviance)
