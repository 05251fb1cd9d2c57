"""Tables in Excel workbooks."""

import io
import warnings

from ..support.errors import InputError, listed
from ._delimited import parse_delimited
from ._table import Table, TableFile


def workbook_table(file: TableFile) -> Table:
    """Each sheet goes through the text reader, which finds its header."""
    import pandas

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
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
            tables[title] = parse_delimited(text, file.name, "\t", file.wanted)
        except InputError as error:
            failure = error
    if len(tables) > 1:
        raise InputError(f"{file.name} has tables on several sheets: {listed(tables)}. Choose one with --sheet.")
    if not tables:
        raise failure
    (table,) = tables.values()
    table.line_word = "row"
    return table
