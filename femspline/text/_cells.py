"""Keeping the cells that a file holds as numbers apart from those that are text."""

from __future__ import annotations

from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..support.arrays import Array

if TYPE_CHECKING:
    import pandas


class Cells(NamedTuple):
    numbers: Array
    """NaN where a cell is text or empty."""
    text: pandas.Series | None
    """Empty where a cell is a number; None if no cell is text."""


def is_number(cell: object) -> bool:
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)


def split_cells(column: pandas.Series) -> Cells:
    import pandas

    if column.dtype.kind in "fiub":
        return Cells(column.to_numpy(float, copy=True, na_value=np.nan), None)
    numbers = np.full(len(column), np.nan)
    if column.dtype == object and pandas.api.types.infer_dtype(column, skipna=False) == "string":
        return Cells(numbers, column)
    cells = column.astype(object)
    typed = cells.map(is_number).to_numpy(bool) & cells.notna().to_numpy()
    numbers[typed] = cells[typed].to_numpy(float)
    text = cells.mask(typed | cells.isna(), "").map(str).astype(object)
    return Cells(numbers, text if (text != "").any() else None)
