"""Standard error, and signals."""

import io
import os
import re
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager

from ..support import progress


def say(text: str) -> None:
    """Control characters from a file must not reach the terminal."""
    progress.say(re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text))


def allow_any_letter() -> None:
    """A table that is redirected is in UTF-8, as files are. A terminal shows the codes of the letters that it lacks."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        is_chosen = sys.stdout.isatty() or os.environ.get("PYTHONIOENCODING")
        sys.stdout.reconfigure(encoding=None if is_chosen else "utf-8", errors="backslashreplace")


@contextmanager
def stopping_on(signals: Iterable[str], handler: Callable[..., object]) -> Iterator[None]:
    """Those that this system lacks, or that are ignored as under nohup, are left alone."""
    with ExitStack() as restoring:
        for name in signals if threading.current_thread() is threading.main_thread() else ():
            if (number := getattr(signal, name, None)) is not None and signal.getsignal(number) != signal.SIG_IGN:
                restoring.callback(signal.signal, number, signal.signal(number, handler))
        yield
