"""Fields at many times: as one data set or long table, and written a block of times at once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...support.arrays import Array
from ...support.quiet import own_warnings_held_back
from ._cf_grids import (
    Block,
    add_to_netcdf,
    begin_netcdf,
    by_the_conventions,
    coordinate_encoding,
    to_zarr_store,
    whole_map_chunks,
)
from ._datasets import unused_name

if TYPE_CHECKING:
    import pandas
    import xarray

TIME = "time"
_TIME_UNIT = "seconds since 1970-01-01"  # it holds every block of a cube exactly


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
    import xarray

    blocks = iter(blocks)
    first = by_the_conventions(next(blocks))
    begin_netcdf(first, path, along=TIME)
    fields = [name for name, field in first.data_vars.items() if TIME in field.dims]
    encoding = coordinate_encoding(first[TIME])
    done = first.sizes[TIME]
    del first
    for block in blocks:
        place = (slice(done, done := done + block.sizes[TIME]),)
        times = xarray.conventions.encode_cf_variable(xarray.Variable(TIME, block[TIME].values, encoding=encoding))
        variables = zip([TIME, *fields], [times, *block.data_vars.values()], strict=True)
        add_to_netcdf(path, [Block(name, place, variable.values) for name, variable in variables])


def write_zarr_blocks(blocks: Iterable[xarray.Dataset], path: Path) -> None:
    blocks = iter(blocks)
    first = by_the_conventions(next(blocks))
    fields = [name for name, field in first.data_vars.items() if TIME in field.dims]
    encoding = {name: {"chunks": whole_map_chunks(first[name])} for name in fields} | {
        TIME: coordinate_encoding(first[TIME])
    }
    encoding[TIME].pop("_FillValue", None)
    to_zarr_store(first, path, encoding=encoding)
    for block in blocks:
        with own_warnings_held_back():  # the first block gave them
            later = by_the_conventions(block)
        constant = [name for name in later.variables if TIME not in later[name].dims]
        to_zarr_store(later.drop_vars(constant), path, append_dim=TIME)
