"""The result of reading a table."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from ...gis import crs_name
from ...support.arrays import Array
from ...support.errors import InputError, listed
from ...surfaces import Surface
from ..tables import Table

if TYPE_CHECKING:
    import pandas
    from pyproj import CRS

_MOST_LISTED = 10_000  # skipped rows, among which distinct lines are looked for: a feature may have many


class Provenance(NamedTuple):
    """Where the usable rows came from."""

    table: Table
    usable: Array
    """For each of the table's rows."""
    coordinate_columns: list[int]
    written: Array
    """The numbers in those columns, before any change of unit or of system."""
    crs: CRS | None
    """The reference system of those numbers."""
    options: Collection[str]
    """The options of reading that the file's format has a use for."""
    files: tuple[str, ...] = ()
    """Their names, if there are several. ``table`` then has the first one's columns."""
    file_numbers: Array | None = None
    """For each entry of ``usable``."""


@dataclass(frozen=True)
class PointData:
    """The usable rows of a file, as `read_points` returns them.

    Attributes
    ----------
    points : (n, 2) array
        In the surface's coordinates; (n, 3) on a mesh.
    values : pandas.Series, or pandas.DataFrame for several columns
        Named as in the file. Its ``attrs`` hold their units and long names, which a fit carries to its grids.
    sigma : (n,) array, (n, 2) array or None
        The rows' standard errors.
    covariates : pandas.DataFrame or None
        Named as in the file. Classes are pandas categories.
    lines : (n,) array
        Where each row stands in the file, from 1.
    skipped : dict
        For each reason, the lines that were skipped for it.
    units : dict
        The units that the file states, by column name.
    surface : Surface
        The one that the points are on, with their reference system: give it to the estimator.
    time : (n,) array or None
        The rows' times, if they were asked for: ``datetime64`` in UTC, cftime's dates in other calendars, or numbers.
    censored : (n,) array or None
        −1 and 1 for the rows that lie below and above a detection limit, which is then their value; 0 for the others.
        None if there are no such rows. Give it to `~femspline.Spline.fit`.
    """

    points: Array
    values: pandas.Series | pandas.DataFrame
    sigma: Array | None
    covariates: pandas.DataFrame | None
    lines: Array
    skipped: dict[str, Array]
    units: dict[str, str]
    surface: Surface
    provenance: Provenance  # for the command; not part of the released interface
    time: Array | None = None
    censored: Array | None = None

    @property
    def crs(self) -> CRS | None:
        """The points' reference system, as a ``pyproj.CRS``, if it is known."""
        return self.surface.crs

    def report(self) -> str:
        """Say what was read and what was skipped.

        Returns
        -------
        str
        """
        table, usable, coordinate_columns, _, crs, *_ = self.provenance
        names = ", ".join(table.names[place] for place in coordinate_columns)
        system = "" if crs is None else f"; {crs_name(crs)}"
        lines = [f"Read {len(self.points):,} rows from {table.source} (coordinates: {names}{system})."]
        lines += [f"  Note: {note}." for note in table.notes]
        if self.censored is not None and self.censored.any():
            lines.append(f"  Note: {(self.censored != 0).sum():,} of them lie beyond a detection limit.")
        if lost := len(usable) - len(self.points):
            lines.append(f"Skipped {lost:,} rows:")
        for reason, rows in self.skipped.items():
            lines.append(
                f"  {len(rows):,} {reason} ({table.line_word}s {listed(dict.fromkeys(rows[:_MOST_LISTED].tolist()))})"
            )
        return "\n".join(lines)


def files_of(data: PointData, rows: Array) -> list[str] | None:
    """Return the file that each of these rows came from; None if there is only one."""
    provenance = data.provenance
    if provenance.file_numbers is None:
        return None
    return [provenance.files[number] for number in provenance.file_numbers[provenance.usable][rows]]


def line_names(data: PointData, rows: Array) -> list[str]:
    """Return where these rows stand, for a message."""
    lines = [str(line) for line in data.lines[rows]]
    files = files_of(data, rows)
    return lines if files is None else [f"{line} of {file}" for line, file in zip(lines, files, strict=True)]


def without_rows(data: PointData, wrong: Array, reason: str) -> PointData:
    """Return the data without the ``wrong`` rows, which are reported as skipped for that reason."""
    if not wrong.any():
        return data
    if wrong.all():
        raise InputError(f"{data.provenance.table.source} has no usable row: {len(wrong):,} {reason}.")
    usable = data.provenance.usable.copy()
    usable[usable] = ~wrong
    return replace(
        data,
        points=data.points[~wrong],
        values=data.values[~wrong].reset_index(drop=True) if len(data.values) else data.values,
        sigma=None if data.sigma is None else data.sigma[~wrong],
        covariates=None if data.covariates is None else data.covariates[~wrong].reset_index(drop=True),
        time=None if data.time is None else data.time[~wrong],
        censored=None if data.censored is None else data.censored[~wrong],
        lines=data.lines[~wrong],
        skipped={**data.skipped, reason: data.lines[wrong]},
        provenance=data.provenance._replace(usable=usable),
    )
