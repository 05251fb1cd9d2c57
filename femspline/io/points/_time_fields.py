"""A time that is spread over several columns: which field each holds, and putting them together."""

from __future__ import annotations

import re
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...support.arrays import Array
from ...support.errors import InputError, listed
from ...text import (
    DAY,
    HOUR,
    MONTHS,
    calendar_dates,
    century_note,
    later_by,
    month_numbers,
    seconds_of_day,
    with_century,
)
from ._rows import RowAccount

if TYPE_CHECKING:
    import pandas

_NAMES = {
    "day_of_year": r"doy|ddd|yday|dayofyear|dayno|daynum(ber)?|yearday|jday|jd|julian(day|date)?",
    "date": r"date|datum|fecha|datetime|timestamp|y*mmdd|ddmmy+|mmddy+",
    "time": r"time|clock|hhmm(ss)?|hrmn|zeit|uhrzeit|heure|hora|utc|gmt",
    "year": r"y+|yr|year|jahr|ann[eé]e|a[nñ]o|anno",
    "month": r"m|mm|mo|mon|mth|month|monat|mois|mes",
    "week": r"wk|week",
    "day": r"d|dd|dy|da|day|dom|dayofmonth|tag|jour|d[ií]a",
    "hour": r"h|hh|hr|hour|hours|stunde",
    "minute": r"mi|mn|min|minute|minutes",
    "second": r"s|ss|sec|second|seconds",
}
_USUAL_ORDER = ("year", "month", "day", "hour", "minute", "second")
_NEXT_FIELD = {
    **dict(pairwise(_USUAL_ORDER)),
    **{"date": "time", "day_of_year": "time", "day": "time", "time": "minute", "week": "weekday"},
}
_SECONDS = {"hour": HOUR, "minute": 60.0, "second": 1.0}
_HOURS = 24
_MAX_IMPOSSIBLE_SHARE = (
    0.1  # of the rows may be impossible, as codes for no data are, before a column is taken to be misread
)
_CURE = "Give the columns' pattern as --time-format (time_format in read_points), such as '%Y %j %H%M'."


class TimeColumn(NamedTuple):
    label: str
    cells: pandas.Series
    numbers: Array | None
    """None for text."""
    field: str | None


