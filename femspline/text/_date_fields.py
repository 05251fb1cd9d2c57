"""The year, the month and the day in dates that are text. One column is taken to have one order."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError

if TYPE_CHECKING:
    import pandas

DATE_ORDERS = ("dmy", "mdy", "ymd")
MONTHS = 12
LONGEST_MONTH = 31
_SHORTEST_MONTH = 28
_CENTURY = 100
_CENTURY_TURN = 69  # two-digit years from here on are of the 1900s, as in POSIX
_ORDER_WORDS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
_OPTION = "--date-order (date_order in read_points)"

# How the months' names begin in English, German, Dutch, French, Spanish, Portuguese and Italian.
_MONTH_STARTS = (
    *("j[aä]n|ene|gen", "f[eé][bv]", "m[aä]e?r|mrz|maa|mrt", "a[pvb]r", "ma[yig]|mei", "jui?n|giu"),
    *("jui?l|lug", "aug|ao[uû]|ago", "se[pt]", "o[cktu]t", "nov", "d[eé][cz]|dic"),
)
_PARTS = {
    "YEAR": r"(?P<year>\d{4})",
    "ANY_YEAR": r"(?P<year>[-+]?\d{4,6}|-\d{1,3})",
    "MONTH": r"(?P<month>\d\d?)",
    "NAME": r"(?P<name>[^\W\d_]{3,})\.?",
    "DAY": r"(?P<day>\d\d?)",
    "FIRST": r"(?P<first>\d\d?)",
    "LAST": r"'?(?P<last>\d\d)(?!:\d\d(?!:\d\d:))",  # and not the hour of a date that has no year
    "MARK": r"[-/.] ?",
    "GAP": r"[-/., ]{0,2}",
}
# Where the groups are called first, middle and last, the order must be settled from the whole column.
_SPELLINGS = (
    r"{FIRST}{MARK}(?P<middle>\d\d?){MARK}(?P<last>\d{{4}}|\d\d?)",
    r"{ANY_YEAR}{MARK}{MONTH}{MARK}{DAY}",
    r"{YEAR} {MONTH} {DAY}",
    r"{YEAR}(?P<month>\d\d)(?P<day>\d\d)",
    r"{DAY}{GAP}{NAME}{GAP}{YEAR}",
    r"{FIRST}{GAP}{NAME}{GAP}{LAST}",
    r"{NAME}{GAP}{DAY}[-/., ]{{1,2}}{YEAR}",
    r"{NAME}{GAP}{DAY}[-/., ]{{1,2}}{LAST}",
    r"{YEAR}{GAP}{NAME}{GAP}{DAY}",
    r"{YEAR}[-/:](?P<day_of_year>\d{{3}})",
    r"{YEAR}-?W(?P<week>\d\d)(?:-?(?P<weekday>[1-7]))?",
    r"{ANY_YEAR}[-/M]{MONTH}$",
    r"{MONTH}{MARK}{YEAR}$",
    r"{NAME}{GAP}{YEAR}$",
    r"{YEAR}{GAP}{NAME}$",
    r"{NAME}{GAP}{LAST}$",
    r"{FIRST}{GAP}{NAME}$",
    r"{YEAR}{GAP}Q(?P<quarter>[1-4])$",
    r"Q(?P<quarter>[1-4]){GAP}{YEAR}$",
)
_NUMBERS = ("year", "month", "day", "first", "middle", "last", "day_of_year", "week", "weekday", "quarter")


def month_numbers(names: pandas.Series) -> Array:
    """NaN where a cell is no month's name."""
    numbers = {
        name: number
        for name in names.dropna().unique()
        for number, start in enumerate(_MONTH_STARTS, 1)
        if re.fullmatch(rf"(?i)({start})[^\W\d_]*\.?", str(name).strip())
    }
    return np.array(names.map(numbers), float)


def date_fields(text: pandas.Series, order: str | None, what: str, *, among: int) -> tuple[pandas.DataFrame, list[str]]:
    """Return the numbers in each cell that starts with a date, with the ``rest`` of its text; and what was assumed.

    The column has ``among`` other dates, which need no reading here.
    """
    fields = _matched(text)
    has_name = fields["name"].notna()
    fields.loc[has_name, "month"] = month_numbers(fields["name"][has_name])
    fields = fields[~has_name | fields["month"].notna()].copy()
    fields["month"] = fields["month"].fillna(3 * fields["quarter"] - 2)
    has = fields.notna()
    notes = []
    if (rows := has["middle"]).any():
        own = order or _order_of_numbers(fields[rows], text, what)
        fields.loc[rows, _field_names(own)] = fields.loc[rows, ["first", "middle", "last"]].to_numpy()
        notes += [] if order else [f"dates are read as {_ORDER_WORDS[own]}"]
    if (rows := has["name"] & has["first"] & has["last"]).any():
        own = order or _order_around_name(fields[rows], text, what)
        names = ["year", "day"] if own == "ymd" else ["day", "year"]
        fields.loc[rows, names] = fields.loc[rows, ["first", "last"]].to_numpy()
    rows = has["name"] & ~has["day"] & (has["first"] != has["last"])
    if 2 * rows.sum() > len(fields) + among:  # among whole dates, such a cell is one that lacks its year
        fields.loc[rows, "year"] = _lone_years(fields[rows], order, text, what)
    rows = has["name"] & has["day"] & has["last"]
    fields.loc[rows, "year"] = fields["last"][rows]
    if (rows := ~has["year"] & (fields["year"] < _CENTURY)).any():
        fields.loc[rows, "year"] = years = with_century(fields["year"][rows].to_numpy())
        notes.append(century_note(years))
    return fields, notes


