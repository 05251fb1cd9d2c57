"""A prior in numbers: what the search varies."""

from dataclasses import replace
from typing import Any, NamedTuple

from ._process import Process


class Variable(NamedTuple):
    """A parameter that the search varies, by its logarithm."""

    process: int
    name: str
    """A field of ``Process``, or "noise"."""


NOISE = Variable(0, "noise")


class Model(NamedTuple):
    processes: tuple[Process, ...]
    noise: float
    """The standard deviation of a row of weight 1."""

    def value(self, variable: Variable) -> float:
        return self.noise if variable == NOISE else float(getattr(self.processes[variable.process], variable.name))

    def with_values(self, values: dict[Variable, float]) -> "Model":
        processes = list(self.processes)
        for variable, value in values.items():
            if variable != NOISE:
                change: dict[str, Any] = {variable.name: float(value)}
                processes[variable.process] = replace(processes[variable.process], **change)
        return Model(tuple(processes), float(values.get(NOISE, self.noise)))

    def scaled(self, factor: float) -> "Model":
        """Return the model of values that are ``factor`` times larger."""
        sized = (replace(p, std=p.std * factor, station_std=p.station_std * factor) for p in self.processes)
        return Model(tuple(sized), self.noise * factor)
