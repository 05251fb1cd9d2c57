"""ZMAP+ grids: columns from west to east, each from north to south. The header's limits are those of the nodes."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from ...support.errors import InputError, warn
from ._raster_layout import check_cell_count, node_grid

if TYPE_CHECKING:
    import xarray
    from pyproj import CRS

_COMMENTS = r"(?m)^[ \t]*!.*"
_NULL_ROUNDING = 1e-6  # the header and the cells may print it with other digits


def is_zmap(head: str) -> bool:
    return bool(re.match(r"(?i)\s*@[^\n,]*,\s*GRID\s*,", re.sub(_COMMENTS, "", head)))


def read_zmap(text: str, source: str, fallback: CRS | None) -> xarray.Dataset:
    try:
        _, header, body = re.split(r"(?m)^[ \t]*@.*", re.sub(_COMMENTS, "", text), maxsplit=2)
        formats, extents, *_ = ([part.strip() for part in line.split(",")] for line in header.strip().split("\n"))
        width, null_number, null_text, decimals = int(formats[0]), formats[1], formats[2], int(formats[3] or 0)
        rows, columns = int(extents[0]), int(extents[1])
        west, east, south, north = map(float, extents[2:6])
        body = re.sub(r"(?m)^\+.*", "", body)  # a note on how the grid was made
        cells = body.split()
        if len(cells) < rows * columns:  # numbers that fill their fields run together
            cells = [cell.strip() for line in body.split("\n") for cell in re.findall(f".{{1,{width}}}", line.rstrip())]
        values = np.array([cell if cell not in (null_text, "") else "nan" for cell in cells], float)
        if null_number:
            values[np.isclose(values, float(null_number), rtol=_NULL_ROUNDING, atol=0)] = np.nan
    except (ValueError, IndexError) as error:
        raise InputError(f"{source} is a damaged ZMAP+ grid ({error}).") from None
    check_cell_count(len(values), rows * columns, source)
    if min(rows, columns) < 2 or not (west < east and south < north):
        raise InputError(f"{source} is a ZMAP+ grid without an area: {rows} rows and {columns} columns.")
    if decimals and "." not in body:  # programs disagree on whether to multiply or to divide
        warn(f"{source} announces {decimals} decimals, and its numbers have none. They are read as they are written.")
    steps = np.array([(east - west) / (columns - 1), (north - south) / (rows - 1)])
    return node_grid(values.reshape(columns, rows).T[::-1], np.array([west, south]), steps, crs=fallback)
