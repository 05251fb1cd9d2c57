"""Dates as people type them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..support.arrays import Array
from ._date_fields import MONTHS, date_fields
from ._times_of_day import DAY, HOUR, ZONES, seconds_of_day

if TYPE_CHECKING:
    import pandas

MICROSECONDS = "datetime64[us]"  # nanoseconds would end at the years 1678 and 2262
_MOST_YEARS = 290_000  # from 1970, that microseconds reach
_WEEKS = 53

# What pandas reads quickly, in the years that all its versions can hold.
_PLAIN_ISO = r"(1[7-9]|2[01])\d\d-\d\d-\d\d([ T]([01]\d|2[0-3]):\d\d(:[0-5]\d(\.\d+)?)?(Z|[-+]\d\d:\d\d)?)?"
_TIDYING = {
    r"^'|^=\"|\"$": "",  # spreadsheets' ways to keep text
    r"\s+": " ",
    r"^(\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?),? (.*\d{4}.*|\d+[-/.]\d+[-/.]\d+)$": r"\2 \1",
    r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ": "",
    r"(?i)(?<=\d)(st|nd|rd|th)\b| (of|de|at)(?= )": "",
    r"(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일]": r"\1-\2-\3",
    "[−–‐‑]": "-",
}
_COMPACT = {6: "%Y%m", 7: "%Y%j", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}  # by their digits
_COMPACT_YEARS = (1800, 2200)  # beyond them such a number is more likely a count of seconds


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
    values = np.full(len(text), "NaT", MICROSECONDS)
    is_plain = text.str.fullmatch(_PLAIN_ISO).to_numpy(bool)
    has_zone = is_plain & text.str.contains(r":.*[-+Z]").to_numpy(bool)
    for rows in (has_zone, is_plain & ~has_zone):  # together, pandas may carry one row's zone on to the next
        plain = pandas.to_datetime(text[rows], format="ISO8601", utc=True, errors="coerce")
        values[rows] = plain.dt.tz_localize(None).to_numpy(MICROSECONDS)

    notes: list[str] = []
    if (is_other := ~is_plain & (text != "").to_numpy()).any():
        others = text[is_other]
        for pattern, tidied in _TIDYING.items():
            others = others.str.replace(pattern, tidied, regex=True)
        fields, notes = date_fields(others, order, what, among=int(is_plain.sum()))
        seconds, has_zone[fields.index] = seconds_of_day(fields["rest"].astype(object))
        values[fields.index] = later_by(calendar_dates(fields), seconds)
        for row in others.index.difference(fields.index):
            values[row], has_zone[row] = _free_text_date(text[row])

    has_zone = has_zone[~np.isnat(values)]
    if has_zone.any():
        others_too = "" if has_zone.all() else ", and those without a zone taken as UTC"
        notes.append(f"times are converted to UTC{others_too}")
    return Dates(values[codes], notes)


def calendar_dates(fields: Mapping[str, Array] | pandas.DataFrame) -> Array:
    """From a ``year``, and a ``month`` and a ``day``, a ``day_of_year``, or an ISO ``week`` and a ``weekday``.

    A field that is absent or NaN is the first of its kind. Days may have fractions. NaT where there is no such date.
    """
    year = np.asarray(fields["year"], float)
    month, day, day_of_year, week, weekday = (
        np.asarray(fields[name], float) if name in fields else np.full(len(year), np.nan)
        for name in ("month", "day", "day_of_year", "week", "weekday")
    )
    month = np.nan_to_num(month, nan=1)
    is_sound = (np.abs(year) < _MOST_YEARS) & (year % 1 == 0) & np.isin(month, range(1, MONTHS + 1))
    start = np.where(is_sound, (year - 1970) * MONTHS + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    end = start + np.where(np.isnan(day_of_year), 1, MONTHS).astype("timedelta64[M]")
    first_day, next_first_day = (each.astype("datetime64[D]").astype(np.int64) for each in (start, end))
    days = np.nan_to_num(np.where(np.isnan(day_of_year), day, day_of_year), nan=1) - 1
    is_sound &= (days >= 0) & (days < next_first_day - first_day) & ~((week < 1) | (week > _WEEKS))
    first_monday = 3 - (first_day + 6) % 7  # of the week that holds 4 January; 1 January 1970 was a Thursday
    days = np.where(np.isnan(week), days, first_monday + 7 * (week - 1) + np.nan_to_num(weekday, nan=1) - 1)
    return later_by(start, np.where(is_sound, days * DAY, np.nan))


def later_by(dates: Array, seconds: Array) -> Array:
    """NaT where the seconds are NaN."""
    steps = np.round(np.nan_to_num(seconds, posinf=0, neginf=0) * 1e6).astype(np.int64).astype("timedelta64[us]")
    return np.where(np.isfinite(seconds), dates.astype(MICROSECONDS) + steps, np.datetime64("NaT", "us"))


def _free_text_date(text: str) -> tuple[np.datetime64, bool]:
    """Such as "Wed Jun 3 14:00:00 CET 1987", and whether it has a zone. It must state its year and its month."""
    from dateutil import parser

    unread = np.datetime64("NaT", "s"), False
    if not (re.search(r"[A-Za-z]{3}", text) and re.search(r"(?<![-+\d])\d{4}\b", text)):
        return unread
    text = re.sub(r"(UTC|GMT)\s?(?=[-+]\d)", "", text)  # dateutil takes UTC+2 for two hours west

    def zone(name: str | None, offset: int | None) -> int | None:
        return offset if name is None or offset is not None else int(HOUR * ZONES[name])

    try:
        date, other = (
            parser.parse(text, default=datetime(year, month, 1), tzinfos=zone) for year, month in ((2000, 1), (2004, 3))
        )
    except (ValueError, OverflowError, KeyError):
        return unread
    if date != other:
        return unread
    in_utc = date.astimezone(UTC).replace(tzinfo=None) if date.tzinfo else date
    return np.datetime64(in_utc, "us"), date.tzinfo is not None


def compact_dates(numbers: Array) -> Array | None:
    """Numbers such as 19870603, 19870603.5 or 1987060312 as dates, if all that are not NaN are such."""
    import pandas

    known = np.isfinite(numbers)
    whole, fraction = np.divmod(numbers[known], 1)
    distinct, place = np.unique(whole, return_inverse=True)
    form = _COMPACT.get(digits := len(f"{distinct[0]:.0f}")) if len(distinct) else None
    if form is None or (fraction.any() and not form.endswith(("d", "j"))):
        return None
    first_year, last_year = distinct[[0, -1]] // 10 ** (digits - 4)
    if first_year < _COMPACT_YEARS[0] or last_year > _COMPACT_YEARS[1]:
        return None
    text = pandas.Series(distinct.astype(np.int64)).astype(str)
    ends_day = text.str.fullmatch(r"\d{8}240*").to_numpy(bool)
    text = text.mask(ends_day, text.str[:8].str.ljust(digits, "0"))
    parsed = pandas.to_datetime(text, format=form, errors="coerce")
    if not (parsed.dt.strftime(form) == text).all():
        return None
    values = np.full(len(numbers), "NaT", MICROSECONDS)
    values[known] = later_by(parsed.to_numpy(MICROSECONDS)[place], DAY * (fraction + ends_day[place]))
    return values
