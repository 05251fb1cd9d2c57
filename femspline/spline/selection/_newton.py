"""Maximum restricted likelihood over the scales' parameters, by Newton steps on the average information."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...support.arrays import Array
from ...support.errors import NumericalError
from ...support.newton import bounded_step
from ..prior import Model, with_spacings
from ._point import Point, Variable
from ._search_problem import SearchProblem

_MOST_STEPS = 25  # each is a factorisation and a selected inversion
_LONGEST_STEP = 1.5  # in the logarithm of any parameter
_SHORT_STEP = 0.7  # likewise; over such a step the cost is nearly quadratic
_SETTLED = 0.1  # deviance
_SETTLED_PER_DATUM = 1e-4  # a two-hundredth of a percent in the error
_TRUSTED = 4  # a short step that promises under so many times that would be the last, and needs no trial
_PATIENCE = 4  # the steps to come are taken to gain at most so many times what the next one promises
_REMESH = 1.5  # the factor by which a scale's mesh may be off while its range moves
_MOST_REMESHES = 4  # each costs a new symbolic analysis
_SEPARATE = 2.0  # the ratio from which two ranges are two scales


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
    return optimum_near(Point(problem, start, variables), rival)


def optimum_near(start: Point, rival: Rival | None = None) -> Optimum:
    """After a last step without a trial, the deviance is the one that was promised."""
    search = _Search(start, _SETTLED)
    for number in range(_MOST_STEPS if start.variables else 0):
        point = search.point
        step, promised = search.next_step()
        if rival is not None and rival.holds_against(point, promised, number):
            break
        if promised < _TRUSTED * search.settled and np.abs(step).max() < _SHORT_STEP:
            return Optimum(point.moved(step), point.cost - promised - point.priors_share(step))
        if promised < search.settled or not search.take(step, promised):
            break
    return Optimum(search.point.model, search.point.deviance)


def climb(start: Point, *, settled: float) -> Point:
    """Newton steps, until the deviance gains less than ``settled``."""
    search = _Search(start, settled)
    for _ in range(_MOST_STEPS):
        step, promised = search.next_step()
        if promised < search.settled or not search.take(step, promised):
            break
    return search.point


class _Search:
    def __init__(self, start: Point, settled: float) -> None:
        data = start.problem.data
        self.point = start
        self.settled = max(settled, _SETTLED_PER_DATUM * len(data) * data.independent_columns)
        self._reach = np.full(len(start.variables), _LONGEST_STEP)
        self._last_step = np.zeros(len(start.variables))
        self._remeshes = 0

    def next_step(self) -> tuple[Array, float]:
        """The best step within the bounds and within each variable's reach, and the gain that it promises."""
        gradient, matrix = self.point.quadratic
        return bounded_step(gradient, matrix, self.point.room, self._reach)

    def take(self, step: Array, promised: float) -> bool:
        """Move if the step gains, and say whether the search should go on."""
        point = self.point
        problem = point.problem
        model = point.moved(step)
        try:
            trial = Point(problem, model, point.variables)
        except NumericalError:  # the step went where the system is singular
            trial = point
        gain = point.cost - trial.cost
        self._reach = _next_reach(self._reach, step, self._last_step, is_good=gain > promised / 4)
        if gain <= 0:
            return True
        self.point = trial
        self._last_step = step
        suited = with_spacings(model, problem.extent, problem.stretch)
        if self._remeshes < _MOST_REMESHES and _needs_other_meshes(model, suited):
            self.point = Point(problem, suited, point.variables)
            self._remeshes += 1
            return True
        return gain >= self.settled


def _next_reach(reach: Array, step: Array, previous: Array, *, is_good: bool) -> Array:
    """A variable that swings from side to side of a narrow valley is reined in alone, so that the others get on."""
    swings = (step * previous < 0) & (np.abs(step) > 0.9 * reach)
    others = np.minimum(2 * reach, _LONGEST_STEP) if is_good else np.minimum(reach, np.abs(step).max() / 3)
    return np.where(swings, reach / 3, others)


def _needs_other_meshes(model: Model, suited: Model) -> bool:
    pairs = zip(model.terms[1:], suited.terms[1:], strict=True)
    return any(abs(np.log(now.spacing / wanted.spacing)) > np.log(_REMESH) for now, wanted in pairs)
