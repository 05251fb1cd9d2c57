"""Points and values from a table."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from ..support.arrays import Array
from ..support.checks import check_choice
from ..support.errors import warn
from ..support.sources import Source, read_bytes, source_name
from ..surfaces import Sphere, Surface, SurfaceLike, as_surface
from ._columns import coordinate_columns, only_value
from ._numbers import decimal_marks, likely_code, to_numbers
from ._point_data import PointData, Provenance
from ._rows import RowAccount
from ._table import Table, TableFile
from ._table_formats import read_table

Columns: TypeAlias = str | int | Sequence[str | int] | None

_HEMISPHERES = {"lon": "EW", "lat": "NS", "angle": ""}  # the coordinates that may be written as angles


def read_points(
    source: Source,
    value: Columns = None,
    *,
    surface: SurfaceLike | None = None,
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
    """Read points and values from a text table, a workbook, GeoJSON or NetCDF.

    Columns are given by name or by number from 1. Rows that cannot be used are listed in the result's ``skipped``.

    Parameters
    ----------
    source : str or path
        The file, which may be compressed; "-" is standard input.
    value : column, or a list of columns, optional
        Default: the only column of numbers beside the coordinates. ``()`` reads the points alone.
    surface : Surface, optional
        Whose coordinates are looked for. Default: the sphere.
    coords : list of columns, optional
        Those of the coordinates, in the surface's order. Default: found by name.
    sigma : column, or a list of two, optional
        The rows' standard errors, in the values' unit.
    covariates : list of columns, optional
        Those that enter a spline linearly.
    missing : list of float or str
        Codes that mean no data, such as -999.
    positive : bool
        Skip rows whose value is not above zero.
    delimiter : str, optional
        One character. Default: detected.
    decimal : "." or ",", optional
        The decimal mark. Default: detected.
    encoding : str, optional
        The text's code page. Default: detected.
    sheet : str, optional
        The workbook's sheet, if several hold tables.
    select : dict, optional
        The step, from 0, of each further NetCDF dimension, such as ``{"time": 0}``.
    quiet : bool
        Give no warning about skipped rows.

    Returns
    -------
    PointData

    Examples
    --------
    >>> from importlib.resources import files
    >>> data = read_points(files("femspline") / "data" / "sea_surface_temperature.csv")
    >>> data.points.shape, data.values.name
    ((1500, 2), 'sst')
    """
    import pandas

    check_choice(decimal, "decimal", (None, ".", ","))
    surface = Sphere() if surface is None else as_surface(surface)
    asked = [_as_list(columns) for columns in (coords, value, sigma, covariates)]
    wanted = [str(column) for columns in asked for column in columns]
    table = read_table(TableFile(read_bytes(source), source_name(source), wanted, delimiter, encoding, sheet, select))
    axes, values, sigmas, extras = ([table.find(column) for column in columns] for columns in asked)
    axes = coordinate_columns(table, surface, axes, taken=values + sigmas + extras)
    if value is None:
        values = [only_value(table, taken=axes + sigmas + extras)]

    rows = RowAccount(table)
    numbers = _read_numbers(rows, surface, axes, values + sigmas + extras, decimal, missing)
    for place in sigmas + values if positive else sigmas:
        rows.drop(numbers[place] <= 0, f"with {table.label(place)} not above zero")
    rows.require_any()
    kept = {place: column[rows.usable] for place, column in numbers.items()}
    for place, column in kept.items():
        _report_code(table.label(place), column)

    def frame(places: list[int]) -> pandas.DataFrame:
        return pandas.DataFrame({table.label(place): kept[place] for place in places})

    def array(places: list[int]) -> Array:
        return kept[places[0]] if len(places) == 1 else np.column_stack([kept[place] for place in places])

    data = PointData(
        points=array(axes),
        values=frame(values).iloc[:, 0] if len(values) == 1 else frame(values),
        sigma=array(sigmas) if sigmas else None,
        covariates=frame(extras) if extras else None,
        lines=table.lines[rows.usable],
        skipped=rows.skipped,
        units={table.label(place): table.units[place] for place in kept if place in table.units},
        provenance=Provenance(table, rows.usable, axes),
    )
    if data.skipped and not quiet:
        warn(data.report())
    return data


def _as_list(columns: Columns) -> list[str | int]:
    if columns is None:
        return []
    return [columns] if isinstance(columns, str | int) else list(columns)


def _read_numbers(
    rows: RowAccount,
    surface: Surface,
    axes: list[int],
    others: list[int],
    decimal: str | None,
    missing: Sequence[float | str],
) -> dict[int, Array]:
    """Each column's numbers. The coordinates come first, so a row without a position is counted as that."""
    table = rows.table
    places = list(dict.fromkeys(axes + others))
    cells = {table.label(place): table.columns[place] for place in places}
    marks = {} if decimal else decimal_marks(cells, table.delimiter, table.source)
    coordinates = dict(zip(axes, surface.coordinate_names, strict=True))
    numbers = {}
    for place in places:
        mark = decimal or marks.get(table.label(place), ".")
        numbers[place] = to_numbers(table.columns[place], mark, _HEMISPHERES.get(coordinates.get(place, "")))
        rows.drop_unreadable(place, numbers[place], missing, is_coordinate=place in axes)
        if place == axes[-1] and isinstance(surface, Sphere):
            longitude, latitude = axes
            numbers[longitude] = _signed(table, longitude, numbers[longitude], "west")
            numbers[latitude] = _signed(table, latitude, numbers[latitude], "south")
            rows.drop_off_the_globe(axes, numbers[longitude], numbers[latitude])
    return numbers


def _signed(table: Table, place: int, degrees: Array, negative: str) -> Array:
    """Degrees east or north, from a column whose heading may say that it counts the other way."""
    words = set(re.findall("[a-z]+", f"{table.names[place]} {table.units.get(place, '')}".lower()))
    if not words & {negative, negative[0]} or words & {"e", "east", "n", "north"} or (degrees < 0).any():
        return degrees
    table.notes.append(f"{table.names[place]} was read as degrees {negative}")
    return -degrees


def _report_code(label: str, values: Array) -> None:
    code = likely_code(values)
    if code is not None:
        warn(
            f"{label} is {code:g} in {np.count_nonzero(values == code):,} row(s), which looks like a code for no data. "
            f"If so, give --missing {code:g}."
        )
