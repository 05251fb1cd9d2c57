"""Formats that are known and not read. Taken for text, some would give numbers that mean nothing."""

import re
from pathlib import Path
from typing import NamedTuple

from .errors import InputError
from .sources import File, zip_members

_TO_RASTER = "Convert it to GeoTIFF or NetCDF, as with gdal_translate."
_TO_LAYER = "Convert it to GeoPackage or GeoJSON, as with ogr2ogr."
_TO_TABLE = "Export its table as CSV."
_AS_SURFACE = "A mesh is given as --surface, and the data on it as a table."
_HEAD = 4000  # bytes


class _Refusal(NamedTuple):
    name: str
    cure: str
    pattern: bytes | None = None
    """That the content starts with."""
    suffixes: tuple[str, ...] = ()
    member: str | None = None
    """Of a zip archive."""


_XML = rb"(?s)(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*)*<(\w+:)?"
_REFUSALS = (
    _Refusal("an old or encrypted Excel file", "Save it as .xlsx or CSV.", rb"\xd0\xcf\x11\xe0"),
    _Refusal("an OpenDocument spreadsheet", "Save it as .xlsx or CSV.", member="content.xml"),
    _Refusal("GRIB", "Convert it to NetCDF, as with cdo or grib_to_netcdf.", rb"(?s).{0,80}?GRIB...[\x01\x02]"),
    _Refusal("BUFR", _TO_TABLE, rb"(?s).{0,80}?BUFR...[\x02-\x04]"),
    _Refusal("HDF4", "Convert it to NetCDF, as with h4tonccf or gdal_translate.", rb"\x0e\x03\x13\x01"),
    _Refusal("a DLIS well log", "Export it as LAS.", rb"(?s).{4}V1\.\d\dRECORD"),
    _Refusal("SEG-Y", "Export a horizon or an attribute as text.", None, (".sgy", ".segy")),
    _Refusal("a MATLAB file", _TO_TABLE, rb"MATLAB \d"),
    _Refusal("a NumPy array", "Load it in Python, or save it as text.", rb"\x93NUMPY"),
    _Refusal("an Arrow or Feather file", "Write it as Parquet.", rb"ARROW1"),
    _Refusal("a PDF document", _TO_TABLE, rb"%PDF-"),
    _Refusal("a picture, not a text file", _TO_RASTER, rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|\x00\x00\x00\x0cjP  "),
    _Refusal("an ERDAS Imagine raster", _TO_RASTER, rb"EHFA_HEADER_TAG"),
    _Refusal("an ENVI or ESRI binary raster", _TO_RASTER, rb"ENVI\s", (".bil", ".bsq", ".bip", ".flt", ".hgt", ".adf")),
    _Refusal("an ER Mapper raster", _TO_RASTER, rb"\s*DatasetHeader Begin"),
    _Refusal("a Geosoft database", "Export it as Geosoft XYZ.", rb"!CBD"),
    _Refusal(
        "a ZMAP+ file of points or lines", _TO_TABLE, rb"(\s*![^\n]*\n)*\s*@[^\n,]*,\s*(DATA|FALT|VERT|CNTR|LINE)\b"
    ),
    _Refusal("a USGS DEM", _TO_RASTER, rb"[ -~]{144}( {5}\d){2}[ \d-]{12}( +[-\d.]+D[-+]\d+){3}"),
    _Refusal("an ISG geoid grid", _TO_RASTER, rb"(?s).*?begin_of_head.*\bnrows\s*="),
    _Refusal(
        "an ESRI ASCII grid with its header out of order", _TO_RASTER, rb"(?i)\s*([xy]llc\w+|cellsize)\s+[-\d.]+\s"
    ),
    _Refusal(
        "a NASA Ames or ICARTT file", _TO_TABLE, rb"\s*\d+[ ,]+(1001|1010|1020|2\d[16]0|[34]010)(, *V\w+)?\s*\n[A-Za-z]"
    ),
    _Refusal("an MGD77 cruise", "List it with gmt mgd77list.", rb"[14].{8}MGD77"),
    _Refusal(
        "a file of R, Stata, SPSS or SAS",
        _TO_TABLE,
        rb"RD[XA]\d\n|X\n\x00\x00\x00[\x02\x03]|<stata_dta>|\$FL[23]@",
        (".sas7bdat", ".dta"),
    ),
    _Refusal("an IRAP or CPS-3 grid", _TO_RASTER, rb"\s*-996\s+\d+\s+[\d.]+\s+[\d.]+\s*\n|FSASCI "),
    _Refusal("a GRASS ASCII grid", _TO_RASTER, rb"\s*north:\s*\S+\s+south:"),
    _Refusal("a GDAL virtual raster", _TO_RASTER, _XML + rb"VRTDataset"),
    _Refusal("KML", _TO_LAYER, _XML + rb"kml\b", member="doc.kml"),
    _Refusal("GPX", _TO_LAYER, _XML + rb"gpx\b"),
    _Refusal("GML", _TO_LAYER, _XML + rb"FeatureCollection\b"),
    _Refusal("a DXF drawing", _TO_LAYER, rb"\s*0\s+SECTION\s+2\s", (".dxf", ".dwg")),
    _Refusal("a MapInfo table", _TO_LAYER, rb"(?i)\s*(!table\s|version \d+\s+charset)"),
    _Refusal("a companion of a shapefile", "Give the .shp beside it.", None, (".dbf", ".shx", ".prj", ".cpg")),
    _Refusal("a GOCAD object", _AS_SURFACE, rb"\s*GOCAD\s"),
    _Refusal("a mesh", _AS_SURFACE, rb"ply\s|# vtk DataFile|glTF|" + _XML[4:] + rb"VTKFile", (".obj", ".off", ".stl")),
    _Refusal("XML or HTML", _TO_TABLE, rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html)"),
)


def refuse_known_format(file: File) -> None:
    suffix = Path(file.name).suffix.lower()
    members = zip_members(file.content)
    for refusal in _REFUSALS:
        by_content = refusal.pattern is not None and re.match(refusal.pattern, file.content[:_HEAD])
        if by_content or suffix in refusal.suffixes or refusal.member in members:
            raise InputError(f"{file.name} is {refusal.name}, which is not read as data. {refusal.cure}")
