"""Ocean Data View's spreadsheets, in which only a station's first row need say where and when it is."""

import re

import numpy as np

from ._table import Table, TableFile
from ._text_tables import parse_delimited

_HEADER = re.compile(r'(?i)(?:\s*//.*\n)*\s*"?Cruise"?([\t;])"?Station\b')
_HEAD = 1_000_000  # letters; the comments can describe every variable at length
_FLAGS = r"(?i)Q[VF](:.*)?"


def is_odv(text: str) -> bool:
    return bool(_HEADER.match(text[:_HEAD]))


def odv_table(file: TableFile) -> Table:
    header = _HEADER.match(file.decoded.text[:_HEAD])
    assert header is not None
    table = parse_delimited(file.decoded.text, file.name, file.request.delimiter or header[1], file.request.wanted)
    is_empty = np.column_stack([(column.str.strip() == "").to_numpy(bool) for column in table.columns])
    goes_on = is_empty[:, :2].all(axis=1)
    # The station's columns come first, and end at the first that such a row fills.
    station_columns = int(is_empty[goes_on].all(axis=0).argmin())
    first_row = np.maximum.accumulate(np.where(goes_on, 0, np.arange(len(is_empty))))
    for place in range(station_columns):
        table.columns[place] = table.columns[place].take(first_row).reset_index(drop=True)
    flags = [place for place, name in enumerate(table.names) if re.fullmatch(_FLAGS, name)]
    table.auxiliary = {*range(max(station_columns, 2)), *flags}
    return table
