"""Which columns hold the coordinates and the value, when the user has not said."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from ...support.arrays import subsample
from ...support.coordinate_names import find_coordinate
from ...support.errors import InputError, listed
from ...surfaces import Surface
from ...text import BLANKS, is_figure, is_number
from ..tables import Table
from ._limits import NOT_DETECTED

if TYPE_CHECKING:
    import pandas

_STAND_INS = {"x": "lon", "y": "lat"}
_SAMPLE = 200  # cells that tell whether a column holds numbers


def coordinate_columns(table: Table, surface: Surface, given: list[int], taken: list[int]) -> list[int]:
    axes = surface.coordinate_names
    if given:
        if len(set(given)) != len(axes):
            raise InputError(f"--coords must name {len(axes)} different columns on this surface: {', '.join(axes)}.")
        return given
    if table.coordinates and len(axes) == 3:  # a geometry's x and y, and a height beside them
        rest = ["" if place in table.coordinates else name for place, name in enumerate(table.names)]
        if heights := find_coordinate(axes[2], rest):
            return [*table.coordinates, heights[0]]
    if not table.has_header:
        return _first_columns(table, len(axes))
    result: list[int] = []
    for axis in axes:
        free = ["" if place in result else name for place, name in enumerate(table.names)]
        spare = ["" if place in taken else name for place, name in enumerate(free)]
        stand_in = _STAND_INS.get(axis, axis)
        found = find_coordinate(axis, spare) or find_coordinate(axis, free) or find_coordinate(stand_in, free)
        found = found or [place for place in find_coordinate(axis, table.names) if place not in result]  # as a pair
        if len(found) > 1:
            raise InputError(
                f"{table.source} has several columns that could be {axis}: "
                f"{listed(f'{table.names[place]} ({place + 1})' for place in found)}. Choose with --coords."
            )
        if not found:
            cure = f"Name them with --coords {','.join(axes).upper()}."
            if axis in ("lon", "lat") and find_coordinate("x", table.names):
                cure = "For projected coordinates use --surface plane."
            raise InputError(f"{table.source} has no column that looks like {axis}. {table.describe_columns()} {cure}")
        result += found
    return result


def _first_columns(table: Table, count: int) -> list[int]:
    if len(table.names) < count:
        raise InputError(f"{table.source} has {len(table.names)} columns, and a point needs {count}.")
    words = re.findall(r"\w+", table.caption)
    north = find_coordinate("lat", words)
    east = find_coordinate("lon", words)
    if north and east and north[0] < east[0]:
        raise InputError(
            f"{table.source}: the line {table.caption!r:.60} does not fit the columns as a header, and names "
            "latitude first. Say which columns are meant, as with --coords 2,1."
        )
    return list(range(count))


def only_value(table: Table, taken: list[int]) -> int:
    numeric = [place for place, column in enumerate(table.columns) if place not in taken and is_numeric(column)]
    numeric = [place for place in numeric if place not in table.auxiliary] or ([] if table.unusable else numeric)
    if len(numeric) == 1 and not table.unusable:
        return numeric[0]
    if not numeric and table.unusable:
        raise InputError(next(iter(table.unusable.values())))
    if not numeric:
        raise InputError(f"{table.source} has no column of numbers beside the coordinates.")
    names = [*map(table.option_value, numeric), *table.unusable]
    raise InputError(f"{table.source} has several columns of numbers: {listed(names, 60)}. Choose one with --value.")


def _is_not_detected(cell: object) -> bool:
    return bool(re.fullmatch(NOT_DETECTED, str(cell).strip().lower()))


def is_numeric(column: pandas.Series) -> bool:
    if column.dtype.kind in "fiubMm":
        return column.dtype.kind not in "Mm"
    sample = subsample(column[column.notna() & (column.astype(object) != "")].to_numpy(object), _SAMPLE)
    cells = [cell for cell in sample if str(cell).strip().lower() not in BLANKS]
    figures = sum(is_number(cell) or is_figure(str(cell)) for cell in cells)
    return figures >= max((len(cells) - sum(map(_is_not_detected, cells))) / 2, 1)
