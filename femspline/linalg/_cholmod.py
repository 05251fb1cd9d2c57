"""The optional engines: two bindings to CHOLMOD."""

import ctypes
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import numpy as np
from scipy import sparse

from ..support.arrays import Array
from ..support.forking import Lock
from ._cholmod_factor import CholmodFactor, factor_entries, factor_permutation, factor_supernodes, read_header
from ._layout import Layout
from ._pattern import OrderedPattern
from ._thread_pools import serial_blas, serial_openmp

_THREADS_PAY = 3e7  # entries of the factor


class _CholmodEngine(ABC):
    """CHOLMOD is given the lower triangle in our order, and finds supernodes of its own."""

    def __init__(self, pattern: OrderedPattern) -> None:
        order = pattern.dissection.order
        slots = sparse.csr_array((np.arange(len(pattern.indices), dtype=np.int32), pattern.indices, pattern.indptr))
        lower = sparse.tril(slots[order][:, order], format="csc")
        self._slots = lower.data
        self._header = self._analyse(lower.indptr, lower.indices)
        self.layout = Layout(factor_supernodes(self._header), order[factor_permutation(self._header)])

    def factor(self, values: Array) -> Array | None:
        with nullcontext() if self._header.xsize > _THREADS_PAY else serial_blas(type(self).__name__):
            is_definite = self._factor_lower(values[self._slots]) and self._header.minor == self._header.n
        return factor_entries(self._header) if is_definite else None

    @abstractmethod
    def _analyse(self, indptr: Array, indices: Array) -> CholmodFactor: ...

    @abstractmethod
    def _factor_lower(self, values: Array) -> bool: ...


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


class CvxoptEngine(_CholmodEngine):
    def _analyse(self, indptr: Array, indices: Array) -> CholmodFactor:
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
        return read_header(pointer_of(self._capsule, name_of(self._capsule)), size)

    def _factor_lower(self, values: Array) -> bool:
        from cvxopt import cholmod, matrix

        self._matrix.V = matrix(values)
        try:
            with _cvxopt_options():
                cholmod.numeric(self._matrix, self._capsule)
        except ArithmeticError:
            return False
        return True


class ScikitSparseEngine(_CholmodEngine):
    def _analyse(self, indptr: Array, indices: Array) -> CholmodFactor:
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
        return read_header(words[words.index(id(common)) + 1], size)

    def _factor_lower(self, values: Array) -> bool:
        from sksparse import cholmod

        self._matrix.data = values
        try:
            with serial_openmp():
                self._factor.cholesky_inplace(self._matrix)
        except cholmod.CholmodNotPositiveDefiniteError:
            return False
        except cholmod.CholmodOutOfMemoryError as error:
            raise MemoryError from error
        return True
