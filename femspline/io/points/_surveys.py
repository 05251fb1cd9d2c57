"""Several files as one set of data, in the first one's reference system."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from ...gis import crs_name, is_placed
from ...support.arrays import Array
from ...support.errors import InputError, listed
from ...support.sources import split_part
from ...surfaces import Plane
from ...text import cf_unit, class_name
from ..tables import TableSource, letters_and_digits
from ._limits import HOLDS_LIMITS
from ._point_data import PointData
from ._reading import Reading, read

if TYPE_CHECKING:
    import pandas

Columns = TypeVar("Columns", "pandas.Series", "pandas.DataFrame")

_MOST_NAMED = 3  # files, in a message about them all


def read_together(sources: Sequence[TableSource], reading: Reading) -> PointData:
    if not sources:
        raise InputError("There are no files to read: the list is empty.")
    _refuse_repeats(sources)
    first = read(sources[0], reading)
    if len(sources) == 1:
        return first
    parts = [first]
    for source in sources[1:]:
        part = read(source, replace(reading, surface=parts[-1].surface))
        for earlier in parts:
            _check_alike(earlier, part)
        # The cells as they were written serve no purpose from here on, and would double the memory.
        provenance = part.provenance._replace(
            table=replace(part.provenance.table, columns=[]), written=np.zeros((0, 2))
        )
        parts.append(replace(part, provenance=provenance))
    return _joined(parts)


def _refuse_repeats(sources: Sequence[TableSource]) -> None:
    seen = set()
    for source in sources:
        if isinstance(source, str | os.PathLike):
            path, part = split_part(source)
            if (key := (os.path.realpath(path), part)) in seen:
                raise InputError(f"{source} is given twice, and its rows would count twice. Give it once.")
            seen.add(key)


def _check_alike(first: PointData, other: PointData) -> None:
    one, two = (data.provenance.table for data in (first, other))
    placed = [data for data in (first, other) if is_placed(data.provenance.crs)]
    if isinstance(first.surface, Plane) and len(placed) == 1 and (crs := placed[0].provenance.crs) is not None:
        known, unknown = (one, two) if placed[0] is first else (two, one)
        raise InputError(
            f"{known.source} is in {crs_name(crs)}, and {unknown.source} has no reference system. "
            "If all the files are in the same one, give it with --input-crs."
        )
    if one.height_datum and two.height_datum and one.height_datum != two.height_datum:
        raise InputError(
            f"The heights of {one.source} are above {one.height_datum}, and those of {two.source} above "
            f"{two.height_datum}. Convert one of them first."
        )
    for mine, theirs in ((first.values, other.values), (first.covariates, other.covariates)):
        names = [list(map(letters_and_digits, _units(each))) for each in (mine, theirs)]
        if names[0] != names[1]:
            raise InputError(
                f"{one.source} has {listed(_units(mine)) or 'nothing'} where {two.source} has "
                f"{listed(_units(theirs)) or 'nothing'}. Files that are read together must name their columns alike."
            )
        for (name, unit), second in zip(_units(mine).items(), _units(theirs).values(), strict=True):
            if unit and second and (cf_unit(unit) or unit) != (cf_unit(second) or second):
                raise InputError(f"{name} is in {unit} in {one.source}, and in {second} in {two.source}. Convert one.")
    if first.time is not None and other.time is not None and first.time.dtype.kind != other.time.dtype.kind:
        raise InputError(f"The times of {one.source} and of {two.source} are of different kinds. Write them alike.")


def _units(columns: pandas.Series | pandas.DataFrame | None) -> dict[str, str | None]:
    """Return the unit of each column, under the column's name."""
    if columns is None:
        return {}
    if columns.ndim == 1:
        return {str(columns.name): columns.attrs.get("units")}
    return {name: columns.attrs[name].get("units") for name in columns.columns}


def _joined(parts: list[PointData]) -> PointData:
    first = parts[0]
    tables = [part.provenance.table for part in parts]
    files = tuple(table.source for table in tables)
    source = listed(files) if len(files) <= _MOST_NAMED else f"{len(files):,} files, {listed(files, _MOST_NAMED)}"
    notes = [f"{table.source}: {note}" for table in tables for note in table.notes]
    usable = [part.provenance.usable for part in parts]
    provenance = first.provenance._replace(
        table=replace(tables[0], source=source, notes=notes, is_raster=False),
        usable=np.concatenate(usable),
        options={option for part in parts for option in part.provenance.options},
        files=files,
        file_numbers=np.repeat(np.arange(len(parts), dtype=np.int32), list(map(len, usable))),
    )

    def stacked(name: str) -> Array:
        return np.concatenate([getattr(part, name) for part in parts])

    sides = [np.zeros(len(part.points), np.int8) if part.censored is None else part.censored for part in parts]
    return PointData(
        points=stacked("points"),
        values=_stacked_columns([part.values for part in parts]),
        sigma=None if first.sigma is None else stacked("sigma"),
        covariates=None if first.covariates is None else _stacked_columns([part.covariates for part in parts]),
        lines=stacked("lines"),
        skipped={
            f"{reason} in {file}": lines
            for part, file in zip(parts, files, strict=True)
            for reason, lines in part.skipped.items()
        },
        units=first.units,
        surface=parts[-1].surface,  # a later file may have told which planet this is
        provenance=provenance,
        time=None if first.time is None else stacked("time"),
        censored=np.concatenate(sides) if any(part.censored is not None for part in parts) else None,
    )


def _stacked_columns(parts: list[Columns]) -> Columns:
    """Join the rows of several files. The columns get the first file's names and attributes."""
    import pandas

    first = parts[0]
    frames = [pandas.DataFrame(part) for part in parts]
    columns = {}
    for place, name in enumerate(frames[0].columns):
        pieces = [frame.iloc[:, place] for frame in frames]
        cells = np.concatenate([piece.to_numpy() for piece in pieces])
        has_classes = any(piece.dtype == "category" for piece in pieces)
        columns[name] = pandas.Categorical(list(map(class_name, cells))) if has_classes else cells
    joined = pandas.Series(*columns.values(), name=first.name) if first.ndim == 1 else pandas.DataFrame(columns)
    joined.attrs = first.attrs | ({HOLDS_LIMITS: True} if any(HOLDS_LIMITS in part.attrs for part in parts) else {})
    return joined
