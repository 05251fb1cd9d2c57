"""Tables and grids as CSV."""

from __future__ import annotations

import io
import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from ...support.errors import InputError
from ...support.sources import File
from ...text import ISO_DATE, looks_numeric

if TYPE_CHECKING:
    import pandas
    import xarray

_FORMULA_STARTS = tuple("=+-@\t\r")


def write_csv(frame: pandas.DataFrame, target: Path | TextIO, *, with_header: bool = True) -> None:
    frame = frame.apply(lambda column: column if column.dtype.kind in "fiubMm" else column.map(_inert))
    header = [_inert(str(name)) for name in frame.columns] if with_header else False
    frame.to_csv(target, index=False, header=header, lineterminator="\n")


def _inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if not isinstance(cell, str) or len(cell) < 2 or cell.lstrip(" ")[:1] not in _FORMULA_STARTS:
        return cell
    return cell if looks_numeric(cell) or re.fullmatch(f"-{ISO_DATE}", cell) else f"'{cell}"


def grid_frame(dataset: xarray.Dataset) -> pandas.DataFrame:
    """One row a node, with the fastest coordinate first."""
    fields = [name for name, field in dataset.data_vars.items() if field.ndim]
    dimensions = list(dataset[fields[0]].dims)
    curved = [name for name, axis in dataset.coords.items() if axis.ndim == 2]
    return dataset.to_dataframe(dim_order=dimensions).reset_index()[[*dimensions[::-1], *curved, *fields]]


def write_csv_grid(dataset: xarray.Dataset, path: Path) -> None:
    write_csv(grid_frame(dataset), path)


def read_csv_grid(file: File) -> xarray.Dataset:
    import pandas

    with suppress(ValueError, IndexError):
        frame = pandas.read_csv(io.BytesIO(file.content)).select_dtypes("number")
        if frame.iloc[:, 0].nunique() * frame.iloc[:, 1].nunique() == len(frame):
            return frame.set_index(list(frame.columns[1::-1])).to_xarray()
    raise InputError(
        f"{file.name} is not a grid. To draw scattered data, use: femspline interpolate {file.name} --plot OUT.png"
    )
