"""Progress of a long job, on standard error: a bar on a terminal, and elsewhere a line for each step."""

import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self

from .forking import Lock

if TYPE_CHECKING:
    from tqdm import tqdm

_PATIENCE = 3.0  # seconds: about when a user starts to wonder whether the job hangs
_BAR_PATIENCE = 1.0  # a bar leaves nothing behind, so it may come sooner
_BETWEEN_LINES = 10.0  # seconds, in a log of a step that counts its pieces

_shown: list["Progress"] = []  # the running jobs that may show their progress


class Progress:
    """``verbose`` True shows every step and False none; None begins once the job proves long.

    The job is expected to take about so many ``steps``. Leaving the ``with`` block takes the bar away.
    """

    def __init__(self, *, verbose: bool | None, steps: int = 1) -> None:
        self._verbose = verbose
        self._expected = steps
        self._begun = 0
        self._step = self._unshown = ""
        self._start = time.monotonic()
        self._bar: tqdm | None = None
        self._lock = Lock()

    def __call__(self, step: str) -> None:
        with self._lock:
            if step != self._step:  # a search may start again on another mesh, which is no news to the user
                self._begun += 1
                self._step = self._unshown = step
        self.remind()

    def remind(self) -> None:
        """Show the current step, if it began before the job had proved long."""
        with self._lock:
            if self._unshown and self._show(self._unshown, self._begun, max(self._expected, self._begun) + 1):
                self._unshown = ""

    def counter(self, job: str, total: int) -> Callable[[], None]:
        """Begin a step of so many like pieces. Return what to call when one is done, which shows the time left."""
        start = last_line = time.monotonic()
        done = 0

        def count() -> None:
            nonlocal done, last_line
            with self._lock:
                done += 1
                now = time.monotonic()
                if done < total and (_is_terminal() or done == 1 or now - last_line > _BETWEEN_LINES):
                    last_line = now
                    left = _duration((now - start) * (total - done) / done)
                    self._show(f"{job}: {done:,} of {total:,}, about {left} left", done, total)

        return count

    def _show(self, text: str, done: int, total: int) -> bool:
        elapsed = time.monotonic() - self._start
        if self not in _shown or not (self._verbose or elapsed >= (_BAR_PATIENCE if _is_terminal() else _PATIENCE)):
            return False
        if _is_terminal():
            self._draw(f"{elapsed:3.0f} s  {text}", done, total)
        else:
            say(f"[{elapsed:5.1f} s] {text}")
        return True

    def _draw(self, text: str, done: int, total: int) -> None:
        from tqdm import tqdm

        if self._bar is None:
            self._bar = tqdm(total=self._expected, leave=False, bar_format="|{bar:20}| {desc}", **_bar_size())
        self._bar.total = total
        self._bar.n = done
        self._bar.set_description_str(text)

    def __enter__(self) -> Self:
        if self._verbose or self._verbose is None:
            _shown.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        if self in _shown:
            _shown.remove(self)
        if self._bar is not None:
            self._bar.close()
            self._bar = None


def _is_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _duration(seconds: float) -> str:
    minutes = seconds / 60
    return f"{max(seconds, 1):.0f} s" if minutes < 2 else f"{minutes:.0f} min"


def _bar_size() -> dict[str, Any]:
    """Return the bar's size.

    On a terminal that reports a size of zero, as some containers' do, tqdm would draw nothing.
    """
    with suppress(OSError):
        if min(os.get_terminal_size(sys.stderr.fileno())) > 0:
            return {"dynamic_ncols": True}
    return {"ncols": 79, "nrows": 24}


def announce(line: str) -> bool:
    """Say why a job is slow, if one is running that may show its progress."""
    if is_wanted := bool(_shown):
        say(line)
    return is_wanted


def say(line: str) -> None:
    """A line on standard error, above any bar."""
    if sys.stderr is None:  # as under pythonw
        return
    if "tqdm" in sys.modules and sys.stderr.isatty():
        from tqdm import tqdm

        tqdm.write(line, file=sys.stderr)
    else:
        print(line, file=sys.stderr, flush=True)
