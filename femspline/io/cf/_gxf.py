"""Geosoft's Grid eXchange File, revision 3.

GDAL's reader passes over a rotation, refuses grids that are stored by columns, and scales compressed values only.
"""

from __future__ import annotations

import re
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from ...gis import as_crs, local_system, metres_per_unit
from ...support.arrays import Array
from ...support.errors import InputError, warn
from ...support.memory import require_memory
from ...text import cf_unit, length_unit
from ._raster_layout import check_cell_count, node_grid

if TYPE_CHECKING:
    import xarray
    from pyproj import CRS

_BASE = 90  # of compressed numbers,
_ZERO = ord("%")  # whose digits run from this letter on
_REPEAT = ord('"')
_DUMMY = ord("!")
_BYTES_PER_CELL = 24
# For each #SENSE: whether the file's rows run up or down the grid, and its directions along x and along y.
_SENSES = {
    **{1: (False, 1, 1), -2: (False, 1, -1), 3: (False, -1, -1), -4: (False, -1, 1)},
    **{-1: (True, 1, 1), 2: (True, 1, -1), -3: (True, -1, -1), 4: (True, -1, 1)},
}


def is_gxf(head: str) -> bool:
    """One that lacks a label is then refused as damaged."""
    labels = (r"POINTS\s+\d+", r"ROWS\s+\d+", "GRID")
    return sum(bool(re.search(rf"(?m)^#{label}\s*$", head)) for label in labels) >= 2


def read_gxf(text: str, source: str, fallback: CRS | None) -> xarray.Dataset:
    header, *body = re.split(r"(?m)^#GRID\b.*", text, maxsplit=1)
    # Readers know a label by its first four letters.
    labels = re.findall(r"(?m)^#(MAP_[A-Z]|[A-Z]{4})\w*\s+([^#\s].*)", re.sub(r"\\\s*\n", "", header))
    fields = {label: [part.strip('"') for part in re.findall(r'"[^"]*"|[^\s,]+', line)] for label, line in labels}

    def number(label: str, default: float = np.nan, place: int = 0) -> float:
        return float(fields[label][place]) if label in fields else default

    try:
        shape = int(number("ROWS")), int(number("POIN"))
        require_memory(_BYTES_PER_CELL * shape[0] * shape[1], f"Reading {source}")
        digits = int(number("GTYP", 0))
        if digits:
            stored = _decompressed(body[0], digits, shape[0] * shape[1], source)
        else:
            stored = np.array(re.sub(r"(?m)^\$.*", "", body[0]).replace(",", " ").split(), float)
            stored[stored == number("DUMM")] = np.nan
        check_cell_count(len(stored), shape[0] * shape[1], source)
        values = stored.reshape(shape) * number("TRAN", 1) + number("TRAN", 0, 1)
        is_by_columns, along_x, along_y = _SENSES[int(number("SENS", 1))]
        steps = np.array([number("PTSE", 1), number("RWSE", 1)])
        origin = np.array([number("XORI", 0), number("YORI", 0)])
        rotation = number("ROTA", 0)
        metres = number("UNIT", 0, 1)
    except InputError:
        raise
    except (ValueError, LookupError) as error:
        raise InputError(f"{source} is a damaged GXF grid ({error!r}).") from None
    if is_by_columns:
        values, steps = values.T, steps[::-1]
    is_in_lengths = metres and not fields["UNIT"][0].startswith("de")  # "dega" is a degree
    crs = _named_system(fields["MAP_P"][0], source, is_given=fallback is not None) if "MAP_P" in fields else None
    crs = crs or fallback or (local_system(length_unit(metres), metres) if is_in_lengths else None)
    factor = metres / (metres_per_unit(crs) or metres) if is_in_lengths else 1.0
    unit = cf_unit("".join(fields.get("TRAN", [])[2:3])) or ""
    return node_grid(values[::along_y, ::along_x], factor * origin, factor * steps, rotation, crs, unit)


def _decompressed(body: str, digits: int, announced: int, source: str) -> Array:
    """A repeat is three numbers: its mark, a count and a value. A line that starts with $ is a comment."""
    letters = re.sub(r"(?m)^\$.*|\s", "", body).encode("ascii")
    numbers = np.frombuffer(letters, np.uint8).reshape(-1, digits)
    values = (numbers.astype(float) - _ZERO) @ float(_BASE) ** np.arange(digits)[::-1]
    values[numbers[:, 0] == _DUMMY] = np.nan
    counts = np.ones(len(values))
    marks = np.flatnonzero(numbers[:, 0] == _REPEAT)
    counts[marks + 2] = values[marks + 1]
    counts[marks] = counts[marks + 1] = 0
    check_cell_count(int(counts.sum()), announced, source)
    return np.repeat(values, counts.astype(int))


def _named_system(name: str, source: str, *, is_given: bool) -> CRS | None:
    """The format names systems as EPSG does. PROJ would also take a name that is only similar."""
    with suppress(InputError):
        if (crs := as_crs(name)).name.casefold() == name.casefold():
            return crs
    if not is_given and "unknown" not in name.lower():
        warn(f"The system of {source}, {name!r}, is not one of EPSG's, and is not read. Give it with --input-crs.")
    return None
