"""Newton's method on a penalised deviance, for whatever parameters a model declares."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ...support.arrays import Array
from ...support.errors import NumericalError
from ...support.forking import cached_property
from ..prior import Belief

AnyModel = TypeVar("AnyModel")

_MOST_STEPS = 30
_LONGEST_STEP = 1.5  # in any parameter; all are logarithms
_REMAINING_GAIN_FACTOR = 3  # the steps to come are taken to gain at most so many times what the next one promises
_SETTLED_PER_DATUM = (
    6e-4  # deviance: a step that promises less moves the map by a fortieth of its error, and is the last
)


class Evaluation(ABC, Generic[AnyModel]):
    """A model's cost, which is its deviance plus the penalty of the beliefs, and how that changes near the model."""

    def __init__(self, model: AnyModel, beliefs: Sequence[Belief], deviance: float, data_count: int) -> None:
        self.model = model
        self.data_count = data_count
        columns = np.reshape(beliefs, (-1, len(Belief._fields))).T
        self.values, self._lower, self._upper, mean, std = columns
        self.belief_curvature = 2 / std**2
        self._departures = self.values - mean
        self.cost = deviance + float(self.belief_curvature @ self._departures**2 / 2)

    @abstractmethod
    def deviance_derivatives(self) -> tuple[Array, Array]:
        """Return the deviance's gradient and curvature, in the order of the beliefs."""

    @abstractmethod
    def with_values(self, values: Array) -> AnyModel:
        """Return the model with other values of its parameters."""

    @cached_property
    def derivatives(self) -> tuple[Array, Array]:
        """The cost's gradient, and its curvature, which is positive definite."""
        gradient, curvature = self.deviance_derivatives()
        spectrum, axes = np.linalg.eigh(curvature)
        curvature = axes * np.maximum(spectrum, 0) @ axes.T + np.diag(self.belief_curvature)
        return gradient + self.belief_curvature * self._departures, curvature

    def best_step(self, reach: float, missed: Array) -> tuple[Array, float]:
        """Return the best step within the bounds and within ``reach``, and the gain that it promises.

        ``missed`` is added to the curvature.
        """
        gradient, curvature = self.derivatives
        curvature = curvature + missed
        down = np.clip(self._lower - self.values, -reach, 0)
        up = np.clip(self._upper - self.values, 0, reach)
        step = least_in_box(gradient, curvature, down, up)
        return step, float(-gradient @ step - step @ curvature @ step / 2)

    @property
    def freedom(self) -> float:
        """The effective count of parameters: one that only its belief holds counts for nothing."""
        return float(np.sum(1 - self.belief_curvature * np.diag(np.linalg.inv(self.derivatives[1]))))


class Optimum(NamedTuple, Generic[AnyModel]):
    model: AnyModel
    cost: float
    last: Evaluation[AnyModel]
    """The last model that was evaluated. The optimum may lie a short step beyond it."""


def minimise(
    evaluate: Callable[[AnyModel], Evaluation[AnyModel]],
    start: AnyModel,
    *,
    to_beat: float = np.inf,
    settled: float | None = None,
) -> Optimum[AnyModel]:
    """Find the model of least cost near ``start``. The search gives up once ``to_beat`` is out of its reach."""
    here = evaluate(start)
    settled = settled or _SETTLED_PER_DATUM * here.data_count
    reach = _LONGEST_STEP
    missed = 2.0 * np.eye(len(here.values))  # a little caution for the first step
    for _ in range(_MOST_STEPS if len(here.values) else 0):
        step, promised = here.best_step(reach, missed)
        if here.cost - _REMAINING_GAIN_FACTOR * promised > to_beat:
            break
        model = here.with_values(here.values + step)
        if promised < settled:  # such a step needs no trial
            return Optimum(model, here.cost - promised, here)
        try:
            trial = evaluate(model)
            gradient_change = trial.derivatives[0] - here.derivatives[0]
        except NumericalError:  # the step went where the system is singular
            reach = np.abs(step).max() / 3
            continue
        is_good = trial.cost < here.cost - promised / 4
        reach = min(2 * reach, _LONGEST_STEP) if is_good else np.abs(step).max() / 2
        here = trial if trial.cost < here.cost else here
        missed = _missed_curvature(missed / 2, here.derivatives[1], step, gradient_change)
    return Optimum(here.model, here.cost, here)


def _missed_curvature(earlier: Array, curvature: Array, step: Array, gradient_change: Array) -> Array:
    """Add what the gradient's change over a step shows to be lacking, by a symmetric update of rank one.

    The average information understates the curvature where few data speak, as for a long scale. Without this, the
    steps swing from side to side there, and a search takes half as many again.
    """
    lacking = gradient_change - (curvature + earlier) @ step
    is_clear = lacking @ step > 0.05 * np.linalg.norm(lacking) * np.linalg.norm(step)
    return earlier + np.outer(lacking, lacking) / (lacking @ step) if is_clear else earlier


def least_in_box(gradient: Array, curvature: Array, lower: Array, upper: Array) -> Array:
    """Minimise g·x + xᵀ C x / 2 between bounds that enclose zero, by the method of active sets.

    SciPy has this too, but importing its optimisers takes as long as a small fit's whole search.
    """
    point = np.zeros(len(gradient))
    is_held = np.zeros(len(gradient), bool)
    for _ in range(4 * len(gradient) + 1):  # rounding could free and hold one bound for ever
        free = np.flatnonzero(~is_held)
        step = np.zeros(len(point))
        step[free] = -np.linalg.solve(curvature[np.ix_(free, free)], (gradient + curvature @ point)[free])
        bound = np.where(step > 0, upper, lower)
        room = np.divide(bound - point, step, out=np.full(len(step), np.inf), where=step != 0)
        if room[first := room.argmin()] < 1:
            point += room[first] * step
            point[first] = bound[first]
            is_held[first] = True
            continue
        point += step
        inward_pull = (gradient + curvature @ point) * is_held * ((point == upper) * 1.0 - (point == lower))
        if inward_pull.max() <= 0:
            break
        is_held[inward_pull.argmax()] = False
    return point
