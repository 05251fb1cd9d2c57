"""The two bindings to CHOLMOD. Each takes a lower triangle that is already in elimination order."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from typing import Protocol

import numpy as np
from scipy import sparse

from ..support.arrays import Array
from ..support.checks import check_choice
from ..support.errors import InputError, warn
from ..support.forking import Lock
from ._supernodes import CholmodFactor, read_header
from ._thread_pools import serial_openmp


class Engine(Protocol):
    header: CholmodFactor

    def __init__(self, indptr: Array, indices: Array) -> None:
        """Analyse the pattern."""

    def factor(self, values: Array) -> bool:
        """Factor these values; False if the matrix is not positive definite."""


_cvxopt_lock = Lock()


@contextmanager
def _cvxopt_options() -> Iterator[None]:
    """cvxopt's options are global: hold them for one call, and give the program's own back."""
    from cvxopt import cholmod

    with _cvxopt_lock:
        before = dict(cholmod.options)
        cholmod.options.clear()
        cholmod.options.update(supernodal=2, nmethods=1, postorder=False, print=0)  # always supernodal, in our order
        try:
            yield
        finally:
            cholmod.options.clear()
            cholmod.options.update(before)


class CvxoptEngine:
    def __init__(self, indptr: Array, indices: Array) -> None:
        from cvxopt import cholmod, matrix, spmatrix

        size = len(indptr) - 1

        def integers(array: Array) -> matrix:
            result = matrix(0, (len(array), 1))
            np.asarray(result)[:, 0] = array
            return result

        columns = np.repeat(np.arange(size, dtype=np.int32), np.diff(indptr))
        self._matrix = spmatrix(1.0, integers(indices), integers(columns), (size, size))
        with _cvxopt_options():
            self._capsule = cholmod.symbolic(self._matrix, p=integers(np.arange(size)))
        name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
        pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
            ("PyCapsule_GetPointer", ctypes.pythonapi)
        )
        self.header = read_header(pointer_of(self._capsule, name_of(self._capsule)), size)

    def factor(self, values: Array) -> bool:
        from cvxopt import cholmod, matrix

        self._matrix.V = matrix(values)
        try:
            with _cvxopt_options():
                cholmod.numeric(self._matrix, self._capsule)
        except ArithmeticError:
            return False
        return self.header.minor == self.header.n


class ScikitSparseEngine:
    def __init__(self, indptr: Array, indices: Array) -> None:
        import sksparse

        if not (version := str(getattr(sksparse, "__version__", "unknown"))).startswith("0.4."):
            raise RuntimeError(f"version {version} is installed and the 0.4 series is needed")
        from sksparse import cholmod

        size = len(indptr) - 1
        self._matrix = sparse.csc_matrix((np.ones(len(indices)), indices, indptr), shape=(size, size))
        self._matrix.indices = indices.astype(np.int64)
        self._matrix.indptr = indptr.astype(np.int64)
        self._factor = cholmod.analyze(self._matrix, mode="supernodal", ordering_method="natural", use_long=True)
        # In the 0.4 series the Factor object holds its cholmod_factor right after its Common.
        words = list((ctypes.c_size_t * (type(self._factor).__basicsize__ // 8)).from_address(id(self._factor)))
        common = self._factor._common  # noqa: SLF001 (the binding offers no other way to its factor)
        self.header = read_header(words[words.index(id(common)) + 1], size)

    def factor(self, values: Array) -> bool:
        from sksparse import cholmod

        self._matrix.data = values
        try:
            with serial_openmp():
                self._factor.cholesky_inplace(self._matrix)
        except cholmod.CholmodNotPositiveDefiniteError:
            return False
        except cholmod.CholmodOutOfMemoryError as error:
            raise MemoryError from error
        return self.header.minor == self.header.n


ENGINES: dict[str, type[Engine]] = {"scikit-sparse": ScikitSparseEngine, "cvxopt": CvxoptEngine}


@cache
def _scikit_sparse_works() -> bool:
    try:
        if find_spec("sksparse") is None:
            return False
        return ScikitSparseEngine(np.array([0, 1]), np.array([0])).factor(np.ones(1))
    except Exception as error:  # a wrong version or a broken build can raise anything
        warn(
            f"scikit-sparse cannot be used ({error}); using cvxopt's CHOLMOD, which gives the same results. "
            "To use it, install 'scikit-sparse>=0.4.14,<0.5'."
        )
        return False


def available_engines() -> tuple[str, ...]:
    """List the Cholesky engines that work on this machine.

    Returns
    -------
    tuple of str
        Their names, the default first.
    """
    return ("scikit-sparse", "cvxopt") if _scikit_sparse_works() else ("cvxopt",)


def engine_name(requested: str | None) -> str:
    requested = requested or os.environ.get("FEMSPLINE_ENGINE")
    if not requested:
        return available_engines()[0]
    check_choice(requested, "engine", ENGINES)
    if requested != "cvxopt" and not _scikit_sparse_works():
        raise InputError("scikit-sparse 0.4 is not installed. Install the 'cholmod' extra, or use cvxopt.")
    return requested
