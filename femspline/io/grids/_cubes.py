"""Fields at many times: as one data set or long table, and written a block of times at once."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...support.arrays import Array
from ...support.errors import FemsplineWarning
from ._cf_grids import by_the_conventions, coordinate_encoding
from ._datasets import unused_name

if TYPE_CHECKING:
    import pandas
    import xarray

TIME = "time"
_TIME_UNIT = "seconds since 1970-01-01"  # it holds every block of a cube exactly
_CHUNK_NUMBERS = 100_000


def cube_dataset(
    layout: Callable[[dict[str, Array]], xarray.Dataset], fields: Mapping[str, Array], times: Array
) -> xarray.Dataset:
    """``layout`` makes the data set of one time. The fields are (times, points), and may be backed by Dask."""
    template = layout(_point_numbers(fields))
    template = template.rename({TIME: unused_name(TIME, template.variables, "_value")} if TIME in template else {})
    cube = template.assign_coords({TIME: (TIME, times, {"long_name": TIME, "axis": "T"} if _are_dates(times) else {})})
    if _are_dates(times):
        cube[TIME].attrs["standard_name"] = TIME
        cube[TIME].encoding["units"] = _TIME_UNIT
    cube.attrs.pop("featureType", None)  # a point's has one time
    for (name, numbers), values in zip(template.data_vars.items(), fields.values(), strict=True):
        about = {key: item for key, item in numbers.attrs.items() if key != "actual_range"}
        cube[name] = (TIME, *numbers.dims), _taken(values, numbers.values.ravel()).reshape(-1, *numbers.shape), about
    return cube


def cube_frame(
    layout: Callable[[dict[str, Array]], pandas.DataFrame], fields: Mapping[str, Array], times: list[str]
) -> pandas.DataFrame:
    """``layout`` makes the table of one time, with the fields last. The result has those rows for each time."""
    template = layout(_point_numbers(fields))
    before = template.shape[1] - len(fields)
    table = template.iloc[np.tile(np.arange(len(template)), len(times))].reset_index(drop=True)
    for place, values in enumerate(fields.values(), before):
        table.isetitem(place, _taken(values, template.iloc[:, place].to_numpy()).ravel())
    table.insert(before, unused_name(TIME, table.columns), np.repeat(times, len(template)))
    return table


def _point_numbers(fields: Mapping[str, Array]) -> dict[str, Array]:
    """Laid out in the place of values, they show where each point goes."""
    return {name: np.arange(values.shape[1], dtype=float) for name, values in fields.items()}


def _taken(values: Array, numbers: Array) -> Array:
    if np.array_equal(numbers, np.arange(values.shape[1])):
        return values
    return np.where(np.isnan(numbers), np.nan, values[:, np.nan_to_num(numbers).astype(int)])


def _are_dates(times: Array) -> bool:
    return times.dtype.kind in "MO"


def write_netcdf_blocks(blocks: Iterable[xarray.Dataset], path: Path) -> None:
    import netCDF4
    import xarray

    blocks = iter(blocks)
    first = by_the_conventions(next(blocks))
    encoding = {name: coordinate_encoding(axis) for name, axis in first.coords.items()}
    fields = [name for name, field in first.data_vars.items() if TIME in field.dims]
    encoding |= {name: {"chunksizes": _chunks(first[name])} for name in fields}
    first.to_netcdf(path, engine="netcdf4", encoding=encoding, unlimited_dims=[TIME])
    del first
    with netCDF4.Dataset(path, "a") as file:
        for block in blocks:
            rows = slice(len(file[TIME]), len(file[TIME]) + block.sizes[TIME])
            axis = xarray.Variable(TIME, block[TIME].values, encoding=encoding[TIME])
            file[TIME][rows] = xarray.conventions.encode_cf_variable(axis).values
            for name, values in zip(fields, block.data_vars.values(), strict=True):
                file[name][rows] = values.values


def write_zarr_blocks(blocks: Iterable[xarray.Dataset], path: Path) -> None:
    blocks = iter(blocks)
    first = by_the_conventions(next(blocks))
    fields = [name for name, field in first.data_vars.items() if TIME in field.dims]
    encoding = {name: {"chunks": _chunks(first[name])} for name in fields} | {TIME: coordinate_encoding(first[TIME])}
    encoding[TIME].pop("_FillValue", None)
    first.to_zarr(path, consolidated=False, encoding=encoding)
    for block in blocks:
        with warnings.catch_warnings(action="ignore", category=FemsplineWarning):  # the first block gave them
            later = by_the_conventions(block)
        later.drop_vars([name for name in later.variables if TIME not in later[name].dims]).to_zarr(
            path, consolidated=False, append_dim=TIME
        )


def _chunks(field: xarray.DataArray) -> tuple[int, ...]:
    """Whole maps, and as many of them as make up a chunk worth reading."""
    return (max(1, _CHUNK_NUMBERS // field[0].size), *field.shape[1:])
