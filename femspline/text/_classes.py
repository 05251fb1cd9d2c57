"""Names of classes, such as rock types, in a form that is the same in a table, a frame and a raster of codes."""

import re
import unicodedata
from collections import defaultdict
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.errors import listed, warn
from ._numbers import looks_numeric

_WHOLE_NUMBER = re.compile(r"(-?\d+)\.0+")


class Classified(NamedTuple):
    names: list[str]
    """Sorted: numbers by their size, and then text."""
    codes: Array
    """Each cell's place among the names; −1 for a blank."""


_FEW_CLASSES = 10  # so many may hold a single row each


def class_name(cell: object) -> str:
    """The code 3 has one name, whether it comes as 3, 3.0 or "3.0"."""
    text = (cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)).strip()
    return whole[1] if (whole := _WHOLE_NUMBER.fullmatch(text)) else text


def classify(cells: Any) -> Classified:  # noqa: ANN401 (a column of any library)
    import pandas

    first_codes, distinct = pandas.factorize(pandas.Series(cells))
    own = [class_name(cell) for cell in distinct]
    names = sorted(set(own) - {""}, key=_sort_key)
    places = {name: place for place, name in enumerate(names)}
    return Classified(names, np.array([*(places.get(name, -1) for name in own), -1])[first_codes])


def report_twins(names: list[str], owner: str) -> None:
    """Warn of classes that may be one, written in two ways."""
    spellings = defaultdict(list)
    for name in names:
        spellings[" ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())].append(name)
    if twins := [" and ".join(map(repr, each)) for each in spellings.values() if len(each) > 1]:
        warn(f"{owner} has classes that are written nearly alike, and they are kept apart: {listed(twins)}.")


def holds_classes(cells: Any) -> bool:  # noqa: ANN401
    """Whether they are pandas's categories, or mostly words. A few words among numbers are a mistake instead."""
    import pandas

    column = pandas.Series(cells)
    if column.dtype == "category":
        return True
    if column.dtype.kind not in "OUS":
        return False
    counts = column[column.map(lambda cell: isinstance(cell, str | bytes | Real))].value_counts()
    is_word = [isinstance(cell, str | bytes) and not _is_numeric(class_name(cell)) for cell in counts.index]
    return bool(counts[is_word].sum() > counts.sum() / 2)


def _is_numeric(name: str) -> bool:
    return not name or name.lower() == "nan" or looks_numeric(name)


def _sort_key(name: str) -> tuple[float, str]:
    return (float(name) if re.fullmatch(r"-?\d+(\.\d+)?", name) else np.inf), name


def are_too_many_classes(count: int, rows: int, most: int) -> bool:
    """Return whether there are over ``most``, or so many for the rows that they must be names or measurements."""
    return count > min(most, max(rows / 2, _FEW_CLASSES))
