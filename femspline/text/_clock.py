"""Times as numbers: dates count in days, and plain numbers stay as they are."""

import re
from dataclasses import dataclass
from datetime import timedelta
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from ..support.arrays import Array
from ..support.checks import as_finite, as_number
from ..support.errors import InputError, listed
from ..support.quiet import library_warnings_ignored
from ._dates import MICROSECONDS, parse_dates

Times: TypeAlias = Any
"""One time or several: numbers, text, or the dates of Python, NumPy, pandas, xarray or cftime."""
Duration: TypeAlias = float | str | timedelta | np.timedelta64

GREGORIAN = "proleptic_gregorian"  # NumPy's calendar
_WITHOUT_YEAR_ZERO = ("standard", "julian")
_EPOCH = "days since 1970-01-01"
_DAY = np.timedelta64(1, "D")
_MILLISECONDS = 86_400_000  # in a day; a double holds today's dates to a thousandth of one
_MONTH = 365.25 / 12  # days
_DAYS = {
    "s|secs?|seconds?": 1 / 86_400,
    "min|mins|minutes?": 1 / 1440,
    "h|H|hrs?|hours?": 1 / 24,
    "d|D|days?": 1.0,
    "w|W|weeks?": 7.0,
    "M|MS|mo|months?": _MONTH,
    "y|Y|YS|yrs?|years?": 12 * _MONTH,
}
_WORDS = (("years", 730.5, 365.25), ("days", 2, 1), ("hours", 2 / 24, 1 / 24), ("minutes", 0, 1 / 1440))  # from; unit
_LAST_DAY_OF_ALL_MONTHS = 28
_SLACK = 1e-6  # of a step: the last one counts though rounding puts it beyond the end
_MOST_STEPS = 10_000_000  # more are a mistake in the unit


