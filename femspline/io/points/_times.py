"""The times of a table's rows, from one column or from several."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...support.arrays import Array
from ...support.errors import InputError
from ...text import (
    BLANKS,
    DAY,
    MICROSECONDS,
    compact_dates,
    later_by,
    parse_dates,
    report_codes,
    split_cells,
    to_numbers,
)
from ..cf import as_times
from ._rows import RowAccount
from ._time_fields import TimeColumn, combined, field_named, with_fields

if TYPE_CHECKING:
    import pandas

_COUNTS = {
    "excel": "days since 1899-12-30",
    "excel1904": "days since 1904-01-01",
    "unix": "seconds since 1970-01-01",
    "mjd": "days since 1858-11-17",
}
_SPREADSHEET_ORIGIN = np.datetime64("1899-12-30")
_SPREADSHEET_DAYS = (10_959, 54_789)  # 1930 to 2050
_NUMBER = r"""\s*(?:'|=")?[-+−]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][-+]?\d+)?"?\s*"""
_OPTION = "--time-format (time_format in read_points)"


class TimeReading(NamedTuple):
    order: str | None
    form: str | None
    """As ``check_time_format`` allows."""
    missing: Sequence[float | str]


def check_time_format(form: object) -> None:
    if not (form is None or form in ("number", *_COUNTS) or (isinstance(form, str) and re.search("%| since ", form))):
        raise InputError(
            f"{_OPTION} must be number, {', '.join(_COUNTS)}, a unit such as 'days since 1950-01-01', or a pattern "
            f"such as '%d.%m.%Y %H%M'; got {form!r}."
        )


def read_times(rows: RowAccount, places: list[int], reading: TimeReading) -> Array:
    """Return the rows' times as dates or as numbers, and skip the rows that have none."""
    table = rows.table
    label = " and ".join(map(table.label, places))
    cells = [table.columns[place] for place in places]
    if len(places) == 1 and (typed := _typed_dates(cells[0])) is not None:
        if reading.order or reading.form:
            option = "--date-order" if reading.order else "--time-format"
            raise InputError(f"{option} is for dates that are text, and {label} holds none. Leave it out.")
        rows.drop(cells[0].isna().to_numpy(), f"with no {label}")
        return typed
    if reading.form is not None and "%" in reading.form:
        times = _by_pattern(_joined(rows, cells, label), reading.form)
    else:
        columns = [_time_column(rows, place, reading) for place in places]
        if len(columns) == 1:
            times = _from_one(rows, columns[0], table.unit(places[0]), reading)
        else:
            times = _from_several(rows, with_fields(columns, reading.order), reading)
    if times.dtype.kind == "M" and (wrong := np.isnat(times) & rows.usable).any():
        example = " ".join(str(column[wrong].iloc[0]) for column in cells)
        rows.drop(wrong, f"with no date in {label}, such as {example!r:.40}")
        if not rows.usable.any():
            raise InputError(
                f"{table.source} has no usable row: {label} holds no date, as in {example!r:.40}. Give its {_OPTION}."
            )
    return times


def _typed_dates(column: pandas.Series) -> Array | None:
    """Return the cells of a column that the file holds as dates; None if it holds none so."""
    if column.dtype.kind == "M":
        return np.asarray(column.to_numpy(MICROSECONDS))
    if column.dtype.kind == "m":
        return np.asarray(column / np.timedelta64(1, "D"))
    known = column.dropna()
    return column.to_numpy(object) if len(known) and hasattr(known.iloc[0], "calendar") else None


def _time_column(rows: RowAccount, place: int, reading: TimeReading) -> TimeColumn:
    """Read one column of a time. It counts as numbers if most of its cells that are not blank are numbers."""
    table = rows.table
    cells = table.columns[place]
    column = TimeColumn(table.label(place), cells, None, field_named(table.names[place]))
    if cells.dtype.kind == "M":
        return column
    if cells.dtype.kind == "m":
        rows.drop(cells.isna().to_numpy(), f"with no {column.label}")
        return column._replace(numbers=np.asarray(cells / np.timedelta64(1, "s")), field="second")
    numbers, text = split_cells(cells)
    if text is not None:
        figures = text.where(text.str.fullmatch(_NUMBER), "")
        numbers = np.where(np.isnan(numbers), to_numbers(figures, "," if "," in "".join(figures) else "."), numbers)
        is_word = np.isnan(numbers) & ~_are_blank(text)
        is_serial = _are_spreadsheet_days(numbers) & (column.field == "date" and is_word.any())
        if np.isfinite(numbers[~is_serial]).sum() <= is_word.sum():  # a sheet can show some dates as their numbers
            as_dates = _spreadsheet_dates(np.where(is_serial, numbers, np.nan)).astype(str)
            return column._replace(cells=cells.astype(object).mask(is_serial, as_dates) if is_serial.any() else cells)
    is_field = column.field not in (None, "date", "time")  # a code such as 0 or 9 is a fine hour or month
    rows.drop_unreadable(place, numbers, text, reading.missing, is_coordinate=is_field)
    if column.field in (None, "date", "year"):
        report_codes(column.label, numbers[rows.usable], only_usual=True)
    return column._replace(numbers=np.where(rows.usable, numbers, np.nan))


def _from_one(rows: RowAccount, column: TimeColumn, unit: str, reading: TimeReading) -> Array:
    table = rows.table
    numbers = column.numbers
    if numbers is None:
        if reading.form is not None:
            raise InputError(f"--time-format {reading.form} is for numbers, and {column.label} holds text.")
        return _from_text(rows, [column], reading)
    if (marked := _with_marks(column, reading.order)) is not None and reading.form is None:
        return _from_text(rows, [marked], reading)
    if reading.order is not None:
        raise InputError(f"--date-order is for dates that are text, and {column.label} holds none. Leave it out.")
    if reading.form == "number":
        return numbers
    stated = reading.form or (unit if " since " in unit else column.label.replace("_", " "))
    if " since " in (count := _COUNTS.get(stated.lower(), stated)):
        if (dates := _counted_dates(numbers, count)) is not None:
            return dates
        if reading.form is not None:
            raise InputError(f"The numbers in {column.label} are no dates as {count}.")
    if (dates := compact_dates(numbers)) is not None:
        table.notes.append(f"{column.label} is read as dates, with the year first")
        return dates
    if column.field == "date" and _are_spreadsheet_days(numbers[rows.usable]).all():
        dates = _spreadsheet_dates(numbers)
        first = np.sort(dates)[0].astype("datetime64[D]")
        table.notes.append(f"{column.label} is read as a spreadsheet's days, from {first} on; if not, give {_OPTION}")
        return dates
    table.notes.append(f"{column.label} is read as plain numbers; if they count from a date, give {_OPTION}")
    return numbers


def _from_several(rows: RowAccount, columns: list[TimeColumn], reading: TimeReading) -> Array:
    labels = " and ".join(column.label for column in columns)
    rows.table.notes.append(f"{labels} are read as {', '.join(str(each.field).replace('_', ' ') for each in columns)}")
    dated = [column for column in columns if column.field == "date"]
    if not dated:
        if reading.form is not None:
            raise InputError(f"--time-format {reading.form} is for one column of numbers. Leave it out.")
        return combined(None, columns, rows)
    if all(column.numbers is None for column in columns):  # a zone may stand in a column of its own
        return _from_text(rows, dated + [column for column in columns if column.field != "date"], reading)
    dates = _from_one(rows, dated[0], "", reading)
    if dates.dtype.kind != "M":
        raise InputError(f"{dated[0].label} holds numbers that are no dates. Give their {_OPTION}.")
    return combined(dates, [column for column in columns if column is not dated[0]], rows)


def _from_text(rows: RowAccount, columns: list[TimeColumn], reading: TimeReading) -> Array:
    label = " and ".join(column.label for column in columns)
    text = _joined(rows, [column.cells for column in columns], label)
    dates, notes = parse_dates(text.where(rows.usable, ""), reading.order, f"{label} of {rows.table.source}")
    rows.table.notes += notes
    return dates


def _joined(rows: RowAccount, columns: list[pandas.Series], label: str) -> pandas.Series:
    """Such as a date and the time of day. Rows in which one is blank are dropped."""
    joined, *others = (column.astype(object).mask(column.isna(), "").map(_as_text).astype(object) for column in columns)
    rows.drop(np.any([_are_blank(each) for each in (joined, *others)], axis=0), f"with no {label}")
    for other in others:
        # A workbook has midnight after each date, and may have its first day before each time.
        joined = joined.str.removesuffix(" 00:00:00") + " " + other.str.replace(r"^(1899|1900)-\S+ ", "", regex=True)
    return joined


def _as_text(cell: object) -> str:
    return f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def _are_blank(text: pandas.Series) -> Array:
    return np.asarray(text.str.strip().str.lower().isin(BLANKS))


def _by_pattern(text: pandas.Series, pattern: str) -> Array:
    import pandas

    try:
        dates = pandas.to_datetime(text, format=pattern, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise InputError(f"{_OPTION} is no pattern of a date: {error}.") from None
    return np.asarray(dates.dt.tz_localize(None).to_numpy(MICROSECONDS))


def _with_marks(column: TimeColumn, order: str | None) -> TimeColumn | None:
    """Dates such as 240105 or 13062024, as text. They are looked for if the column's name or an order says so."""
    import pandas

    assert column.numbers is not None
    known = column.numbers[np.isfinite(column.numbers)]
    is_evident = compact_dates(known) is not None or _are_spreadsheet_days(known).all()
    if (known % 1).any() or not (order or (column.field == "date" and not is_evident)):
        return None
    if not (len(known) and known.min() > 0 and 10**4 <= known.max() < 10**8):
        return None
    has_century = known.max() >= 10**6
    digits = pandas.Series(column.numbers).map(f"{{:0{8 if has_century else 6}.0f}}".format).astype(object)
    pattern = r"(\d{4})(\d\d)(\d\d)" if has_century and order == "ymd" else r"(\d\d)(\d\d)(\d+)"
    return column._replace(cells=digits.str.replace(pattern, r"\1/\2/\3", regex=True), numbers=None)


def _are_spreadsheet_days(numbers: Array) -> Array:
    return np.asarray((numbers >= _SPREADSHEET_DAYS[0]) & (numbers <= _SPREADSHEET_DAYS[1]))


def _spreadsheet_dates(numbers: Array) -> Array:
    """To the second, since a sheet prints few digits."""
    return later_by(np.full(len(numbers), _SPREADSHEET_ORIGIN), np.round(numbers * DAY))


def _counted_dates(numbers: Array, units: str) -> Array | None:
    import xarray

    dates = as_times(xarray.Variable("row", numbers, {"units": units, "calendar": "proleptic_gregorian"})).values
    if dates.dtype.kind == "f":
        return None
    return np.asarray(dates.astype(MICROSECONDS) if dates.dtype.kind == "M" else dates)
