"""From a table's cells to points and values, with every row accounted for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ...support.arrays import Array, finite_rows
from ...support.checks import check_choice
from ...support.errors import InputError, listed, warn
from ...surfaces import Sphere, Surface
from ...text import DATE_ORDERS, Selection, cf_unit, report_codes
from ..tables import Table, TableRequest, TableSource, read_table
from ._cells import Cells
from ._columns import is_numeric, only_value
from ._limits import HOLDS_LIMITS
from ._placement import Placement, in_system_units, onto_surface, place_table
from ._point_data import PointData, Provenance
from ._pooling import pooling_warning
from ._rows import RowAccount
from ._selection import selected_rows
from ._times import TimeReading, check_time_format, read_times
from ._vectors import VECTOR_FORMS, Vectors, in_compass_frame

if TYPE_CHECKING:
    import pandas
    from pyproj import CRS

Columns: TypeAlias = str | int | Sequence[str | int] | None

_FORMAT_OPTIONS = ("delimiter", "decimal", "encoding", "sheet")


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The arguments of ``read_points``, and those for the command."""

    value: Columns = None
    surface: Surface | None = None
    crs: CRS | None = None
    coords: Columns = None
    coords_unit: str | None = None
    vector_as: str | None = None
    is_vector: bool | None = None
    """Whether two values are a vector's; None if that is not known."""
    sigma: Columns = None
    covariates: Columns = None
    classes: Columns = None
    """Those of the values and the covariates that hold classes, even if they are written as numbers."""
    censored: str | int | None = None
    detection_limit: float | str | None = None
    takes_limits: bool = False
    """Whether a single column of values may hold detection limits. Otherwise such rows are skipped."""
    time: Columns = None
    date_order: str | None = None
    time_format: str | None = None
    missing: Sequence[float | str] = ()
    positive: bool = False
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    select: Selection = field(default_factory=dict)
    fallback_crs: CRS | None = None
    """That of a file which has none, and whose columns are not named as degrees."""
    optional_covariates: Sequence[str] = ()
    """Those among the covariates that the file need not have."""
    optional_time: bool = False


def read(source: TableSource, reading: Reading) -> PointData:
    _check_options(reading)
    table, options = read_table(source, _request(reading))
    table = selected_rows(table, reading.select)
    given, values, sigmas = (
        [table.find(column) for column in _as_list(columns)]
        for columns in (reading.coords, reading.value, reading.sigma)
    )
    extras = [
        table.find(column)
        for column in _as_list(reading.covariates)
        if column not in reading.optional_covariates or table.look_for(column) is not None
    ]
    has_time = not reading.optional_time or all(table.look_for(name) is not None for name in _as_list(reading.time))
    times = [table.find(column) for column in _as_list(reading.time)] if has_time else []
    classes = [
        place for column in _as_list(reading.classes) if (place := _find_class(table, column, reading)) is not None
    ]
    classes += [place for place in extras if _holds_classes(table, place)]
    flags = [table.find(column) for column in _as_list(reading.censored)]
    limits = [table.find(reading.detection_limit)] if isinstance(reading.detection_limit, str) else []
    named = values + sigmas + extras + times + classes + flags + limits
    placement = place_table(
        table, reading.surface, given, named, reading.crs, reading.fallback_crs, reading.coords_unit
    )
    if reading.value is None and (own := [place for place in classes if place not in extras]):
        values = own
    elif reading.value is None:
        selectors = [table.find(name) for name in reading.select if name not in table.selected]
        values = [only_value(table, taken=placement.columns + named + selectors)]

    rows = RowAccount(table)
    others = list(dict.fromkeys(values + sigmas + extras))
    numeric = [place for place in others if place not in classes]
    cells = Cells(rows, placement.columns + numeric + limits, reading.missing, reading.decimal)
    written, points = _read_positions(rows, cells, placement)
    sides = None
    if reading.takes_limits and len(values) == 1 and values[0] not in classes:
        sides = cells.take_limits(values[0], flags, cells.parsed(limits[0]) if limits else reading.detection_limit)
    elif flags or reading.detection_limit is not None:
        raise InputError("--censored and --detection-limit are for one column of numbers. Choose it with --value.")
    numbers = {place: cells.classes(place) if place in classes else cells.numbers(place) for place in others}
    time = (
        read_times(rows, times, TimeReading(reading.date_order, reading.time_format, reading.missing))
        if times
        else None
    )
    for place in sigmas + [place for place in values if reading.positive and place in numeric]:
        rows.drop(numbers[place] <= 0, f"with {table.label(place)} not above zero")
    is_words = len(values) == 1 and values[0] not in classes and _holds_classes(table, values[0])
    rows.require_any(" For a map of classes, give that column as --classes." * is_words)
    kept = {place: column[rows.usable] for place, column in numbers.items()}
    for place, column in [*zip(placement.columns, written[rows.usable].T, strict=True), *kept.items()]:
        if place not in classes:
            report_codes(table.label(place), column, only_usual=place in placement.columns)
    points = points[rows.usable]
    used = placement.columns + others
    may_be_pooled = values and not times and values[0] not in classes
    if may_be_pooled and (message := pooling_warning(table, rows.usable, used + flags, points, kept[values[0]])):
        warn(message)

    described = [*placement.columns, *kept]
    measured = _series(table, values[0], kept) if len(values) == 1 else _frame(table, values, kept)
    censored = sides[rows.usable] if sides is not None and (flags or sides[rows.usable].any()) else None
    if censored is not None and censored.any():
        measured.attrs[HOLDS_LIMITS] = True
    sigma = _array(sigmas, kept) if sigmas else None
    if reading.vector_as is not None and len(set(values)) != 2:
        raise InputError("vector_as is for two columns of values.")
    if len(set(values)) == 2 and reading.is_vector is not False:
        given_vectors = Vectors(list(measured), list(measured.attrs.values()), measured.to_numpy(), sigma)
        is_sure = bool(reading.is_vector or reading.vector_as)
        vectors = in_compass_frame(
            given_vectors, table, placement, rows.usable, points, reading.vector_as, is_sure=is_sure
        )
        measured, sigma = vectors.frame(), vectors.sigma
    return PointData(
        points=points,
        values=measured,
        sigma=sigma,
        covariates=_frame(table, extras, kept) if extras else None,
        lines=table.lines[rows.usable],
        skipped=rows.skipped,
        units={table.label(place): table.units[place] for place in described if place in table.units},
        surface=placement.surface,
        time=None if time is None else time[rows.usable],
        censored=censored,
        provenance=Provenance(table, rows.usable, placement.columns, written, placement.crs, options),
    )


