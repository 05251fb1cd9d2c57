"""One term of the prior in space and time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..support.checks import as_number
from ..support.errors import InputError


@dataclass(frozen=True)
class Process:
    """One of the independent fields that a `SpaceTimeSpline` sums.

    Its covariance between two places and times is::

        (std² Matérn(distance / range) + station_std² [same site]) exp(−lag / time)

    Parameters
    ----------
    std : float
        The field's standard deviation, in the values' unit.
    range : float
        The distance at which its correlation has fallen to 0.14, in the surface's unit of length. With infinity it is
        the same everywhere.
    time : float
        The lag at which its correlation has fallen to 1/e: in days, or in the unit of times that are numbers. With
        infinity it persists.
    station_std : float
        The standard deviation of each station's own part. In a persistent process those are the stations' offsets.
    """

    std: float
    range: float
    time: float
    station_std: float = 0.0

    def __post_init__(self) -> None:
        for name in ("std", "station_std"):
            as_number(getattr(self, name), f"A Process's {name}", zero=True)
        for name in ("range", "time"):
            if getattr(self, name) != math.inf:
                as_number(getattr(self, name), f"A Process's {name}, unless it is infinite,")


def check_processes(processes: object) -> tuple[Process, ...] | None:
    """None for "auto"."""
    if isinstance(processes, str) and processes == "auto":
        return None
    if not isinstance(processes, list | tuple) or not processes or not all(isinstance(p, Process) for p in processes):
        raise InputError(f"processes must be 'auto' or a list of Process; got {processes!r}.")
    return tuple(processes)


def by_time(processes: Sequence[Process]) -> dict[float, list[Process]]:
    """From the shortest correlation time to the longest."""
    return {time: [p for p in processes if p.time == time] for time in sorted({p.time for p in processes})}


def leading_time(processes: Sequence[Process]) -> float:
    """The correlation time of the strongest field that changes; a level that does counts only if it is alone."""
    changing = [process for process in processes if process.time < math.inf]
    fields = [process for process in changing if process.range < math.inf] or changing
    return max(fields, key=lambda process: math.hypot(process.std, process.station_std)).time if fields else math.inf
