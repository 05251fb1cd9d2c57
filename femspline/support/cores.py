"""How many cores a job may use."""

import contextvars
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from numbers import Integral

from .cgroups import core_quotas
from .errors import InputError

_limit: contextvars.ContextVar[int | None] = contextvars.ContextVar("core limit", default=None)


def visible_cores() -> int:
    """Return the count that other libraries see, which ignores a container's quota."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _quota() -> float:
    return min(core_quotas(), default=math.inf)


def _granted_cores() -> int:
    return math.ceil(min(visible_cores(), _quota()))


def core_count() -> int:
    """Return the count that `limited_cores` has set; else all that the process is granted, within OMP_NUM_THREADS."""
    if (limit := _limit.get()) is not None:
        return limit
    stated = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()  # a list gives a count for each nested level
    return min(_granted_cores(), int(stated)) if stated.isdecimal() and int(stated) else _granted_cores()


@contextmanager
def limited_cores(n_jobs: int | None) -> Iterator[None]:
    """Use so many cores within this block, also in the tasks that it starts. An inner block can only lower the count.

    As in scikit-learn, −1 is all cores and −2 all but one. None changes nothing.
    """
    count = _limit.get()
    if n_jobs is not None:
        if not isinstance(n_jobs, Integral) or isinstance(n_jobs, bool) or n_jobs == 0:
            raise InputError(f"n_jobs must be a count of cores, -1 for all of them, or None; got {n_jobs!r}.")
        granted = _granted_cores()
        count = min(int(n_jobs) if n_jobs > 0 else max(granted + 1 + int(n_jobs), 1), count or granted)
    token = _limit.set(count)
    try:
        yield
    finally:
        _limit.reset(token)
