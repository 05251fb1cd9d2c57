"""The times of a table's rows, from one column or from several."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...support.arrays import Array
from ...support.errors import InputError, listed
from ...text import BLANKS, MICROSECONDS, compact_dates, parse_dates, split_cells, to_numbers
from ._rows import RowAccount

if TYPE_CHECKING:
    import pandas

_FIELDS = ("year", "month", "day", "hour", "minute", "second")


def read_times(rows: RowAccount, places: list[int], order: str | None, missing: Sequence[float | str]) -> Array:
    """Dates, or numbers. The rows that have none are dropped."""
    table = rows.table
    label = " and ".join(map(table.label, places))
    columns = [table.columns[place] for place in places]
    if len(places) == 1 and (typed := _typed_dates(columns[0])) is not None:
        _refuse_order(order, label)
        rows.drop(columns[0].isna().to_numpy(), f"with no {label}")
        return typed
    numbers = [found for found in map(_numbers, columns) if found is not None]
    if len(numbers) == len(columns):
        _refuse_order(order, label)
        for place, column in zip(places, numbers, strict=True):
            rows.drop_unreadable(place, column, split_cells(table.columns[place]).text, missing, is_coordinate=False)
        return _from_numbers(rows, np.where(rows.usable, np.array(numbers, float), np.nan), label)

    text = _joined(columns)
    rows.drop(text.str.strip().str.lower().isin(BLANKS).to_numpy(), f"with no {label}")
    dates, notes = parse_dates(text.where(rows.usable, ""), order, f"{label} of {table.source}")
    table.notes += notes
    if (wrong := np.isnat(dates) & rows.usable).any():
        rows.drop(wrong, f"with no date in {label}, such as {text[wrong].iloc[0]!r:.40}")
    return dates


def _refuse_order(order: str | None, label: str) -> None:
    if order is not None:
        raise InputError(f"--date-order is for dates that are text, and {label} holds none. Leave it out.")


def _typed_dates(column: pandas.Series) -> Array | None:
    """Those that the file holds as dates."""
    if column.dtype.kind == "M":
        return np.asarray(column.to_numpy(MICROSECONDS))
    if column.dtype.kind == "m":
        return np.asarray(column / np.timedelta64(1, "D"))
    known = column.dropna()
    return column.to_numpy(object) if len(known) and hasattr(known.iloc[0], "calendar") else None


def _numbers(column: pandas.Series) -> Array | None:
    """None unless most of its cells that are not blank are numbers."""
    if column.dtype.kind == "M":
        return None
    numbers, text = split_cells(column)
    if text is None:
        return numbers
    mark = "," if text.str.fullmatch(r"\s*\d+,\d+\s*").any() else "."
    numbers = np.where(np.isnan(numbers), to_numbers(text.where(text.str.count(r"[.,]") < 2, ""), mark), numbers)
    words = np.isnan(numbers) & ~text.str.strip().str.lower().isin(BLANKS).to_numpy()
    return numbers if np.isfinite(numbers).sum() > words.sum() else None


def _from_numbers(rows: RowAccount, columns: Array, label: str) -> Array:
    import pandas

    table = rows.table
    if len(columns) == 1:
        dates = compact_dates(columns[0])
        table.notes.append(f"{label} is read as {'plain numbers' if dates is None else 'dates, with the year first'}")
        return columns[0] if dates is None else dates
    if len(columns) > len(_FIELDS):
        raise InputError(f"--time takes at most {len(_FIELDS)} columns: {listed(_FIELDS)}.")
    table.notes.append(f"{label} are read as {listed(_FIELDS[: len(columns)])}")
    fields = pandas.DataFrame({"day": np.ones(columns.shape[1])} | dict(zip(_FIELDS, columns, strict=False)))
    is_possible = fields["year"].between(1000, 9999) & fields["month"].between(1, 12) & fields["day"].between(1, 31)
    dates = np.full(len(fields), "NaT", MICROSECONDS)
    dates[is_possible] = pandas.to_datetime(fields[is_possible], errors="coerce").to_numpy(MICROSECONDS)
    rows.drop(np.isnat(dates), f"with no date in {label}")
    return dates


def _joined(columns: list[pandas.Series]) -> pandas.Series:
    """Such as a date and the time of day."""
    first, *others = (column.astype(object).mask(column.isna(), "").map(str).astype(object) for column in columns)
    for other in others:
        is_blank = other.str.strip().str.lower().isin(BLANKS)
        first = (first.str.removesuffix(" 00:00:00") + " " + other.str.strip()).mask(is_blank, "")
    return first
