"""What is peculiar to GeoJSON: its reference system, and positions of two numbers or of three."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from ..support.arrays import Array
from ..support.errors import InputError
from ._systems import as_crs, could_be_degrees, wgs84

if TYPE_CHECKING:
    from pyproj import CRS

_DEPTHS = {"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiLineString": 2, "Polygon": 2, "MultiPolygon": 3}


def geojson_crs(document: Mapping[str, Any], points: Array) -> CRS | None:
    """The one that the document names. Otherwise the standard says WGS 84, but many files hold metres all the same."""
    member = document.get("crs")
    if not member:
        return wgs84() if "crs" not in document and could_be_degrees(points) else None
    try:
        if isinstance(member, str):
            return as_crs(member)
        properties = member["properties"]
        return as_crs(properties["name"] if "name" in properties else f"EPSG:{properties['code']}")
    except (KeyError, TypeError):
        raise InputError(f"The GeoJSON's crs is not understood: {member!r:.80}. Remove it, or name a code.") from None


def positions_of(geometry: Mapping[str, Any] | None) -> Iterator[list[object]]:
    """Every vertex once: a ring's last position repeats its first."""
    if not geometry:
        return
    if geometry["type"] == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from positions_of(part)
        return
    lines = [[geometry["coordinates"]]]
    for _ in range(_DEPTHS[geometry["type"]]):
        lines = [item for line in lines for item in line]
    for line in lines:
        is_closed = geometry["type"] != "MultiPoint" and len(line) > 1 and line[0][:2] == line[-1][:2]
        yield from (list(position) for position in (line[:-1] if is_closed else line) if len(position))
