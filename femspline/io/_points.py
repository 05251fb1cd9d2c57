"""Points and values from a table: choosing the columns, and accounting for every row."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Array, check_choice
from .._errors import InputError, listed, warn
from ..surfaces import Sphere
from ..surfaces._convert import as_surface
from ..surfaces._sphere import LONGITUDE_LIMIT
from ._columns import coordinate_columns, only_value
from ._numbers import BLANKS, decimal_marks, is_text, likely_code, to_numbers
from ._sources import Source
from ._table import Table
from ._table_files import read_table

Columns = str | int | Sequence[str | int] | None
_HEMISPHERES = {"lon": "EW", "lat": "NS", "angle": ""}


@dataclass(frozen=True)
class PointData:
    """The usable rows of a file."""

    points: Array
    values: Any
    """A pandas Series; a DataFrame for several columns."""
    sigma: Array | None
    covariates: Any
    """A pandas DataFrame, or None."""
    lines: Array
    """Where each row stands in the file."""
    skipped: dict[str, Array]
    """For each reason, the lines that were skipped for it."""
    units: dict[str, str]
    """The units that the file states, by column name."""
    _table: Table
    _usable: Array
    _coordinates: list[int]

    def report(self) -> str:
        """What was read and what was skipped, in words."""
        table, lost = self._table, len(self._usable) - len(self.points)
        names = [table.names[place] for place in self._coordinates]
        lines = [f"Read {len(self.points):,} rows from {table.source} (coordinates: {', '.join(names)})."]
        lines += [f"  Note: {note}." for note in table.notes]
        lines += [f"Skipped {lost:,} rows:"] * bool(lost)
        lines += [
            f"  {len(rows):,} {reason} ({table.place_word}s {listed(rows)})" for reason, rows in self.skipped.items()
        ]
        return "\n".join(lines)


def read_points(
    source: Source,
    value: Columns = None,
    *,
    surface: Any = None,
    coords: Columns = None,
    sigma: Columns = None,
    covariates: Columns = None,
    missing: Sequence[float | str] = (),
    positive: bool = False,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    select: Mapping[str, int] | None = None,
    quiet: bool = False,
) -> PointData:
    """Read a text table, a workbook, GeoJSON points or NetCDF; "-" is standard input.

    Columns are given by name or by number from 1; ``value=()`` reads the points alone. The coordinates are those
    of ``surface`` (default: the sphere). Rows that cannot be used are listed in ``skipped`` and, unless ``quiet``,
    counted in a warning; with ``positive``, those include values that are not above zero. The other arguments are
    the command line's reading options.
    """
    import pandas

    check_choice(decimal, "decimal", (None, ".", ","))
    surface = Sphere() if surface is None else as_surface(surface)
    asked = [_as_list(columns) for columns in (coords, value, sigma, covariates)]
    table = read_table(
        source, [str(column) for columns in asked for column in columns], delimiter, encoding, sheet, select
    )
    axes, values, sigmas, extras = ([table.find(column) for column in columns] for columns in asked)
    axes = coordinate_columns(table, surface, axes, values + sigmas + extras)
    if value is None:
        values = [only_value(table, axes + sigmas + extras)]

    used = list(dict.fromkeys(axes + values + sigmas + extras))
    labels = {place: table.label(place) for place in used}
    cells = {labels[place]: table.columns[place] for place in used}
    marks = {} if decimal else decimal_marks(cells, table.delimiter, table.source)
    rows, numbers = _Rows(table), {}
    for place in used:
        axis = surface.coordinate_names[axes.index(place)] if place in axes else ""
        numbers[place] = to_numbers(
            table.columns[place], decimal or marks.get(labels[place], "."), _HEMISPHERES.get(axis)
        )
        rows.drop_unreadable(labels[place], table.columns[place], numbers[place], missing, place in axes)
        if place == axes[-1] and surface.coordinate_names == ("lon", "lat"):
            _check_degrees(rows, table, axes, numbers)
    for place in sigmas + values * positive:
        rows.drop(numbers[place] <= 0, f"with {labels[place]} not above zero")
    if not rows.usable.any():
        reasons = listed(f"{len(lines):,} {reason}" for reason, lines in rows.skipped.items())
        raise InputError(f"{table.source} has no usable row" + (f": {reasons}." if reasons else "."))
    for place in used:
        if (code := likely_code(numbers[place][rows.usable])) is not None:
            count = np.count_nonzero(numbers[place][rows.usable] == code)
            warn(
                f"{labels[place]} is {code:g} in {count:,} row(s), which looks like a code for no data. If "
                f"so, give --missing {code:g}."
            )

    def frame(places: list[int]) -> Any:
        return pandas.DataFrame({labels[place]: numbers[place][rows.usable] for place in places})

    def array(places: list[int]) -> Array:
        return np.column_stack([numbers[place][rows.usable] for place in places])

    data = PointData(
        array(axes),
        frame(values).iloc[:, 0] if len(values) == 1 else frame(values),
        None if not sigmas else array(sigmas)[:, 0] if len(sigmas) == 1 else array(sigmas),
        frame(extras) if extras else None,
        table.places[rows.usable],
        rows.skipped,
        {labels[place]: table.units[place] for place in used if place in table.units},
        table,
        rows.usable,
        axes,
    )
    if data.skipped and not quiet:
        warn(data.report())
    return data


class _Rows:
    """Which rows are still usable. A row is counted under the first reason that drops it."""

    def __init__(self, table: Table) -> None:
        self.places, self.usable = table.places, np.ones(len(table.places), bool)
        self.skipped: dict[str, Array] = {}
        if table.misshapen is not None:
            self.drop(table.misshapen, "with the wrong number of fields")

    def drop(self, wrong: Array, reason: str) -> None:
        if (wrong := wrong & self.usable).any():
            self.skipped[reason], self.usable = self.places[wrong], self.usable & ~wrong

    def drop_unreadable(
        self, label: str, column: Any, numbers: Array, missing: Sequence[float | str], is_axis: bool
    ) -> None:
        coded, blank = np.zeros(len(numbers), bool), np.isnan(numbers)
        words = column[blank].str.strip().str.lower() if is_text(column) else None
        for code in missing:
            try:
                figure = float(str(code).replace(",", "."))
            except ValueError:
                if words is not None:
                    coded[blank] |= (words == str(code).strip().lower()).to_numpy()
            else:
                if not (is_axis and abs(figure) <= 360):  # a code such as 0 or −99 is also a fine longitude
                    coded |= np.isclose(numbers, figure, rtol=1e-7, atol=0)
        self.drop(coded, f"with a missing-value code in {label}")
        if words is not None:
            blank[blank.copy()] = words.isin(BLANKS).to_numpy()
        self.drop(blank, f"with no {label}")
        if (text := np.isnan(numbers) & self.usable).any():
            self.drop(text, f"with text in {label}, such as {column[text].iloc[0]!r:.30}")
        self.drop(np.isinf(numbers), f"with an infinite {label}")


def _as_list(columns: Columns) -> list[str | int]:
    return [] if columns is None else [columns] if isinstance(columns, str | int) else list(columns)


def _check_degrees(rows: _Rows, table: Table, axes: list[int], numbers: dict[int, Array]) -> None:
    """A few impossible positions are placeholders, and are skipped; many mean that the columns are misread."""
    for place, opposite in zip(axes, ("w|west", "s|south"), strict=True):
        heading = f"{table.names[place]} {table.units.get(place, '')}".lower()
        words = set(re.findall("[a-z]+", heading))
        if (
            words & set(opposite.split("|"))
            and not words & {"e", "east", "n", "north"}
            and not (numbers[place] < 0).any()
        ):
            numbers[place] = -numbers[place]
            table.notes.append(f"{table.names[place]} was read as degrees {opposite[2:]}")
    longitude, latitude = (np.abs(numbers[place]) for place in axes)
    wrong = ((longitude > LONGITUDE_LIMIT) | (latitude > 90 + 1e-9)) & rows.usable
    swapped = bool(wrong.any() and (longitude[rows.usable] <= 90).all() and (latitude[wrong] <= 360).all())
    distinct = len(np.unique(np.column_stack([longitude[wrong], latitude[wrong]]), axis=0))
    if wrong.any() and (
        wrong.sum() == rows.usable.sum()
        or (distinct > 2 and wrong.sum() > (0.03 if swapped else 0.15) * rows.usable.sum())
    ):
        names, first = (
            [table.names[place] if table.has_header else str(place + 1) for place in axes],
            int(wrong.argmax()),
        )
        cure = f"The columns look swapped: try --coords {names[1]},{names[0]}. " * swapped
        raise InputError(
            f"{table.source}: {wrong.sum():,} of {rows.usable.sum():,} positions are not degrees of "
            "longitude and latitude, "
            f"such as {numbers[axes[0]][first]:.10g}, {numbers[axes[1]][first]:.10g} on {table.place_word} "
            f"{table.places[first]}. {cure}For projected coordinates use --surface plane."
        )
    rows.drop(latitude > 90 + 1e-9, "with a latitude beyond ±90°" + " (are the columns swapped?)" * swapped)
    rows.drop(longitude > LONGITUDE_LIMIT, f"with a longitude beyond ±{LONGITUDE_LIMIT:.0f}°")
