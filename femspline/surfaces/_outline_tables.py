"""Lines and polygons in a text table: a vertex a row, or a WKT a row. A line that ends where it began is a polygon."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from ..gis import wgs84
from ..support.arrays import Array, finite_rows
from ..support.coordinate_names import are_geographic, find_coordinate
from ..support.errors import InputError, listed
from ..text import BLANKS, DelimitedText, decimal_marks, split_delimited, to_numbers

if TYPE_CHECKING:
    from pyproj import CRS

_WKT = r"(?:MULTI)?(?:LINESTRING|POLYGON)\s*[ZM]*\s*\([-+\d .,()eE]*\)"
_LABELS = r"(?i).*(id|name|fault|line|segment|seg|poly|polygon|part|ring|group|trace|feature|no|nr|number|index)"
_SEPARATOR = 999.0  # as both x and y, in IRAP's and Petrel's lines
_RING = 4  # vertices, at least


def table_outlines(text: str, source: str) -> tuple[Array, CRS | None]:
    """Return the geometries, and WGS 84 if the columns are named as degrees."""
    import shapely

    if described := re.findall(_WKT, text):
        try:
            return shapely.from_wkt(described), None
        except shapely.errors.ShapelyError as error:
            raise InputError(f"{source} holds damaged WKT ({error}).") from None
    table = split_delimited(_without_counts(text), source)
    columns = _coordinate_columns(table, source)
    points = _points(table, columns, source)
    is_vertex = finite_rows(points) & ~(points == _SEPARATOR).all(axis=1)
    line = _line_numbers(table, columns, is_vertex)
    order = np.argsort(line, kind="stable")
    vertices = np.split(points[is_vertex][order], np.flatnonzero(np.diff(line[order])) + 1)
    if len(lone := np.flatnonzero(np.bincount(line)[line] == 1)):
        raise InputError(f"{source}: the vertex on line {table.lines[is_vertex][lone[0]]} belongs to no line.")
    parts = [
        shapely.Polygon(each) if len(each) >= _RING and (each[0] == each[-1]).all() else shapely.LineString(each)
        for each in vertices
    ]
    if any(isinstance(part, shapely.LineString) and not part.is_simple for part in parts):
        raise InputError(
            f"{source} does not hold outlines: its rows make a line that crosses itself. If they are the vertices of "
            "several lines, add a column id that tells them apart."
        )
    return np.array(parts, object), wgs84() if are_geographic([table.names[place] for place in columns]) else None


def _without_counts(text: str) -> str:
    """Surfer's BLN has the count of its vertices above each line. Those become breaks."""
    lines = [line for line in text.split("\n") if line.strip()]
    place = 0
    while place < len(lines) and (count := re.fullmatch(r'\s*(\d+)([\s,]+[01])?([\s,]+".*")?[\s,]*', lines[place])):
        lines[place] = ""
        place += 1 + max(int(count[1]), 2)
    return "\n".join(lines) if place == len(lines) else text


def _coordinate_columns(table: DelimitedText, source: str) -> list[int]:
    if not table.has_header:
        if len(table.names) > 2 and _is_in_runs(table.columns[0].to_numpy()) > _is_in_runs(
            table.columns[-1].to_numpy()
        ):
            raise InputError(f"{source} may have its lines' numbers first. Give it a header, such as id,x,y.")
        return [0, 1]
    for axes in (("lon", "lat"), ("x", "y")):
        found = [find_coordinate(axis, table.names) for axis in axes]
        if all(len(places) == 1 for places in found):
            return [places[0] for places in found]
    raise InputError(f"{source} has no single pair of columns x and y, or lon and lat; it has {listed(table.names)}.")


def _points(table: DelimitedText, columns: list[int], source: str) -> Array:
    """NaN in the rows that are blank, which part the lines."""
    cells = {table.names[place]: table.columns[place] for place in columns}
    marks = decimal_marks(cells, table.delimiter, source)
    points = np.column_stack(
        [
            to_numbers(cells[name], marks.get(name, "."), letters)
            for name, letters in zip(cells, ("EW", "NS"), strict=True)
        ]
    )
    is_blank = np.all([column.str.strip().str.lower().isin(BLANKS) for column in cells.values()], axis=0)
    if (wrong := (~finite_rows(points) & ~is_blank) | table.is_misaligned).any():
        raise InputError(f"{source}: line {table.lines[wrong][0]} holds no vertex.")
    return points


def _line_numbers(table: DelimitedText, columns: list[int], is_vertex: Array) -> Array:
    """A new line starts where a label changes; without labels, after a blank row or a comment such as GMT's >."""
    import pandas

    others = {place: cells.to_numpy()[is_vertex] for place, cells in enumerate(table.columns) if place not in columns}
    named = [cells for place, cells in others.items() if re.fullmatch(_LABELS, table.names[place])]
    labels = [cells for cells in named or list(others.values()) if _is_in_runs(cells)]
    if named and not labels:  # the rows of several lines are mixed, or each has a number of its own
        line = pandas.factorize(named[0])[0]
        if np.bincount(line).max() > 1:
            return np.asarray(line)
    follows_gap = np.diff(table.lines[is_vertex]) > 1
    starts = follows_gap if not (follows_gap.all() or (named and labels)) else np.zeros_like(follows_gap)
    for cells in labels:
        starts = starts | (cells[1:] != cells[:-1])
    return np.r_[0, np.cumsum(starts)]


def _is_in_runs(cells: Array) -> bool:
    """Whether each cell is the same as one of its neighbours."""
    is_same = cells[1:] == cells[:-1]
    return bool((np.r_[False, is_same] | np.r_[is_same, False]).all())
