"""Writing lines and polygons with their attributes: GeoPackage, shapefile, GeoJSON, or a table."""

from __future__ import annotations

import json
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from shutil import copyfile
from typing import TYPE_CHECKING, TextIO

import numpy as np

from ..gis import GEOMETRY, Layer, crs_name, feature_layer, is_placed, same_system, wgs84
from ..support.atomic import check_output, staged
from ..support.errors import InputError, listed, warn
from ..support.extras import require_extra
from ..support.quiet import library_warnings_ignored
from ..support.sources import Source
from .grids import unused_name, write_csv

if TYPE_CHECKING:
    import pandas

_DRIVERS = {".gpkg": "GPKG", ".shp": "ESRI Shapefile"}
_COMPANIONS = (".prj", ".qix", ".sbn", ".sbx")  # of a shapefile; one that is left from an earlier file would be wrong
_SHAPEFILE_NAME = 10  # bytes
FEATURE_SUFFIXES = (*_DRIVERS, ".geojson", ".json", ".csv")


def write_features(frame: pandas.DataFrame, path: Source) -> None:
    """Write contours or zones for a GIS. The file appears whole or not at all.

    Parameters
    ----------
    frame : pandas.DataFrame or geopandas.GeoDataFrame
        With a column ``geometry``, as `~femspline.Spline.contours` and `~femspline.Spline.zones` return it.
    path : str or path
        A .gpkg or a .shp, which need the ``gis`` extra; a .geojson; or a .csv, with the geometry as WKT.
    """
    with ExitStack() as drafts:
        write_features_among(drafts, frame, check_output(path, FEATURE_SUFFIXES))


def require_feature_format(suffix: str) -> None:
    if suffix in _DRIVERS:
        require_extra("pyogrio", "gis", f"Writing {suffix}")


def write_features_among(drafts: ExitStack, frame: pandas.DataFrame, path: Path | None) -> None:
    """The files appear when ``drafts`` closes. None is CSV on standard output."""
    import shapely

    layer = feature_layer(frame)
    suffix = ".csv" if path is None else path.suffix.lower()
    if path is None or suffix == ".csv":
        texts = {} if layer.geometries is None else {GEOMETRY: shapely.to_wkt(layer.geometries, rounding_precision=-1)}
        write_csv(layer.attributes.assign(**texts), sys.stdout if path is None else drafts.enter_context(staged(path)))
    elif layer.geometries is None:
        raise InputError(f"The frame has no column {GEOMETRY}, so it makes no {suffix}. Write .csv.")
    elif suffix in _DRIVERS:
        _write_through_gdal(drafts, layer, path)
    else:
        with drafts.enter_context(staged(path)).open("w", encoding="utf-8") as file:
            _write_geojson(layer, file)


def _write_geojson(layer: Layer, file: TextIO) -> None:
    """The standard knows WGS 84 alone. Any other system is named as GDAL and QGIS read it."""
    import shapely

    assert layer.geometries is not None
    table = layer.attributes.astype(object).where(layer.attributes.notna(), None).replace([np.inf, -np.inf], None)
    rows = table.to_dict("records") or [{}] * len(layer.geometries)
    shapes = shapely.to_geojson(shapely.orient_polygons(layer.geometries))
    document: dict[str, object] = {"type": "FeatureCollection"}
    if layer.crs is None or not is_placed(layer.crs):
        document["crs"] = None
    elif not same_system(layer.crs, wgs84()):
        code = layer.crs.to_authority(min_confidence=100)
        name = "urn:ogc:def:crs:{}::{}".format(*code) if code else layer.crs.to_wkt()
        document["crs"] = {"type": "name", "properties": {"name": name}}
    document["features"] = [
        {"type": "Feature", "properties": row, "geometry": shape and json.loads(shape)}
        for row, shape in zip(rows, shapes, strict=True)
    ]
    json.dump(document, file, ensure_ascii=False, default=lambda cell: getattr(cell, "item", cell.__str__)())


def _write_through_gdal(drafts: ExitStack, layer: Layer, path: Path) -> None:
    suffix = path.suffix.lower()
    require_feature_format(suffix)
    import pyogrio
    import shapely

    assert layer.geometries is not None
    names = [str(name) for name in layer.attributes.columns]
    if suffix == ".shp" and (long := [name for name in names if len(name.encode()) > _SHAPEFILE_NAME]):
        warn(f"A shapefile shortens the names {listed(long)} to {_SHAPEFILE_NAME} letters. A .gpkg keeps them.")
    with tempfile.TemporaryDirectory() as folder:
        try:
            with library_warnings_ignored():
                pyogrio.raw.write(
                    str(Path(folder, path.stem + suffix)),
                    shapely.to_wkb(layer.geometries),
                    [_plain_column(cells) for _, cells in layer.attributes.items()],
                    names,
                    driver=_DRIVERS[suffix],
                    geometry_type=_geometry_type(layer.geometries),
                    crs=layer.crs.to_wkt() if layer.crs is not None and is_placed(layer.crs) else None,
                    promote_to_multi=_geometry_type(layer.geometries).startswith("Multi"),
                    layer_options={"FID": unused_name("fid", [name.lower() for name in names])}
                    if suffix == ".gpkg"
                    else None,
                )
        except (RuntimeError, ValueError, NotImplementedError) as error:
            system = "" if layer.crs is None else f", in {crs_name(layer.crs)}"
            raise InputError(f"Cannot write {path}{system}: {error}") from None
        written = {part.suffix: part for part in Path(folder).iterdir()}
        for ending, part in written.items():
            copyfile(part, drafts.enter_context(staged(path if ending == suffix else path.with_suffix(ending))))
    stale = [path.with_suffix(ending) for ending in _COMPANIONS if suffix == ".shp" and ending not in written]

    def remove_stale(failure: object, *_: object) -> None:
        for companion in () if failure else stale:
            companion.unlink(missing_ok=True)

    drafts.push(remove_stale)


def _plain_column(cells: pandas.Series) -> np.ndarray:
    """Numbers, dates and truth values stay as they are, and all else becomes text."""
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "fiubM":
        return cells.to_numpy()
    if cells.dtype.kind in "fiu":
        return cells.to_numpy(float, na_value=np.nan)
    return np.where(cells.isna(), np.array(None), cells.astype(object).map(str).to_numpy(object))


def _geometry_type(geometries: np.ndarray) -> str:
    import shapely

    kinds = {shape.geom_type for shape in geometries if shape is not None} or {"LineString"}
    if len({kind.removeprefix("Multi") for kind in kinds}) > 1:
        return "Unknown"
    return str(max(kinds, key=len)) + " Z" * bool(shapely.has_z(geometries).any())
