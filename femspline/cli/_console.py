"""Standard error, and signals."""

import re
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..support import progress


def say(text: str) -> None:
    """Control characters from a file must not reach the terminal."""
    progress.say(re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text))


@contextmanager
def stopping_on(number: signal.Signals, handler: Callable[..., object] | signal.Handlers) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(number) == signal.SIG_IGN:
        yield
        return
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)
