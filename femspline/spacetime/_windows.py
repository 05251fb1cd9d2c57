"""Cutting a long record into overlapping windows, working on them side by side, and joining them."""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

import numpy as np

from ..linalg import serial_blas
from ..support.arrays import Array
from ..support.cores import core_count
from ..support.threads import in_threads

if TYPE_CHECKING:
    from distributed import Client

Item = TypeVar("Item")
Result = TypeVar("Result")
Shared = TypeVar("Shared")

_OVERLAP_TIMES = 4.0  # correlation times: data make the filter forget far sooner than the prior does
_OVERLAP_ROWS = 3  # for each coefficient, so that a window reaches across a pause in the record
_CORE_OVER_OVERLAP = 8  # so that a fifth of the work is done twice
_SHORTEST_CORE = 5000  # rows
_WINDOW_BYTES = 1e9  # that the smoother keeps


class Span(NamedTuple):
    """A window's rows: those that it answers for lie between ``first`` and ``last``, which is left out."""

    start: int
    first: int
    last: int
    stop: int


def plan_windows(times: Array, memory: float, changing: int, lasting: int, length: float | None) -> list[Span]:
    """``memory`` is the longest correlation time. ``length`` is that of a window without its overlaps."""
    count = len(times)
    most = int(_WINDOW_BYTES / (8 * (2 * changing + lasting)))
    reach = _OVERLAP_TIMES * memory
    least = _OVERLAP_ROWS * changing
    if length is None:
        overlap = max(least, count * min(reach / (np.ptp(times) or math.inf), 1.0))
        core = min(max(_CORE_OVER_OVERLAP * overlap, _SHORTEST_CORE), most / 2)
        number = 1 if count <= min(2 * core, most) else math.ceil(count / core)
        cuts = np.arange(number) * count // number
    else:
        cuts = np.unique(np.floor((times - times[0]) / length), return_index=True)[1]
    spans = []
    for first, last in pairwise([*cuts.tolist(), count]):
        before = np.clip(first - np.searchsorted(times, times[first] - reach), least, most // 4)
        after = np.clip(np.searchsorted(times, times[last - 1] + reach, "right") - last, least, most // 4)
        spans.append(Span(max(first - int(before), 0), first, last, min(last + int(after), count)))
    return spans


def shares(spans: Sequence[Span], record_times: Array, times: Array) -> Iterator[tuple[int, Array, Array]]:
    """Each window that has a say at some of the times: its number, which they are, and its weights there.

    The weights pass smoothly from one window to the next, over half of their overlap.
    """
    knots = []
    for earlier, later in pairwise(spans):
        cut = record_times[later.first]
        start = record_times[max(later.start, earlier.first)]
        end = record_times[min(earlier.stop, later.last) - 1]
        knots += [(start + cut) / 2, (cut + end) / 2]
    position = np.interp(times, knots, np.arange(1, len(knots) + 1) // 2) if knots else np.zeros(len(times))
    before = np.floor(position).astype(int)
    passed = position - before
    passed = passed**2 * (3 - 2 * passed)
    number = np.r_[before, before + 1]
    weights = np.r_[1 - passed, passed]
    used = np.flatnonzero(weights > 0)
    used = used[np.argsort(number[used], kind="stable")]
    for chosen in np.split(used, np.flatnonzero(np.diff(number[used])) + 1) if len(used) else ():
        yield int(number[chosen[0]]), chosen % len(times), weights[chosen]


def side_by_side(
    work: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item], *, on_cluster: bool
) -> Iterator[Result]:
    """Yield the work's results in order, a few at a time. With ``on_cluster``, a connected Dask client runs it."""
    client = _dask_client() if on_cluster and len(items) > 1 else None
    if client is not None:
        import dask

        held = dask.delayed(Opaque(shared), traverse=False)
        at_once = 2 * max(sum(client.nthreads().values()), 1)
        for start in range(0, len(items), at_once):
            tasks = [dask.delayed(_unwrapped)(work, held, Opaque(item)) for item in items[start : start + at_once]]
            yield from (result.content for result in dask.compute(*tasks))
        return
    at_once = 2 * core_count()
    for start in range(0, len(items), at_once):
        batch = items[start : start + at_once]
        if len(batch) == 1:
            yield work(shared, batch[0])
            continue
        with serial_blas():
            results = in_threads(lambda item: work(shared, item), batch)
        yield from results


class Opaque(Generic[Shared]):
    """Dask takes tuples and dataclasses apart, and looks into them for tasks."""

    def __init__(self, content: Shared) -> None:
        self.content = content


def _unwrapped(work: Callable[[Shared, Item], Result], shared: Opaque[Shared], item: Opaque[Item]) -> Opaque[Result]:
    return Opaque(work(shared.content, item.content))


def _dask_client() -> "Client | None":
    if "distributed" not in sys.modules:
        return None
    from distributed import default_client

    try:
        return default_client()
    except ValueError:
        return None
