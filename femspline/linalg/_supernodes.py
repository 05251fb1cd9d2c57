"""The shape of a supernodal factor: dense blocks of columns that share their rows."""

from typing import NamedTuple

from ..support.arrays import Array
from ..support.compiled import helper


class Supernodes(NamedTuple):
    """Supernode s holds the columns ``first[s]:first[s + 1]`` and the rows
    ``rows[row_start[s]:row_start[s + 1]]``, as a column-major block from ``value_start[s]`` on."""

    first: Array
    row_start: Array
    value_start: Array
    rows: Array


@helper
def first_at_least(ascending: Array, low: int, high: int, value: int) -> int:
    """The first place from ``low`` on with at least this value; ``high`` if there is none before it."""
    while low < high:
        middle = (low + high) >> 1
        if ascending[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low
