"""GeoTIFF, ESRI ASCII and Surfer grids as xarray data sets. A node is the centre of a cell."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...gis import as_crs, in_degrees
from ...support.arrays import Array
from ...support.errors import InputError
from ...support.extras import require_extra
from ...support.memory import require_memory
from ...support.quiet import library_warnings_ignored
from ...support.sources import File, decode
from ...surfaces import Sphere
from ._attributes import MAPPING, axis_attributes, mapping_coordinate

if TYPE_CHECKING:
    import rasterio
    import xarray
    from pyproj import CRS

ASSUMED_TAG = "FEMSPLINE_CRS"  # marks longitudes and latitudes that were labelled WGS 84 for want of another system
_BINARY_DRIVERS = {rb"II[*+]\x00|MM\x00[*+]": "GTiff", rb"DSBB": "GSBG", rb"DSRB": "GS7BG"}
_TEXT_DRIVERS = {rb"(?i)\s*(ncols|nrows)\s+\d+\s+(nrows|ncols)\s": "AAIGrid", rb"\s*DSAA\s": "GSAG"}
_BYTES_PER_CELL = 25  # as stored, its mask, and two copies in double precision


def _driver(content: bytes) -> str | None:
    letters = content[:400].translate(None, b"\x00\xef\xbb\xbf\xfe\xff")  # whatever the encoding
    for head, drivers in ((content, _BINARY_DRIVERS), (letters, _TEXT_DRIVERS)):
        for pattern, driver in drivers.items():
            if re.match(pattern, head):
                return driver
    return None


def is_raster(content: bytes) -> bool:
    return _driver(content) is not None


def read_raster(file: File, *, with_values: bool = True) -> xarray.Dataset:
    with _opened(file) as raster:
        return raster_dataset(raster, file.name, with_values=with_values, fallback=_system_beside(file))


def _system_beside(file: File) -> CRS | None:
    """In a .prj file."""
    companions = [] if file.path is None else [file.path.with_suffix(suffix) for suffix in (".prj", ".PRJ")]
    for path in filter(Path.is_file, companions):
        with suppress(InputError):  # GDAL also knows ESRI's old format, and has then found it
            return as_crs(decode(path.read_bytes(), str(path)).text)
    return None


@contextmanager
def _opened(file: File) -> Iterator[rasterio.DatasetReader]:
    require_extra("rasterio", "gis", f"Reading {file.name}")
    import rasterio

    driver = _driver(file.content)
    content = file.content
    if driver in _TEXT_DRIVERS.values():
        content = re.sub(r"[ \t]+\n", "\n", decode(content, file.name).text.lstrip()).encode()
        _check_text_grid(content, file.name, driver)
    try:
        with ExitStack() as stack, library_warnings_ignored():
            stack.enter_context(rasterio.Env(AAIGRID_DATATYPE="Float64"))
            if file.path is None or content != file.content:
                yield stack.enter_context(stack.enter_context(rasterio.MemoryFile(content)).open(driver=driver))
            else:  # on disk, GDAL also finds a world file or its own notes
                yield stack.enter_context(rasterio.open(file.path.absolute(), driver=driver))
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{file.name} is a damaged or truncated raster ({error.__cause__ or error}).") from None


def _check_text_grid(content: bytes, source: str, driver: str | None) -> None:
    """GDAL reads a word that is no number as zero, and takes no notice of values that are left over."""
    words = content.replace(b",", b".").split()
    if driver == "GSAG":
        sizes = words[1:3]
        start = 9
    else:
        sizes = words[1:4:2]
        start = next((at for at in range(0, len(words), 2) if not re.match(rb"(?i)(?!nan|inf)\W*[a-z]", words[at])), 0)
    try:
        cells = np.fromiter(map(float, words[start:]), float)
        announced = int(sizes[0]) * int(sizes[1])
    except (ValueError, IndexError) as error:
        raise InputError(f"{source} is a damaged grid ({error}).") from None
    if len(cells) != announced:
        raise InputError(f"{source} is damaged or truncated: it announces {announced:,} cells and has {len(cells):,}.")


def raster_dataset(
    raster: rasterio.DatasetReader, source: str, *, with_values: bool = True, fallback: CRS | None = None
) -> xarray.Dataset:
    """Unpacked by its scales and offsets. Without values, it is the grid alone."""
    import xarray
    from rasterio.enums import ColorInterp

    if raster.transform.is_identity:
        raise InputError(f"{source} does not say where its cells lie. Georeference it, or warp it to a map.")
    if with_values:
        require_memory(_BYTES_PER_CELL * raster.count * raster.width * raster.height, f"Reading {source}")
    crs = as_crs(raster.crs.to_wkt()) if raster.crs else fallback
    dimensions, coordinates = _coordinates(raster, crs)
    about = {}
    if crs is not None and raster.tags().get(ASSUMED_TAG) != "assumed":
        coordinates[MAPPING] = mapping_coordinate(crs)
        about["grid_mapping"] = MAPPING
    bands: dict[str, Any] = {}
    for number, text, unit, kind in zip(
        raster.indexes, raster.descriptions, raster.units, raster.colorinterp, strict=True
    ):
        if kind != ColorInterp.alpha:
            name = text if text and text not in (*bands, *coordinates, *dimensions) else f"band_{number}"
            tags = raster.tags(number)
            attributes = {key: tags[key] for key in ("long_name", "units", "ancillary_variables") if key in tags}
            values = _band(raster, number, source) if with_values else np.broadcast_to(np.nan, raster.shape)
            bands[name] = (dimensions, values, {**attributes, **({"units": unit} if unit else {}), **about})
    layout = {
        "GeoTransform": " ".join(map(repr, raster.transform.to_gdal())),
        "AREA_OR_POINT": raster.tags().get("AREA_OR_POINT", "Area"),
    }
    return xarray.Dataset(bands, coordinates, layout)


def _band(raster: rasterio.DatasetReader, number: int, source: str) -> Array:
    if "complex" in raster.dtypes[number - 1]:
        raise InputError(f"{source} holds complex numbers. Write their amplitude or their phase as a raster.")
    stored = raster.read(number, masked=True).astype(float).filled(np.nan)
    return stored * raster.scales[number - 1] + raster.offsets[number - 1]


def _coordinates(raster: rasterio.DatasetReader, crs: CRS | None) -> tuple[tuple[str, str], dict[str, Any]]:
    first, second = Sphere.coordinate_names if in_degrees(crs) else ("x", "y")
    about_x, about_y = axis_attributes(crs)
    affine = raster.transform
    column = np.arange(raster.width) + 0.5
    row = np.arange(raster.height) + 0.5
    if affine.b == affine.d == 0:
        x = (first, affine.c + affine.a * column, about_x)
        y = (second, affine.f + affine.e * row, about_y)
        return (second, first), {first: x, second: y}
    dimensions = ("row", "column")
    eastings, northings = apply_affine(affine, *np.meshgrid(column, row))
    return dimensions, {first: (dimensions, eastings, about_x), second: (dimensions, northings, about_y)}


def apply_affine(affine: rasterio.Affine, first: Array, second: Array) -> tuple[Array, Array]:
    """Written out, since the library's operator for it changes between versions."""
    return affine.a * first + affine.b * second + affine.c, affine.d * first + affine.e * second + affine.f
