"""The first run after installing, when the kernels are compiled.

Numba compiles under one lock, so other cores can help only from other processes. This one compiles what it needs, as
it needs it; helpers begin at the other end, with the kernels that a fit needs last, and leave them in the cache.
"""

import atexit
import gc
import multiprocessing
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Annotated, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core import event
from numba.core.dispatcher import Dispatcher

from .cores import core_count
from .progress import announce

_PACKAGE = __name__.partition(".")[0]
_MOST_HELPERS = 3  # each takes a second to start, and there are few kernels to share
_NOTICEABLE_SECONDS = 1.0  # seconds of compiling
_NOTICE = "Compiling for this machine. That takes a few seconds, on the first run only."

# A fit needs these modules' kernels from last to first.
_MODULES_COMPILED_AHEAD = (
    "linalg._schedule",
    "linalg._selected_inverse",
    "linalg._substitution",
    "linalg._native",
    "fem._design",
    "linalg._symbolic",
    "fem._penalty",
    "linalg._ordering",
)

cached_kernels: list[Dispatcher] = []


def helped_kernels() -> dict[Dispatcher, tuple[numba.types.Type, ...]]:
    """Return the kernels that helpers compile, each with the types of its arguments.

    Its annotations must give those exactly.
    """
    modules = [import_module(f"{_PACKAGE}.{name}").__name__ for name in _MODULES_COMPILED_AHEAD]
    kernels = [kernel for name in modules for kernel in cached_kernels if kernel.__module__ == name]
    return {kernel: tuple(map(numba.typeof, _example_arguments(kernel))) for kernel in kernels}


def _example_arguments(kernel: Dispatcher) -> Iterator[object]:
    for name, hint in get_type_hints(kernel.py_func, include_extras=True).items():
        if name == "return":
            continue
        if get_origin(hint) is Annotated:
            _, items, axes = get_args(hint)
            yield np.empty((0,) * axes, items)
        else:
            yield hint()


def compile_share(number: int, helpers: int) -> None:
    """Compile this helper's share of the kernels. That is all that a helper process does."""
    event.unregister("numba:compile", _listener)
    gc.disable()
    for kernel, types in list(helped_kernels().items())[number::helpers]:
        kernel.compile(types)


def start_helpers_early() -> None:
    """Before the other imports of a command that will factor a matrix, so that the helpers import meanwhile."""
    import_module(f"{_PACKAGE}.linalg")
    folders = {Path(str(kernel.stats.cache_path)) for kernel in cached_kernels}
    if any(not list(folder.glob("*.nbi")) for folder in folders):  # numba's index files
        _start_helpers()


@cache
def _start_helpers() -> None:
    # In a program that embeds Python, such as QGIS, the executable is that program. A pool's workers are many already.
    is_python = Path(sys.executable or "").name.lower().startswith("python") and not hasattr(sys, "frozen")
    if not is_python or multiprocessing.parent_process() is not None:
        return
    count = min(core_count() - 1, _MOST_HELPERS)
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    helpers: list[subprocess.Popen[bytes]] = []
    atexit.register(_stop, helpers)
    for number in range(count):
        command = [sys.executable, "-P", "-c", f"import {__name__} as m; m.compile_share({number}, {count})"]
        nowhere = subprocess.DEVNULL
        with suppress(OSError):  # this process then compiles everything itself
            helpers.append(subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere, env=environment))


def _stop(helpers: Sequence[subprocess.Popen[bytes]]) -> None:
    for helper in helpers:
        helper.kill()
        helper.wait()


class _CompileListener(event.Listener):
    """Numba calls it under its lock, and only for what is not in the cache."""

    def __init__(self) -> None:
        self._seconds = 0.0
        self._began = 0.0
        self._paused_collection = False
        self._has_announced = False

    def on_start(self, compiling: event.Event) -> None:
        if compiling.data["dispatcher"] not in cached_kernels:
            return
        if not self._began:
            _start_helpers()
        if self._seconds > _NOTICEABLE_SECONDS and not self._has_announced:
            self._has_announced = announce(_NOTICE)
        self._began = time.monotonic()
        if gc.isenabled():  # the compiler makes millions of objects, and collecting would take a quarter of its time
            gc.disable()
            self._paused_collection = True

    def on_end(self, compiling: event.Event) -> None:
        if compiling.data["dispatcher"] in cached_kernels:
            self._seconds += time.monotonic() - self._began
            if self._paused_collection:
                self._paused_collection = False
                gc.enable()


_listener = _CompileListener()
event.register("numba:compile", _listener)
