"""Opening NetCDF files, and taking their variables for the columns of a table."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..support.coordinate_names import find_coordinate
from ..support.errors import InputError, listed
from ._table import Table, TableFile

if TYPE_CHECKING:
    import xarray

_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_CF_UNITS = {
    "lon": ("degrees_east", "degree_east", "degrees_E"),
    "lat": ("degrees_north", "degree_north", "degrees_N"),
}
_COORDINATE_PAIRS = (("lon", "lat"), ("x", "y"), ("angle", "z"))


def is_netcdf(content: bytes) -> bool:
    return content.startswith(_MARKS)


def open_netcdf(content: bytes, name: str, select: Mapping[str, int] | None = None) -> xarray.Dataset:
    """The data set in memory, with ``select`` applied and dimensions of length one removed."""
    import netCDF4
    import xarray

    try:
        store = xarray.backends.NetCDF4DataStore(netCDF4.Dataset("in-memory", memory=content))
        with xarray.open_dataset(store, decode_times=False, decode_timedelta=False) as opened:
            for dimension, index in (select or {}).items():
                size = opened.sizes.get(dimension, 0)
                if not -size <= index < size:
                    raise InputError(f"{name} has no {dimension}={index}; its dimensions are {dict(opened.sizes)}.")
            dataset = opened.isel(select or {}).load()
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{name} is a damaged or truncated NetCDF file ({error}).") from None
    for variable in dataset.data_vars.values():  # cells that were never written
        if variable.dtype.kind == "f":
            variable.values[variable.values == variable.dtype.type(netCDF4.default_fillvals["f8"])] = np.nan
    return dataset.squeeze() if any(size > 1 for size in dataset.sizes.values()) else dataset


def netcdf_table(file: TableFile) -> Table:
    """A row for each element of the dimensions that the coordinates run along."""
    import pandas

    dataset = open_netcdf(file.content, file.name, file.select)
    variables = _numeric_variables(dataset, file.wanted)
    coordinates = _coordinate_variables(list(variables), file)
    sizes = {dimension: dataset.sizes[dimension] for key in coordinates for dimension in variables[key].dims}
    table = Table(file.name, [], [], np.arange(math.prod(sizes.values())) + 1, "element")
    for key, variable in variables.items():
        extra = [dimension for dimension in variable.dims if dimension not in sizes]
        # Such as a station's number.
        is_label = key in sizes and key not in file.wanted and not find_coordinate("z", [key])
        if not extra and (key in coordinates or (variable.ndim == len(sizes) and not is_label)):
            if "units" in variable.attrs:
                table.units[len(table.names)] = str(variable.attrs["units"])
            table.names.append(key)
            table.columns.append(pandas.Series(variable.set_dims(sizes).transpose(*sizes).values.ravel()))
        elif extra and set(sizes) <= set(variable.dims):
            table.unusable[key] = (
                f"In {file.name}, {key} also runs along {listed(extra)}. "
                f"Choose one step, as with --select {extra[0]}=0."
            )
    return table


def _numeric_variables(dataset: xarray.Dataset, wanted: Collection[str]) -> dict[str, xarray.Variable]:
    """Longitude and latitude go by those names if only their units say what they are."""
    bounds = {variable.attrs.get("bounds") for variable in dataset.variables.values()}
    variables = {
        str(key): variable
        for key, variable in dataset.variables.items()
        if variable.dtype.kind in "fiu" and variable.ndim and key not in bounds
    }
    for axis, units in _CF_UNITS.items():
        marked = [key for key, variable in variables.items() if variable.attrs.get("units") in units]
        if len(marked) == 1 and marked[0] not in wanted and not find_coordinate(axis, marked):
            variables = {axis if key == marked[0] else key: variable for key, variable in variables.items()}
    return variables


def _coordinate_variables(keys: list[str], file: TableFile) -> list[str]:
    for pair in _COORDINATE_PAIRS:
        found = [find_coordinate(axis, keys) for axis in pair]
        if all(found):
            return [keys[places[0]] for places in found]
    named = [key for key in file.wanted if key in keys][:2]
    if not named:
        raise InputError(
            f"{file.name} has no variables that look like coordinates, among {listed(keys, 30)}. Give --coords."
        )
    return named
