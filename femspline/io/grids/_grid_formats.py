"""The formats that hold grids. A new format is one entry of ``GRID_FORMATS``."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, Union

import numpy as np

from ...gis import CrsLike, as_crs, crs_name, in_degrees, is_placed, same_system, transform
from ...support.arrays import Array
from ...support.atomic import check_output, require_disk_space, staged
from ...support.errors import InputError, listed
from ...support.extras import require_extra
from ...support.refused_formats import refuse_known_format
from ...support.sources import File, Source, open_file
from ...text import Selection
from ..cf import (
    Gridded,
    at_steps,
    axis_attributes,
    find_gridded,
    grid_georeference,
    is_netcdf,
    is_raster,
    raster_dataset,
    read_netcdf,
    read_raster,
)
from ._cf_grids import write_netcdf, write_zarr
from ._csv import read_csv_grid, write_csv_grid
from ._cubes import write_netcdf_blocks, write_zarr_blocks
from ._datasets import Attributes, grid_dataset, with_mapping
from ._geotiff import write_geotiff, write_geotiff_pieces
from ._grid_pieces import Piece, write_csv_pieces, write_netcdf_pieces, write_zarr_pieces
from ._grids import Grid

if TYPE_CHECKING:
    import rasterio
    import xarray

GridSource: TypeAlias = Union[Source, "xarray.Dataset", "xarray.DataArray", "rasterio.DatasetReader"]


class Extra(NamedTuple):
    """An optional dependency, and the extra of femspline's that brings it."""

    module: str
    name: str


