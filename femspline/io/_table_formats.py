"""The formats that hold tables of points. A new format is one entry of ``TABLE_FORMATS``."""

from collections.abc import Callable
from typing import NamedTuple, NoReturn

from ..support.errors import InputError
from ..support.sources import ZIP_MARK
from ._delimited import text_table
from ._geojson import geojson_table
from ._netcdf import is_netcdf, netcdf_table
from ._table import Table, TableFile
from ._workbooks import workbook_table

_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


class TableFormat(NamedTuple):
    recognises: Callable[[TableFile], bool]
    """By the content, since names mislead and standard input has none."""
    read: Callable[[TableFile], Table]


def _refuse_old_excel(file: TableFile) -> NoReturn:
    raise InputError(f"{file.name} is an old or encrypted Excel file. Save it as .xlsx or CSV.")


# The first that recognises a file reads it. Binary formats come before any that looks at the text.
TABLE_FORMATS = (
    TableFormat(lambda file: file.content.startswith(ZIP_MARK), workbook_table),
    TableFormat(lambda file: is_netcdf(file.content), netcdf_table),
    TableFormat(lambda file: file.content.startswith(_OLD_EXCEL_MARK), _refuse_old_excel),
    TableFormat(lambda file: file.decoded.text[:200].lstrip().startswith("{"), geojson_table),
    TableFormat(lambda file: True, text_table),
)


def read_table(file: TableFile) -> Table:
    return next(entry for entry in TABLE_FORMATS if entry.recognises(file)).read(file)
