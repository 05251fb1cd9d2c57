"""Values beyond a detection limit: cells such as <0.5, a column of flags, and words such as ND."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...support.arrays import Array
from ...support.errors import InputError
from ...text import LIMIT_MARK, class_name, to_numbers
from ..tables import Table

if TYPE_CHECKING:
    import pandas

HOLDS_LIMITS = "holds detection limits"
"""A key in the ``attrs`` of values that were read, so that a fit which is not given their flags can warn."""

NOT_DETECTED = r"(?:<\s*)?(?:n\.?\s?d\.?|b\.?d\.?l?\.?|[lm]?dl|lo[dqr]|non-?detect|not detected|trace)"
_FLAGS = {
    **dict.fromkeys(("-1", "<", "<=", "≤", "below", "left", "u", "uj", "nd", "bdl"), -1),
    **dict.fromkeys(("1", "+1", ">", ">=", "≥", "above", "right"), 1),
    **dict.fromkeys(("0", "", "=", "measured", "j"), 0),  # laboratories write U for undetected, and J for estimated
}


class Limited(NamedTuple):
    numbers: Array
    """With each limit in the place of its row's value."""
    sides: Array


def with_limits(numbers: Array, text: pandas.Series | None, decimal: str, default: Array | float | None) -> Limited:
    """``default`` is the limit of the cells that only say that nothing was detected."""
    sides = np.zeros(len(numbers), np.int8)
    if text is None or not (rows := np.flatnonzero(np.isnan(numbers))).size:
        return Limited(numbers, sides)
    words = text.iloc[rows].str.strip().str.lower().str.translate({ord("＜"): "<", ord("＞"): ">"})
    is_marked = words.str.match(LIMIT_MARK).to_numpy(bool)
    limits = np.where(is_marked, to_numbers(words.str.replace(f"^{LIMIT_MARK}", "", regex=True), decimal), np.nan)
    if default is not None:
        limits = np.where(words.str.fullmatch(NOT_DETECTED), np.broadcast_to(default, len(numbers))[rows], limits)
    numbers = numbers.copy()
    numbers[rows] = limits
    sides[rows] = np.where(np.isnan(limits), 0, np.where(words.str.match("[>≥]"), 1, -1))
    return Limited(numbers, sides)


def flagged_sides(table: Table, place: int) -> Array:
    import pandas

    codes, distinct = pandas.factorize(table.columns[place])
    words = [class_name(cell).lower().replace("−", "-") for cell in distinct]
    if unknown := [word for word in words if word not in _FLAGS]:
        raise InputError(
            f"{table.source}: the flag {unknown[0]!r:.30} in {table.label(place)} does not say on which side of its "
            "limit a row lies. Write < or -1 for below, > or 1 for above, and nothing or 0 for a measured value."
        )
    return np.array([*(_FLAGS[word] for word in words), 0], np.int8)[codes]
