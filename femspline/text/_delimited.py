"""Text tables, cut into cells, with each row's line number."""

from __future__ import annotations

import io
import re
from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from ._header_detection import TextLayout, count_figures, find_text_layout, is_comment, is_data
from ._numbers import BLANKS, looks_numeric

if TYPE_CHECKING:
    import pandas

_LINES_SEARCHED_FOR_RULES = 2000  # lines at the top, among which rules may frame the header


class DelimitedText(NamedTuple):
    names: list[str]
    columns: list[pandas.Series]
    lines: Array
    """Each row's line, from 1."""
    has_header: bool
    delimiter: str
    is_misaligned: Array
    """The rows that have the wrong number of fields."""
    units: dict[int, str]
    caption: str
    """The last line above the data."""
    notes: list[str]
    """What was assumed."""


def split_delimited(
    text: str, source: str, delimiter: str | None = None, wanted: Collection[str] = ()
) -> DelimitedText:
    """``wanted`` are names of columns, which help to find the header."""
    import pandas

    lines = text.split("\n")
    lines[:_LINES_SEARCHED_FOR_RULES] = ["" if _is_rule(line) else line for line in lines[:_LINES_SEARCHED_FOR_RULES]]
    layout = find_text_layout(lines, source, delimiter, wanted)
    delimiter, names, start, typical = layout
    count = len(names or typical)
    body = lines[start:]
    if re.search(r"(?m)^[ \t]*[#%>!/]", text):  # most files have no comment, and are spared the pass
        body = ["" if is_comment(line, delimiter) else line for line in body]
    cells, line_numbers = _cells(body, layout, source)
    filled = cells != ""
    lengths = np.where(filled.any(axis=1), filled.shape[1] - filled[:, ::-1].argmax(axis=1), 0)
    kept = lengths > 0
    misaligned = _misaligned(lengths, count, layout)

    notes = []
    units = {}
    above = [line for line in lines[:start] if line.strip()]
    if names is None and not all(map(is_comment, above)):
        notes.append(f"the {start} line(s) above the first row of numbers were passed over")
    if names and kept.sum() > 1 and _looks_like_units(cells[first := int(kept.argmax())]):
        kept[first] = False
        units = {place: cell.strip(" ()[]") for place, cell in enumerate(cells[first]) if cell}
        notes.append(f"line {line_numbers[first]} was read as units")
    if (wrong := kept & misaligned).sum() > kept.sum() / 2:
        raise InputError(
            f"{source}: the header has {count} names, but line {line_numbers[wrong][0]} and most others have "
            f"{lengths[wrong][0]} fields. Check for decimal commas or unquoted names, or give --delimiter."
        )
    return DelimitedText(
        [name or f"column_{place + 1}" for place, name in enumerate(names or [""] * count)],
        [pandas.Series(cells[kept, place], dtype=object) for place in range(count)],
        line_numbers[kept],
        has_header=bool(names),
        delimiter=delimiter,
        is_misaligned=misaligned[kept],
        units=units,
        caption=above[-1].strip() if above else "",
        notes=notes,
    )


def _is_rule(line: str) -> bool:
    return not line.strip("-=_+|:,;/#%! \t") and any(mark * 3 in line for mark in "-=_")


def _misaligned(lengths: Array, count: int, layout: TextLayout) -> Array:
    """Between spaces a missing cell shifts the rest; but a last column of words may be absent or run on."""
    if layout.delimiter != " ":
        return lengths > count
    last_cell = layout.typical[min(count, len(layout.typical)) - 1]
    return lengths != count if looks_numeric(last_cell) else lengths < count - 1


def _cells(body: list[str], layout: TextLayout, source: str) -> tuple[Array, Array]:
    """The cells as text, as many a row as the widest has, and each row's line number."""
    import pandas

    delimiter = layout.delimiter
    width = len(layout.typical)
    if delimiter == " ":
        body = [" ".join(line.split()) for line in body]
    most = max(max((line.count(delimiter) for line in body), default=0) + 1, len(layout.names or ()), width)
    text = "\n".join([delimiter.join(map(str, range(most))), *body, ""])
    as_written = {"dtype": object, "na_filter": False, "skip_blank_lines": False, "index_col": False}
    try:
        frame = pandas.read_csv(io.StringIO(text), sep=delimiter, skipinitialspace=True, **as_written)
    except pandas.errors.ParserError as error:
        raise InputError(f"{source} cannot be split into cells; is a quote left open? {str(error).strip()}") from None
    cells = frame.fillna("").to_numpy(object)
    line_numbers = layout.start + 1 + np.arange(len(frame))
    if len(frame) < len(body):
        line_numbers = _lines_with_broken_cells(cells, line_numbers, delimiter, width, source)
    return cells, line_numbers


def _looks_like_units(cells: Array) -> bool:
    words = sum(cell.strip().lower() not in BLANKS for cell in cells)
    return not count_figures(list(cells)) and (words >= 2 or any(cell.startswith(("(", "[")) for cell in cells))


def _lines_with_broken_cells(cells: Array, line_numbers: Array, delimiter: str, width: int, source: str) -> Array:
    """Line numbers when quoted cells hold line breaks. A stray quote that swallowed rows is an error."""
    breaks = np.frompyfunc(lambda cell: cell.count("\n"), 1, 1)(cells).astype(int)
    line_numbers = line_numbers + np.cumsum(breaks.sum(axis=1)) - breaks.sum(axis=1)
    for row, column in zip(*np.nonzero(breaks), strict=True):
        cell = cells[row, column]
        holds_rows = cell.count(delimiter) >= (width - 1) * breaks[row, column]
        if holds_rows and is_data(cell.replace("\n", delimiter).split(delimiter)):
            raise InputError(
                f"{source}: a quote opened on line {line_numbers[row]} runs over later rows. Close or remove it."
            )
    return line_numbers
