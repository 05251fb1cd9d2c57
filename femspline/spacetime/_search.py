"""Which processes the data ask for, by the likelihoods of blocks of rows, with the spline's optimiser and judge."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..linalg import serial_blas
from ..spline import Belief, Candidate, Evaluation, Optimum, minimise, search
from ..support.arrays import Array, subsample
from ..support.errors import NumericalError
from ..support.progress import Progress
from ..support.threads import in_threads
from ..support.vectors import diameter
from ._blocks import Rows, blocks
from ._likelihood import Block, Correlations, Score
from ._model import NOISE, Model, Variable
from ._process import Process

_LEAST_STD = 1e-3  # of the values' spread
_NEGLIGIBLE = 0.1  # of the noise's standard deviation
_MIN_SHARE_OF_REPEATS = 0.1  # of the rows, from which stations get parts of their own
_MOST_ELONGATED = 20.0  # anchors are spread evenly, and could not follow more


class Setting(NamedTuple):
    extent: float
    """The data's."""
    sites_per_anchor: float
    is_unrolled: bool
    """Whether the rows' positions are other than those in space."""
    orders: tuple[int, ...]
    """Those to choose from, lowest first."""


def choose_model(
    rows: Rows, setting: Setting, processes: tuple[Process, ...] | None, noise: float | None, progress: Progress
) -> Model:
    """Return the model with the given processes and noise, after estimating whichever of them is None."""
    if processes is not None and noise is not None:
        return Model(processes, noise)
    spread = math.sqrt(rows.values.var(axis=0).mean()) or 1e-9  # constant values get error bars of next to nothing
    unit_noise = math.sqrt(np.median(rows.weights))
    centred = rows.values - rows.values.mean(axis=0)
    scaled = rows._replace(values=centred / spread, further_noise=rows.further_noise / spread**2)
    problem = _SearchProblem(scaled, setting, unit_noise)
    start_noise = 0.3 * unit_noise if noise is None else max(noise / spread, _LEAST_STD * unit_noise)
    evaluate = partial(_BlockEvaluation, problem, frees_noise=noise is None, frees_processes=processes is None)
    if processes is not None:
        given = Model(processes, start_noise * spread).scaled(1 / spread)
        return Model(processes, minimise(evaluate, given).model.noise * spread)
    progress("learning how far the patterns reach, and how long they last")
    # Along a track a short memory looks like a short range, and seasons like a long memory: each is a local optimum.
    short_memory = Model(problem.first_guess(problem.short_time), start_noise)
    table = (
        Candidate("a short memory", lambda _: short_memory, lead_per_datum=0.0),
        Candidate("a second field that changes", problem.with_two_scales, lead=15.0, lead_per_datum=0.0),
        *(
            Candidate(
                f"order {order}", partial(_with_higher_order, order=order, persistent=persistent), lead_per_datum=0.02
            )
            for persistent in (False, True)
            for order in setting.orders[1:]
        ),
    )
    start = Model(problem.first_guess(problem.long_time), start_noise)
    model = search(
        lambda model, to_beat: minimise(evaluate, model, to_beat=to_beat, settled=1.0), start, table, progress.remind
    ).model
    model = _pruned(model, _NEGLIGIBLE * model.noise / unit_noise).scaled(spread)
    return model if noise is None else model._replace(noise=noise)


def _with_higher_order(best: Optimum[Model], order: int, *, persistent: bool) -> Model | None:
    """Raise the order of the fields that change, or of the one that persists, which is seldom the smoother."""
    processes = best.model.processes
    raised = [
        p for p in processes if p.range < math.inf and (p.time == math.inf) == persistent and p.order == order - 1
    ]
    if not raised or (persistent and max(p.order for p in processes) < order):
        return None
    smoother = (replace(p, order=order, range=0.7 * p.range) if p in raised else p for p in processes)
    return best.model._replace(processes=tuple(smoother))


def _pruned(model: Model, least: float) -> Model:
    kept = [replace(p, station_std=p.station_std if p.station_std > least else 0.0) for p in model.processes]
    return Model(tuple(p for p in kept if p.std > least or p.station_std) or (kept[0],), model.noise)


