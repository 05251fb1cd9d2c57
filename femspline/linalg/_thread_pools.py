"""Keeping the thread pools of BLAS and OpenMP from fighting over the cores."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

from ..support.forking import Lock, after_fork

_lock = Lock()
_restorers: list[tuple[str, Callable[[], None]]] = []  # with the engine that each is for


def _restore_all() -> None:
    """In a forked child, the threads that set the limits are gone."""
    while _restorers:
        _, restore = _restorers.pop()
        restore()


after_fork(_restore_all)


@cache
def _pools(engine: str) -> ThreadpoolController:
    """One look for thread pools an engine, as each loads a BLAS of its own."""
    return ThreadpoolController()


@contextmanager
def serial_blas(engine: str = "") -> Iterator[None]:
    """One BLAS thread: on small blocks the pools cost more than they give, and idle ones spin on our cores."""
    with _lock:
        if any(engine == other for other, _ in _restorers):
            _restorers.append((engine, lambda: None))
        else:
            _restorers.append((engine, _pools(engine).limit(limits=1, user_api="blas").restore_original_limits))
    try:
        yield
    finally:
        with _lock:  # last in, first out, whichever thread leaves, so that the first limits come back
            _, restore = _restorers.pop()
            restore()


@contextmanager
def serial_openmp() -> Iterator[None]:
    """A system CHOLMOD starts four OpenMP threads for every small copy, whatever the number of cores."""
    libraries = [pool.dynlib for pool in _pools("scikit-sparse").select(user_api="openmp").lib_controllers]
    levels = [library.omp_get_max_active_levels() for library in libraries]
    for library in libraries:
        library.omp_set_max_active_levels(0)
    try:
        yield
    finally:
        for library, level in zip(libraries, levels, strict=True):
            library.omp_set_max_active_levels(level)
