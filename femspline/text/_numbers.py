"""Numbers and angles as people write them."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError

if TYPE_CHECKING:
    import pandas


BLANKS = {"", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "null", "none", "-", "--", "—", "?", ".", "*"}

LIMIT_MARK = r"(?:[<>]=?|[≤≥])\s*"  # before a detection limit
_SAMPLE = 20_000  # cells that tell a column's decimal mark
_FULL_WIDTH_LETTERS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN_LETTERS = _FULL_WIDTH_LETTERS | dict.fromkeys(map(ord, "−–‐‑"), ord("-"))
_DEGREES = r"(?P<degrees>\d+(?:\.\d*)?)"
_MINUTES = r"(?:\s*[°º˚d:\s-]\s*(?P<minutes>\d+(?:\.\d*)?)"
_SECOND_MARK = r"(?:\s*(?:[\"″”]|''|′′|’’)|(?<=\d)s(?=\s*[NSEW]))?"
_SECONDS = rf"(?:\s*['′’m:\s-]\s*(?P<seconds>\d+(?:\.\d*)?){_SECOND_MARK}|\s*['′’m])?|\s*(?:[°º˚d]|deg))?"
_ANGLE = re.compile(
    rf"^(?P<before>[NSEW])?\s*(?P<sign>[-+])?{_DEGREES}{_MINUTES}{_SECONDS}\s*(?P<after>[NSEW])?$", re.I
)
_FIGURE = re.compile(r"[-+]?(\d[\d.,]*\d|\d|[.,]\d+)\.?([eEdD][-+]?\d+)?")
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+"


def is_figure(cell: str) -> bool:
    """Whether it is written as a number, or as a limit such as <0.5. An angle such as W-1 is not."""
    cell = cell.translate(_PLAIN_LETTERS).strip().strip("()").removesuffix("-")
    return bool(_FIGURE.fullmatch(re.sub(rf"^{LIMIT_MARK}|(?<=\d)[\s'’](?=\d{{3}})", "", cell)))


def looks_numeric(cell: str) -> bool:
    cell = cell.translate(_PLAIN_LETTERS).strip().strip("()").removesuffix("-")
    return bool(_FIGURE.fullmatch(cell) or (re.search("[°º˚:NSEWnsew]", cell) and _ANGLE.match(cell.replace(",", "."))))


def _plain(cells: Array, decimal: str) -> Array | None:
    """The numbers, if every cell is one that needs no interpreting."""
    if decimal == ",":
        text = "\0".join(cells)
        if "." in text or not len(cells):
            return None
        cells = np.array(text.replace(",", ".").split("\0"), object)
    try:
        return np.where(cells == "", "nan", cells).astype(float)
    except ValueError:
        return None


def _tidy(column: pandas.Series) -> pandas.Series:
    cells = column.str.translate(_PLAIN_LETTERS).str.strip()
    cells = cells.str.replace(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", regex=True)  # accountants' negatives
    return cells.str.replace(r"^'(?=[-+.\d])|^=\"(.*)\"$", r"\1", regex=True)  # spreadsheets' ways to keep text


def _evidence(column: pandas.Series) -> tuple[set[str], bool]:
    """The marks that some cell uses as a decimal mark beyond doubt, and whether any cell has a comma."""
    cells = _tidy(column.iloc[:: 1 + len(column) // _SAMPLE]).str.replace(f"^{LIMIT_MARK}", "", regex=True)
    marks = set()
    for mark in ".,":
        escaped = re.escape(mark)
        has_decimals = cells.str.fullmatch(rf"[^{escaped}]*\d*{escaped}\d+[^.,]*")
        decimals = has_decimals & cells.str.match(r"[-+NSEW.,]?\s*[-+.,]?\d")
        if (decimals & ~cells.str.fullmatch(_GROUPED.format(escaped))).any():
            marks.add(mark)
    return marks, bool(cells.str.fullmatch(_GROUPED.format(",")).any())


def decimal_marks(columns: dict[str, pandas.Series], delimiter: str | None, source: str) -> dict[str, str]:
    """Return each column's decimal mark.

    Its own cells tell it if they can, and else the other columns' do; the default is a point.
    """
    if not any("," in "".join(column.to_numpy(object)) for column in columns.values()):
        return {}
    found = {name: _evidence(column) for name, column in columns.items()}
    shown = set().union(*(marks for marks, _ in found.values()))
    result = {}
    for name, (marks, doubtful_commas) in found.items():
        if len(marks) == 1 or len(shown) == 1:
            (result[name],) = marks or shown
        elif doubtful_commas and not shown and delimiter == ";":
            result[name] = ","
        elif marks or doubtful_commas:
            example = next(cell for cell in columns[name] if "," in cell)
            raise InputError(
                f"{source}: in column {name!r}, the comma in {example!r} could mark decimals or thousands. "
                "Settle it with --decimal , or --decimal ."
            )
        else:
            result[name] = "."
    return result


def to_numbers(column: pandas.Series, decimal: str = ".", hemispheres: str | None = None) -> Array:
    """NaN where a cell is no number. With ``hemispheres`` ("EW", "NS" or ""), angles are read too."""
    import pandas

    if (plain := _plain(column.to_numpy(object), decimal)) is not None:
        return plain
    cells = _tidy(column)
    separator = r"[,'’\s]" if decimal == "." else r"[.'’\s]"
    grouped = cells.str.fullmatch(_GROUPED.format(separator) + rf"(?:{re.escape(decimal)}\d*)?")
    cells = cells.mask(grouped, cells[grouped].str.replace(separator, "", regex=True))
    if decimal == ",":
        cells = cells.str.replace(",", ".")
    numbers = np.full(len(cells), np.nan)
    known = pandas.to_numeric(cells, errors="coerce").notna().to_numpy()
    numbers[known] = cells[known].to_numpy(object).astype(float)  # to_numeric itself is not exact
    rest = cells[~known]
    if hemispheres is None:
        fortran_exponents = rest.str.replace(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", regex=True)
        numbers[~known] = pandas.to_numeric(fortran_exponents, errors="coerce")
    else:
        numbers[~known] = _angles(rest, hemispheres)
    return numbers


def _angles(cells: pandas.Series, hemispheres: str) -> Array:
    parts = cells.str.replace(r"(?<=m)(\s*[\d.]+)s$", r"\1", regex=True).str.extract(_ANGLE)
    degrees, minutes, seconds = (parts[name].astype(float).to_numpy() for name in ("degrees", "minutes", "seconds"))
    letter = (parts["before"].fillna("") + parts["after"].fillna("")).str.upper()
    foreign = (letter != "") & ~letter.isin(list(hemispheres))
    if len(hemispheres) and foreign.sum() > max(len(cells) / 2, 1):
        raise InputError(
            f"{cells[foreign].iloc[0]!r} is not a {'longitude' if 'E' in hemispheres else 'latitude'}. "
            "The columns look swapped: give them as --coords LON,LAT."
        )
    minus = (parts["sign"] == "-").to_numpy()
    unsound = foreign.to_numpy() | (minutes >= 60) | (seconds > 60) | (minus & letter.isin(["N", "E"]).to_numpy())
    unsound |= ((degrees % 1 > 0) & ~np.isnan(minutes)) | ((minutes % 1 > 0) & ~np.isnan(seconds))
    size = degrees + np.nan_to_num(minutes) / 60 + np.nan_to_num(seconds) / 3600
    return np.where(unsound, np.nan, np.where(minus | letter.isin(["S", "W"]).to_numpy(), -size, size))
