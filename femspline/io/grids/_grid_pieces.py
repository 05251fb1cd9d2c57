"""Writing a grid a few rows at a time, to NetCDF, Zarr or CSV.

Each writer takes the whole grid as a data set whose fields hold no numbers yet, and then the pieces in their order.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ._cf_grids import by_the_conventions, coordinate_encoding
from ._csv import grid_frame, write_csv

if TYPE_CHECKING:
    import xarray


class Piece(NamedTuple):
    place: dict[Any, slice]
    """Along the dimension that is cut."""
    dataset: xarray.Dataset


def write_netcdf_pieces(whole: xarray.Dataset, pieces: Iterable[Piece], path: Path) -> None:
    import netCDF4

    fields = _field_names(whole := by_the_conventions(whole))
    encoding = {name: coordinate_encoding(axis) for name, axis in whole.coords.items()}
    curved = [str(name) for name in whole.coords if name not in whole.dims]
    whole.drop_vars(fields).reset_coords(curved).to_netcdf(path, engine="netcdf4", encoding=encoding)
    with netCDF4.Dataset(path, "a") as file:
        file.set_fill_off()
        targets = [file.createVariable(name, float, whole[name].dims, fill_value=np.nan) for name in fields]
        for name, target in zip(fields, targets, strict=True):
            target.setncatts(whole[name].attrs | ({"coordinates": " ".join(curved)} if curved else {}))
        for number, ends in _filled(targets, pieces):
            targets[number].actual_range = ends


def write_zarr_pieces(whole: xarray.Dataset, pieces: Iterable[Piece], path: Path) -> None:
    import zarr

    fields = _field_names(whole := by_the_conventions(whole))
    whole.to_zarr(path, consolidated=False)
    targets = [zarr.open_array(path / name, mode="r+") for name in fields]
    for number, ends in _filled(targets, pieces):
        targets[number].attrs["actual_range"] = ends


def write_csv_pieces(whole: xarray.Dataset, pieces: Iterable[Piece], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, piece in enumerate(pieces):
            write_csv(grid_frame(piece.dataset), file, with_header=not number)


def _field_names(dataset: xarray.Dataset) -> list[str]:
    return [str(name) for name, field in dataset.data_vars.items() if field.ndim]


def _filled(targets: list[Any], pieces: Iterable[Piece]) -> Iterator[tuple[int, list[float]]]:
    """Write all pieces. Then yield the number and the range of each field that has any values."""
    ranges: list[list[float]] = [[] for _ in targets]
    for place, dataset in pieces:
        for target, ends, field in zip(targets, ranges, dataset.data_vars.values(), strict=True):
            target[tuple(place.values())] = field.values
            ends.extend(map(float, field.attrs.get("actual_range", ())))
    yield from ((number, [min(ends), max(ends)]) for number, ends in enumerate(ranges) if ends)
