"""Keeping the thread pools of BLAS and OpenMP from fighting over the cores."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache, partial

from threadpoolctl import LibController, ThreadpoolController

from ..support.settings import Setting, Undo
from ..support.threads import in_every_task

_blas_threads = Setting()


@cache
def _pools(engine: str) -> ThreadpoolController:
    """One look for thread pools an engine, as each loads a BLAS of its own."""
    return ThreadpoolController()


def serial_blas(engine: str = "") -> AbstractContextManager[None]:
    """One BLAS thread: on small blocks the pools cost more than they give, and idle ones spin on our cores."""
    return blas_within(1, engine)


@contextmanager
def blas_within(cores: int, engine: str = "") -> Iterator[None]:
    """Hold BLAS to at most so many threads within the block. A pool that has fewer keeps its count."""
    shared, per_thread = _blas_pools(engine)
    for_the_process = _blas_threads.changed(partial(_lower, shared, cores), f"{cores} for {engine}")
    with for_the_process, in_every_task(partial(_lower, per_thread, cores)) if per_thread else nullcontext():
        yield


@cache
def _blas_pools(engine: str) -> tuple[list[LibController], list[LibController]]:
    """Return those whose limit is the whole process's, and those whose limit is the calling thread's own."""
    pools = _pools(engine).select(user_api="blas").lib_controllers
    per_thread = [pool for pool in pools if _has_limit_per_thread(pool)]
    return [pool for pool in pools if pool not in per_thread], per_thread


def _has_limit_per_thread(pool: LibController) -> bool:
    """Older releases of threadpoolctl set these for the whole process. `_lower` puts them back either way."""
    is_on_openmp = getattr(pool, "threading_layer", None) == "openmp"
    return pool.internal_api == "mkl" or (pool.internal_api == "openblas" and is_on_openmp)


def _lower(pools: list[LibController], cores: int) -> Undo:
    counts = [(pool, count) for pool in pools if (count := pool.num_threads or 0) > cores]
    _set_counts([(pool, cores) for pool, _ in counts])
    return partial(_set_counts, counts)


def _set_counts(counts: list[tuple[LibController, int]]) -> None:
    for pool, count in counts:
        pool.set_num_threads(count)
        # threadpoolctl 3.8 ignores all other threads from here on, unless this one gives the pool up.
        getattr(pool, "clear_controlling_thread", lambda: None)()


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
