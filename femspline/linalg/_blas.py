"""SciPy's BLAS and LAPACK for kernels. Matrices are column-major and given by address.

The routines are bound by symbol name, not by address, so that the kernels can be cached on disk.
"""

from typing import Any

import llvmlite.binding
import numpy as np
from numba import types
from numba.extending import get_cython_function_address

from .._checks import Array
from .._compiled import helper


def _bind(module: str, name: str, arguments: int) -> Any:
    llvmlite.binding.add_symbol(f"femspline_{name}", get_cython_function_address(f"scipy.linalg.{module}", name))
    return types.ExternalFunction(f"femspline_{name}", types.void(*[types.intp] * arguments))


_dgemm = _bind("cython_blas", "dgemm", 13)
_dsymm = _bind("cython_blas", "dsymm", 12)
_dtrsm = _bind("cython_blas", "dtrsm", 11)

PLAIN, TRANSPOSED, LEFT, RIGHT = (np.int64(ord(letter)) for letter in "NTLR")


def call_space() -> Array:
    """Room for the arguments that Fortran takes by reference; it starts with the doubles 1, -1 and 0."""
    space = np.zeros(20, np.int32)
    space.view(float)[:3] = 1.0, -1.0, 0.0
    return space


@helper
def subtract_product(
    space: Array,
    op_a: int,
    op_b: int,
    m: int,
    n: int,
    k: int,
    a: int,
    lda: int,
    b: int,
    ldb: int,
    c: int,
    ldc: int,
) -> None:
    """C -= op(A) op(B), with C of shape (m, n)."""
    space[6], space[7], space[8], space[9], space[10] = op_a, op_b, m, n, k
    space[11], space[12], space[13] = lda, ldb, ldc
    at = np.int64(space.ctypes.data)
    _dgemm(at + 24, at + 28, at + 32, at + 36, at + 40, at + 8, a, at + 44, b, at + 48, at, c, at + 52)


@helper
def divide_right(space: Array, op: int, m: int, n: int, a: int, lda: int, b: int, ldb: int) -> None:
    """B = B op(A)⁻¹, with A lower triangular and B of shape (m, n)."""
    space[6], space[7], space[8], space[9] = RIGHT, LEFT, op, PLAIN  # LEFT doubles as "lower"
    space[10], space[11], space[12], space[13] = m, n, lda, ldb
    at = np.int64(space.ctypes.data)
    _dtrsm(at + 24, at + 28, at + 32, at + 36, at + 40, at + 44, at, a, at + 48, b, at + 52)


@helper
def subtract_symmetric(space: Array, m: int, n: int, a: int, b: int, c: int, stride: int) -> None:
    """C -= A B, with A symmetric, packed tight and read from its lower triangle; B and C share a stride."""
    space[6], space[7], space[8], space[9] = LEFT, m, n, stride
    at = np.int64(space.ctypes.data)
    _dsymm(at + 24, at + 24, at + 28, at + 32, at + 8, a, at + 28, b, at + 36, at, c, at + 36)
