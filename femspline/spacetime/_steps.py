"""The times at which maps are made."""

import math

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from ..surfaces import round_step
from ..text import Clock, Duration, Times

_ROWS_PER_TIME = 3  # on average, from which the data's times are those of a network's readings
_STEPS_PER_MEMORY = 2  # default steps in a correlation time,
_STEP_COUNTS = (4, 400)  # within these counts over the record
_ROUND_DURATIONS = ("1s", "10s", "1min", "10min", "1h", "3h", "6h", "12h", "1D", "2D", "5D", "10D", "1M", "3M", "1Y")


def output_times(clock: Clock, data: Array, correlation_time: float, time: Times, every: Duration | None) -> Array:
    given = None if time is None else clock.numbers(time)
    if given is not None and not len(given):
        raise InputError("time is empty. Leave it out for the times of the record.")
    if given is not None and every is None:
        return given
    distinct = np.unique(data)
    is_regular = len(data) >= _ROWS_PER_TIME * len(distinct) or len(distinct) == 1
    if every is None and is_regular:
        return distinct
    step = (
        _round_step(clock, float(np.ptp(data)), correlation_time) if every is None else clock.duration(every, "every")
    )
    span = data if given is None else given
    return clock.steps(span.min(), span.max(), step, aligned=given is None and not is_regular)


def _round_step(clock: Clock, duration: float, correlation_time: float) -> float:
    fewest, most = _STEP_COUNTS
    wanted = min(max(correlation_time / _STEPS_PER_MEMORY, duration / most), duration / fewest)
    if clock.calendar is None:
        return round_step(wanted)
    steps = [clock.duration(text, "every") for text in _ROUND_DURATIONS]
    return min(steps, key=lambda step: abs(math.log(step / wanted)))
