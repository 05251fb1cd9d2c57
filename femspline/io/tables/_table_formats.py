"""The formats that hold tables of points. A new format is one entry of ``TABLE_FORMATS``."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, Union

from ...gis import frame_layer, is_layer_file, is_parquet
from ...support.errors import InputError
from ...support.quantities import with_unit_as_attribute
from ...support.refused_formats import refuse_known_format
from ...support.sources import ZIP_MARK, Source, is_point_cloud, open_file
from ...surfaces import Sphere
from ..cf import is_netcdf, is_raster, read_netcdf, read_raster
from ._dataset_tables import dataset_table
from ._geosoft import geosoft_table, is_geosoft
from ._gslib import gslib_table, is_gslib
from ._layer_tables import geojson_table, layer_file_table, layer_table, parquet_table
from ._odv import is_odv, odv_table
from ._point_clouds import point_cloud_table
from ._table import Table, TableFile, TableRequest
from ._text_tables import text_table
from ._well_logs import is_well_log, well_log_table
from ._workbooks import workbook_table

if TYPE_CHECKING:
    import pandas
    import xarray

TableSource: TypeAlias = Union[Source, "pandas.DataFrame", "xarray.Dataset", "xarray.DataArray"]

_TEXT = ("encoding", "decimal")


class TableFormat(NamedTuple):
    recognises: Callable[[TableFile], bool]
    """By the content, since names mislead and standard input has none."""
    read: Callable[[TableFile], Table]
    options: Collection[str] = ()
    """Which of delimiter, decimal, encoding and sheet it has a use for."""


def _with_part(file: TableFile) -> TableRequest:
    """What follows a question mark is the value."""
    return file.request if file.file.part is None else replace(file.request, values=[file.file.part])


def _netcdf_table(file: TableFile) -> Table:
    return dataset_table(read_netcdf(file.file), file.name, _with_part(file))


def _raster_table(file: TableFile) -> Table:
    table = dataset_table(read_raster(file.file), file.name, _with_part(file), by_rows=True)
    if table.crs is None and table.surface_kind is Sphere and table.names[table.coordinates[0]] == "x":
        table.notes.append("it has no reference system, and its coordinates could be degrees")
    return replace(table, line_word="cell", is_raster=True)


# The first that recognises a file reads it. Binary formats come before any that looks at the text.
TABLE_FORMATS = (
    TableFormat(lambda file: is_point_cloud(file.content), point_cloud_table),
    TableFormat(lambda file: is_layer_file(file.content), layer_file_table, (*_TEXT, "sheet")),
    TableFormat(lambda file: file.content.startswith(ZIP_MARK), workbook_table, ("decimal", "sheet")),
    TableFormat(lambda file: is_netcdf(file.content), _netcdf_table),
    TableFormat(lambda file: is_raster(file.content), _raster_table),
    TableFormat(lambda file: is_parquet(file.content), parquet_table, ("decimal",)),
    TableFormat(lambda file: file.decoded.text[:200].lstrip().startswith("{"), geojson_table, _TEXT),
    TableFormat(lambda file: is_well_log(file.decoded.text), well_log_table, ("encoding",)),
    TableFormat(lambda file: is_geosoft(file.decoded.text), geosoft_table, (*_TEXT, "delimiter")),
    TableFormat(lambda file: is_gslib(file.decoded.text), gslib_table, (*_TEXT, "delimiter")),
    TableFormat(lambda file: is_odv(file.decoded.text), odv_table, (*_TEXT, "delimiter")),
    TableFormat(lambda file: True, text_table, (*_TEXT, "delimiter")),
)


def read_table(source: TableSource, request: TableRequest) -> tuple[Table, Collection[str]]:
    """The table, and the options that its format has a use for."""
    if isinstance(source, str | os.PathLike):
        file = TableFile(open_file(source), request)
        refuse_known_format(file.file)
        entry = next(entry for entry in TABLE_FORMATS if entry.recognises(file))
        if file.file.part is not None and "sheet" not in entry.options and entry.options:
            raise InputError(f"{file.name} has no layers or variables, so '?{file.file.part}' names nothing.")
        return entry.read(file), entry.options
    if hasattr(source, "iloc"):
        frame = source if hasattr(source, "columns") or hasattr(source, "to_crs") else source.to_frame()
        return layer_table(frame_layer(frame), "the frame"), ("decimal",)
    if hasattr(source, "dims"):
        dataset = source if hasattr(source, "data_vars") else source.to_dataset(name=source.name or "value")
        dataset = dataset.assign({name: with_unit_as_attribute(field) for name, field in dataset.data_vars.items()})
        return dataset_table(dataset, "the data set", request), ()
    raise InputError(f"Expected a file's name, a data frame or an xarray data set; got a {type(source).__name__}.")