def field_named(heading: str) -> str | None:
    """Return the field of a date that a heading names: by the whole name, or else by its words, as in "Hour (UTC)"."""
    words = [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+", heading)]
    longer = [word for word in words if len(word) > 2]
    for candidate in ("".join(words), *sorted(longer, key=lambda word: word in ("utc", "gmt"))):
        for field, names in _NAMES.items():
            if re.fullmatch(names, candidate):
                return field
    return None


def with_fields(columns: list[TimeColumn], order: str | None) -> list[TimeColumn]:
    """Settle each column's field: by what it holds, by its name, and else by its place."""
    unnamed = iter([{"d": "day", "m": "month", "y": "year"}[letter] for letter in order or ""])
    settled: list[TimeColumn] = []
    for column in map(_by_content, columns):
        before = [each.field for each in settled]
        field = column.field
        if field == "month" and ("month" in before or "hour" in before[-1:]):  # MM and mm
            field = "minute"
        elif field is None and not before and _is_whole_date(column, columns[1:]):
            field = "date"
        elif field is None:
            following = _NEXT_FIELD.get(str(before[-1])) if before else "year"
            field = following if "date" in before else next(unnamed, following)
            _check_guess(column, field)
        settled.append(column._replace(field=field))
    fields = [column.field for column in settled]
    if "day" in fields and not {"month", "week", "date"} & set(fields):
        fields[fields.index("day")] = "day_of_year"
    if "date" in fields and "month" in fields and "year" in fields:  # some call the day of the month its date
        fields[fields.index("date")] = "day"
    _check_fields(fields, settled)
    return [column._replace(field=field) for column, field in zip(settled, fields, strict=True)]


def _by_content(column: TimeColumn) -> TimeColumn:
    if column.numbers is not None:
        return column
    text = column.cells.astype(object).map(str).astype(object)
    if np.isfinite(months := month_numbers(text)).mean() > 1 / 2:
        return column._replace(numbers=months, field="month")
    if text.str.match(r"(?i)\s*((1899|1900)-\S+ )?\d\d?([:h]\d\d|\.\d\d\.\d\d$|\s*[ap]\.?m)[^/]*$").mean() > 1 / 2:
        is_date = column.field == "date" and text.str.contains(r"^\s*\d+\.\d+\.").any()
        return column._replace(field="date" if is_date else "time")
    return column._replace(field="date" if text.str.contains(r"\d.*\d.*\d.*\d").mean() > 1 / 2 else "zone")


def _is_whole_date(column: TimeColumn, others: list[TimeColumn]) -> bool:
    """A year has four digits at most."""
    is_beside_time = all(_by_content(other).field in ("time", *_SECONDS) for other in others)
    return is_beside_time or (column.numbers is not None and bool((column.numbers >= 10**4).mean() > 1 / 2))


def _check_guess(column: TimeColumn, field: str | None) -> None:
    assert column.numbers is not None
    if field is None or (field == "month" and (column.numbers > MONTHS).mean() > 1 / 3):
        raise InputError(f"It is not clear which part of the time {column.label} holds. {_CURE}")


def _check_fields(fields: list[str | None], columns: list[TimeColumn]) -> None:
    read_as = listed(f"{column.label} as the {field}" for column, field in zip(columns, fields, strict=True))
    present = set(fields)
    ways = [bool(present & way) for way in ({"date"}, {"month", "day"}, {"day_of_year"}, {"week"})]
    is_whole = ("date" in present) != ("year" in present) and sum(ways) <= 1 and not {"week", "day"} <= present
    has_day = bool(present & {"date", "day", "day_of_year", "weekday"})
    if len(present) < len(fields) or not is_whole or (present & {"time", *_SECONDS} and not has_day):
        raise InputError(f"The columns of --time make no date, with {read_as}. {_CURE}")


def combined(dates: Array | None, columns: list[TimeColumn], rows: RowAccount) -> Array:
    """``dates`` are those of a column that holds whole ones; the others add to them."""
    numbers = {str(column.field): column.numbers for column in columns if column.numbers is not None}
    is_complete = np.all([np.isfinite(each) for each in numbers.values()], axis=0)
    if dates is None:
        years = numbers["year"][rows.usable]
        if len(years) and years.min() >= 0 and years.max() < 100:
            numbers["year"] = with_century(numbers["year"])
            rows.table.notes.append(century_note(numbers["year"]))
        dates = calendar_dates(numbers)
    seconds = np.where(is_complete, 0.0, np.nan)
    for column in columns:
        if column.numbers is None:
            text = column.cells.astype(object).map(str).astype(object).str.strip()
            seconds = seconds + np.where(text == "", np.nan, seconds_of_day(text)[0])
        elif column.field in ("time", "hour"):
            seconds = seconds + _clock_seconds(column, column.numbers)
        elif column.field in _SECONDS:
            limit = 61 * _SECONDS[column.field] if {"time", "hour"} & {each.field for each in columns} else DAY
            own = column.numbers * _SECONDS[column.field]
            seconds = seconds + np.where((own >= 0) & (own <= limit), own, np.nan)
    return later_by(dates, seconds)


def _clock_seconds(column: TimeColumn, numbers: Array) -> Array:
    """Hours; the digits of a clock, such as 2207 or 220700; or a spreadsheet's fraction of a day."""
    known = numbers[np.isfinite(numbers) & (numbers >= 0)]
    numbers = np.where(numbers >= 0, numbers, np.nan)
    written = column.cells.map(str).astype(object).str.strip()
    padded = int(np.max(written[written.str.fullmatch(r"0\d+")].str.len().to_numpy(int), initial=0))
    if column.field == "time" and len(known) and known.max() <= 1 and (known % 1).any():
        return np.asarray(np.round(numbers * DAY))
    if padded <= 2 and (known > _HOURS).sum() <= _MAX_IMPOSSIBLE_SHARE * len(known):
        hundredths = np.round(known % 1 * 100, 6)
        if (hundredths % 25).any() and not (hundredths % 1).any() and hundredths.max() < 60 and hundredths.max() != 50:
            example = known[hundredths % 25 > 0][0]
            raise InputError(f"In {column.label}, {example:.2f} could be decimal hours, or hours and minutes. {_CURE}")
        return np.where(numbers <= _HOURS, numbers * HOUR, np.nan)
    has_seconds = padded > 4 or (known >= 10**4).mean() > _MAX_IMPOSSIBLE_SHARE
    clock, second = np.divmod(numbers, 100) if has_seconds else (numbers, 0 * numbers)
    hour, minute = np.divmod(clock, 100)
    seconds = hour * HOUR + minute * 60 + second
    is_sound = (minute < 60) & (second < 60) & (seconds <= DAY)
    if len(known) - is_sound.sum() > _MAX_IMPOSSIBLE_SHARE * len(known) or (not padded and known.max() < 100):
        raise InputError(
            f"{column.label} holds neither hours nor a clock's digits, such as 2207. If it counts minutes or seconds "
            "from midnight, name it so."
        )
    return np.where(is_sound, seconds, np.nan)
