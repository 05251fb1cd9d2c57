"""Writing a grid a few rows at a time, to NetCDF, Zarr or CSV.

Each writer takes the whole grid as a data set whose fields hold no numbers yet, and then the pieces in their order.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ...support.signals import uninterrupted
from ._cf_grids import Block, add_to_netcdf, begin_netcdf, by_the_conventions, to_zarr_store
from ._csv import grid_frame, write_csv

if TYPE_CHECKING:
    import xarray


class Piece(NamedTuple):
    place: dict[Any, slice]
    """Along the dimension that is cut."""
    dataset: xarray.Dataset


def write_netcdf_pieces(whole: xarray.Dataset, pieces: Iterable[Piece], path: Path) -> None:
    fields = _field_names(whole := by_the_conventions(whole))
    begin_netcdf(whole, path, later=fields)
    add_to_netcdf(path, [], _written(fields, pieces, partial(add_to_netcdf, path)))


def write_zarr_pieces(whole: xarray.Dataset, pieces: Iterable[Piece], path: Path) -> None:
    import zarr

    fields = _field_names(whole := by_the_conventions(whole))
    to_zarr_store(whole, path)
    targets: dict[Any, Any] = {name: zarr.open_array(path / name, mode="r+") for name in fields}

    @uninterrupted()
    def write(blocks: list[Block]) -> None:
        for name, place, values in blocks:
            targets[name][place] = values

    ranges = _written(fields, pieces, write)
    with uninterrupted():
        for name, ends in ranges.items():
            targets[name].attrs["actual_range"] = ends


def write_csv_pieces(whole: xarray.Dataset, pieces: Iterable[Piece], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, piece in enumerate(pieces):
            write_csv(grid_frame(piece.dataset), file, with_header=not number)


def _field_names(dataset: xarray.Dataset) -> list[str]:
    return [str(name) for name, field in dataset.data_vars.items() if field.ndim]


def _written(names: list[str], pieces: Iterable[Piece], write: Callable[[list[Block]], None]) -> dict[str, list[float]]:
    """Write all pieces. Return the range of each field that has any values."""
    extremes: dict[str, list[float]] = {name: [] for name in names}
    for place, dataset in pieces:
        fields = dict(zip(names, dataset.data_vars.values(), strict=True))
        write([Block(name, tuple(place.values()), field.values) for name, field in fields.items()])
        for name, field in fields.items():
            extremes[name].extend(map(float, field.attrs.get("actual_range", ())))
    return {name: [min(ends), max(ends)] for name, ends in extremes.items() if ends}
