"""Maximum likelihood for a single spline, over smoothing, tension and a constant anisotropy."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ..._checks import Array
from ..._errors import NumericalError
from ..._ties import first_of_least
from ..posterior import Parameter, Posterior, data_deviance, deviance, slope, smoothing_slope
from ..prior import Model, Shape
from ._study import Study

# The variables are log λ and log κ in units of the data's spacing, and the metric's a and b.
LOWER = np.array([-14.0, -7.0, -5.0, -5.0])
UPPER = np.array([22.0, 1.5, 5.0, 5.0])
_PRIOR_MEAN = np.array([-8.0, -1.0, 0.0, 0.0])
_PRIOR_STD = np.array([10.0, 6.0, 2.0, 2.0])  # weak: they matter with a dozen data, not with a hundred
_NOISE_COST = 5.0  # deviance; with few data, noise and anisotropy explain the same misfit
_STEP = np.array([4.0, 4.0, 1.0, 1.0])  # brings the curvatures near one another
_MOST_EVALUATIONS = 20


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
    return Trial(model, np.nan_to_num(posterior.leave_one_out()[0]), float(posterior.leverage.sum()))


def _prior(variables: Array) -> tuple[Array, Array]:
    """Each variable's −2 log prior, and its slope. Noise has a one-time cost, so it is not assumed idly."""
    scores = (variables - _PRIOR_MEAN) / _PRIOR_STD
    cost, pull = scores**2, 2 * scores / _PRIOR_STD
    noisy = 1 / (1 + np.exp(-(variables[0] + 3) / 2))
    cost[0] += _NOISE_COST * noisy
    pull[0] += _NOISE_COST * noisy * (1 - noisy) / 2
    return cost, pull


def maximise(study: Study, start: Model, smoothing: bool, tension: bool = False, basis: str | None = None) -> Trial:
    """The most likely model near ``start``, in the parameters that are switched on."""
    free = np.array([smoothing, tension, basis is not None, basis is not None])
    if not free.any():
        return trial(start, study.fit(start))
    log_scale = 2 * np.log(study.domain.bases.chart_unit) if basis == "chart" else 0.0
    origin = np.zeros(4)
    origin[0] = np.log(start.smoothing / study.unit_smoothing(start.tension) + 1e-300)
    origin[1] = np.log(start.tension * study.spacing) if start.tension else _PRIOR_MEAN[1]
    origin = np.clip(origin, LOWER, UPPER)
    count = len(study.data) * study.data.values.shape[1]
    seen: list[tuple[float, Trial]] = []

    def objective(scaled: Array) -> tuple[float, Array]:
        variables = origin.copy()
        variables[free] += scaled * _STEP[free]
        model = start.with_term(0, tension=np.exp(variables[1]) / study.spacing) if tension else start
        if smoothing:
            model = replace(model, smoothing=study.unit_smoothing(model.tension) * np.exp(variables[0]))
        if basis is not None:
            model = model.with_shape(Shape(basis, variables[2:], log_scale))
        posterior, slopes = study.fit(model), np.zeros(4)
        value = deviance(posterior) if free[1:].any() else data_deviance(posterior)
        field = posterior.prior.components[0]
        if smoothing:
            slopes[0] = smoothing_slope(posterior)
        if tension:  # λ is in units that move with it
            slopes[1] = slope(posterior, Parameter(0, field.derivative("log_tension")))
            slopes[1] -= slopes[0] * 2 * (1 - 1 / (1 + (model.tension * study.spacing) ** 2))
        if basis is not None:
            derivatives = (study.domain.shape_derivative(field, model.terms[0], axis) for axis in np.eye(2))
            slopes[2:] = [slope(posterior, Parameter(0, derivative)) for derivative in derivatives]
        cost, pull = _prior(variables)
        value += cost[free].sum()
        seen.append((value, trial(model, posterior)))
        return (value - seen[0][0]) / count, ((slopes + pull) * _STEP)[free] / count

    # Stop when a step gains less than is worth a factorisation: a twentieth of a percent in the error.
    tolerance = max(0.002 / count, 2e-4)
    options = {"maxfun": _MOST_EVALUATIONS, "ftol": tolerance, "gtol": np.sqrt(tolerance) / 2, "maxls": 6}
    bounds = np.column_stack([LOWER - origin, UPPER - origin])[free] / _STEP[free, None]
    try:
        minimize(objective, np.zeros(free.sum()), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    except NumericalError:  # a step went where the system is singular; the best so far stands
        if not seen:
            raise
    values = np.array([value for value, _ in seen])
    best, result = seen[first_of_least(values - values.min() + 1)]
    return result._replace(deviance=best, gain=seen[0][0] - best)
