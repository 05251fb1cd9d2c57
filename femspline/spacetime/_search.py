"""Which processes the data ask for: Newton steps on the likelihoods of blocks of rows."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..linalg import serial_blas
from ..support.arrays import Array, subsample
from ..support.newton import bounded_step
from ..support.progress import Progress
from ..support.threads import in_threads
from ..support.vectors import diameter
from ._blocks import Rows, blocks
from ._likelihood import Block, Correlations, Score
from ._model import NOISE, Model, Variable
from ._process import Process

_MOST_STEPS = 30
_LONGEST_STEP = 1.2  # in the logarithm of any parameter
_SETTLED = 0.5  # deviance
_HOPE = 4  # the steps to come are taken to gain at most so many times what the next one promises
_DISTINCT = 5.0  # deviance: two searches that end closer have found the same
_WORTH_A_PROCESS = 20.0  # deviance: twice the 1 % point for three parameters, since blocks share rows
_WORTH_AN_ELONGATION = 12.0  # likewise, for one or two
_LEAST_STD = 1e-3  # of the values' spread
_NEGLIGIBLE = 0.1  # of the noise's standard deviation
_REPEATED = 0.1  # of the rows, from which stations get parts of their own
_MOST_ELONGATED = 20.0  # anchors are spread evenly, and could not follow more
# In the logarithm of each kind of parameter.
_PRIOR_WIDTH = {"std": 3.0, "station_std": 3.0, "noise": 3.0, "range": 1.5, "time": 2.0, "elongation": 1.0}


class Setting(NamedTuple):
    extent: float
    """The data's."""
    sites_per_anchor: float
    is_unrolled: bool
    """Whether the rows' positions are other than those in space."""


def choose_model(
    rows: Rows, setting: Setting, processes: tuple[Process, ...] | None, noise: float | None, progress: Progress
) -> Model:
    """What is None is chosen."""
    if processes is not None and noise is not None:
        return Model(processes, noise)
    spread = float(np.std(rows.values)) or 1e-9  # constant values get error bars of next to nothing
    unit_noise = math.sqrt(np.median(rows.weights))
    search = _Search(rows._replace(values=(rows.values - rows.values.mean()) / spread), setting, unit_noise)
    free = [NOISE] if noise is None else []
    start_noise = 0.3 * unit_noise if noise is None else max(noise / spread, _LEAST_STD * unit_noise)
    if processes is not None:
        given = Model(processes, start_noise * spread).scaled(1 / spread)
        return Model(processes, search.maximise(given, free)[0].noise * spread)
    progress("learning the ranges and the correlation time")
    # Along a track a short memory looks like a short range, and seasons like a long memory: each is a local optimum.
    long = Model(search.first_guess(search.long_time), start_noise)
    short = Model(search.first_guess(search.short_time), start_noise)
    model, cost = search.maximise(long, free + _variables(long))
    other, other_cost = search.maximise(short, free + _variables(short), to_beat=cost - _DISTINCT)
    if other_cost < cost - _DISTINCT:
        model = other
        cost = other_cost
    progress("trying a second field that changes")
    split = _with_two_scales(model, search.short_time)
    richer, lower_cost = search.maximise(split, free + _variables(split), to_beat=cost - _WORTH_A_PROCESS)
    if lower_cost < cost - _WORTH_A_PROCESS:
        model = richer
        cost = lower_cost
    progress("trying an elongation")
    elongations = search.elongations(model)
    to_beat = cost - _WORTH_AN_ELONGATION
    elongated, lower_cost = search.maximise(model, free + _variables(model) + elongations, to_beat, patience=0)
    if lower_cost < to_beat:
        model = elongated
    model = _pruned(model, _NEGLIGIBLE * model.noise / unit_noise).scaled(spread)
    return model if noise is None else model._replace(noise=noise)


def _variables(model: Model) -> list[Variable]:
    """Those that are neither zero nor infinite."""
    names = ("std", "range", "time", "station_std")
    every = (Variable(number, name) for number in range(len(model.processes)) for name in names)
    return [variable for variable in every if 0 < model.value(variable) < math.inf]


def _with_two_scales(model: Model, short_time: float) -> Model:
    field, *others = model.processes
    short = replace(field, std=field.std / 2.5, range=field.range / 3, time=min(field.time / 1.5, 3 * short_time))
    long = Process(0.9 * field.std, 1.5 * field.range, 1.5 * field.time)
    return Model((short, long, *others), model.noise)


def _pruned(model: Model, least: float) -> Model:
    kept = [replace(p, station_std=p.station_std if p.station_std > least else 0.0) for p in model.processes]
    return Model(tuple(p for p in kept if p.std > least or p.station_std) or (kept[0],), model.noise)