@dataclass(frozen=True)
class Clock:
    calendar: str | None
    """By its name in the CF conventions; None for plain numbers."""

    @classmethod
    def of(cls, time: Times) -> "Clock":
        array = np.ravel(np.asarray(time))
        if array.dtype.kind in "fium" or not len(array) or isinstance(array[0], Real | timedelta):
            return cls(None)
        return cls(getattr(array[0], "calendar", GREGORIAN))

    def numbers(self, time: Times, name: str = "time") -> Array:
        """Return the times as a one-dimensional array of numbers."""
        if getattr(getattr(time, "dtype", None), "tz", None) is not None:  # NumPy would make an object of each
            time = time.to_numpy(MICROSECONDS)
        array = np.ravel(time if isinstance(time, np.ndarray) else np.asarray(time))
        if (Clock.of(array).calendar is None) != (self.calendar is None) and len(array):
            given, fitted = ("a date", "numbers") if self.calendar is None else ("a number", "dates")
            raise InputError(f"{name} is {given}, such as {array[0]}, and the data's times are {fitted}.")
        if self.calendar is None:
            is_elapsed = array.dtype.kind == "m" or (len(array) and isinstance(array[0], timedelta))
            return as_finite(array.astype("timedelta64[us]") / _DAY if is_elapsed else array, name)
        days = self._days(array, name)
        if (wrong := np.isnan(days)).any():
            raise InputError(
                f"{name} is no date in {wrong.sum():,} row(s), such as {str(array[wrong][0])!r}: "
                f"rows {listed(np.flatnonzero(wrong))}."
            )
        return days

    def _days(self, array: Array, name: str) -> Array:
        import pandas

        if array.dtype.kind != "M" and len(array):
            if self.calendar != GREGORIAN or hasattr(array[0], "calendar"):
                return self._days_in_own_calendar(array, name)
            array = parse_dates(pandas.Series(array), None, name).values
        elif self.calendar != GREGORIAN:
            return self._days_in_own_calendar(array.astype(str), name)
        return (array.astype(MICROSECONDS) - np.datetime64(0, "D")) / _DAY

    def _days_in_own_calendar(self, array: Array, name: str) -> Array:
        """Return cftime's dates as days, from their year, month, day and so on. February may have a 30th."""
        import cftime
        import pandas

        codes, distinct = pandas.factorize(array, use_na_sentinel=False)
        make: Any = cftime.datetime
        with library_warnings_ignored():  # that the conventions advise against years before 1
            try:
                dates = [
                    date
                    if getattr(date, "calendar", None) == self.calendar
                    else make(*_fields(date), calendar=self.calendar)
                    for date in distinct
                ]
            except (TypeError, ValueError) as error:
                raise InputError(f"{name} must be year-month-day in the {self.calendar} calendar ({error}).") from None
            return np.asarray(cftime.date2num(dates, _EPOCH, self.calendar), float)[codes]

    def labels(self, numbers: Array) -> Array:
        """Turn numbers back into the user's kind of time. This is the inverse of ``numbers``."""
        if self.calendar is None:
            return numbers
        milliseconds = np.round(numbers * _MILLISECONDS).astype(np.int64)
        if self.calendar == GREGORIAN:
            return milliseconds.astype("datetime64[ms]").astype(MICROSECONDS)
        import cftime

        with library_warnings_ignored():
            return np.asarray(cftime.num2date(milliseconds, _EPOCH.replace("days", "milliseconds"), self.calendar))

    def texts(self, numbers: Array) -> list[str]:
        """Write the times, all with the same fields, and with no more than some of them need."""
        if self.calendar is None:
            return [f"{number:.12g}" for number in numbers]
        texts = [_iso_text(*_fields(label)) for label in self.labels(numbers)]
        thousandths = np.round(numbers * _MILLISECONDS).astype(np.int64) % 1000
        texts = [f"{text}.{part:03}" for text, part in zip(texts, thousandths, strict=True)]
        for ending in (".000", ":00", " 00:00"):
            if all(text.endswith(ending) for text in texts):
                texts = [text.removesuffix(ending) for text in texts]
        return texts

    def duration(self, given: Duration, name: str) -> float:
        """A bare number is in days, or in the unit of times that are numbers."""
        if isinstance(given, str) and (match := re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)?\s*([A-Za-z]+)\s*", given)):
            unit = next((days for words, days in _DAYS.items() if re.fullmatch(words, match[2])), None)
            if unit is None:
                raise InputError(f"{name} has the unit {match[2]!r}. Use s, min, h, D, W, M for months, or Y.")
            days = float(match[1] or 1) * unit
        elif isinstance(given, timedelta | np.timedelta64):
            days = float(np.timedelta64(given, "us") / _DAY)
        else:
            return as_number(given, name, words=["1D", "6h"] if self.calendar else [])
        if self.calendar is None:
            raise InputError(
                f"The data's times are plain numbers, so {name} must be one too; got {given!r}. "
                "To read them as dates, give --time-format (time_format in read_points)."
            )
        return as_number(days, name)

    def in_words(self, duration: float) -> str:
        if self.calendar is None:
            return f"{duration:.3g}"
        return next(f"{duration / unit:.3g} {word}" for word, least, unit in _WORDS if duration >= least)

    def steps(self, first: float, last: float, step: float, *, aligned: bool) -> Array:
        """Return times a step apart, from ``first`` or if ``aligned`` from the next whole step.

        Whole months follow the calendar.
        """
        if (last - first) / step > _MOST_STEPS:
            raise InputError(
                f"A step of {self.in_words(step)} gives {(last - first) / step:.3g} times. Check its unit."
            )
        months = round(step / _MONTH)
        if self.calendar is not None and np.isclose(months * _MONTH, step, rtol=1e-9):
            times = self._monthly(first, last, months, aligned=aligned)
        else:
            start = np.ceil(first / step - _SLACK) * step if aligned else first
            times = start + step * np.arange(max(int((last - start) / step) + 2, 0))
        times = times[(times >= first - _SLACK * step) & (times <= last + _SLACK * step)]
        return times if len(times) else np.array([first])

    def _monthly(self, first: float, last: float, months: int, *, aligned: bool) -> Array:
        (year, month, day, *_), (last_year, *_) = map(_fields, self.labels(np.array([first, last])))
        start = 12 * year if aligned else 12 * year + month - 1
        day = 1 if aligned else min(day, _LAST_DAY_OF_ALL_MONTHS)
        counts = range(start, 12 * (last_year + 1), months)
        skips_zero = self.calendar in _WITHOUT_YEAR_ZERO
        days = self.numbers(
            [_iso_text(count // 12, count % 12 + 1, day) for count in counts if count // 12 or not skips_zero]
        )
        return days if aligned else np.maximum(days + first % 1, first)


def _fields(date: object) -> list[int]:
    """The year with its sign, the month, and so on to the second."""
    return [int(part) for part in re.findall(r"^-\d+|\d+", str(date).strip())[:6]]


def _iso_text(year: int, month: int, day: int, hour: int = 0, minute: int = 0, second: int = 0) -> str:
    return f"{'-' * (year < 0)}{abs(year):04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}"
