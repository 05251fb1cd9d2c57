"""One term of the prior in space and time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..spline import check_order
from ..support.checks import as_number
from ..support.errors import InputError
from ..surfaces import Plane, Surface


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
    elongation : float
        How many times shorter the range is along z, or on the plane along y. On the sphere that is from north to south,
        and it fades toward the poles.
    order : 2, 3 or 4
        As for a `Scale`: the Matérn field's smoothness ν is one less.
    """

    std: float
    range: float
    time: float
    station_std: float = 0.0
    elongation: float = 1.0
    order: int = field(default=2, kw_only=True)

    def __post_init__(self) -> None:
        for name in ("std", "station_std"):
            as_number(getattr(self, name), f"A Process's {name}", zero=True)
        as_number(self.elongation, "A Process's elongation")
        for name in ("range", "time"):
            if getattr(self, name) != math.inf:
                as_number(getattr(self, name), f"A Process's {name}, unless it is infinite,")
        order = check_order(self.order, "A Process's order")
        for name, value in vars(self).items():
            object.__setattr__(self, name, order if name == "order" else float(value))


def short_axis(surface: Surface) -> int:
    """The axis of space along which ``elongation`` shortens a range."""
    return 1 if isinstance(surface, Plane) else 2


def check_processes(processes: object) -> tuple[Process, ...] | None:
    """Return the processes that the user gave, or None for "auto"."""
    if isinstance(processes, str) and processes == "auto":
        return None
    if not isinstance(processes, list | tuple) or not processes or not all(isinstance(p, Process) for p in processes):
        raise InputError(f"processes must be 'auto' or a list of Process; got {processes!r}.")
    return tuple(processes)


def by_time(processes: Sequence[Process]) -> dict[float, list[Process]]:
    """Group the processes by their correlation time, from the shortest to the longest."""
    return {time: [p for p in processes if p.time == time] for time in sorted({p.time for p in processes})}


def leading_process(processes: Sequence[Process]) -> Process:
    """The strongest field that changes; else a level that does; else the strongest of all."""
    return max(processes, key=lambda p: (p.time < math.inf, p.range < math.inf, math.hypot(p.std, p.station_std)))


def leading_time(processes: Sequence[Process]) -> float:
    return leading_process(processes).time