class _Search:
    """For values of unit spread."""

    def __init__(self, rows: Rows, setting: Setting, unit_noise: float) -> None:
        extent = setting.extent
        self._longest = _MOST_ELONGATED * (diameter(rows.positions) + float(np.ptp(rows.heights))) or 1.0
        self._blocks = [Block(block, self._longest) for block in blocks(rows, setting.sites_per_anchor)]
        sites = rows.positions[np.unique(rows.site, return_index=True)[1]]
        self._has_field = len(sites) > 1
        self._repeats = len(sites) <= (1 - _REPEATED) * len(rows.site)
        spacing = float(np.median(cKDTree(sites).query(subsample(sites, 2000), [2])[0])) if self._has_field else extent
        duration = float(np.ptp(rows.times)) or 1.0
        interval = float(np.median(np.diff(np.unique(rows.times)))) if np.ptp(rows.times) else duration
        self._bounds = {
            "std": (_LEAST_STD, 30.0),
            "station_std": (_LEAST_STD, 3.0),
            "noise": (_LEAST_STD * unit_noise, 3 * unit_noise),
            "range": (min(spacing, extent / 4), extent),
            "time": (interval / 10, 10 * duration),
            # The heights are no axis of unrolled positions, and so can only add to their distances.
            "elongation": (1.0 if setting.is_unrolled else 1 / _MOST_ELONGATED, _MOST_ELONGATED),
        }
        self._range = min(2 * math.sqrt(spacing * extent), extent / 2)
        self.short_time = min(math.sqrt(interval * duration) / 3, 10 * max(interval, duration / 500))
        self.long_time = max(duration / 5, self.short_time)

    def first_guess(self, time: float) -> tuple[Process, ...]:
        """A field that changes, a level that does, and a field that persists."""
        level = Process(0.4, math.inf, 2 * time)
        if not self._has_field:
            return (level,)
        own = 0.15 if self._repeats else 0.0
        return Process(0.7, self._range, time, own), level, Process(0.4, 2 * self._range, math.inf, own)

    def elongations(self, model: Model) -> list[Variable]:
        """A moving platform sees a changing field along its track alone, and so cannot tell that one's elongation."""
        return [
            Variable(number, "elongation")
            for number, process in enumerate(model.processes)
            if process.range < math.inf and (self._repeats or process.time == math.inf)
        ]

    def maximise(
        self, model: Model, variables: list[Variable], to_beat: float = math.inf, patience: int = 3
    ) -> tuple[Model, float]:
        """The most likely model near this one, and its deviance.

        After ``patience`` steps it gives up if ``to_beat`` is out of reach.
        """
        lower, upper = np.log([self._bounds[variable.name] for variable in variables]).T
        start = np.clip(np.log([model.value(variable) for variable in variables]), lower, upper)
        stiffness = np.array([_PRIOR_WIDTH[variable.name] for variable in variables]) ** -2.0

        def moved(logs: Array) -> Model:
            return model.with_values(dict(zip(variables, np.exp(logs), strict=True)))

        def cost(logs: Array) -> Score:
            """With a weak prior around the start: that matters with dozens of rows, not hundreds."""
            deviance, gradient, curvature = self._score(moved(logs), variables)
            pull = stiffness * (logs - start)
            return Score(deviance + pull @ (logs - start), gradient + 2 * pull, curvature + 2 * np.diag(stiffness))

        logs = start
        here = cost(logs)
        reach = _LONGEST_STEP
        for number in range(_MOST_STEPS):
            step, promised = bounded_step(here.gradient, here.curvature, (lower - logs, upper - logs), reach)
            if promised < _SETTLED or (number >= patience and here.deviance - _HOPE * promised > to_beat):
                break
            trial = here
            with suppress(np.linalg.LinAlgError):  # the step went where the covariance is singular
                trial = cost(logs + step)
            gain = here.deviance - trial.deviance
            reach = min(2 * reach, _LONGEST_STEP) if gain > promised / 4 else np.abs(step).max() / 3
            if gain > 0:
                logs = logs + step
                here = trial
        return moved(logs), here.deviance

    def _score(self, model: Model, variables: list[Variable]) -> Score:
        tables = [None if p.range == math.inf else Correlations(p.range, self._longest) for p in model.processes]
        with serial_blas():
            scores = in_threads(
                lambda block: block.score(model.processes, tables, model.noise, variables), self._blocks
            )
        return Score(*(np.sum(parts, axis=0) for parts in zip(*scores, strict=True)))
