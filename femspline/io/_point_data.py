"""The result of reading a table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from ..support.arrays import Array
from ..support.errors import listed
from ._table import Table

if TYPE_CHECKING:
    import pandas


class Provenance(NamedTuple):
    """Where the usable rows came from."""

    table: Table
    usable: Array
    """For each of the table's rows."""
    coordinate_columns: list[int]


@dataclass(frozen=True)
class PointData:
    """The usable rows of a file, as `read_points` returns them.

    Attributes
    ----------
    points : (n, 2) array
        In the surface's coordinates; (n, 3) on a mesh.
    values : pandas.Series, or pandas.DataFrame for several columns
        Named as in the file.
    sigma : (n,) array, (n, 2) array or None
        The rows' standard errors.
    covariates : pandas.DataFrame or None
        Named as in the file.
    lines : (n,) array
        Where each row stands in the file, from 1.
    skipped : dict
        For each reason, the lines that were skipped for it.
    units : dict
        The units that the file states, by column name.
    """

    points: Array
    values: pandas.Series | pandas.DataFrame
    sigma: Array | None
    covariates: pandas.DataFrame | None
    lines: Array
    skipped: dict[str, Array]
    units: dict[str, str]
    provenance: Provenance  # for the command; not part of the released interface

    def report(self) -> str:
        """Say what was read and what was skipped.

        Returns
        -------
        str
        """
        table, usable, coordinate_columns = self.provenance
        names = [table.names[place] for place in coordinate_columns]
        lines = [f"Read {len(self.points):,} rows from {table.source} (coordinates: {', '.join(names)})."]
        lines += [f"  Note: {note}." for note in table.notes]
        if lost := len(usable) - len(self.points):
            lines.append(f"Skipped {lost:,} rows:")
        for reason, rows in self.skipped.items():
            lines.append(f"  {len(rows):,} {reason} ({table.line_word}s {listed(rows)})")
        return "\n".join(lines)
