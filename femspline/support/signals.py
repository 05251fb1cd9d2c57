"""The signals that end a job."""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager

ENDINGS = ("SIGTERM", "SIGHUP", "SIGXCPU")  # from kill, from a closed terminal, and at a limit on processor time


@contextmanager
def handled_by(handler: Callable[..., object], names: Iterable[str]) -> Iterator[None]:
    """Signals that are ignored, as under nohup, are left alone."""
    with ExitStack() as restoring:
        for name in _that_can_be_handled(names):
            number = signal.Signals[name]
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                restoring.callback(signal.signal, number, signal.signal(number, handler))
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C and the like take effect after the block. Within it they could leave another library's lock held."""
    names = _that_can_be_handled(("SIGINT", *ENDINGS))
    raising = [name for name in names if callable(signal.getsignal(signal.Signals[name]))]
    arrived: list[int] = []
    try:
        with handled_by(lambda number, _: arrived.append(number), raising):
            yield
    finally:
        if arrived:
            signal.raise_signal(arrived[0])


def _that_can_be_handled(names: Iterable[str]) -> list[str]:
    is_main = threading.current_thread() is threading.main_thread()
    return [name for name in names if is_main and name in signal.Signals.__members__]
