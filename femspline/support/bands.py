"""The values that a question is about: those above a level, below one, or between two."""

import math
from numbers import Real
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .errors import InputError


class Band(NamedTuple):
    """The values between two levels. An open end is infinite, and a value that equals a level counts as below it."""

    above: float
    below: float

    @property
    def arguments(self) -> dict[str, float]:
        """Return the band as the keywords ``above`` and ``below`` of the public methods."""
        return {name: level for name, level in zip(self._fields, self, strict=True) if math.isfinite(level)}

    def holds(self, values: Array) -> Array:
        return np.asarray((values > self.above) & (values <= self.below))

    def thickness(self, values: Array) -> Array:
        """Return how much of the band lies between the values and the level: the lower one, if there are two."""
        if self.above == -math.inf:
            return np.maximum(self.below - values, 0)
        return np.clip(values, self.above, self.below) - self.above

    def __str__(self) -> str:
        if self.above == -math.inf:
            return f"below {self.below:.10g}"
        if self.below == math.inf:
            return f"above {self.above:.10g}"
        return f"between {self.above:.10g} and {self.below:.10g}"


def optional_band(above: object, below: object) -> Band | None:
    return None if above is None and below is None else as_band(above, below)


def as_band(above: object, below: object) -> Band:
    if above is None and below is None:
        raise InputError("Give a level as above or as below, or two levels for what lies between them.")
    band = Band(_level(above, "above", -math.inf), _level(below, "below", math.inf))
    if not band.above < band.below:
        raise InputError(f"Nothing is both above {band.above:g} and below {band.below:g}. Ask for each by itself.")
    return band


def _level(level: object, name: str, default: float) -> float:
    if level is None:
        return default
    if isinstance(level, bool) or not isinstance(level, Real) or not math.isfinite(level):
        raise InputError(f"{name} must be one finite number, in the values' unit; got {level!r:.60}.")
    return float(level)