def _matched(text: pandas.Series) -> pandas.DataFrame:
    import pandas

    found = []
    for spelling in _SPELLINGS:
        pattern = rf"(?i)^{spelling.format(**_PARTS)}(?P<rest>$|[T_ ,:.].*|Z|[-+]\d\d:\d\d)$"
        groups = text.str.extract(pattern).dropna(subset="rest")
        found.append(groups)
        if (text := text.drop(groups.index)).empty:
            break
    fields = pandas.concat(found).reindex(columns=[*_NUMBERS, "name", "rest"])
    return fields.astype(dict.fromkeys(_NUMBERS, float))


def _field_names(order: str) -> list[str]:
    return [{"d": "day", "m": "month", "y": "year"}[letter] for letter in order]


def with_century(years: Array) -> Array:
    """1969 to 2068. A record that runs through 68 and 69 is not torn there, and is of the 1900s."""
    distinct = np.unique(years[np.isfinite(years)])
    turn = _CENTURY_TURN
    if len(distinct) and distinct[0] < turn <= distinct[-1]:
        gaps = np.diff(distinct, prepend=distinct[-1] - _CENTURY)
        if gaps[np.searchsorted(distinct, turn)] < gaps.max():
            turn = min(turn, distinct[gaps.argmax()])
    return np.asarray(years + np.where(years >= turn, 1900, 2000))


def century_note(years: Array) -> str:
    ends = dict.fromkeys(f"{year:.0f}" for year in (np.nanmin(years), np.nanmax(years)))
    return f"years of two digits are read as {' to '.join(ends)}"


def _order_of_numbers(fields: pandas.DataFrame, text: pandas.Series, what: str) -> str:
    """Return the order of the day, the month and the year in dates that are all numbers.

    One day beyond the 12th settles it.
    """
    first, middle, last = (fields[name] for name in ("first", "middle", "last"))
    cells = text[fields.index]
    if (first > LONGEST_MONTH).mean() > 1 / 2 and last.max() <= LONGEST_MONTH:
        return "ymd"
    day_first = first > MONTHS
    month_first = middle > MONTHS
    if day_first.any() and month_first.any():
        raise InputError(
            f"{what} has the day first in {cells[day_first].iloc[0]!r} and the month first in "
            f"{cells[month_first].iloc[0]!r}. Write all dates in one order."
        )
    # With two digits throughout, 20/03/05 may be in 2020 too. The year is then the part that changes least.
    may_be_year_first = last.max() <= LONGEST_MONTH and first.nunique() <= last.nunique() and not month_first.any()
    if may_be_year_first or not (day_first.any() or month_first.any()):
        raise InputError(
            f"In {what}, day and month are ambiguous, as in {cells.iloc[0]!r}. Give {_OPTION}: dmy if the day comes "
            "first, mdy if the month does, ymd if the year does."
        )
    return "mdy" if month_first.any() else "dmy"


def _order_around_name(fields: pandas.DataFrame, text: pandas.Series, what: str) -> str:
    """Return the order of the fields around a month's name.

    In 30-Jan-24 the day comes first, unless the column speaks against it.
    """
    first, last = fields["first"], fields["last"]
    are_days = [numbers.between(1, LONGEST_MONTH) for numbers in (first, last)]
    if not are_days[1].all():
        return "dmy"
    if not are_days[0].all():
        return "ymd"
    is_monthly = (first == 1).all() and last.nunique() < _SHORTEST_MONTH and fields["month"].nunique() > 2
    if first.nunique() < last.nunique() and not is_monthly:
        raise InputError(
            f"In {what}, day and year are ambiguous, as in {text[fields.index[0]]!r}: the last number changes more "
            f"than the first. Give {_OPTION}: dmy if the day comes first, ymd if the year does."
        )
    return "dmy"


def _lone_years(fields: pandas.DataFrame, order: str | None, text: pandas.Series, what: str) -> pandas.Series:
    """Oct-23 is how a spreadsheet writes a month, and 23-Oct a day without its year."""
    numbers = fields["last"].fillna(fields["first"])
    months = fields["month"].nunique()
    changes_like_days = np.ptp(numbers) >= months and (months < 3 or numbers.max() >= _SHORTEST_MONTH)
    could_be_days = numbers.between(1, LONGEST_MONTH).all() and (fields["first"].notna().any() or changes_like_days)
    if could_be_days and order is None:
        raise InputError(
            f"In {what}, the number in {text[fields.index[0]]!r} could be a year, or a day that has no year. If it is "
            f"the year, give {_OPTION}: ymd if it comes first, and else mdy. Otherwise add the year."
        )
    return numbers
