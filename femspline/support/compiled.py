"""Compiled kernels, and threads to run them on.

Kernels release the GIL and are run on plain threads. Numba's own parallel mode compiles several times
more slowly, and its default threading layer aborts when two threads enter it.
Kernels keep to scalar loops, and their callers allocate, because that compiles fastest.
"""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, TypeVar

import numba
from numba.core.compiler_lock import global_compiler_lock

Item = TypeVar("Item")
Result = TypeVar("Result")

_RANGES_PER_CORE = 4  # so that a core with light ranges takes over from one with heavy ones

if hasattr(os, "register_at_fork"):  # a fork waits for a compilation: its child could neither finish nor begin one
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


def kernel(
    function: Callable[..., Any], *, fastmath: bool | set[str] = False, allocates: bool = False
) -> Callable[..., Any]:
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": fastmath, "_nrt": allocates}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return numba.njit(**options)(function)


def allocating_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that makes lists or arrays of its own, and so needs reference counting."""
    return kernel(function, allocates=True)


def summing_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel whose sums may be reordered, so that they vectorise."""
    return kernel(function, fastmath={"reassoc", "contract"})


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that only kernels call: it needs no wrapper for Python."""
    return numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)(function)


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    items = list(items)
    if len(items) < 2:
        return [function(item) for item in items]
    pool = ThreadPoolExecutor(min(core_count(), len(items)))
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)


def in_ranges(function: Callable[..., object], count: int, *arguments: object, grain: int = 4096) -> None:
    """Call ``function(start, stop, *arguments)`` over ``range(count)``, on all cores if that pays.

    ``grain`` is the count of items whose work outweighs starting a thread for them.
    """
    parts = max(1, min(_RANGES_PER_CORE * core_count(), count // grain))
    bounds = [count * part // parts for part in range(parts + 1)]
    in_threads(lambda span: function(*span, *arguments), pairwise(bounds))
