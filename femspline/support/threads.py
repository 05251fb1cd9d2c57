"""Work side by side, on one pool of threads that all levels of a fit share.

Whoever waits for a task that has not begun runs it instead. Tasks may therefore start tasks of their own: they
cannot deadlock, and when all cores are busy the inner ones simply run in turn.
"""

import contextvars
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from itertools import pairwise
from typing import Generic, Self, TypeVar

from .cores import core_count, visible_cores
from .forking import after_fork
from .settings import Undo

Item = TypeVar("Item")
Result = TypeVar("Result")

_RANGES_PER_CORE = 4  # so that a core with light ranges takes over from one with heavy ones

# The signals to stop of the task that is running, and of those that started it.
_stops: contextvars.ContextVar[tuple[threading.Event, ...]] = contextvars.ContextVar("stops", default=())
# The changes to a thread's own settings that the running task has asked for, and those that started it.
_changes: contextvars.ContextVar[tuple[Callable[[], Undo], ...]] = contextvars.ContextVar("changes", default=())


@contextmanager
def in_every_task(change: Callable[[], Undo]) -> Iterator[None]:
    """Make a change to this thread's own settings, and to those of each thread while it runs a task from here."""
    token = _changes.set((*_changes.get(), change))
    undo = change()
    try:
        yield
    finally:
        undo()
        _changes.reset(token)


@cache
def _pool(cores: int) -> ThreadPoolExecutor:
    """Return the threads that work beside the caller.

    Only with the whole machine is there a spare one, for when the caller waits.
    """
    return ThreadPoolExecutor(cores if cores >= visible_cores() else cores - 1, thread_name_prefix="femspline")


after_fork(_pool.cache_clear)


class Task(Generic[Result]):
    """Work that begins on another core, if there is one. Leaving its ``with`` block stops it, as Ctrl-C does."""

    def __init__(self, work: Callable[[], Result]) -> None:
        self._work = work
        self._stop = threading.Event()
        self._future: Future[Result] = Future()
        if (cores := core_count()) > 1:
            # The pool raises if Python is shutting down, or if the system allows no more threads. It may have queued
            # the task by then, so the future is our own: whoever claims that does the work.
            with suppress(RuntimeError):
                _pool(cores).submit(contextvars.copy_context().run, self._run, self._future)

    def _run(self, future: Future[Result]) -> None:
        if future.set_running_or_notify_cancel():
            _stops.set((*_stops.get(), self._stop))
            try:
                with ExitStack() as undoing:
                    for change in _changes.get():
                        undoing.callback(change())
                    value = self._work()
                future.set_result(value)
            except BaseException as error:
                future.set_exception(error)
                del future  # the traceback holds this frame, and a cycle would keep the work's arrays

    def result(self) -> Result:
        if self._future.cancel():
            value = self._work()
            self._future = Future()
            self._future.set_result(value)
        return self._future.result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        if not self._future.cancel():
            wait([self._future])
        del self._work, self._future  # the pool's queue may keep a task for a while, and must not keep its arrays


def in_threads(
    function: Callable[[Item], Result], items: Iterable[Item], *, at_once: int | None = None
) -> list[Result]:
    """The results in the items' order. A task that was told to stop does so here, between two items."""
    waiting = deque(enumerate(items))
    results: dict[int, Result] = {}

    def work() -> None:
        while True:
            if any(stop.is_set() for stop in _stops.get()):
                raise CancelledError
            try:
                number, item = waiting.popleft()
            except IndexError:
                return
            try:
                results[number] = function(item)
            except BaseException:
                waiting.clear()
                raise

    if len(waiting) < 2:
        work()
    else:
        with ExitStack() as stack:
            helpers = [stack.enter_context(Task(work)) for _ in range(min(at_once or core_count(), len(waiting)) - 1)]
            work()
            for helper in helpers:
                helper.result()
    return [results[number] for number in range(len(results))]


def in_ranges(function: Callable[..., object], count: int, *arguments: object, grain: int = 4096) -> None:
    """Call ``function(start, stop, *arguments)`` over ``range(count)``, on all cores if that pays.

    ``grain`` is the count of items whose work outweighs waking a thread for them.
    """
    parts = 1 if count < 2 * grain else min(_RANGES_PER_CORE * core_count(), count // grain)
    bounds = [count * part // parts for part in range(parts + 1)]
    in_threads(lambda span: function(*span, *arguments), pairwise(bounds))
