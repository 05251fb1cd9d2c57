"""Writing grids as NetCDF and Zarr, by the CF conventions."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...support.arrays import Array
from ...support.errors import listed, warn
from ...support.signals import uninterrupted
from ..cf import ASSUMED_UNIT, CONVENTIONS, global_attributes, netcdf_lock, opened_netcdf

if TYPE_CHECKING:
    import xarray

_BLOCKS_AT_ONCE = 8  # of a lazy grid: enough to keep the workers busy, and few enough to hold
_CHUNK_NUMBERS = 100_000
_LONGEST_NAME = 120  # letters; NetCDF allows 256 bytes


class Block(NamedTuple):
    """Some of a field's values."""

    name: Hashable
    place: tuple[slice, ...]
    values: Array


def write_netcdf(dataset: xarray.Dataset, path: Path) -> None:
    dataset = by_the_conventions(dataset)
    lazy = [name for name, variable in dataset.data_vars.items() if variable.chunks]
    begin_netcdf(dataset, path, later=lazy)
    for name in lazy:
        for blocks in _computed_blocks(dataset[name]):
            add_to_netcdf(path, blocks)


def begin_netcdf(dataset: xarray.Dataset, path: Path, later: Sequence[Hashable] = (), along: str | None = None) -> None:
    """Write all but the values of the fields that come ``later``. The dimension ``along`` can grow."""
    encoding = {name: coordinate_encoding(axis) for name, axis in dataset.coords.items()}
    growing = [name for name, field in dataset.data_vars.items() if along in field.dims]
    encoding |= {name: {"chunksizes": whole_map_chunks(dataset[name])} for name in growing}
    linked = {name: [str(axis) for axis in dataset[name].coords if axis not in dataset.dims] for name in later}
    start = dataset.drop_vars(later).compute()
    if not any(field.ndim for field in start.data_vars.values()):  # xarray would name them in a global attribute
        start = start.reset_coords()
    with _writing(), netcdf_lock():
        start.to_netcdf(path, engine="netcdf4", encoding=encoding, unlimited_dims=[along] if along else None)
    if not later:
        return
    with _writing(), opened_netcdf(path) as file:
        file.set_fill_off()
        for name in later:
            field = dataset[name]
            for dimension in set(field.dims) - set(file.dimensions):
                file.createDimension(dimension, field.sizes[dimension])
            fill = np.nan if field.dtype.kind == "f" else None
            target = file.createVariable(str(name), field.dtype, field.dims, fill_value=fill)
            target.setncatts(field.attrs | ({"coordinates": " ".join(linked[name])} if linked[name] else {}))


def add_to_netcdf(path: Path, blocks: list[Block], ranges: Mapping[str, list[float]] | None = None) -> None:
    """The file is open only meanwhile, so that other threads can use the library while blocks are worked out."""
    with _writing(), opened_netcdf(path) as file:
        for name, place, values in blocks:
            file[str(name)][place] = values
        for name, ends in (ranges or {}).items():
            file[name].actual_range = ends


@contextmanager
def _writing() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:  # how the library reports any failed write
        raise OSError(f"{error}. Is the disk full, or the size of files limited") from None


def whole_map_chunks(field: xarray.DataArray) -> tuple[int, ...]:
    """Whole maps of a cube, and as many of them as make up a chunk worth reading."""
    return (max(1, _CHUNK_NUMBERS // field[0].size), *field.shape[1:])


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
    if any(variable.chunks for variable in dataset.variables.values()):
        dataset.to_zarr(path, consolidated=False)
    else:
        to_zarr_store(dataset, path)


def to_zarr_store(dataset: xarray.Dataset, path: Path, **options: object) -> None:
    """Zarr writes from a thread of its own, which after an interruption would go on, and leave files behind."""
    with uninterrupted():
        dataset.to_zarr(path, consolidated=False, **options)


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
    _drop_ranges_of_pixels(dataset)
    about = {**global_attributes(listed(dataset.data_vars, 3)), **dataset.attrs, "Conventions": CONVENTIONS}
    return dataset.reset_coords(mappings).assign_attrs(about)


def _drop_ranges_of_pixels(dataset: xarray.Dataset) -> None:
    """GMT takes those of the axes for the cells' edges, and the conventions for the nodes. Neither needs them."""
    if dataset.attrs.get("node_offset") == 1:
        for name in dataset.coords:
            dataset.variables[name].attrs.pop("actual_range", None)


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


def _computed_blocks(field: xarray.DataArray) -> Iterator[list[Block]]:
    """Only this process writes, so a worker that is lost cannot leave the file locked or torn."""
    import dask.array

    places = dask.array.core.slices_from_chunks(field.chunks)
    delayed = field.data.to_delayed().ravel()
    for start in range(0, len(delayed), _BLOCKS_AT_ONCE):
        batch = slice(start, start + _BLOCKS_AT_ONCE)
        yield [Block(field.name, *pair) for pair in zip(places[batch], dask.compute(*delayed[batch]), strict=True)]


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
