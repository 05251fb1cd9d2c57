"""The type of arrays, and working through them in pieces."""

from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# For kernels: contiguous and writeable, with the type of their items and their count of axes.
Floats: TypeAlias = Annotated[Array, np.float64, 1]
FloatRows: TypeAlias = Annotated[Array, np.float64, 2]
Flags: TypeAlias = Annotated[Array, np.bool_, 1]
Int8s: TypeAlias = Annotated[Array, np.int8, 1]
Int32s: TypeAlias = Annotated[Array, np.int32, 1]
Int32Rows: TypeAlias = Annotated[Array, np.int32, 2]
Int64s: TypeAlias = Annotated[Array, np.int64, 1]
Int64Rows: TypeAlias = Annotated[Array, np.int64, 2]
UInt32s: TypeAlias = Annotated[Array, np.uint32, 1]

TINY = 1e-300  # added to a divisor so that 0 / 0 is 0; near the smallest normal double, so it changes nothing else


def in_chunks(evaluate: Callable[[slice], Array], count: int, size: int) -> Array:
    """Join ``evaluate`` over slices of the rows, so that its working memory stays bounded."""
    if count <= size:
        return evaluate(slice(0, count))
    return np.concatenate([evaluate(slice(start, start + size)) for start in range(0, count, size)])


def subsample(rows: Array, about: int) -> Array:
    """Rows at even steps: at most ``about`` of them."""
    return rows[:: 1 + len(rows) // about]


def labels(keys: Array) -> Array:
    """Return each key's rank among the distinct ones, from 0."""
    return np.unique(keys, return_inverse=True)[1]


def scattered(values: Array, kept: Array) -> Array:
    """The values in the rows where ``kept`` holds, and NaN in the others."""
    result = np.full((len(kept), *values.shape[1:]), np.nan)
    result[kept] = values
    return result


def finite_rows(rows: Array) -> Array:
    """Which of the (n, k) rows have no NaN and no infinity."""
    return np.asarray(np.isfinite(rows).all(axis=1))
