"""Text tables, cut into cells, with each row's line number."""

import io
import re
from collections.abc import Collection

import numpy as np

from .._checks import Array
from .._errors import InputError
from ._layout import Layout, count_figures, find_layout, is_comment
from ._numbers import BLANKS, looks_numeric
from ._table import Table


def parse_delimited(text: str, source: str, delimiter: str | None, wanted: Collection[str]) -> Table:
    import pandas

    lines = text.split("\n")
    delimiter, names, start, typical = layout = find_layout(lines, source, delimiter, wanted)
    body, count = lines[start:], len(names or typical)
    if re.search(r"(?m)^[ \t]*[#%>!/]", text):
        body = ["" if is_comment(line, delimiter) else line for line in body]
    cells, places = _cells(body, layout, source)
    filled = cells != ""
    lengths = np.where(filled.any(axis=1), filled.shape[1] - filled[:, ::-1].argmax(axis=1), 0)
    kept, misshapen = lengths > 0, lengths > count
    if delimiter == " ":  # here a missing cell shifts the rest; but a last column of words may be absent or run on
        wordy = not looks_numeric(typical[min(count, len(typical)) - 1])
        misshapen = lengths < count - 1 if wordy else lengths != count

    notes, units, above = [], {}, [line for line in lines[:start] if line.strip()]
    if names is None and not all(map(is_comment, above)):
        notes.append(f"the {start} line(s) above the first row of numbers were passed over")
    if names and kept.sum() > 1 and _looks_like_units(cells[first := int(kept.argmax())]):
        kept[first], units = False, {place: unit.strip(" ()[]") for place, unit in enumerate(cells[first]) if unit}
        notes.append(f"line {places[first]} was read as units")
    if (wrong := kept & misshapen).sum() > kept.sum() / 2:
        raise InputError(
            f"{source}: the header has {count} names, but line {places[wrong][0]} and most others have "
            f"{lengths[wrong][0]} fields. Check for decimal commas or unquoted names, or give --delimiter."
        )
    return Table(
        source,
        [name or f"column_{place + 1}" for place, name in enumerate(names or [""] * count)],
        [pandas.Series(cells[kept, place], dtype=object) for place in range(count)],
        places[kept],
        has_header=bool(names),
        delimiter=delimiter,
        misshapen=misshapen[kept],
        units=units,
        caption=above[-1].strip() if above else "",
        notes=notes,
    )


def _cells(body: list[str], layout: Layout, source: str) -> tuple[Array, Array]:
    """The cells as text, as many a row as the widest has, and each row's line number."""
    import pandas

    delimiter, width = layout.delimiter, len(layout.typical)
    if delimiter == " ":
        body = [" ".join(line.split()) for line in body]
    most = max(max((line.count(delimiter) for line in body), default=0) + 1, len(layout.names or ()), width)
    text = "\n".join([delimiter.join(map(str, range(most))), *body, ""])
    as_written = {"dtype": object, "na_filter": False, "skip_blank_lines": False, "index_col": False}
    try:
        frame = pandas.read_csv(io.StringIO(text), sep=delimiter, skipinitialspace=True, **as_written)
    except pandas.errors.ParserError as error:
        raise InputError(f"{source} cannot be split into cells; is a quote left open? {str(error).strip()}") from None
    cells, places = frame.fillna("").to_numpy(object), layout.start + 1 + np.arange(len(frame))
    if len(frame) < len(body):
        places = _places_with_broken_cells(cells, places, delimiter, width, source)
    return cells, places


def _looks_like_units(cells: Array) -> bool:
    words = sum(cell.strip().lower() not in BLANKS for cell in cells)
    return not count_figures(list(cells)) and (words >= 2 or any(cell.startswith(("(", "[")) for cell in cells))


def _places_with_broken_cells(cells: Array, places: Array, delimiter: str, width: int, source: str) -> Array:
    """Line numbers when quoted cells hold line breaks. A stray quote that swallowed rows is an error."""
    breaks = np.frompyfunc(lambda cell: cell.count("\n"), 1, 1)(cells).astype(int)
    places = places + np.cumsum(breaks.sum(axis=1)) - breaks.sum(axis=1)
    for row, column in zip(*np.nonzero(breaks), strict=True):
        if (
            cells[row, column].count(delimiter) >= (width - 1) * breaks[row, column]
            and count_figures(cells[row, column].replace("\n", delimiter).split(delimiter)) >= 2
        ):
            raise InputError(
                f"{source}: a quote opened on line {places[row]} runs over later rows. Close or remove it."
            )
    return places
