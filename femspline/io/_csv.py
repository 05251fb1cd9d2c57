"""Tables and grids as CSV."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from ..support.errors import InputError
from ..support.sources import Source
from ._numbers import looks_numeric

if TYPE_CHECKING:
    import pandas
    import xarray

_FORMULA_STARTS = tuple("=+-@\t\r")


def write_csv(frame: pandas.DataFrame, target: Path | TextIO) -> None:
    frame = frame.apply(lambda column: column if column.dtype.kind in "fiubMm" else column.map(_inert))
    frame.to_csv(target, index=False, header=[_inert(str(name)) for name in frame.columns], lineterminator="\n")


def _inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(cell, str) and len(cell) > 1 and cell.lstrip(" ")[:1] in _FORMULA_STARTS and not looks_numeric(cell):
        return f"'{cell}"
    return cell


def grid_frame(dataset: xarray.Dataset) -> pandas.DataFrame:
    """One row a node, with the fastest coordinate first."""
    dimensions = list(next(iter(dataset.data_vars.values())).dims)
    return dataset.to_dataframe(dim_order=dimensions).reset_index()[[*dimensions[::-1], *dataset.data_vars]]


def write_csv_grid(dataset: xarray.Dataset, path: Path, crs: str | None) -> None:
    write_csv(grid_frame(dataset), path)


def read_csv_grid(path: Source, select: Mapping[str, int]) -> xarray.Dataset:
    import pandas

    with suppress(ValueError, IndexError):
        frame = pandas.read_csv(path).select_dtypes("number")
        if frame.iloc[:, 0].nunique() * frame.iloc[:, 1].nunique() == len(frame):
            return frame.set_index(list(frame.columns[:2])).to_xarray()
    raise InputError(f"{path} is not a grid. To draw scattered data, use: femspline interpolate {path} --plot OUT.png")
