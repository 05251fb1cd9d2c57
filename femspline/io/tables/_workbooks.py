"""Tables in Excel workbooks."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING

from ...support.errors import InputError, listed
from ...support.quiet import library_warnings_ignored
from ...text import is_number
from ._table import Table, TableFile
from ._text_tables import parse_delimited

if TYPE_CHECKING:
    import pandas


def workbook_table(file: TableFile) -> Table:
    """Each sheet goes through the text reader, which finds its header and its rows."""
    import pandas

    try:
        with library_warnings_ignored():  # about styles and extensions, which are not read
            sheets = pandas.read_excel(
                io.BytesIO(file.content), sheet_name=None, header=None, dtype=object, na_filter=False
            )
    except Exception as error:  # openpyxl has no error class of its own
        raise InputError(f"{file.name} is a damaged workbook ({error}).") from None
    if file.sheet is not None and file.sheet not in sheets:
        raise InputError(f"{file.name} has no sheet {file.sheet!r}; it has {listed(sheets)}.")
    tables = {}
    failure = InputError(f"{file.name} is empty.")
    for title in sheets if file.sheet is None else [file.sheet]:
        cells = sheets[title].replace(r"[\t\r\n]+", " ", regex=True)
        text = cells.to_csv(sep="\t", header=False, index=False, lineterminator="\n")
        try:
            tables[title] = parse_delimited(text, file.name, "\t", file.request.wanted)
        except InputError as error:
            failure = error
    if len(tables) > 1:
        raise InputError(f"{file.name} has tables on several sheets: {listed(tables)}. Choose one with --sheet.")
    if not tables:
        raise failure
    ((title, table),) = tables.items()
    table.line_word = "row"
    if table.delimiter == "\t":  # otherwise whole lines of text were pasted into single cells
        _restore_numbers(table, sheets[title])
    return table


def _restore_numbers(table: Table, sheet: pandas.DataFrame) -> None:
    """A cell that holds a number is never parsed as text."""
    for place, text in enumerate(table.columns[: sheet.shape[1]]):
        cells = sheet.iloc[table.lines - 1, place].reset_index(drop=True)
        table.columns[place] = text.mask(cells.map(is_number).astype(bool), cells)
