"""From a file of any format to a ``Table`` of cells. A format is one entry of ``TABLE_FORMATS``."""

from ._table import Table, TableRequest, letters_and_digits
from ._table_formats import TableSource, read_table