class GridFormat(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    write: Callable[[xarray.Dataset, Path], None]
    write_pieces: Callable[[xarray.Dataset, Iterable[Piece], Path], None]
    """For a grid that comes a few rows at once."""
    read: Callable[[File], xarray.Dataset] | None = None
    recognises: Callable[[bytes], bool] | None = None
    """By its content. Without this, a file is known by its name's ending."""
    needs: Extra | None = None
    holds_points: bool = True
    """Whether it can hold scattered results too."""
    holds_crs: bool = True
    write_blocks: Callable[[Iterable[xarray.Dataset], Path], None] | None = None
    """For a cube that comes a few times at once."""

    def require_installed(self) -> None:
        if self.needs is not None:
            require_extra(*self.needs, self.name)


GRID_FORMATS = (
    GridFormat(
        "NetCDF", (".nc",), write_netcdf, write_netcdf_pieces, read_netcdf, is_netcdf, write_blocks=write_netcdf_blocks
    ),
    GridFormat(
        "GeoTIFF",
        (".tif", ".tiff"),
        write_geotiff,
        write_geotiff_pieces,
        read_raster,
        is_raster,
        Extra("rasterio", "gis"),
        holds_points=False,
    ),
    GridFormat("CSV", (".csv",), write_csv_grid, write_csv_pieces, read_csv_grid, holds_crs=False),
    GridFormat(
        "Zarr", (".zarr",), write_zarr, write_zarr_pieces, needs=Extra("zarr", "dask"), write_blocks=write_zarr_blocks
    ),
)
GRID_SUFFIXES = {suffix: entry for entry in GRID_FORMATS for suffix in entry.suffixes}


def write_grid(grid: xarray.Dataset | xarray.DataArray, path: Source, crs: CrsLike | None = None) -> None:
    """Write a grid to a file, whole or not at all.

    Parameters
    ----------
    grid : xarray.Dataset or xarray.DataArray
        Such as a model's ``grid()``. One that is backed by Dask streams to NetCDF or Zarr a few blocks at a time.
    path : str or path
        Its ending chooses the format: ``.nc`` (CF NetCDF), ``.tif``, ``.csv`` or ``.zarr``.
    crs : str, int or pyproj.CRS, optional
        The reference system that the coordinates are in, such as "EPSG:32611", if the grid does not carry it.
        In a GeoTIFF, longitude and latitude default to EPSG:4326. To change the system use ``grid(crs=...)``.
    """
    grid_format = GRID_SUFFIXES[check_output(path, GRID_SUFFIXES).suffix.lower()]
    grid_format.require_installed()
    dataset = _as_dataset(grid)
    if crs is not None:
        if not grid_format.holds_crs:
            raise InputError(f"{grid_format.name} holds no reference system. Leave crs out, or write .nc or .tif.")
        dataset = _labelled(dataset, crs)
    if grid_format.write is write_netcdf:  # the other formats' sizes depend on the values
        require_disk_space(dataset.nbytes, path, "The grid", "Use a wider spacing, or fewer times.")
    with staged(path) as draft:
        grid_format.write(dataset, draft)


def write_grid_in_pieces(grid: Grid, pieces: Iterator[tuple[slice, dict[str, Array], Attributes]], path: Path) -> None:
    """Each piece has some rows of the grid, and the fields there. All must have the same fields and attributes."""
    first = next(pieces)
    _, names, attributes = first
    whole = grid_dataset(grid, dict.fromkeys(names), attributes)
    dimension = next(iter(grid.sizes))
    datasets = (
        Piece({dimension: rows}, grid_dataset(grid.piece(rows), fields, attributes))
        for rows, fields, _ in chain([first], pieces)
    )
    with staged(path) as draft:
        GRID_SUFFIXES[path.suffix.lower()].write_pieces(whole, datasets, draft)


def _as_dataset(grid: xarray.Dataset | xarray.DataArray) -> xarray.Dataset:
    return grid if hasattr(grid, "data_vars") else grid.to_dataset(name=grid.name or "value")


def _labelled(dataset: xarray.Dataset, given: CrsLike) -> xarray.Dataset:
    crs = as_crs(given)
    place = grid_georeference(
        dataset, str(max(dataset.data_vars.values(), key=lambda field: field.ndim).name), "The grid"
    )
    if same_system(place.crs, crs):
        return dataset
    if is_placed(place.crs) or (place.says_degrees and not in_degrees(crs)):
        own = "degrees" if place.crs is None else crs_name(place.crs)
        raise InputError(f"The grid is in {own}, so it cannot be labelled {crs_name(crs)}. Make it with grid(crs=...).")
    factor = transform(np.ones((1, 2)), place.crs, crs)[0, 0]  # from the unit that the grid states
    axes = {
        name: (axis.dims, axis.values * factor, about)
        for name, axis, about in zip(place.names, (place.x, place.y), axis_attributes(crs), strict=True)
    }
    return with_mapping(dataset.drop_vars(place.mapping or []).assign_coords(axes), crs)


def open_gridded(
    source: GridSource, select: Selection | None = None, field: str | None = None, *, with_values: bool = True
) -> Gridded:
    """A grid from a file or from memory. Its field may follow a file's name, after a question mark."""
    name = "the grid"
    if isinstance(source, str | os.PathLike):
        file = open_file(source)
        name = file.name
        field = field or file.part
        dataset = _read(file, with_values=with_values)
    elif hasattr(source, "dims"):
        dataset = _as_dataset(source)
    elif hasattr(source, "transform") and hasattr(source, "read"):
        dataset = raster_dataset(source, source.name, with_values=with_values)
    else:
        raise InputError(f"Expected a raster's name, or an xarray or rasterio grid; got a {type(source).__name__}.")
    if unknown := set(select or ()) - set(dataset.sizes):
        raise InputError(f"{name} has no dimension {listed(unknown)} to select; it has {listed(dataset.sizes)}.")
    return find_gridded(at_steps(dataset, select or {}, name), name, field)


def _read(file: File, *, with_values: bool) -> xarray.Dataset:
    if is_raster(file.content):
        return read_raster(file, with_values=with_values)
    suffix = Path(file.name).suffix.lower()
    recognised = (
        entry
        for entry in GRID_FORMATS
        if (entry.recognises(file.content) if entry.recognises else suffix in entry.suffixes)
    )
    grid_format = next(recognised, None)
    if grid_format is None or grid_format.read is None:
        refuse_known_format(file)
        raise InputError(f"{file.name} is not a grid in NetCDF, GeoTIFF, ESRI ASCII, Surfer, GXF, ZMAP+ or CSV.")
    return grid_format.read(file)
