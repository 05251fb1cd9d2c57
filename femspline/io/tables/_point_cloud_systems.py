"""A point cloud's reference system and units, from its WKT or from its GeoTIFF keys."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ...gis import as_crs
from ...support.errors import InputError, warn
from ...text import length_unit, metres_in
from ._table import Table

if TYPE_CHECKING:
    import laspy
    from pyproj import CRS

_WKT_RECORD = 2112  # its number in the LAS standard
# The keys' numbers in the GeoTIFF standard.
_MODEL_TYPE = 1024
_PROJECTED_SYSTEM = 3072
_LINEAR_UNIT = 3076
_VERTICAL_SYSTEM = 4096
_VERTICAL_UNIT = 4099
_PROJECTED_MODEL = 1
_METRES_IN = {
    9001: metres_in("m"),
    9002: metres_in("ft"),
    9003: metres_in("US survey foot"),
}  # by the EPSG code of a unit


def cloud_system(table: Table, header: laspy.LasHeader) -> Table:
    """Return the table with its system, and the units of its first three columns."""
    records = [*header.vlrs, *(header.evlrs or ())]
    has_text = any(
        getattr(record, "record_id", None) == _WKT_RECORD and getattr(record, "string", "") for record in records
    )
    geo_keys = [] if has_text else [key for record in records for key in getattr(record, "geo_keys", ())]
    keys = {key.id: key.value_offset for key in geo_keys if not key.tiff_tag_location}
    whole, crs = _stated_system(header)
    # For a projection that the keys spell out, laspy returns the geographic system beneath it.
    is_projected = keys.get(_MODEL_TYPE) == _PROJECTED_MODEL or _PROJECTED_SYSTEM in keys
    if crs is not None and crs.is_geographic and is_projected:
        crs = None
    if crs is None and (has_text or is_projected):
        warn(f"The reference system of {table.source} cannot be read. Give it with --input-crs.")

    across = _METRES_IN.get(keys.get(_LINEAR_UNIT, 0)) if is_projected else None
    upward = _METRES_IN.get(keys.get(_VERTICAL_UNIT, 0))
    vertical = _vertical_system(whole, keys.get(_VERTICAL_SYSTEM))
    if vertical is not None and upward is None:
        upward = vertical.axis_info[0].unit_conversion_factor
    units = {place: length_unit(factor) for place, factor in enumerate((across, across, upward)) if factor}
    datum = None if vertical is None else vertical.datum
    return replace(table, crs=crs, units=units, height_datum=None if datum is None else datum.name)


def _stated_system(header: laspy.LasHeader) -> tuple[CRS | None, CRS | None]:
    """Return it as it is stated, and its horizontal part."""
    from pyproj.exceptions import CRSError

    try:
        whole = header.parse_crs()
        return whole, None if whole is None else as_crs(whole)
    except (CRSError, InputError):
        return None, None


def _vertical_system(whole: CRS | None, code: int | None) -> CRS | None:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        parts = [CRS.from_epsg(code)] if code else whole.sub_crs_list if whole else []
    except CRSError:  # old files have codes of their own
        return None
    return next((part for part in parts if part.is_vertical), None)
