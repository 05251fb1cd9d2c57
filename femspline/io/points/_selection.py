"""Keeping the rows that have a given value in a column."""

from ...support.errors import InputError
from ...text import Selection, matching, no_match
from ..tables import Table


def selected_rows(table: Table, select: Selection) -> Table:
    for name, wanted in select.items():
        if name in table.selected:
            continue
        place = table.look_for(name)
        if place is None:
            raise InputError(
                f"{table.source} has no column or dimension {name!r} to select. {table.describe_columns()}"
            )
        rows = matching(table.columns[place], wanted)
        if not rows.any():
            raise no_match(table.source, name, wanted, table.columns[place])
        table.notes.append(f"{rows.sum():,} of its {len(rows):,} rows have {name}={wanted}")
        table = table.only(rows)
    return table
