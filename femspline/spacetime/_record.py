"""The rows in order of time, as the filter sees them."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..support.arrays import Array


class Record(NamedTuple):
    times: Array
    design: sparse.csr_array
    """It takes the basis's functions to the rows."""
    values: Array
    noise: Array
    """The variance of each row's error, and of what the functions leave out there."""

    def part(self, rows: slice | Array) -> "Record":
        return Record(*(column[rows] for column in self))


def make_record(rows: Record, left_out: Array, group: Array) -> Record:
    """The rows of each ``group`` become their mean. They are close in place and time, so they share ``left_out``."""
    weights = 1 / rows.noise
    totals = np.bincount(group, weights)
    means = sparse.csr_array((weights / totals[group], (group, np.arange(len(group)))))
    start = rows.times[np.unique(group, return_index=True)[1]]  # so that equal times stay equal to the last bit
    times = start + means @ (rows.times - start[group])
    record = Record(times, means @ rows.design, means @ rows.values, 1 / totals + means @ left_out)
    return record.part(np.argsort(times, kind="stable"))
