"""The layout of a text table: its delimiter, its header and its first row of data."""

import csv
import re
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._names import find_coordinate
from ._numbers import looks_numeric

_DELIMITERS = ("\t", ";", ",", "|", " ")
_COMMENTS = ("#", "%", ">", "//", "!")  # ">" starts a segment in GMT's tables
_SAMPLE = 2000  # lines


def is_comment(line: str, delimiter: str | None = None) -> bool:
    """A row may start with a label such as "#12" or "#N/A"; then its delimiter and numbers give it away."""
    line = line.lstrip()
    if not line.startswith(_COMMENTS):
        return False
    return delimiter in (None, " ") or not re.match(rf"#(\d+|N/A|[A-Z]+[!?]){re.escape(delimiter or '')}", line)


def _split(line: str, delimiter: str) -> list[str]:
    line = " ".join(line.split()) if delimiter == " " else line
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def count_figures(cells: list[str]) -> int:
    return sum(map(looks_numeric, cells))


def _sniff(lines: list[str], source: str) -> str:
    """The delimiter that turns most cells into numbers. Spaces and commas also occur inside cells."""
    best, most = None, 0.0
    for delimiter in _DELIMITERS:
        if delimiter == " " or any(delimiter in line for line in lines):
            counts = np.array([count_figures(_split(line, delimiter)) for line in lines])
            score = float(np.mean(counts * (counts >= 2))) if lines else 0.0
            if (
                delimiter != " "
                and np.mean(counts >= 2) > 0.5
                and (delimiter != "," or not _spaced_decimal_commas(lines))
            ):
                return delimiter
            if score > most:
                best, most = delimiter, score
    if best is None:
        raise InputError(f"{source} has no rows with two or more numbers, so it is not a table of points.")
    return best


def _spaced_decimal_commas(lines: list[str]) -> bool:
    return bool(np.mean([len(re.findall(r"(?<!\S)[-+]?\d+,\d+(?!\S)", line)) >= 2 for line in lines]) > 0.5)


def _header_cells(line: str, delimiter: str, width: int) -> list[str] | None:
    """The line as column names, if it has the right number of them."""
    comment = is_comment(line)
    bare = line.lstrip().lstrip("#%>/!").lstrip(" ") if comment else line
    forms = [(bare, delimiter)]
    if comment or delimiter == " ":
        glued = re.sub(r"\s+(?=[(\[])", "", re.sub(r"^[\w ]+:\s+", "", bare))
        forms += [(glued, other) for other in (delimiter, ",", " ")] + [(re.sub(r"\s{2,}", "\t", bare.strip()), "\t")]
    for text, mark in forms[::-1] if comment and len(_split(bare, delimiter)) != width else forms:
        cells = _split(text, mark)
        while len(cells) > width and not cells[-1]:
            cells.pop()
        if len(cells) == width or (not comment and delimiter != " " and len(cells) >= 2):
            return cells if sum(map(bool, cells)) >= 2 else None
    return None


def _names_coordinates(cells: list[str], wanted: Collection[str]) -> bool:
    found = {place for name in ("lon", "lat", "x", "y", "z", "angle") for place in find_coordinate(name, cells)}
    found |= {place for place, cell in enumerate(cells) if cell in wanted and not looks_numeric(cell)}
    return len(found) >= 2


def _find_header(lines: list[str], delimiter: str, width: int, wanted: Collection[str]) -> tuple[list[str] | None, int]:
    """The column names, if any, and the index of the line after them or of the first row of data."""
    named, unnamed, run, first_data = None, [], 0, None
    for index, line in enumerate(lines[:_SAMPLE]):
        cells = _split(line, delimiter)
        if not any(cells):
            continue
        names = _header_cells(line, delimiter, width)
        # Once a header is known, a later row replaces it only if it is neither data nor the units under it.
        is_below = named is not None and named[1] == index and not is_comment(lines[index - 1])
        is_taken = named is not None and (named[0] == names or count_figures(cells) >= 2 or is_below)
        if names and not is_taken and _names_coordinates(names, wanted):
            named, run = (names, index + 1), 0
            continue
        if count_figures(cells) >= 2 and not is_comment(line, delimiter):
            fits = len(cells) >= width - 1 and count_figures(cells) >= min(width, 3) - 1
            first_data = index if first_data is None and fits else first_data
            if (run := run + 1) >= 3 and first_data is not None:
                break
        elif names and first_data is None and len(names) >= width and count_figures(names) < 2:
            unnamed.append((names, index + 1))
    if named:
        return named
    if len(unnamed) > 1 and unnamed[-2][1] + 1 == unnamed[-1][1] and not is_comment(lines[unnamed[-2][1] - 1]):
        return unnamed[-2]  # names, then units
    if unnamed and not is_comment(lines[unnamed[-1][1] - 1]):
        return unnamed[-1]
    return None, first_data or 0


def _is_aligned(lines: list[str]) -> bool:
    """Whether tabs and spaces are mixed to line up plain decimal numbers."""
    cells = lines[-1].split()
    return len({len(line.split()) for line in lines[-20:]}) <= 2 and sum("." in cell for cell in cells) > lines[
        -1
    ].count("\t")


class Layout(NamedTuple):
    delimiter: str
    names: list[str] | None
    start: int
    """The index of the first line after the header."""
    typical: list[str]
    """The cells of a row of the commonest width."""


def find_layout(lines: list[str], source: str, delimiter: str | None, wanted: Collection[str]) -> Layout:
    sample = [line for line in lines[:_SAMPLE] if line.strip(" \t,;") and not is_comment(line)][-80:]
    delimiter = delimiter or _sniff(sample, source)
    rows = [cells for line in sample if count_figures(cells := _split(line, delimiter)) >= 2]
    if not rows:
        raise InputError(f"{source} has no rows with two or more numbers, so it is not a table of points.")
    if delimiter == "\t" and any(count_figures(cell.split()) > 1 for cell in rows[-1]) and _is_aligned(sample):
        delimiter, rows = " ", [_split(line, " ") for line in sample]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    typical = next(cells for cells in reversed(rows) if len(cells) == width)
    return Layout(delimiter, *_find_header(lines, delimiter, width, wanted), typical)
