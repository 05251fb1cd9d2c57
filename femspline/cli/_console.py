"""Standard error, and signals."""

import re
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def say(text: str) -> None:
    """Control characters from a file must not reach the terminal."""
    print(re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text), file=sys.stderr, flush=True)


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


@contextmanager
def stoppable() -> Iterator[None]:
    """Python cannot interrupt a factorisation. While no file is being written, the system may end the process."""
    with stopping_on(signal.SIGINT, signal.SIG_DFL), stopping_on(signal.SIGTERM, signal.SIG_DFL):
        yield
