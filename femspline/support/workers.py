"""Large independent pieces of work: on the local cores, or on the Dask cluster whose client is current."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from itertools import islice
from typing import TYPE_CHECKING, TypeVar

from .cores import core_count, limited_cores
from .errors import InputError
from .memory import available_bytes
from .pages import small_pages_if_faster
from .progress import announce
from .threads import in_threads
from .version import VERSION

if TYPE_CHECKING:
    from distributed import Client, Future

Key = TypeVar("Key")
Piece = TypeVar("Piece")
Result = TypeVar("Result")

_QUEUED = 2  # pieces for each thread of a cluster, so that none waits for its next one
_MEMORY_SHARE = 0.5  # of what is free, for the pieces that are worked on at once; their results take the rest


def on_cores(
    work: Callable[[Key], Result], keys: Sequence[Key], *, bytes_each: float, on_done: Callable[[], None]
) -> list[Result]:
    """Return ``work(key)`` for each key. As many run at once as there are cores, and as the memory holds."""
    cores = core_count()
    at_once = max(1, min(cores, len(keys), int(_MEMORY_SHARE * available_bytes() / bytes_each)))

    def with_own_cores(key: Key) -> Result:
        with limited_cores(cores // at_once):
            result = work(key)
        on_done()
        return result

    return in_threads(with_own_cores, keys, at_once=at_once)


def on_workers(
    work: Callable[[Piece], Result],
    make: Callable[[Key], Piece],
    keys: Sequence[Key],
    *,
    bytes_each: float,
    on_done: Callable[[], None],
) -> list[Result]:
    """Return ``work(make(key))`` for each key. A piece is made here, just before its turn, and may be sent away."""
    client = _current_client()
    if client is None:
        return on_cores(lambda key: work(make(key)), keys, bytes_each=bytes_each, on_done=on_done)

    from distributed import KilledWorker, as_completed

    results: dict[int, Result] = {}
    waiting = enumerate(keys)
    running: dict[Future, int] = {}
    finished = as_completed(loop=client.loop)

    def fill_queue() -> None:
        threads = max(sum(client.nthreads().values()), 1)
        for number, key in islice(waiting, max(_QUEUED * threads - len(running), 0)):
            # The piece travels in its task, and not by scatter, so that the scheduler can replace a worker that dies.
            future = client.submit(_on_one_core, VERSION, work, _Sealed(make(key)), pure=False)
            running[future] = number
            finished.add(future)

    if not client.nthreads():
        announce("Waiting for a worker to join the Dask scheduler.")
    try:
        fill_queue()
        for future in finished:
            results[running[future]] = future.result()
            del running[future]
            on_done()
            fill_queue()
    except KilledWorker:
        raise InputError(
            f"Dask's workers died again and again on the same task, which needs about {bytes_each / 1e9:.1g} GB for "
            "each of their threads. Give them more memory or fewer threads."
        ) from None
    finally:
        for future in running:
            future.release()
    return [results[number] for number in range(len(keys))]


class _Sealed:
    """Dask would look into a tuple or a dataclass, and build it anew."""

    def __init__(self, piece: object) -> None:
        self.piece = piece


def _on_one_core(version: str, work: Callable[[object], Result], sealed: _Sealed) -> Result:
    """Dask runs a task for each of a worker's cores."""
    if version != VERSION:
        raise InputError(f"A Dask worker has femspline {VERSION}, and this is {version}. Install the same on both.")
    with limited_cores(1), small_pages_if_faster():
        return work(sealed.piece)


def _current_client() -> Client | None:
    """Return the connected Dask client.

    Within a task it is None, since the task would hold its own worker's thread while it waited for others.
    """
    if (distributed := sys.modules.get("distributed")) is None:
        return None
    try:
        distributed.get_worker()
    except ValueError:
        try:
            return distributed.Client.current()
        except ValueError:
            return None
    return None
