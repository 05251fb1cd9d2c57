"""Numbers that count from a date, as the CF conventions write times."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from ...support.arrays import Array
from ...support.quiet import library_warnings_ignored

if TYPE_CHECKING:
    import xarray

_MONTHS_IN = {"months?|mon": 1, "(common_|calendar_)?years?|yrs?|a": 12}
_CALENDAR_NAMES = {"360": "360_day", "365": "365_day", "366": "366_day", "no_leap": "noleap"}  # beside the conventions


def as_times(variable: xarray.Variable) -> xarray.Variable:
    """Dates, if it counts from one; else as it is."""
    import xarray

    match = re.fullmatch(r"(?i)\s*(\w+)\s+(?:since|after|from)\s+([-+]?\d.*)", str(variable.attrs.get("units", "")))
    if match is None or variable.dtype.kind not in "fiu":
        return variable
    unit, origin = match[1].lower(), match[2]
    calendar = str(variable.attrs.get("calendar", "standard")).strip().lower()
    calendar = _CALENDAR_NAMES.get(calendar, calendar)
    if re.match("0+-", origin) and calendar in ("standard", "gregorian"):  # which have no year 0
        calendar = "proleptic_gregorian"
    with suppress(ValueError, OverflowError, TypeError), library_warnings_ignored():
        counts = np.asarray(variable.values)
        is_known = np.isfinite(counts)
        counts = np.where(is_known, counts, counts[is_known].min())  # cftime would take NaN for the origin
        for names, months in _MONTHS_IN.items():
            if re.fullmatch(names, unit):
                counts, unit = _days_of_months(counts * months, origin, calendar), "days"
        coded = xarray.Variable(variable.dims, counts, {"units": f"{unit} since {origin}", "calendar": calendar})
        dates = xarray.decode_cf(xarray.Dataset({"_": coded}))["_"].variable.load()
        return dates if is_known.all() else dates.where(xarray.Variable(variable.dims, is_known))
    return variable


def _days_of_months(months: Array, origin: str, calendar: str) -> Array:
    """The conventions' month is a twelfth of a year, but those who write one mean the calendar's."""
    import cftime

    units = f"days since {origin}"
    start: Any = cftime.num2date(0, units, calendar)
    whole, fraction = np.divmod(months, 1)
    distinct, place = np.unique([whole, whole + 1], return_inverse=True)
    dates = []
    for count in distinct.astype(int).tolist():
        years, month = divmod(start.month - 1 + count, 12)
        year = start.year + years
        if not start.has_year_zero and year * start.year <= 0:
            year += 1 if years > 0 else -1
        first = start.replace(year=year, month=month + 1, day=1)
        dates.append(first.replace(day=min(start.day, first.daysinmonth)))
    begin, end = np.asarray(cftime.date2num(dates, units, calendar), float)[place].reshape(2, *months.shape)
    return np.asarray(begin + fraction * (end - begin))
