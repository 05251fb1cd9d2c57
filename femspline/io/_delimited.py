"""Text tables: finding the delimiter, the header and the first row of data."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from .._errors import InputError
from .._names import find_coordinate
from ._numbers import BLANKS, looks_numeric
from ._table import Table

_DELIMITERS = ("\t", ";", ",", "|", " ")
_COMMENTS = ("#", "%", ">", "//", "!")  # ">" starts a segment in GMT's tables
_SAMPLE = 2000  # lines


def _is_comment(line: str, delimiter: str | None = None) -> bool:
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


def _figures(cells: list[str]) -> int:
    return sum(map(looks_numeric, cells))


def _sniff(lines: list[str], source: str) -> str:
    """The delimiter that turns most cells into numbers. Spaces and commas also occur inside cells."""
    best, most = None, 0.0
    for delimiter in _DELIMITERS:
        if delimiter == " " or any(delimiter in line for line in lines):
            counts = np.array([_figures(_split(line, delimiter)) for line in lines])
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
    comment = _is_comment(line)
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
        if names and (named is None or named[0] != names) and _names_coordinates(names, wanted):
            if not (named and _figures(cells) >= 2) and not (
                named and named[1] == index and not _is_comment(lines[index - 1])
            ):
                named, run = (names, index + 1), 0
                continue
        if _figures(cells) >= 2 and not _is_comment(line, delimiter):
            fits = len(cells) >= width - 1 and _figures(cells) >= min(width, 3) - 1
            first_data = index if first_data is None and fits else first_data
            if (run := run + 1) >= 3 and first_data is not None:
                break
        elif names and first_data is None and len(names) >= width and _figures(names) < 2:
            unnamed.append((names, index + 1))
    if named:
        return named
    if len(unnamed) > 1 and unnamed[-2][1] + 1 == unnamed[-1][1] and not _is_comment(lines[unnamed[-2][1] - 1]):
        return unnamed[-2]  # names, then units
    if unnamed and not _is_comment(lines[unnamed[-1][1] - 1]):
        return unnamed[-1]
    return None, first_data or 0


def parse_delimited(text: str, source: str, delimiter: str | None, wanted: Collection[str]) -> Table:
    import pandas

    lines = text.split("\n")
    sample = [line for line in lines[:_SAMPLE] if line.strip(" \t,;") and not _is_comment(line)][-80:]
    delimiter = delimiter or _sniff(sample, source)
    rows = [cells for line in sample if _figures(cells := _split(line, delimiter)) >= 2]
    if not rows:
        raise InputError(f"{source} has no rows with two or more numbers between {delimiter!r} delimiters.")
    if (
        delimiter == "\t"
        and any(" " in cell and _figures(cell.split()) > 1 for cell in rows[-1])
        and _is_aligned(sample)
    ):
        delimiter, rows = " ", [_split(line, " ") for line in sample]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    names, start = _find_header(lines, delimiter, width, wanted)
    notes = [f"{start} line(s) above the first row of numbers were passed over"] if names is None and any(
        line.strip() and not _is_comment(line) for line in lines[:start]
    ) else []  # fmt: skip

    body = lines[start:]
    if re.search(r"(?m)^\s*[#%>!/]", text):
        body = ["" if _is_comment(line, delimiter) else line for line in body]
    if delimiter == " ":
        body = [" ".join(line.split()) for line in body]
    most = max(max((line.count(delimiter) for line in body), default=0) + 1, len(names or ()), width)
    try:
        frame = pandas.read_csv(
            io.StringIO(delimiter.join(map(str, range(most))) + "\n" + "\n".join(body) + "\n"),
            sep=delimiter, dtype=object, na_filter=False, skip_blank_lines=False, skipinitialspace=True, index_col=False,
        ).fillna("")  # fmt: skip
    except pandas.errors.ParserError as error:
        raise InputError(
            f"{source} cannot be split into cells; a quote may be left open ({str(error).strip()})."
        ) from None
    cells, places = frame.to_numpy(object), start + 1 + np.arange(len(frame))
    if len(frame) < len(body):
        places = _places_with_broken_cells(cells, places, delimiter, width, source)
    filled = cells != ""
    lengths = np.where(filled.any(axis=1), most - filled[:, ::-1].argmax(axis=1), 0)
    count = len(names) if names else width
    if delimiter == " ":
        free_text = not looks_numeric(rows[-1][min(count, len(rows[-1])) - 1])  # a last column of words may run on
        misshapen = (lengths < count - free_text) | ((lengths > count) & (not free_text))
    else:
        misshapen = lengths > count
    kept, units = lengths > 0, {}
    if names and kept.any():
        first = int(kept.argmax())
        if (
            not _figures(list(cells[first]))
            and filled[first].sum() >= 1
            and kept.sum() > 1
            and _looks_like_units(cells[first])
        ):
            kept[first], units = (
                False,
                {place: unit.strip(" ()[]") for place, unit in enumerate(cells[first]) if unit},
            )
            notes.append(f"line {places[first]} was read as units")
    if misshapen[kept].mean() > 0.5 if kept.any() else False:
        raise InputError(
            f"{source}: the header has {count} names, but line {places[kept & misshapen][0]} and most others have "
            f"{lengths[kept & misshapen][0]} fields. Check for decimal commas or unquoted names, or give --delimiter."
        )
    columns = [pandas.Series(cells[kept, place], dtype=object) for place in range(count)]
    labels = [name or f"column_{place + 1}" for place, name in enumerate(names or [""] * count)]
    return Table(
        source,
        labels,
        columns,
        places[kept],
        "line",
        bool(names),
        delimiter,
        misshapen[kept],
        units,
        notes=notes,
    )


def _is_aligned(lines: list[str]) -> bool:
    """Whether tabs and spaces are mixed to line up plain decimal numbers."""
    cells = lines[-1].split()
    return len({len(line.split()) for line in lines[-20:]}) <= 2 and sum("." in cell for cell in cells) > lines[
        -1
    ].count("\t")


def _looks_like_units(cells: np.ndarray) -> bool:
    return sum(cell.strip().lower() not in BLANKS for cell in cells) >= 2 or cells[0].startswith(("(", "["))


def _places_with_broken_cells(
    cells: np.ndarray, places: np.ndarray, delimiter: str, width: int, source: str
) -> np.ndarray:
    """Line numbers when quoted cells hold line breaks. A stray quote that swallowed rows is an error."""
    breaks = np.frompyfunc(lambda cell: cell.count("\n"), 1, 1)(cells).astype(int)
    places = places + np.cumsum(breaks.sum(axis=1)) - breaks.sum(axis=1)
    for row, column in zip(*np.nonzero(breaks), strict=True):
        if (
            cells[row, column].count(delimiter) >= (width - 1) * breaks[row, column]
            and _figures(cells[row, column].replace("\n", delimiter).split(delimiter)) >= 2
        ):
            raise InputError(
                f"{source}: a quote opened on line {places[row]} runs over later rows. Close or remove it."
            )
    return places
