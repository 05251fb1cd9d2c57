"""GSLIB and Geo-EAS files: a title, the count of variables, a line with each one's name, and then the rows."""

import re

from ...support.coordinate_names import are_geographic, find_coordinate
from ...support.errors import InputError
from ...surfaces import Plane
from ...text import looks_numeric
from ._table import Table, TableFile
from ._text_tables import parse_delimited

_HEAD = 50_000  # letters, within which the rows start


def _names(text: str) -> list[str] | None:
    """Return the column names of a GSLIB file; None for any other text. In a grid, the size follows their count."""
    lines = text[:_HEAD].split("\n")
    count = re.fullmatch(r"\s*([1-9]\d{0,2})(\s+[-+.\deE]+)*\s*", lines[1]) if len(lines) > 3 else None
    if count is None:
        return None
    end = 2 + int(count[1])
    names = [line.strip() for line in lines[2:end]]
    first_row = next((line for line in lines[end:] if line.strip()), "").replace(",", " ").split()
    are_names = all(name and not looks_numeric(name.replace(",", " ").split()[0]) for name in names)
    return names if are_names and first_row and all(map(looks_numeric, first_row)) else None


def is_gslib(text: str) -> bool:
    return _names(text) is not None


def gslib_table(file: TableFile) -> Table:
    described = _names(file.decoded.text) or []
    if len(described) < 2:
        raise InputError(
            f"{file.name} is a GSLIB grid, which does not hold its cells' positions. Add them with addcoord."
        )
    start = 2 + len(described)
    rows = file.decoded.text.split("\n", start)[-1]
    table = parse_delimited("\n" * start + rows, file.name, file.request.delimiter, ())
    if len(table.names) != len(described):
        raise InputError(f"{file.name} names {len(described)} GSLIB variables, and its rows have {len(table.names)}.")
    # Geo-EAS has the unit after the name, and GSLIB's own files a remark.
    table.names = [re.split(r"\s{2,}|\t", name)[0] for name in described]
    table.has_header = True
    found = [find_coordinate(axis, table.names)[:1] for axis in ("lon", "lat")]
    if not are_geographic([table.names[place] for places in found for place in places]):
        table.surface_kind = Plane
    return table
