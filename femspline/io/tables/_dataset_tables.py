"""The variables of a NetCDF file, a raster or an xarray data set as the columns of a table."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from ...gis import is_placed
from ...support.errors import InputError, listed
from ...support.memory import require_memory
from ...surfaces import POLE, Mesh, Plane, Sphere, Surface
from ...text import length_unit
from ..cf import (
    ASSUMED_UNIT,
    INSTANCE,
    Conventions,
    Georeference,
    Preference,
    as_times,
    at_steps,
    georeference,
    spread,
    unfolded,
    within_valid_range,
)
from ._table import Table, TableRequest, letters_and_digits

if TYPE_CHECKING:
    import xarray

DESCRIPTIVE_ATTRIBUTES = ("units", "long_name", "standard_name")
_X_DIMENSIONS = r"(?i)n?[xi](c|i|_\w+)?|xi_\w+|rlon|west_east"
_BYTES_PER_CELL = 24  # a column, its numbers, and those of the usable rows


def dataset_table(dataset: xarray.Dataset, source: str, request: TableRequest, *, by_rows: bool = False) -> Table:
    """A row for each element of the time and of the value's coordinates. y runs fastest; ``by_rows``, x."""
    dataset = unfolded(_under_asked_names(dataset, request.wanted), source)
    selected = set(request.select) & set(dataset.sizes)
    dataset = at_steps(dataset, request.select, source)
    dataset = dataset.assign_coords({name: dataset[name] for name in set(request.times) & set(dataset.sizes)})
    conventions = Conventions(dataset, source)
    fields = conventions.fields()
    fields = [name for name in fields if not dataset[name].encoding.get(INSTANCE)] or fields
    prefer = _preferred_coordinates(request.surface)
    place = _georeference(dataset, conventions, fields, request, prefer)
    axes = (place.y, place.x) if by_rows else (place.x, place.y)
    time_names = _time_names(dataset, request)
    times = [dataset.variables[name] for name in time_names]
    sizes = {dimension: dataset.sizes[dimension] for axis in (*times, *axes) for dimension in axis.dims}
    count = math.prod(sizes.values())
    require_memory(_BYTES_PER_CELL * 3 * count, f"Reading the {count:,} elements of {source}")
    table = Table(source, [], [], np.arange(count) + 1, "element", notes=place.notes, selected=selected)
    table.crs = place.crs
    table.surface_kind = place.surface_kind
    if len(request.values) == 2 and place.surface_kind is Sphere:  # they may be a vector along the grid's own axes
        table.grid_crs = place.grid_crs
        if place.grid_crs is None and place.x.ndim >= 2 and place.x.dims == place.y.dims:
            table.x_bearings = spread(_x_bearings(dataset, place), sizes)

    # With a value named, the other fields are never read. A column's number would need them all.
    is_choosy = bool(request.values) and not any(name.isdecimal() for name in request.wanted)
    asked = {*request.wanted, *request.select}
    for name in map(str, dataset.variables):
        if is_choosy and name in fields and name not in asked and name not in place.names:
            table.unread.append(name)
            continue
        is_field = name in fields and not request.coords and not (times and name in [*request.others, *request.times])
        reason = _obstacle(dataset, conventions, name, place, prefer, set(sizes), is_field=is_field)
        if reason is not None and name not in time_names:
            if name in fields or name in request.wanted:
                table.unusable[name] = f"In {source}, {name} {reason}"
        else:
            _add_column(
                table, dataset, name, place, sizes, keep_numbers=name in request.wanted and name not in request.times
            )
            if name not in fields:
                table.auxiliary.add(len(table.names) - 1)
    table.coordinates = [table.names.index(name) for name in place.names]
    return table


def _x_bearings(dataset: xarray.Dataset, place: Georeference) -> xarray.Variable:
    """A curved grid's x runs along the dimension that is named so, or else along its last."""
    named = [name for name in place.x.dims if re.fullmatch(_X_DIMENSIONS, str(name))]
    along = (named or place.x.dims)[-1]
    globe = Sphere()
    points = np.nan_to_num(np.column_stack([place.x.values.ravel(), place.y.values.ravel().clip(-POLE, POLE)]))
    steps = np.gradient(globe.embed(points).reshape(*place.x.shape, 3), axis=place.x.get_axis_num(along))
    x = dataset[along].values  # the index itself, if it has no coordinate
    east, north = np.einsum("nix,nx->in", globe.frame(points), steps.reshape(-1, 3) * (1 if x[-1] > x[0] else -1))
    return place.x.copy(data=np.arctan2(east, north).reshape(place.x.shape))


