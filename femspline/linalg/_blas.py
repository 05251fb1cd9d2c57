"""SciPy's BLAS and LAPACK for kernels. Matrices are column-major and given by address.

The routines are bound by symbol name, not by address, so that the kernels can be cached on disk.
"""

import llvmlite.binding
import numpy as np
from numba import types
from numba.extending import get_cython_function_address

from ..support.arrays import Array
from ..support.compiled import helper


def _bind(module: str, name: str, arguments: int) -> types.ExternalFunction:
    llvmlite.binding.add_symbol(f"femspline_{name}", get_cython_function_address(f"scipy.linalg.{module}", name))
    return types.ExternalFunction(f"femspline_{name}", types.void(*[types.intp] * arguments))


_dgemm = _bind("cython_blas", "dgemm", 13)
_dsymm = _bind("cython_blas", "dsymm", 12)
_dsyrk = _bind("cython_blas", "dsyrk", 10)
_dtrsm = _bind("cython_blas", "dtrsm", 11)
_dpotrf = _bind("cython_lapack", "dpotrf", 5)

DOUBLE = 8  # bytes
PLAIN = np.int64(ord("N"))
TRANSPOSED = np.int64(ord("T"))
_LEFT = np.int64(ord("L"))
_RIGHT = np.int64(ord("R"))
_LOWER = np.int64(ord("L"))
_ANY_DIAGONAL = np.int64(ord("N"))

# Fortran takes every argument by reference, so each has a slot of four bytes in the call space. A double takes two.
_ONE = 0
_MINUS_ONE = 2
_SIDE = 4
_TRIANGLE = 5
_OP_A = 6
_OP_B = 7
_DIAGONAL = 8
_M = 9
_N = 10
_K = 11
_LDA = 12
_LDB = 13
_LDC = 14
_STATUS = 15
_SLOTS = 16


def call_space() -> Array:
    """Room for one thread's arguments."""
    space = np.zeros(_SLOTS, np.int32)
    space[:_SIDE].view(float)[:] = [1.0, -1.0]
    space[_TRIANGLE] = _LOWER
    space[_DIAGONAL] = _ANY_DIAGONAL
    return space


@helper
def subtract_product(
    space: Array, op_a: int, op_b: int, m: int, n: int, k: int, a: int, lda: int, b: int, ldb: int, c: int, ldc: int
) -> None:
    """C -= op(A) op(B), with C of shape (m, n)."""
    space[_OP_A] = op_a
    space[_OP_B] = op_b
    space[_M] = m
    space[_N] = n
    space[_K] = k
    space[_LDA] = lda
    space[_LDB] = ldb
    space[_LDC] = ldc
    at = np.int64(space.ctypes.data)
    _dgemm(
        at + 4 * _OP_A, at + 4 * _OP_B, at + 4 * _M, at + 4 * _N, at + 4 * _K,
        at + 4 * _MINUS_ONE, a, at + 4 * _LDA, b, at + 4 * _LDB, at + 4 * _ONE, c, at + 4 * _LDC,
    )  # fmt: skip


@helper
def divide_right(space: Array, op: int, m: int, n: int, a: int, lda: int, b: int, ldb: int) -> None:
    """B = B op(A)⁻¹, with A lower triangular and B of shape (m, n)."""
    space[_SIDE] = _RIGHT
    space[_OP_A] = op
    space[_M] = m
    space[_N] = n
    space[_LDA] = lda
    space[_LDB] = ldb
    at = np.int64(space.ctypes.data)
    _dtrsm(
        at + 4 * _SIDE, at + 4 * _TRIANGLE, at + 4 * _OP_A, at + 4 * _DIAGONAL, at + 4 * _M, at + 4 * _N,
        at + 4 * _ONE, a, at + 4 * _LDA, b, at + 4 * _LDB,
    )  # fmt: skip


@helper
def subtract_symmetric(space: Array, m: int, n: int, a: int, lda: int, b: int, c: int, stride: int) -> None:
    """C -= A B, with A symmetric and read from its lower triangle; B and C share a stride."""
    space[_SIDE] = _LEFT
    space[_M] = m
    space[_N] = n
    space[_LDA] = lda
    space[_LDB] = stride
    at = np.int64(space.ctypes.data)
    _dsymm(
        at + 4 * _SIDE, at + 4 * _TRIANGLE, at + 4 * _M, at + 4 * _N,
        at + 4 * _MINUS_ONE, a, at + 4 * _LDA, b, at + 4 * _LDB, at + 4 * _ONE, c, at + 4 * _LDB,
    )  # fmt: skip


@helper
def subtract_square(space: Array, n: int, k: int, a: int, lda: int, c: int, ldc: int) -> None:
    """C -= A Aᵀ in the lower triangle, with A of shape (n, k)."""
    space[_OP_A] = PLAIN
    space[_N] = n
    space[_K] = k
    space[_LDA] = lda
    space[_LDC] = ldc
    at = np.int64(space.ctypes.data)
    _dsyrk(
        at + 4 * _TRIANGLE, at + 4 * _OP_A, at + 4 * _N, at + 4 * _K,
        at + 4 * _MINUS_ONE, a, at + 4 * _LDA, at + 4 * _ONE, c, at + 4 * _LDC,
    )  # fmt: skip


@helper
def factor_block(space: Array, n: int, a: int, lda: int) -> bool:
    """The Cholesky factor, in place of A's lower triangle. False if A is not positive definite."""
    space[_N] = n
    space[_LDA] = lda
    at = np.int64(space.ctypes.data)
    _dpotrf(at + 4 * _TRIANGLE, at + 4 * _N, a, at + 4 * _LDA, at + 4 * _STATUS)
    return bool(space[_STATUS] == 0)
