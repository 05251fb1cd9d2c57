"""Dates as people type them."""

from __future__ import annotations

import re
import warnings
from datetime import UTC, datetime
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError

if TYPE_CHECKING:
    import pandas

DATE_ORDERS = ("dmy", "mdy", "ymd")
MICROSECONDS = "datetime64[us]"  # nanoseconds would end at the years 1678 and 2262

_YEAR_FIRST = r"^(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)"
_YEAR_ELSEWHERE = r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d?)(?!\d),?(.*)$"
_ISO = r"\d{4}-\d\d(-\d\d([ T]\d\d(:\d\d(:\d\d(\.\d+)?)?)?\s?(Z|[-+]\d\d(:?\d\d)?)?)?)?|\d{8}T\d{4,6}Z?"
_ZONED = r"\d:?\d\d(?:\.\d+)?\s?(?:Z|[-+]\d\d(?::?\d\d)?)$"
_COMPACT = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}  # by their digits
_COMPACT_YEARS = (1800, 2200)  # beyond them such a number is more likely a count of seconds
_PANDAS_YEARS = ("1678", "2261")  # before its version 3, it reads no date beyond them
_MONTHS = 12
_CENTURY_TURN = 69  # two-digit years from here on are of the 1900s, as in POSIX
# Hours east of Greenwich. Those that name several zones (CST, IST, BST) are left out, and so are not read.
_ZONES = {
    **{"UTC": 0, "UT": 0, "GMT": 0, "Z": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3},
    **{"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8},
    **{"HST": -10, "JST": 9, "KST": 9, "AWST": 8, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}


class Dates(NamedTuple):
    values: Array
    """NaT where a cell is no date. Those with a time zone are in UTC."""
    notes: list[str]
    """What was assumed."""


def parse_dates(cells: pandas.Series, order: str | None, what: str) -> Dates:
    """``order`` is one of ``DATE_ORDERS``, for dates that do not show theirs."""
    import pandas

    codes, distinct = pandas.factorize(cells.astype(object).map(str))
    text = pandas.Series(distinct, dtype=object).str.strip()
    text = text.str.replace(_YEAR_FIRST, lambda date: f"{date[1]}-{date[2]:0>2}-{date[3]:0>2}", regex=True)
    text, notes = _with_year_first(text, order, what)
    text = text.str.replace(r"^(\d{4}-\d\d-\d\d)\s+(\d):", r"\1 0\2:", regex=True)
    ends_day = text.str.contains(r"[ T]24:00(?::00)?(?![:\d])").to_numpy(bool)
    text = text.str.replace(r"(?<=[ T])24(?=:00)", "00", regex=True).where(ends_day, text)

    is_iso = text.str.fullmatch(_ISO).to_numpy(bool)
    is_far = text.str.match(r"\d{4}-\d\d-\d\d").to_numpy(bool) & ~text.str[:4].between(*_PANDAS_YEARS).to_numpy(bool)
    is_iso = is_iso & ~is_far
    values = np.full(len(text), "NaT", MICROSECONDS)
    has_zone = text.str.contains(_ZONED).to_numpy(bool) & text.str.contains("[:T]").to_numpy(bool)
    for rows in (is_iso & has_zone, is_iso & ~has_zone):  # together, pandas may carry one row's zone on to the next
        parsed = pandas.to_datetime(text[rows], format="ISO8601", utc=True, errors="coerce")
        values[rows] = parsed.dt.tz_localize(None).to_numpy(MICROSECONDS)
    for row in np.flatnonzero(~is_iso):
        values[row], has_zone[row] = _spelled_date(text[row])
    values[ends_day] += np.timedelta64(1, "D")

    has_zone = has_zone[~np.isnat(values)]
    if has_zone.any():
        notes.append(
            "times are converted to UTC" + ("" if has_zone.all() else ", and those without a zone taken as UTC")
        )
    return Dates(values[codes], notes)


def _with_year_first(text: pandas.Series, order: str | None, what: str) -> tuple[pandas.Series, list[str]]:
    """Rewrite such as 03/06/1987. All cells have one order, so one day beyond the 12th settles it."""
    parts = text.str.extract(_YEAR_ELSEWHERE).dropna()
    if parts.empty:
        return text, []
    first, second, third = (parts[column].astype(int) for column in range(3))
    notes = []
    if order is None:
        order = _evident_order(text[parts.index], first, second, third, what)
        notes.append(f"dates are read as {'day/month/year' if order == 'dmy' else 'month/day/year'}")
    field = dict(zip(order, (first, second, third), strict=True))
    century = np.where(field["y"] >= _CENTURY_TURN, 1900, 2000) * (field["y"] < 100)
    year, month, day = (number.astype(str).str.zfill(2) for number in (field["y"] + century, field["m"], field["d"]))
    text = text.copy()
    text[parts.index] = year + "-" + month + "-" + day + parts[3]
    return text, notes


def _evident_order(
    cells: pandas.Series, first: pandas.Series, second: pandas.Series, third: pandas.Series, what: str
) -> str:
    day_first = first > _MONTHS
    month_first = second > _MONTHS
    if day_first.any() and month_first.any():
        raise InputError(
            f"{what} has the day first in {cells[day_first].iloc[0]!r} and the month first in "
            f"{cells[month_first].iloc[0]!r}. Write all dates in one order."
        )
    # With two digits throughout, 20/03/05 may be in 2020 too. The year is then the part that changes least.
    may_be_year_first = third.max() <= 31 and first.nunique() <= third.nunique() and not month_first.any()
    if may_be_year_first or not (day_first.any() or month_first.any()):
        raise InputError(
            f"In {what}, day and month are ambiguous, as in {cells.iloc[0]!r}. Give --date-order (date_order in "
            "read_points): dmy if the day comes first, mdy if the month does, ymd if the year does."
        )
    return "dmy" if day_first.any() else "mdy"


def _spelled_date(text: str) -> tuple[np.datetime64, bool]:
    """Such as "3 June 1987, 2 pm CET", and whether it has a zone. It must state its year and its month."""
    from dateutil import parser

    unread = np.datetime64("NaT", "s"), False
    if not re.search(r"[A-Za-z]{3}|^\d{4}-\d\d-\d\d", text):
        return unread
    text = re.sub(r"(UTC|GMT)\s?(?=[-+]\d)", "", text)  # dateutil takes UTC+2 for two hours west
    zones = {name: 3600 * hours for name, hours in _ZONES.items()}
    try:
        with warnings.catch_warnings(action="error"):  # it only warns of a zone that it does not know
            date, other = (
                parser.parse(text, default=datetime(year, month, 1), tzinfos=zones)
                for year, month in ((2000, 1), (2004, 3))
            )
    except (ValueError, OverflowError, parser.UnknownTimezoneWarning):
        return unread
    if date != other:
        return unread
    in_utc = date.astimezone(UTC).replace(tzinfo=None) if date.tzinfo else date
    return np.datetime64(in_utc, "us"), date.tzinfo is not None


def compact_dates(numbers: Array) -> Array | None:
    """Numbers such as 19870603 or 1987060312 as dates, if all that are not NaN are such."""
    import pandas

    known = np.isfinite(numbers)
    distinct, place = np.unique(numbers[known], return_inverse=True)
    if not len(distinct) or (distinct % 1).any() or (digits := len(f"{distinct[0]:.0f}")) not in _COMPACT:
        return None
    first_year, last_year = distinct[[0, -1]] // 10 ** (digits - 4)
    if first_year < _COMPACT_YEARS[0] or last_year > _COMPACT_YEARS[1]:
        return None
    text = pandas.Series(distinct.astype(np.int64)).astype(str)
    parsed = pandas.to_datetime(text, format=_COMPACT[digits], errors="coerce")
    if not (parsed.dt.strftime(_COMPACT[digits]) == text).all():
        return None
    values = np.full(len(numbers), "NaT", MICROSECONDS)
    values[known] = parsed.to_numpy(MICROSECONDS)[place]
    return values
