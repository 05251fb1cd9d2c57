"""Compiled kernels.

Kernels release the GIL and are run on plain threads. Numba's own parallel mode compiles several times
more slowly, and its default threading layer aborts when two threads enter it.
Kernels keep to scalar loops, and their callers allocate, because that compiles fastest. One whose arrays are
annotated with their exact types, such as ``Floats``, can be compiled ahead on another core.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock

from .errors import InputError
from .first_run import cached_kernels
from .kernel_cache import KernelCache

if hasattr(os, "register_at_fork"):  # a fork waits for a compilation: its child could neither finish nor begin one
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


def require_compiler() -> None:
    """Refuse to run without Numba's compiler.

    Some kernels cannot run as plain Python, since they call BLAS or are written in LLVM's terms.
    """
    if numba.config.DISABLE_JIT:
        raise InputError("NUMBA_DISABLE_JIT is set, and the sparse solver needs Numba's compiler. Unset that variable.")


def kernel(
    function: Callable[..., Any], *, fastmath: bool | set[str] = False, allocates: bool = False
) -> Callable[..., Any]:
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": fastmath, "_nrt": allocates}
    compiled = numba.njit(**options)(function)
    if compiled is function:  # the compiler is switched off
        return function
    with suppress(RuntimeError):  # neither the install nor the user's cache folder is writable
        compiled._cache = KernelCache(function)  # noqa: SLF001 (what cache=True does, with our class)
        cached_kernels.append(compiled)
    return compiled


def allocating_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that makes lists or arrays of its own, and so needs reference counting."""
    return kernel(function, allocates=True)


def summing_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel whose sums may be reordered, so that they vectorise."""
    return kernel(function, fastmath={"reassoc", "contract"})


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that only kernels call: it needs no wrapper for Python."""
    return numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)(function)
