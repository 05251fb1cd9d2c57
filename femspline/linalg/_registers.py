"""Products and triangular solves of 8 × 4 blocks that stay in the processor's vector registers.

On the factor's many thin blocks, a BLAS's set-up and the scattering of its result cost as much as the product itself.
Numba cannot express these loops, so they are written in LLVM's own terms, which suit any processor.
Matrices are column-major and given by address; strides are in bytes.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ._blas import DOUBLE

ROWS = 8
COLUMNS = 4

_NUMBER = ir.DoubleType()
_COLUMN = ir.VectorType(_NUMBER, ROWS)

Value: TypeAlias = Any
"""One of LLVM's."""


def _operation(result: types.Type, *arguments: types.Type) -> Callable[[Callable[..., Value]], Any]:
    """Turn a function that emits instructions into one that kernels call. Its arguments come as one tuple."""

    def decorate(emit: Callable[..., Value]) -> Any:  # noqa: ANN401 (numba's)
        def generate(context: Any, builder: ir.IRBuilder, _: object, given: list[Value]) -> Value:  # noqa: ANN401
            value = emit(builder, *cgutils.unpack_tuple(builder, given[0]))
            return context.get_dummy_value() if value is None else value

        return intrinsic(lambda context, given: (result(types.Tuple(arguments)), generate))

    return decorate


def _pointer(builder: ir.IRBuilder, address: Value, kind: ir.Type, offset: int = 0) -> Value:
    return builder.inttoptr(builder.add(address, address.type(offset)), kind.as_pointer())


def _load(builder: ir.IRBuilder, address: Value, offset: int = 0) -> Value:
    return builder.load(_pointer(builder, address, _COLUMN, offset), align=DOUBLE)


def _store(builder: ir.IRBuilder, column: Value, address: Value, offset: int = 0) -> None:
    builder.store(column, _pointer(builder, address, _COLUMN, offset), align=DOUBLE)


def _broadcast(builder: ir.IRBuilder, address: Value, offset: int) -> Value:
    number = builder.load(_pointer(builder, address, _NUMBER, offset))
    first = builder.insert_element(_COLUMN(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), ROWS)(None))


def _less_product(builder: ir.IRBuilder, total: Value, first: Value, second: Value) -> Value:
    return builder.fsub(total, builder.fmul(first, second, flags=["contract"]), flags=["contract"])


def _reduced(builder: ir.IRBuilder, columns: list[Value], depth: Value, *operands: Value) -> list[Value]:
    """Return C − A Bᵀ. The operands are A, its stride, B and its stride."""
    a, a_stride, b, b_stride = operands
    totals = [cgutils.alloca_once_value(builder, column) for column in columns]
    with cgutils.for_range(builder, depth) as loop:
        left = _load(builder, builder.add(a, builder.mul(loop.index, a_stride)))
        right = builder.add(b, builder.mul(loop.index, b_stride))
        for number, total in enumerate(totals):
            factor = _broadcast(builder, right, DOUBLE * number)
            builder.store(_less_product(builder, builder.load(total), left, factor), total)
    return [builder.load(total) for total in totals]


@_operation(types.void, *[types.intp] * (5 + COLUMNS))
def subtract_block(builder: ir.IRBuilder, depth: Value, *addresses: Value) -> None:
    """C −= A Bᵀ. The addresses are A, its stride, B, its stride, and then each column of C."""
    operands, places = addresses[:-COLUMNS], addresses[-COLUMNS:]
    for place, column in zip(places, _reduced(builder, [_COLUMN(None)] * COLUMNS, depth, *operands), strict=True):
        _store(builder, builder.fadd(_load(builder, place), column), place)


@_operation(types.void, types.intp, types.intp, types.intp)
def solve_block(builder: ir.IRBuilder, done: Value, panel: Value, rows: Value) -> None:
    """Solve X Lᵀ = B for the next four columns of a packed panel of B, whose first ``done`` columns already hold X.

    ``rows`` holds those four rows of L, packed column after column, with the reciprocals on the diagonal.
    """
    panel_stride, rows_stride = (done.type(DOUBLE * count) for count in (ROWS, COLUMNS))
    block = builder.add(panel, builder.mul(done, panel_stride))
    corner = builder.add(rows, builder.mul(done, rows_stride))
    columns = [_load(builder, block, DOUBLE * ROWS * number) for number in range(COLUMNS)]
    columns = _reduced(builder, columns, done, panel, panel_stride, rows, rows_stride)
    for j in range(COLUMNS):
        solved = builder.fmul(columns[j], _broadcast(builder, corner, DOUBLE * (COLUMNS * j + j)))
        _store(builder, solved, block, DOUBLE * ROWS * j)
        for i in range(j + 1, COLUMNS):
            columns[i] = _less_product(
                builder, columns[i], solved, _broadcast(builder, corner, DOUBLE * (COLUMNS * j + i))
            )


@_operation(types.void, types.intp, types.intp)
def copy_column(builder: ir.IRBuilder, target: Value, source: Value) -> None:
    _store(builder, _load(builder, source), target)


@_operation(types.float64, types.intp)
def number_at(builder: ir.IRBuilder, address: Value) -> Value:
    return builder.load(_pointer(builder, address, _NUMBER))


@_operation(types.void, types.intp, types.float64)
def set_number(builder: ir.IRBuilder, address: Value, number: Value) -> None:
    builder.store(number, _pointer(builder, address, _NUMBER))
