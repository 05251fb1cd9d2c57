"""Features with attributes: shapefiles, GeoPackage, FlatGeobuf, Parquet and GeoDataFrames."""

from __future__ import annotations

import io
import json
import zipfile
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError, listed
from ..support.extras import require_extra
from ..support.quiet import library_warnings_ignored
from ..support.sources import File, holds_shapefile, zip_members
from ._systems import as_crs, wgs84

if TYPE_CHECKING:
    import pandas
    from pyproj import CRS

_SHAPEFILE_MARK = b"\x00\x00\x27\x0a"
_MARKS = (_SHAPEFILE_MARK, b"SQLite format 3\x00", b"fgb\x03")
_NO_SYSTEM = ("Undefined geographic SRS", "Undefined Cartesian SRS", "Undefined SRS")  # GeoPackage's names for that


class Layer(NamedTuple):
    attributes: pandas.DataFrame
    geometries: Array | None
    """One for each row, or None for a plain table."""
    crs: CRS | None


def is_layer_file(content: bytes) -> bool:
    return content.startswith(_MARKS) or holds_shapefile(content)


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1")


def is_geoframe(candidate: object) -> bool:
    """A GeoDataFrame or a GeoSeries, known without loading geopandas."""
    return hasattr(type(candidate), "to_crs") and hasattr(type(candidate), "geometry")


def frame_layer(frame: pandas.DataFrame) -> Layer:
    import pandas

    if not is_geoframe(frame) or getattr(frame, "geometry", None) is None:
        return Layer(pandas.DataFrame(frame), None, None)
    attributes = pandas.DataFrame(frame).select_dtypes(exclude="geometry")
    return Layer(attributes, np.asarray(frame.geometry, object), None if frame.crs is None else as_crs(frame.crs))


def read_layer(file: File, name: str | None, encoding: str | None = None, *, outlines: bool = False) -> Layer:
    """With ``outlines``, layers of points are passed over in looking for the file's only one."""
    require_extra("pyogrio", "gis", f"Reading {file.name}")
    import pandas
    import pyogrio
    import shapely

    source = _openable(file)
    try:
        with library_warnings_ignored():  # about file names' endings, and M values, which are not read
            name = _layer_name(pyogrio.list_layers(source), name, file.name, outlines=outlines)
            about, _, encoded, columns = pyogrio.raw.read(source, layer=name, encoding=encoding)
            announced = pyogrio.read_info(source, layer=name)["features"]
        geometries = None if encoded is None else shapely.from_wkb(encoded, on_invalid="fix")
    except InputError:
        raise
    except UnicodeError:
        raise InputError(f"{file.name} holds text in an unknown code page. Give its --encoding.") from None
    except (RuntimeError, ValueError, LookupError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{file.name} is damaged or truncated, or lacks a companion file ({error}).") from None
    if geometries is not None and len(geometries) < announced and not _is_shapefile(file):  # a .dbf marks deletions
        raise InputError(f"{file.name} is truncated: it announces {announced:,} features and has {len(geometries):,}.")
    crs = None if about["crs"] is None else as_crs(about["crs"])
    attributes = pandas.DataFrame(dict(zip(about["fields"], columns, strict=True)))
    return Layer(attributes, geometries, None if crs is None or crs.name in _NO_SYSTEM else crs)


def _is_shapefile(file: File) -> bool:
    return file.content.startswith(_SHAPEFILE_MARK) or holds_shapefile(file.content)


def _openable(file: File) -> str | bytes:
    if holds_shapefile(file.content):
        return _without_folders(file.content)
    if not file.content.startswith(_SHAPEFILE_MARK):
        return file.content
    if file.path is None or file.path.suffix.lower() != ".shp":
        raise InputError(f"{file.name} is one part of a shapefile. Give the .shp in its folder, or a zip of all parts.")
    announced = 2 * int.from_bytes(file.content[24:28], "big")
    if len(file.content) < announced:
        raise InputError(f"{file.name} is truncated: it announces {announced:,} bytes and has {len(file.content):,}.")
    return str(file.path.absolute())


def _without_folders(content: bytes) -> bytes:
    """GDAL looks for shapefiles at the top of a zip alone, and people zip the folder that holds them."""
    flat = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as given, zipfile.ZipFile(flat, "w") as archive:
        for member in zip_members(content):
            archive.writestr(member.replace("/", "_"), given.read(member))
    return flat.getvalue()


def _layer_name(layers: Array, wanted: str | None, source: str, *, outlines: bool) -> str:
    names = [name for name, _ in layers]
    if wanted is not None:
        if wanted not in names:
            raise InputError(f"{source} has no layer {wanted!r}; it has {listed(names, 30)}.")
        return wanted
    suitable = [name for name, kind in layers if kind and not (outlines and "Point" in kind)] or names
    if len(suitable) != 1:
        raise InputError(f"{source} has {len(suitable)} layers: {listed(suitable, 30)}. Choose one as '{source}?NAME'.")
    return suitable[0]


def read_parquet(file: File) -> Layer:
    """Read a Parquet file, as a plain table or as GeoParquet."""
    require_extra("pyarrow", "gis", f"Reading {file.name}")
    import pyarrow.parquet
    import shapely

    try:
        table = pyarrow.parquet.read_table(io.BytesIO(file.content))
        about = json.loads((table.schema.metadata or {}).get(b"geo", "null"))
        if about is None:
            return Layer(table.to_pandas(), None, None)
        primary = about["primary_column"]
        geometries = _geometries(table[primary], about["columns"][primary]["encoding"], file.name)
        attributes = table.drop_columns(list(about["columns"])).to_pandas()
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{file.name} is a damaged or truncated Parquet file ({error}).") from None
    column = about["columns"][primary]
    if "crs" not in column:  # the standard's default; a null means unknown
        return Layer(attributes, geometries, wgs84())
    return Layer(attributes, geometries, None if column["crs"] is None else as_crs(column["crs"]))


def _geometries(column: Any, encoding: str, source: str) -> Array:  # noqa: ANN401 (pyarrow has no types)
    import shapely

    if encoding == "WKB":
        return shapely.from_wkb(column.to_numpy(), on_invalid="fix")
    if encoding == "point":
        return shapely.points(np.column_stack([axis.to_numpy() for axis in column.flatten()[:3]]))
    raise InputError(f"{source} holds its geometry as GeoArrow {encoding}s, which are not read. Write it as WKB.")
