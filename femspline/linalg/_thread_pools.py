"""Keeping the thread pools of BLAS and OpenMP from fighting over the cores."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

from ..support.settings import Setting, Undo

_blas_threads = Setting()


@cache
def _pools(engine: str) -> ThreadpoolController:
    """One look for thread pools an engine, as each loads a BLAS of its own."""
    return ThreadpoolController()


def serial_blas(engine: str = "") -> AbstractContextManager[None]:
    """One BLAS thread: on small blocks the pools cost more than they give, and idle ones spin on our cores."""
    return _blas_threads.changed(
        lambda: _pools(engine).limit(limits=1, user_api="blas").restore_original_limits, engine
    )


def blas_within(cores: int) -> AbstractContextManager[None]:
    """At most so many BLAS threads. A pool that has fewer keeps its count."""

    def lower() -> Undo:
        pools = _pools("").select(user_api="blas")
        crowded = [pool.filepath for pool in pools.lib_controllers if pool.num_threads > cores]
        return pools.select(filepath=crowded).limit(limits=cores).restore_original_limits

    return _blas_threads.changed(lower, f"within {cores}")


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
