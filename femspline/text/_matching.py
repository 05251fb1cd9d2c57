"""Finding the cells that hold a value which the user has typed."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError, listed
from ._cells import split_cells
from ._numbers import to_numbers

if TYPE_CHECKING:
    import pandas

Selection: TypeAlias = Mapping[str, object]
"""For a dimension, the step or the coordinate to take; for a column, the value that rows must have."""

_SINGLE_PRECISION = 1.2e-7  # a number that is typed may have been stored so
ISO_DATE = r"\d{4}-\d\d(-\d\d([ T]\d\d(:\d\d(:\d\d(\.\d+)?)?)?)?)?"


def no_match(source: str, name: str, wanted: object, column: pandas.Series) -> InputError:
    return InputError(f"{source} has nothing with {name}={wanted}. It has {listed(column.drop_duplicates())}.")


def matching(column: pandas.Series, wanted: object) -> Array:
    """Return which cells match: by the text; else as a number; or as a date, which takes in the times within it."""
    import pandas

    codes, distinct = pandas.factorize(column.astype(object).mask(column.isna(), ""))
    numbers, text = split_cells(pandas.Series(distinct, dtype=object))
    asked = str(wanted).strip()
    found = np.zeros(len(distinct), bool)
    if text is not None:
        text = text.str.strip()
        found = (text == asked).to_numpy(bool)
        if re.fullmatch(ISO_DATE, asked):
            found = _full_dates(text).str.startswith(asked.replace("T", " ")).to_numpy(bool)
        numbers = np.where(np.isnan(numbers), to_numbers(text), numbers)
    with suppress(ValueError):
        figure = float(asked)
        exact = numbers == figure
        close = np.isclose(numbers, figure, rtol=_SINGLE_PRECISION, atol=0) & (figure % 1 > 0)
        found = found | (exact if exact.any() else close)
    return found[codes]


def _full_dates(text: pandas.Series) -> pandas.Series:
    """ISO dates with a space before the time, and midnight where there is none."""
    text = text.str.replace(r"^(\d{4}-\d\d-\d\d)T", r"\1 ", regex=True)
    text = text.str.replace(r"^(\d{4}-\d\d-\d\d)$", r"\1 00:00", regex=True)
    return text.str.replace(r"( \d\d:\d\d)(?!:)", r"\1:00", regex=True)
