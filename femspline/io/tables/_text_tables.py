"""Delimited text as a table."""

from collections.abc import Collection

from ...text import split_delimited
from ._table import Table, TableFile


def text_table(file: TableFile) -> Table:
    table = parse_delimited(file.decoded.text, file.name, file.request.delimiter, file.request.wanted)
    if file.decoded.was_guessed:
        table.notes.append("it is not UTF-8 and was read as Windows-1252; if names look wrong, give --encoding")
    return table


def parse_delimited(text: str, source: str, delimiter: str | None, wanted: Collection[str]) -> Table:
    cut = split_delimited(text, source, delimiter, wanted)
    return Table(
        source,
        cut.names,
        cut.columns,
        cut.lines,
        has_header=cut.has_header,
        delimiter=cut.delimiter,
        unfit={"with the wrong number of fields": cut.is_misaligned},
        units=cut.units,
        caption=cut.caption,
        notes=cut.notes,
    )
