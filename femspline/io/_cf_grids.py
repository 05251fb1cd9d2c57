"""Grids as NetCDF and Zarr, by the CF conventions."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..support.sources import Source, read_bytes, source_name
from ._datasets import CONVENTIONS
from ._netcdf import open_netcdf

if TYPE_CHECKING:
    import xarray

_BLOCKS_AT_ONCE = 8  # of a lazy grid: enough to keep the workers busy, and few enough to hold
_LONGEST_NAME = 120  # letters; NetCDF allows 256 bytes


def read_netcdf_grid(path: Source, select: Mapping[str, int]) -> xarray.Dataset:
    return open_netcdf(read_bytes(path), source_name(path), select)


def write_netcdf(dataset: xarray.Dataset, path: Path, crs: str | None) -> None:
    dataset = _with_legal_names(dataset)
    lazy = [name for name, variable in dataset.data_vars.items() if variable.chunks]
    encoding = {name: {"_FillValue": None} for name, axis in dataset.coords.items() if axis.dtype.kind == "f"}
    dataset.drop_vars(lazy).to_netcdf(path, engine="netcdf4", encoding=encoding)
    for name in lazy:
        _stream(dataset[name], path)


def write_zarr(dataset: xarray.Dataset, path: Path, crs: str | None) -> None:
    _with_legal_names(dataset).to_zarr(path, consolidated=False)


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
    return dataset.assign_attrs(Conventions=CONVENTIONS)
