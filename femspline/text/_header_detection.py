"""Finding a text table's delimiter, its header and its first row of data."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.coordinate_names import find_coordinate
from ..support.errors import InputError
from ._numbers import looks_numeric

_DELIMITERS = ("\t", ";", ",", "|", " ")
_COMMENTS = ("#", "%", ">", "//", "!")  # ">" starts a segment in GMT's tables
_SAMPLE = 2000  # lines, within which the data must start
_SNIFFED = 80  # the last of those, which tell the delimiter
_SETTLING_ROWS = 3  # after so many rows of data, no header is looked for


def is_comment(line: str, delimiter: str | None = None) -> bool:
    """A row may start with a label such as "#12" or "#N/A"; then its delimiter and numbers give it away."""
    line = line.lstrip()
    if not line.startswith(_COMMENTS):
        return False
    return delimiter in (None, " ") or not re.match(
        rf"#(\d+|N/[ABD]|NV|¡?[A-Z][A-Z/0]*[!?]){re.escape(delimiter or '')}", line
    )


def _split(line: str, delimiter: str) -> list[str]:
    line = " ".join(line.split()) if delimiter == " " else line
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def count_figures(cells: list[str]) -> int:
    return sum(map(looks_numeric, cells))


def is_data(cells: list[str]) -> bool:
    """Whether the cells hold numbers enough for a point."""
    return count_figures(cells) >= 2


def _most(flags: Sequence[bool] | Array) -> bool:
    return bool(2 * np.sum(flags) > len(flags))


def _sniff(lines: list[str], source: str) -> str:
    """The delimiter that turns most cells into numbers. Spaces and commas also occur inside cells."""
    best = None
    most = 0.0
    for delimiter in _DELIMITERS:
        if not lines or (delimiter != " " and not any(delimiter in line for line in lines)):
            continue
        counts = np.array([count_figures(_split(line, delimiter)) for line in lines])
        if delimiter != " " and _most(counts >= 2) and not (delimiter == "," and _has_decimal_commas(lines)):
            return delimiter
        score = float(np.mean(np.where(counts >= 2, counts, 0)))
        if score > most:
            best = delimiter
            most = score
    if best is None:
        raise InputError(f"{source} has no rows with two or more numbers, so it is not a table of points.")
    return best


def _has_decimal_commas(lines: list[str]) -> bool:
    """Return whether the lines hold numbers with decimal commas, between spaces or bars."""
    return _most([len(re.findall(r"(?<![^\s|])[-+]?\d+,\d+(?![^\s|])", line)) >= 2 for line in lines])


def _header_cells(line: str, delimiter: str, width: int) -> list[str] | None:
    """The line as column names, if it has the right number of them."""
    comment = is_comment(line)
    bare = line.lstrip().lstrip("#%>/!").lstrip(" ") if comment else line
    forms = [(bare, delimiter)]
    if comment or delimiter == " ":
        glued = re.sub(r"\s+(?=[(\[])", "", re.sub(r"^[\w ]+:\s+", "", bare))
        forms += [(glued, other) for other in (delimiter, ",", " ")]
        forms.append((re.sub(r"\s{2,}", "\t", bare.strip()), "\t"))  # names with single spaces in them
    if comment and len(_split(bare, delimiter)) != width:
        forms.reverse()
    for text, mark in forms:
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


class _Header(NamedTuple):
    names: list[str] | None
    end: int
    """The index of the line after it; if there is none, of the first row of data."""


def _find_header(lines: list[str], delimiter: str, width: int, wanted: Collection[str]) -> _Header:
    """A line that names coordinates; or else the last line of words above the data."""
    named: _Header | None = None
    wordy: list[_Header] = []
    rows_seen = 0
    first_data = None
    for index, line in enumerate(lines[:_SAMPLE]):
        cells = _split(line, delimiter)
        if not any(cells):
            continue
        names = _header_cells(line, delimiter, width)
        # Once a header is known, a later row replaces it only if it is neither data nor the units under it.
        is_below = named is not None and named.end == index and not is_comment(lines[index - 1])
        is_taken = named is not None and (named.names == names or is_data(cells) or is_below)
        if names and not is_taken and _names_coordinates(names, wanted):
            named = _Header(names, index + 1)
            rows_seen = 0
        elif is_data(cells) and not is_comment(line, delimiter):
            if first_data is None and len(cells) >= width - 1 and count_figures(cells) >= min(width, 3) - 1:
                first_data = index
            rows_seen += 1
            if rows_seen >= _SETTLING_ROWS and first_data is not None:
                break
        elif names and first_data is None and len(names) >= width and not is_data(names):
            wordy.append(_Header(names, index + 1))
    if named:
        return named
    if len(wordy) > 1 and wordy[-2].end + 1 == wordy[-1].end and not is_comment(lines[wordy[-2].end - 1]):
        return wordy[-2]  # names, then units
    if wordy and not is_comment(lines[wordy[-1].end - 1]):
        return wordy[-1]
    return _Header(None, first_data or 0)


def _is_aligned(lines: list[str]) -> bool:
    """Whether tabs and spaces are mixed to line up plain decimal numbers."""
    widths = {len(line.split()) for line in lines[-20:]}
    decimals = sum("." in cell for cell in lines[-1].split())
    return len(widths) <= 2 and decimals > lines[-1].count("\t")


class TextLayout(NamedTuple):
    delimiter: str
    names: list[str] | None
    start: int
    """The index of the first line after the header."""
    typical: list[str]
    """The cells of a row of the commonest width."""


def find_text_layout(lines: list[str], source: str, delimiter: str | None, wanted: Collection[str]) -> TextLayout:
    sample = [line for line in lines[:_SAMPLE] if line.strip(" \t,;") and not is_comment(line)][-_SNIFFED:]
    delimiter = delimiter or _sniff(sample, source)
    rows = [cells for line in sample if is_data(cells := _split(line, delimiter))]
    if not rows:
        raise InputError(f"{source} has no rows with two or more numbers, so it is not a table of points.")
    if delimiter == "\t" and any(count_figures(cell.split()) > 1 for cell in rows[-1]) and _is_aligned(sample):
        delimiter = " "
        rows = [_split(line, " ") for line in sample]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    typical = next(cells for cells in reversed(rows) if len(cells) == width)
    return TextLayout(delimiter, *_find_header(lines, delimiter, width, wanted), typical)
