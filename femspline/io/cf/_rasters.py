"""GeoTIFF, ESRI ASCII, Surfer, GXF and ZMAP+ grids as xarray data sets."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...gis import as_crs
from ...support.arrays import Array
from ...support.errors import InputError
from ...support.extras import require_extra
from ...support.memory import require_memory
from ...support.quiet import library_warnings_ignored
from ...support.sources import File, decode
from ._attributes import MAPPING, mapping_coordinate
from ._gxf import is_gxf, read_gxf
from ._raster_layout import GeoTransform, check_cell_count, raster_layout
from ._zmap import is_zmap, read_zmap

if TYPE_CHECKING:
    import rasterio
    import xarray
    from pyproj import CRS

ASSUMED_TAG = "FEMSPLINE_CRS"  # marks longitudes and latitudes that were labelled WGS 84 for want of another system
_BINARY_DRIVERS = {rb"II[*+]\x00|MM\x00[*+]": "GTiff", rb"DSBB": "GSBG", rb"DSRB": "GS7BG"}
_TEXT_DRIVERS = {rb"(?i)\s*(ncols|nrows)\s+\d+\s+(nrows|ncols)\s": "AAIGrid", rb"\s*DSAA\s": "GSAG"}
_ENCODING_BYTES = b"\x00\xef\xbb\xbf\xfe\xff"  # without them, plain letters are the same in all encodings
_HEAD = 20_000  # bytes, within which a header of text ends
_NODE_DRIVERS = ("GSAG", "GSBG", "GS7BG")  # GDAL calls their values areas too
_BYTES_PER_CELL = 25  # as stored, its mask, and two copies in double precision


def _driver(content: bytes) -> str | None:
    letters = content[:400].translate(None, _ENCODING_BYTES)
    for head, drivers in ((content, _BINARY_DRIVERS), (letters, _TEXT_DRIVERS)):
        for pattern, driver in drivers.items():
            if re.match(pattern, head):
                return driver
    return None


def _own_reader(content: bytes) -> Callable[[str, str, CRS | None], xarray.Dataset] | None:
    head = content[:_HEAD].translate(None, _ENCODING_BYTES).decode("latin-1").replace("\r", "\n")
    return read_gxf if is_gxf(head) else read_zmap if is_zmap(head) else None


def is_raster(content: bytes) -> bool:
    return _driver(content) is not None or _own_reader(content) is not None


def read_raster(file: File, *, with_values: bool = True) -> xarray.Dataset:
    if _driver(file.content) is None and (read := _own_reader(file.content)) is not None:
        return read(decode(file.content, file.name).text, file.name, _system_beside(file))
    with _opened(file) as raster:
        return raster_dataset(raster, file.name, with_values=with_values, fallback=_system_beside(file))


def _system_beside(file: File) -> CRS | None:
    """Return the reference system in the .prj file beside a raster, if there is one."""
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
    check_cell_count(len(cells), announced, source)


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
    has_areas = raster.tags().get("AREA_OR_POINT", "Area") == "Area" and raster.driver not in _NODE_DRIVERS
    cells = GeoTransform(*raster.transform.to_gdal())
    dimensions, coordinates, layout = raster_layout(cells, raster.shape, crs, has_areas=has_areas)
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
            attributes = {
                key: tags[key] for key in ("long_name", "units", "ancillary_variables", "legend") if key in tags
            }
            values = _band(raster, number, source) if with_values else np.broadcast_to(np.nan, raster.shape)
            bands[name] = (dimensions, values, {**attributes, **({"units": unit} if unit else {}), **about})
    return xarray.Dataset(bands, coordinates, layout)


def _band(raster: rasterio.DatasetReader, number: int, source: str) -> Array:
    if "complex" in raster.dtypes[number - 1]:
        raise InputError(f"{source} holds complex numbers. Write their amplitude or their phase as a raster.")
    stored = raster.read(number, masked=True).astype(float).filled(np.nan)
    return stored * raster.scales[number - 1] + raster.offsets[number - 1]
