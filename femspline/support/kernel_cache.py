"""The cache of compiled kernels on disk. An entry that is damaged or outdated is compiled again."""

import hashlib
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np
from numba.core.base import BaseContext
from numba.core.caching import FunctionCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_OPTIONS_FILE = str(Path(__file__).with_name("compiled.py"))


class KernelCache(FunctionCache):
    """Numba's own trusts its files, and watches only the kernel's own source file.

    It also sets the whole compiler up before it loads anything, which is a tenth of a small job.
    """

    def load_overload(self, sig: object, target_context: BaseContext) -> object:
        rtsys.initialize(target_context)  # all that compiled code needs of it
        try:
            key = self._index_key(sig, target_context.codegen())
            if (entry := self._cache_file.load(key)) is None:
                return None
            own_key, checksum, content = entry
            # Two processes that save at once can give one file to two keys.
            if own_key == key and checksum == zlib.crc32(content):
                return self._impl.rebuild(target_context, pickle.loads(content))
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
        return None

    def save_overload(self, sig: object, data: CompileResult) -> None:
        if not self._impl.check_cachable(data):
            return
        content = dumps(self._impl.reduce(data))
        with suppress(Exception):  # on a full disk, or with an index that could not be mended, the job goes on
            self._impl.locator.ensure_cache_path()
            key = self._index_key(sig, data.codegen)
            self._cache_file.save(key, (key, zlib.crc32(content), content))

    def _index_key(self, sig: object, codegen: object) -> tuple[object, ...]:
        return (*super()._index_key(sig, codegen), _file_digest(_OPTIONS_FILE), _digest_of_parts(self._py_func))


def _digest_of_parts(kernel: Callable[..., Any]) -> str:
    """Return a hash of all that is compiled into a kernel: the source files of the functions that it calls, and the
    constants.
    """
    digest = hashlib.sha256()
    functions = [kernel]
    for function in functions:  # the list grows
        digest.update(_file_digest(function.__code__.co_filename))
        for name in function.__code__.co_names:
            value = function.__globals__.get(name)
            called = getattr(value, "py_func", None) or getattr(value, "_defn", None)  # a helper, or an intrinsic
            if called is not None and called not in functions:
                functions.append(called)
            elif isinstance(value, Number | tuple | np.ndarray):
                digest.update(repr(value).encode())
    return digest.hexdigest()


@cache
def _file_digest(path: str) -> bytes:
    return hashlib.sha256(Path(path).read_bytes()).digest()
