"""Geosoft XYZ: columns between spaces, comments after a slash, and a line that names each survey line."""

import re

import numpy as np

from ...support.coordinate_names import find_coordinate
from ...surfaces import Plane
from ._table import Table, TableFile
from ._text_tables import parse_delimited

_LINE_START = re.compile(r"[ \t]*(?:line|tie|base|trend|test|random|special)[ \t]+([^\s,]+)[ \t,]*$", re.I)
_HEAD = 20_000  # letters, within which the first survey line starts


def is_geosoft(text: str) -> bool:
    """The first line that is no comment names a survey line; or a rule underlines the names in a comment."""
    lines = [line for line in text[:_HEAD].split("\n") if line.strip()]
    first = next((line for line in lines if not line.lstrip().startswith("/")), "")
    has_rule = any(re.fullmatch(r"/[ =]*===[ =]*", line) for line in lines)
    return has_rule or bool(_LINE_START.match(first) and re.search(r"\d", first) and _has_bare_rows(lines, first))


def _has_bare_rows(lines: list[str], first: str) -> bool:
    """Under a mere title such as "Line 7", a header would follow."""
    after = [line for line in lines[lines.index(first) + 1 :] if not line.lstrip().startswith("/")]
    return bool(after and re.match(r"\s*[-+*.\d]", after[0]))


def geosoft_table(file: TableFile) -> Table:
    import pandas

    lines = file.decoded.text.split("\n")
    starts = {number: match[1] for number, line in enumerate(lines) if (match := _LINE_START.match(line))}
    comments = [number for number, line in enumerate(lines) if line.lstrip().startswith("/")]
    headings = {number: lines[number].strip()[1:] for number in comments}
    for number in (*starts, *comments):
        lines[number] = ""
    first_row = next((number for number, line in enumerate(lines) if line.strip()), 0)
    width = len(lines[first_row].replace(",", " ").split())
    for number in reversed([number for number in comments if number < first_row]):
        words = headings[number].replace(",", " ").split()
        if len(words) == width and all(word[0].isalpha() or word[0] == "_" for word in words):
            lines[number] = headings[number]
            break
    table = parse_delimited("\n".join(lines), file.name, file.request.delimiter, file.request.wanted)
    if starts and table.look_for("line") is None:
        names = np.array(["", *starts.values()], object)
        table.auxiliary.add(len(table.names))
        table.names.append("line")
        table.columns.append(pandas.Series(names[np.searchsorted(list(starts), table.lines - 1)], dtype=object))
    if find_coordinate("x", table.names) and find_coordinate("y", table.names):
        pairs = [find_coordinate(axis, table.names) for axis in ("x", "lon", "y", "lat")]
        table.auxiliary.update(place for places in pairs for place in places)
        if pairs[0] == pairs[1] or not pairs[1]:
            table.surface_kind = Plane
    return table
