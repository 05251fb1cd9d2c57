"""Writing grids as NetCDF and Zarr, by the CF conventions."""

from __future__ import annotations

import re
from collections.abc import Hashable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...support.errors import listed, warn
from ..cf import ASSUMED_UNIT, CONVENTIONS, global_attributes

if TYPE_CHECKING:
    import xarray

_BLOCKS_AT_ONCE = 8  # of a lazy grid: enough to keep the workers busy, and few enough to hold
_LONGEST_NAME = 120  # letters; NetCDF allows 256 bytes


def write_netcdf(dataset: xarray.Dataset, path: Path) -> None:
    dataset = by_the_conventions(dataset)
    lazy = [name for name, variable in dataset.data_vars.items() if variable.chunks]
    encoding = {name: coordinate_encoding(axis) for name, axis in dataset.coords.items()}
    dataset.drop_vars(lazy).to_netcdf(path, engine="netcdf4", encoding=encoding)
    for name in lazy:
        _stream(dataset[name], path)


def write_zarr(dataset: xarray.Dataset, path: Path) -> None:
    """Zarr's chunks are all of one size, and need not be those of the file that the data came from."""
    dataset = by_the_conventions(dataset)
    for name, variable in dataset.variables.items():
        if variable.chunks:
            even = variable.chunk(
                {axis: max(sizes) for axis, sizes in zip(variable.dims, variable.chunks, strict=True)}
            )
            even.encoding = {key: item for key, item in variable.encoding.items() if "chunk" not in key}
            dataset = dataset.assign_coords({name: even}) if name in dataset.coords else dataset.assign({name: even})
    dataset.to_zarr(path, consolidated=False)


def coordinate_encoding(axis: xarray.DataArray) -> dict[str, object]:
    """The conventions allow a coordinate no fill value, and no integers of 64 bits."""
    if axis.dtype.kind in "iu" and axis.dtype.itemsize > 4:
        return {"dtype": "int32"} if abs(axis).max() <= np.iinfo(np.int32).max else {}
    if axis.dtype.kind in "Mm" or " since " in axis.encoding.get("units", ""):
        kept = {key: axis.encoding[key] for key in ("units", "calendar") if key in axis.encoding}
        if hasattr(axis.values.flat[0], "calendar"):
            kept["calendar"] = axis.values.flat[0].calendar
        return {**kept, "dtype": "float64", "_FillValue": None}
    return {"_FillValue": None} if axis.dtype.kind == "f" and not axis.isnull().any() else {}


def by_the_conventions(dataset: xarray.Dataset) -> xarray.Dataset:
    """A copy, with legal names, and the attributes that the conventions ask of every file and variable."""
    dataset = _with_legal_names(dataset)
    mappings = [name for name, axis in dataset.coords.items() if not axis.ndim and "crs_wkt" in axis.attrs]
    for name, variable in dataset.variables.items():
        if name not in mappings:
            variable.attrs.setdefault("long_name", str(name))
        if variable.dtype.kind == "M" and name == "time":
            variable.attrs.setdefault("standard_name", "time")
    _complete_plane_axes(dataset)
    about = {**global_attributes(listed(dataset.data_vars, 3)), **dataset.attrs, "Conventions": CONVENTIONS}
    return dataset.reset_coords(mappings).assign_attrs(about)


def _complete_plane_axes(dataset: xarray.Dataset) -> None:
    """GDAL places a grid by its axes X and Y, and the conventions allow those only with a unit."""
    bare = [name for name in "xy" if name in dataset.coords and dataset[name].attrs.get("axis") == name.upper()]
    bare = [name for name in bare if "units" not in dataset[name].attrs]
    for name in bare:
        attributes = dataset.variables[name].attrs
        if name in dataset.dims:
            attributes.update(standard_name=f"projection_{name}_coordinate", units="m", comment=ASSUMED_UNIT)
        else:
            del attributes["axis"]
    if set(bare) & set(dataset.dims):
        warn("The grid has no reference system, and its x and y are labelled as metres. Give one with --input-crs.")


def _stream(variable: xarray.DataArray, path: Path) -> None:
    """Only this process writes, so a worker that is lost cannot leave the file locked or torn."""
    import dask.array
    import netCDF4

    with netCDF4.Dataset(path, "a") as file:
        for dimension in set(variable.dims) - set(file.dimensions):
            file.createDimension(dimension, variable.sizes[dimension])
        target = file.createVariable(variable.name, variable.dtype, variable.dims, fill_value=np.nan)
        target.setncatts(variable.attrs)
        places = dask.array.core.slices_from_chunks(variable.chunks)
        blocks = variable.data.to_delayed().ravel()
        for start in range(0, len(blocks), _BLOCKS_AT_ONCE):
            batch = slice(start, start + _BLOCKS_AT_ONCE)
            for place, values in zip(places[batch], dask.compute(*blocks[batch]), strict=True):
                target[place] = values


def _with_legal_names(dataset: xarray.Dataset) -> xarray.Dataset:
    """NetCDF refuses slashes, control characters and odd first letters; long_name keeps the original."""
    names: dict[Hashable, str] = {}
    for name in dataset.data_vars:
        legal = re.sub(r"^(?=\W)|[/\x00-\x1f\x7f]|\s$", "_", str(name))[:_LONGEST_NAME] or "value"
        while legal != name and (legal in dataset.variables or legal in names.values()):
            legal += "_"
        names[name] = legal
    dataset = dataset.copy().rename(names)
    for variable in dataset.data_vars.values():
        if partner := variable.attrs.get("ancillary_variables"):
            variable.attrs["ancillary_variables"] = names.get(partner, partner)
    return dataset