class _SearchProblem:
    """The likelihood and the first guesses of a search, for values that are scaled to unit spread."""

    def __init__(self, rows: Rows, setting: Setting, unit_noise: float) -> None:
        extent = setting.extent
        self._longest = _MOST_ELONGATED * (diameter(rows.positions) + float(np.ptp(rows.heights))) or 1.0
        self.blocks = [Block(block, self._longest) for block in blocks(rows, setting.sites_per_anchor)]
        sites = rows.positions[np.unique(rows.site, return_index=True)[1]]
        self._order = setting.orders[0]
        self._has_field = len(sites) > 1
        self._repeats = len(sites) <= (1 - _MIN_SHARE_OF_REPEATS) * len(rows.site)
        spacing = float(np.median(cKDTree(sites).query(subsample(sites, 2000), [2])[0])) if self._has_field else extent
        duration = float(np.ptp(rows.times)) or 1.0
        interval = float(np.median(np.diff(np.unique(rows.times)))) if np.ptp(rows.times) else duration
        self._range = min(2 * math.sqrt(spacing * extent), extent / 2)
        self.short_time = min(math.sqrt(interval * duration) / 3, 10 * max(interval, duration / 500))
        self.long_time = max(duration / 5, self.short_time)
        # The heights are no axis of unrolled positions, and so can only add to their distances.
        least_elongation = 1.0 if setting.is_unrolled else 1 / _MOST_ELONGATED
        self.row_count = sum(block.size for block in self.blocks)
        # For each kind of parameter: its bounds, its usual value, and the belief's width in the logarithm.
        self._beliefs = {
            "std": (_LEAST_STD, 30.0, 0.5, 3.0),
            "station_std": (_LEAST_STD, 3.0, 0.15, 3.0),
            "noise": (_LEAST_STD * unit_noise, 3 * unit_noise, 0.3 * unit_noise, 3.0),
            "range": (min(spacing, extent / 4), extent, self._range, 1.5),
            "time": (interval / 10, 10 * duration, math.sqrt(self.short_time * self.long_time), 2.0),
            "elongation": (least_elongation, _MOST_ELONGATED, 1.0, 0.5),
        }

    def belief(self, model: Model, variable: Variable) -> Belief:
        lower, upper, usual, std = self._beliefs[variable.name]
        return Belief._make([*np.log([model.value(variable), lower, upper, usual]), std])

    def first_guess(self, time: float) -> tuple[Process, ...]:
        """A field that changes, a level that does, and a field that persists."""
        level = Process(0.4, math.inf, 2 * time)
        if not self._has_field:
            return (level,)
        own = 0.15 if self._repeats else 0.0
        changing = Process(0.7, self._range, time, own, order=self._order)
        return changing, level, Process(0.4, 2 * self._range, math.inf, own, order=self._order)

    def with_two_scales(self, best: Optimum[Model]) -> Model:
        field, *others = best.model.processes
        time = min(field.time / 1.5, 3 * self.short_time)
        short = replace(field, std=field.std / 2.5, range=field.range / 3, time=time)
        long = Process(0.9 * field.std, 1.5 * field.range, 1.5 * field.time, order=field.order)
        return Model((short, long, *others), best.model.noise)

    def variables(self, model: Model) -> list[Variable]:
        """Those that are neither zero nor infinite, and the elongations that the data can show.

        A moving platform sees a changing field along its track alone, and so cannot tell that one's elongation.
        """
        names = ("std", "range", "time", "station_std")
        every = (Variable(number, name) for number in range(len(model.processes)) for name in names)
        return [variable for variable in every if 0 < model.value(variable) < math.inf] + [
            Variable(number, "elongation")
            for number, process in enumerate(model.processes)
            if process.range < math.inf and (self._repeats or process.time == math.inf)
        ]

    def score(self, model: Model, variables: list[Variable]) -> Score:
        tables = [
            None if p.range == math.inf else Correlations(p.range, p.order, self._longest) for p in model.processes
        ]
        try:
            with serial_blas():
                scores = in_threads(
                    lambda block: block.score(model.processes, tables, model.noise, variables), self.blocks
                )
        except np.linalg.LinAlgError:
            raise NumericalError("The noise is too small against the processes to search by. Give more.") from None
        return Score(*(np.sum(parts, axis=0) for parts in zip(*scores, strict=True)))


class _BlockEvaluation(Evaluation[Model]):
    def __init__(self, problem: _SearchProblem, model: Model, *, frees_noise: bool, frees_processes: bool) -> None:
        self._variables = [NOISE] * frees_noise + (problem.variables(model) if frees_processes else [])
        self._score = problem.score(model, self._variables)
        beliefs = [problem.belief(model, variable) for variable in self._variables]
        super().__init__(model, beliefs, self._score.deviance, problem.row_count)

    def deviance_derivatives(self) -> tuple[Array, Array]:
        return self._score.gradient, self._score.curvature

    def with_values(self, values: Array) -> Model:
        return self.model.with_values(dict(zip(self._variables, np.exp(values), strict=True)))