def _check_options(reading: Reading) -> None:
    check_choice(reading.decimal, "decimal", (None, ".", ","))
    check_choice(reading.date_order, "date_order", (None, *DATE_ORDERS))
    check_choice(reading.vector_as, "vector_as", (None, *VECTOR_FORMS))
    check_time_format(reading.time_format)
    if reading.time is None and (reading.date_order or reading.time_format):
        raise InputError(f"{'--date-order' if reading.date_order else '--time-format'} needs --time.")
    if reading.date_order and "%" in (reading.time_format or ""):
        raise InputError("The pattern of --time-format has its own order. Leave --date-order out.")


def refuse_unused_options(reading: Reading, tables: Sequence[PointData]) -> None:
    for option in _FORMAT_OPTIONS:
        if getattr(reading, option) is not None and not any(option in data.provenance.options for data in tables):
            sources = listed(dict.fromkeys(data.provenance.table.source for data in tables))
            raise InputError(f"--{option} has no meaning for the format of {sources}. Leave it out.")


def _find_class(table: Table, column: str | int, reading: Reading) -> int | None:
    return table.look_for(column) if column in reading.optional_covariates else table.find(column)


def _holds_classes(table: Table, place: int) -> bool:
    column = table.columns[place]
    return column.dtype == "category" or (
        column.notna().any() and column.dtype.kind not in "Mm" and not is_numeric(column)
    )


def _as_list(columns: Columns) -> list[str | int]:
    if columns is None:
        return []
    return [columns] if isinstance(columns, str | int) else list(columns)


def _request(reading: Reading) -> TableRequest:
    def names(*groups: Columns) -> list[str]:
        return [str(column) for columns in groups for column in _as_list(columns)]

    limit_column = reading.detection_limit if isinstance(reading.detection_limit, str) else None
    return TableRequest(
        coords=names(reading.coords),
        values=names(reading.value),
        others=names(reading.sigma, reading.covariates, reading.classes, reading.censored, limit_column),
        times=names(reading.time),
        surface=reading.surface,
        delimiter=reading.delimiter,
        encoding=reading.encoding,
        sheet=reading.sheet,
        select=reading.select,
    )


def _read_positions(rows: RowAccount, cells: Cells, placement: Placement) -> tuple[Array, Array]:
    """Return the coordinates as they are written, and as points on the surface.

    They are read before the values, so that a row which lacks both is reported as lacking a position.
    """
    names = placement.written_on.coordinate_names
    written = np.column_stack([cells.numbers(*axis) for axis in zip(placement.columns, names, strict=True)])
    points = in_system_units(rows.table, placement, np.where(rows.usable[:, None], written, np.nan))
    if isinstance(placement.written_on, Sphere):
        rows.drop_off_the_globe(placement.columns, *points.T)
    points = onto_surface(rows.table, placement, points)
    rows.drop(~finite_rows(points), "with a position that the reference system has no place for")
    return written, points


def _attributes(table: Table, place: int) -> dict[str, str]:
    """Return a column's attributes by the CF conventions. A unit that CF does not know goes into the long name."""
    attributes = dict(table.attributes.get(place, {}))
    if "units" not in attributes and (unit := table.unit(place)):
        if known := cf_unit(unit):
            attributes["units"] = known
        elif place in table.units:
            attributes["long_name"] = f"{attributes.get('long_name', table.label(place))} ({unit})"
    return attributes


def _array(places: list[int], numbers: dict[int, Array]) -> Array:
    return numbers[places[0]] if len(places) == 1 else np.column_stack([numbers[place] for place in places])


def _typed(column: Array) -> Array | pandas.Categorical:
    import pandas

    return pandas.Categorical(column) if column.dtype == object else column


def _series(table: Table, place: int, numbers: dict[int, Array]) -> pandas.Series:
    import pandas

    series = pandas.Series(_typed(numbers[place]), name=table.label(place))
    series.attrs = _attributes(table, place)
    return series


def _frame(table: Table, places: list[int], numbers: dict[int, Array]) -> pandas.DataFrame:
    import pandas

    frame = pandas.DataFrame({table.label(place): _typed(numbers[place]) for place in places})
    frame.attrs = {table.label(place): _attributes(table, place) for place in places}
    return frame
