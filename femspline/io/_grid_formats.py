"""The formats that hold grids. A new format is one entry of ``GRID_FORMATS``."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..support.atomic import check_output, staged
from ..support.errors import InputError
from ..support.sources import Source, read_bytes
from ._cf_grids import read_netcdf_grid, write_netcdf, write_zarr
from ._csv import read_csv_grid, write_csv_grid
from ._geotiff import read_geotiff, write_geotiff
from ._netcdf import is_netcdf

if TYPE_CHECKING:
    import xarray


class Extra(NamedTuple):
    """An optional dependency, and the extra of femspline's that brings it."""

    module: str
    name: str


class GridFormat(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    write: Callable[[xarray.Dataset, Path, str | None], None]
    """Takes the grid, the path and the reference system."""
    read: Callable[[Source, Mapping[str, int]], xarray.Dataset] | None = None
    """Takes the path and the step to select of each further dimension."""
    recognises: Callable[[bytes], bool] | None = None
    """By its content, a file whose name has another ending."""
    needs: Extra | None = None
    holds_points: bool = True
    """Whether it can hold scattered results too."""
    takes_crs: bool = False

    def require_installed(self) -> None:
        if self.needs is not None and find_spec(self.needs.module) is None:
            raise InputError(
                f"That format needs {self.needs.module}. Install it, or femspline's '{self.needs.name}' extra."
            )


GRID_FORMATS = (
    GridFormat("NetCDF", (".nc",), write_netcdf, read_netcdf_grid, recognises=is_netcdf),
    GridFormat(
        "GeoTIFF",
        (".tif", ".tiff"),
        write_geotiff,
        read_geotiff,
        needs=Extra("rasterio", "geotiff"),
        holds_points=False,
        takes_crs=True,
    ),
    GridFormat("CSV", (".csv",), write_csv_grid, read_csv_grid),
    GridFormat("Zarr", (".zarr",), write_zarr, needs=Extra("zarr", "dask")),
)
GRID_SUFFIXES = {suffix: entry for entry in GRID_FORMATS for suffix in entry.suffixes}


def write_grid(grid: xarray.Dataset | xarray.DataArray, path: Source, crs: str | None = None) -> None:
    """Write a grid to a file, whole or not at all.

    Parameters
    ----------
    grid : xarray.Dataset or xarray.DataArray
        Such as a model's ``grid()``. One that is backed by Dask streams to NetCDF or Zarr a few blocks at a time.
    path : str or path
        Its ending chooses the format: ``.nc`` (CF NetCDF), ``.tif``, ``.csv`` or ``.zarr``.
    crs : str, optional
        The GeoTIFF's reference system, such as "EPSG:32611". Longitude and latitude default to EPSG:4326.
    """
    grid_format = GRID_SUFFIXES[check_output(path, GRID_SUFFIXES).suffix.lower()]
    grid_format.require_installed()
    dataset = grid if hasattr(grid, "data_vars") else grid.to_dataset(name=grid.name or "value")
    with staged(path) as draft:
        grid_format.write(dataset, draft, crs)


def read_grid(path: Source, select: Mapping[str, int]) -> xarray.Dataset | None:
    """None if the file is in no format whose grids can be read."""
    content = read_bytes(path, unzip=Path(path).suffix.lower() == ".zip")  # some mesh formats are zip archives
    recognised = (entry for entry in GRID_FORMATS if entry.recognises is not None and entry.recognises(content))
    grid_format = next(recognised, GRID_SUFFIXES.get(Path(path).suffix.lower()))
    if grid_format is None or grid_format.read is None:
        return None
    grid_format.require_installed()
    return grid_format.read(path, select)
