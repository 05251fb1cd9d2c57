"""Checking the flags that say which rows lie beyond a detection limit."""

import numpy as np
from numpy.typing import ArrayLike

from ...support.arrays import Array
from ...support.checks import as_rows
from ...support.errors import InputError, listed, warn
from ._kind import Kind

_MEANING = "−1 for a row that lies below its value, 1 for one above it, and 0 for one that was measured"


def as_sides(censored: ArrayLike | None, values: Array, kind: Kind, *, is_exact: bool) -> Array | None:
    """Return None if every row was measured."""
    if censored is None:
        return None
    if np.asarray(censored).dtype.kind == "b" and np.any(censored):
        raise InputError(f"True does not say on which side of its limit a row lies. censored must be {_MEANING}.")
    flags = as_rows(censored, len(values), "censored", max_ndim=1)
    if (wrong := ~np.isin(flags, (-1, 0, 1))).any():
        raise InputError(f"censored must be {_MEANING}; rows {listed(np.flatnonzero(wrong))} are none of these.")
    if not flags.any():
        return None
    kind.require_numbers("A detection limit")
    if values.shape[1] > 1:
        raise InputError("With detection limits, each column has weights of its own. Fit them one by one.")
    if is_exact:
        raise InputError("smoothing=0 would pass through the detection limits as if they were measured. Drop it.")
    if flags.all():
        raise InputError("All rows lie beyond a detection limit, so the size of the field cannot be told.")
    if flags.min() == 0 and np.median(values[flags > 0]) < np.median(values[flags == 0]):
        warn(f"The rows that are flagged 1 are taken to lie above their values, which are low ones. Give {_MEANING}.")
    return flags.astype(np.int8)
