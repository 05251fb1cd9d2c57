"""Grids as GeoTIFF. A grid's nodes are the centres of the raster's cells."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..support.errors import InputError, warn
from ..support.sources import Source

if TYPE_CHECKING:
    import rasterio
    import xarray

_LONGITUDE_LATITUDE = "EPSG:4326"


def read_geotiff(path: Source, select: Mapping[str, int]) -> xarray.Dataset:
    import rasterio
    import xarray

    with rasterio.open(path) as file:
        names = ("lat", "lon") if file.crs and file.crs.is_geographic else ("y", "x")
        y = file.transform.f + file.transform.e * (np.arange(file.height) + 0.5)
        x = file.transform.c + file.transform.a * (np.arange(file.width) + 0.5)
        bands = file.read(masked=True).astype(float).filled(np.nan)
        fields = {text or f"band_{number + 1}": (names, bands[number]) for number, text in enumerate(file.descriptions)}
    return xarray.Dataset(fields, dict(zip(names, (y, x), strict=True)))


def write_geotiff(dataset: xarray.Dataset, path: Path, crs: str | None) -> None:
    import rasterio

    bands = list(dataset.data_vars.values())
    if any(band.ndim != 2 or min(band.shape) < 2 for band in bands):
        raise InputError("A GeoTIFF holds two-dimensional grids of at least 2 × 2 nodes. Write NetCDF instead.")
    y, x = (dataset[name].values for name in bands[0].dims)
    if crs is None and bands[0].dims == ("lat", "lon"):
        crs = _LONGITUDE_LATITUDE
    elif crs is None:
        warn("The GeoTIFF has no coordinate reference system. Give one with --crs, such as EPSG:32611.")
    width = (x[-1] - x[0]) / (len(x) - 1)
    height = abs(y[-1] - y[0]) / (len(y) - 1)
    profile = {
        "width": len(x),
        "height": len(y),
        "count": len(bands),
        "dtype": "float64",
        "nodata": np.nan,
        "crs": parse_crs(crs) if crs else None,
        "transform": rasterio.Affine(width, 0, x[0] - width / 2, 0, -height, y.max() + height / 2),
        "compress": "deflate",
    }
    with rasterio.open(path, "w", "GTiff", **profile) as file:
        file.update_tags(AREA_OR_POINT="Point")
        for number, band in enumerate(bands, 1):
            file.write(band.values[np.argsort(-y)], number)
            file.set_band_description(number, str(band.name))


def parse_crs(crs: str) -> rasterio.CRS:
    import rasterio

    try:
        with rasterio.Env():  # keeps GDAL's own message off standard error
            return rasterio.CRS.from_user_input(crs)
    except (rasterio.errors.CRSError, ValueError) as error:
        raise InputError(f"{crs!r} is not a coordinate reference system ({error}).") from None