def _time_names(dataset: xarray.Dataset, request: TableRequest) -> list[str]:
    by_letters = {letters_and_digits(str(name)): str(name) for name in dataset.variables}
    return [by_letters[key] for key in map(letters_and_digits, request.times) if key in by_letters]


def _preferred_coordinates(surface: Surface | None) -> Preference:
    """Of a file that has both degrees and a projection's x and y."""
    if isinstance(surface, Plane | Mesh):
        return "mapped" if is_placed(surface.crs) else "lengths"
    return "degrees"


def _under_asked_names(dataset: xarray.Dataset, wanted: list[str]) -> xarray.Dataset:
    """A variable may be asked for by its path, or in another case."""
    names = {}
    for asked in wanted:
        found = [
            name
            for name, variable in dataset.variables.items()
            if letters_and_digits(asked) in map(letters_and_digits, (str(name), variable.encoding.get("path", "?")))
        ]
        if asked not in dataset.variables and len(found) == 1 and found[0] not in dataset.dims:
            names[found[0]] = asked
    is_named_elsewhere = {
        name for item in dataset.variables.values() for name in str(item.attrs.get("coordinates")).split()
    }
    return dataset.rename({old: new for old, new in names.items() if old not in is_named_elsewhere})


def _georeference(
    dataset: xarray.Dataset, conventions: Conventions, fields: list[str], request: TableRequest, prefer: Preference
) -> Georeference:
    """That of the value; if none is named, of the first field that has one."""
    by_letters = {letters_and_digits(str(name)): str(name) for name in dataset.variables}

    def present(names: list[str]) -> list[str]:
        found = (name if name in dataset.variables else by_letters.get(letters_and_digits(name)) for name in names)
        return [name for name in found if name is not None and dataset[name].dtype.kind in "fiu"]

    values = present(list(request.values))
    named = present(list(request.coords[:2]))
    if len(named) == 2:
        field = next(iter(values or fields), None)
        return georeference(conventions, field, conventions.as_coordinates(field, named))
    subject = next(iter(values), None) or next(
        (field for field in fields if _has_coordinates(conventions, field)), None
    )
    return georeference(conventions, subject, conventions.coordinates_of(subject, prefer))


def _has_coordinates(conventions: Conventions, field: str) -> bool:
    with suppress(InputError):
        return bool(conventions.coordinates_of(field))
    return False


def _obstacle(
    dataset: xarray.Dataset,
    conventions: Conventions,
    name: str,
    place: Georeference,
    prefer: Preference,
    spanned: set[Hashable],
    *,
    is_field: bool,
) -> str | None:
    """Why a variable is no column of the table that these coordinates span."""
    own = set(dataset[name].dims)
    if own > spanned:
        extra = [dimension for dimension in dataset[name].dims if dimension not in spanned]
        is_time = " since " in str(dataset[extra[0]].attrs.get("units")) or dataset[extra[0]].dtype.kind == "M"
        follow = f", or follow them all with --time {extra[0]}" if is_time else ""
        return f"also runs along {listed(extra)}. Choose one step, as with --select {extra[0]}=0{follow}."
    lies_elsewhere = not own or not own <= spanned or (is_field and own != spanned)
    if is_field and not lies_elsewhere:
        with suppress(InputError):
            lies_elsewhere = conventions.coordinates_of(name, prefer)[:2] != place.names
    return f"does not lie at {' and '.join(place.names)}. Read it by itself." if lies_elsewhere else None


def _add_column(
    table: Table, dataset: xarray.Dataset, name: str, place: Georeference, sizes: dict[str, int], *, keep_numbers: bool
) -> None:
    import pandas

    number = len(table.names)
    about = dataset[name].attrs
    if name in place.names:
        variable = (place.x, place.y)[place.names.index(name)]
        if about.get("positive") == "down":
            table.attributes[number] = {"positive": "down"}
        if place.crs is not None and not place.crs.is_geographic:
            table.units[number] = length_unit(place.crs.axis_info[0].unit_conversion_factor)
        elif "units" in about and about.get("comment") != ASSUMED_UNIT:
            table.units[number] = "degrees" if place.notes else str(about["units"])
    else:
        variable = within_valid_range(dataset[name]).variable
        variable = variable if keep_numbers else as_times(variable)
        table.attributes[number] = {key: str(about[key]) for key in DESCRIPTIVE_ATTRIBUTES if key in about}
        if "units" in about:
            table.units[number] = str(about["units"])
    table.names.append(name)
    table.columns.append(pandas.Series(spread(variable, sizes)))
