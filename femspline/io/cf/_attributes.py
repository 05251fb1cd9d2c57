"""Describing coordinates and reference systems by the CF conventions."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from ...gis import in_degrees, is_placed, metres_per_unit
from ...support.quiet import library_warnings_ignored
from ...support.version import VERSION
from ...surfaces import Plane, Sphere
from ...text import length_unit

if TYPE_CHECKING:
    from pyproj import CRS

CONVENTIONS = "CF-1.8"
ASSUMED_UNIT = "the data's unit was not stated, and is taken to be metres"  # as an axis's comment
MAPPING = "crs"  # the variable that describes the reference system


def global_attributes(title: str) -> dict[str, str]:
    """The history has no date, so that a job that is run again gives the same file."""
    made = f"femspline {VERSION}"
    return {"Conventions": CONVENTIONS, "title": title, "source": made, "history": f"interpolated by {made}"}


def axis_attributes(crs: CRS | None) -> tuple[dict[str, str], ...]:
    if in_degrees(crs):
        return Sphere.coordinate_attributes
    if crs is None:
        return Plane.coordinate_attributes
    if (metres := metres_per_unit(crs)) is not None:
        names = ("projection_x_coordinate", "projection_y_coordinate")
        unit = length_unit(metres)
    else:
        names = ("grid_longitude", "grid_latitude")
        unit = "degrees" if crs.axis_info[0].unit_name.lower().startswith("degree") else crs.axis_info[0].unit_name
    return tuple(
        {"standard_name": name, "long_name": name.replace("_", " "), "units": unit, "axis": axis}
        for name, axis in zip(names, "XY", strict=True)
    )


def mapping_coordinate(crs: CRS, stated: Mapping[str, Any] | None = None) -> tuple[tuple[()], np.int32, dict[str, Any]]:
    """The variable that describes a system, as xarray takes it. ``stated`` are a template's own attributes."""
    return (), np.int32(0), {**_mapping_attributes(crs), **(stated or {})}


def _mapping_attributes(crs: CRS) -> dict[str, Any]:
    """The conventions' parameters where they have them, and always the WKT."""
    attributes: dict[str, Any] = {"crs_wkt": crs.to_wkt()}
    # pyproj warns of parameters that only the WKT can hold, and misses those that are left to their defaults.
    with library_warnings_ignored(), suppress(KeyError):
        attributes |= crs.to_cf() if is_placed(crs) else {}
    if attributes.get("grid_mapping_name") == "polar_stereographic" and "standard_parallel" in attributes:
        attributes.setdefault("latitude_of_projection_origin", 90.0 if attributes["standard_parallel"] > 0 else -90.0)
    if attributes.get("grid_mapping_name") == "lambert_conformal_conic":
        attributes.setdefault("latitude_of_projection_origin", attributes["standard_parallel"])
    return attributes
