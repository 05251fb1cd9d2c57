"""Writing a grid as GeoTIFF. Its nodes are the centres of the raster's cells."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...gis import as_crs, crs_name, is_placed, transform, wgs84
from ...support.arrays import Array
from ...support.cores import core_count
from ...support.errors import InputError, warn
from ..cf import ASSUMED_TAG, Georeference, GeoTransform, grid_georeference
from ._grid_pieces import Piece
from ._legends import LEGEND

if TYPE_CHECKING:
    import rasterio
    import xarray
    from pyproj import CRS

_CACHE_BYTES = 100_000_000
_MAX_NODE_OFFSET = (
    0.01  # of a step: a node farther from its cell's centre is not the rounding of a printed or float32 axis
)


def write_geotiff(dataset: xarray.Dataset, path: Path) -> None:
    write_geotiff_pieces(dataset, [Piece({}, dataset)], path)


def write_geotiff_pieces(dataset: xarray.Dataset, pieces: Iterable[Piece], path: Path) -> None:
    import rasterio

    bands = [band for band in dataset.data_vars.values() if band.ndim]
    if not bands or any(
        set(band.dims) != set(bands[0].dims) or band.ndim != 2 or min(band.shape) < 2 for band in bands
    ):
        raise InputError("A GeoTIFF holds two-dimensional grids of at least 2 × 2 nodes. Write NetCDF instead.")
    place = grid_georeference(dataset, str(bands[0].name), "The grid")
    dimensions = (*place.y.dims, *place.x.dims) if place.is_rectilinear else bands[0].dims
    affine = _original_layout(dataset, place, dimensions)
    has_areas = dataset.attrs.get("node_offset") == 1 or (
        affine is not None and dataset.attrs.get("AREA_OR_POINT", "Area") == "Area"
    )
    tags = {"AREA_OR_POINT": "Area" if has_areas else "Point"}
    order: dict[object, Array] = {}
    if affine is None:
        affine, order = _north_up(place)
    crs = place.crs
    if crs is None and place.says_degrees:
        crs = wgs84()
        tags[ASSUMED_TAG] = "assumed"
    elif not is_placed(crs):
        warn("The GeoTIFF has no coordinate reference system. Give the data's with --input-crs, such as EPSG:32611.")
    height, width = (dataset.sizes[dimension] for dimension in dimensions)
    profile = {"dtype": "float64", "nodata": np.nan, "compress": "deflate", "bigtiff": "if_safer", "transform": affine}
    # A file beside it would be left behind, and GDAL's cache would hold a twentieth of the machine's memory.
    with rasterio.Env(GDAL_PAM_ENABLED=False, GDAL_CACHEMAX=_CACHE_BYTES, GDAL_NUM_THREADS=core_count()):
        with rasterio.open(path, "w", "GTiff", width, height, len(bands), crs and crs.to_wkt(), **profile) as file:
            file.update_tags(**tags)
            for number, band in enumerate(bands, 1):
                _describe_band(file, number, band)
            places = {each: np.argsort(order.get(each, np.arange(dataset.sizes[each]))) for each in dimensions}
            for piece in pieces:
                _write_piece(file, piece, places)
        with rasterio.open(path) as written:
            if crs is not None and is_placed(crs) and not _means_the_same(written, crs):
                raise InputError(f"A GeoTIFF cannot hold the system {crs_name(crs)}. Write NetCDF instead.")


def _write_piece(file: rasterio.io.DatasetWriter, piece: Piece, places: dict[str, Array]) -> None:
    """``places`` has the file's row, and then its column, for each index along the grid's two dimensions."""
    own = {dimension: indices[piece.place.get(dimension, slice(None))] for dimension, indices in places.items()}
    if any(np.ptp(indices) + 1 != len(indices) for indices in own.values()):
        raise InputError("The rows of this large grid are out of order, which a GeoTIFF cannot follow. Write NetCDF.")
    order = {dimension: np.argsort(indices) for dimension, indices in own.items()}
    bands = [band.variable.transpose(*own).isel(order).values for band in piece.dataset.data_vars.values() if band.ndim]
    window = tuple((int(indices.min()), int(indices.max()) + 1) for indices in own.values())
    file.write(np.array(bands, float), window=window)


def _means_the_same(written: rasterio.DatasetReader, crs: CRS) -> bool:
    """GDAL writes the nearest system that the format's keys can express."""
    if not written.crs:
        return False
    stored = as_crs(written.crs.to_wkt())
    centre = np.array([written.xy(written.height // 2, written.width // 2)])
    miss = np.abs(transform(centre, stored, crs) - centre).max()
    return stored.is_geographic == crs.is_geographic and not miss > min(written.res)


def _describe_band(file: rasterio.io.DatasetWriter, number: int, band: xarray.DataArray) -> None:
    file.set_band_description(number, str(band.name))
    file.update_tags(
        number, **{key: band.attrs[key] for key in ("long_name", "ancillary_variables", LEGEND) if key in band.attrs}
    )
    if "units" in band.attrs:
        file.set_band_unit(number, str(band.attrs["units"]))


def _original_layout(
    dataset: xarray.Dataset, place: Georeference, dimensions: tuple[str, ...]
) -> rasterio.Affine | None:
    """That of the raster which the grid was made like, to the last digit, if the grid has not been cut since."""
    import rasterio

    if "GeoTransform" not in dataset.attrs:
        return None
    cells = GeoTransform(*map(float, dataset.attrs["GeoTransform"].split()))
    step = min(np.hypot(cells.x_by_column, cells.y_by_column), np.hypot(cells.x_by_row, cells.y_by_row))
    # Each of a straight grid's axes is checked along itself alone, and all nodes only of a curved one.
    for number, axis in enumerate((place.x, place.y)):
        whole = axis.set_dims(dimensions).transpose(*dimensions).values
        row, column = np.ix_(*(np.arange(size) + 0.5 for size in whole.shape))
        if not np.abs(cells.at(column, row)[number] - whole).max() < _MAX_NODE_OFFSET * step:
            return None
    return rasterio.Affine.from_gdal(*cells)


def _north_up(place: Georeference) -> tuple[rasterio.Affine, dict[object, Array]]:
    """The layout, and the order in which to take each dimension."""
    import rasterio

    if not place.is_rectilinear:
        raise InputError("A GeoTIFF holds straight rows and columns, and this grid is curved. Write NetCDF instead.")
    steps = []
    for name, axis in zip(place.names, (place.x, place.y), strict=True):
        nodes = np.sort(axis.values)
        even, step = np.linspace(nodes[0], nodes[-1], len(nodes), retstep=True)
        if not np.abs(nodes - even).max() < _MAX_NODE_OFFSET * step:
            raise InputError(
                f"A GeoTIFF's cells are all of one size, and {name} is unevenly spaced. Write NetCDF instead."
            )
        steps.append(float(step))
    width, height = steps
    affine = rasterio.Affine(width, 0, float(place.x.min()) - width / 2, 0, -height, float(place.y.max()) + height / 2)
    return affine, {place.x.dims[0]: np.argsort(place.x.values), place.y.dims[0]: np.argsort(-place.y.values)}
