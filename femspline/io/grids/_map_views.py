"""The data and a region as a map in another reference system shows them."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...gis import could_be_degrees, crs_name, in_degrees, is_placed, longitude_latitude, metres_per_unit, transform
from ...support.arrays import Array
from ...support.checks import as_finite
from ...support.errors import InputError
from ...surfaces import FULL_TURN, GridAxes, Plane, Region, Sphere, Surface, check_region

if TYPE_CHECKING:
    from pyproj import CRS

_PROBES = 101  # along each side of a region that is given in degrees
_LATITUDE_MARGIN = 30.0  # degrees of latitude past those that a system is meant for; the far pole goes to infinity


class MapView(NamedTuple):
    surface: Surface
    """The one whose coordinates are the map's."""
    data: Array
    """The points that set its default extent."""
    region: ArrayLike | None
    region_was_in_degrees: bool = False


def map_view(surface: Surface, data: Array, region: ArrayLike | None, crs: CRS | None) -> MapView:
    """If the surface does not know where it lies, the system is taken to be its own."""
    if crs is None:
        return MapView(surface, data, region)
    require_mappable(surface)
    own = surface.system_for(crs)
    if crs.is_geographic and not in_degrees(crs):
        raise InputError(f"{crs_name(crs)} is rotated, or is not in degrees east. Give a grid in it as like (--like).")
    flat = Sphere(crs=crs) if crs.is_geographic else Plane(crs)
    points = transform(data, own, crs)
    shown = np.isfinite(points[:, 0])
    if not shown.any():
        raise InputError(f"None of the data has a place in {crs_name(crs)}.")
    if is_placed(own) and crs.area_of_use is not None:
        latitude = transform(data, own, longitude_latitude(crs))[:, 1]
        near = (
            shown
            & (latitude > crs.area_of_use.south - _LATITUDE_MARGIN)
            & (latitude < crs.area_of_use.north + _LATITUDE_MARGIN)
        )
        shown = near if near.any() else shown
    if not crs.is_geographic and isinstance(surface, Sphere) and not is_placed(crs):
        raise InputError(f"{crs_name(crs)} does not say where on the globe it lies.")
    if crs.is_geographic and not is_placed(own) and not could_be_degrees(data):
        raise InputError(f"The data are not in degrees. To map them in {crs_name(crs)}, give theirs (--input-crs).")
    if region is None or not _is_in_degrees(region, surface, crs):
        return MapView(flat, points[shown], region)
    west, east, south, north = check_region(region, FULL_TURN)
    probes = GridAxes(np.linspace(west, east, _PROBES), np.linspace(south, north, _PROBES)).nodes()
    x, y = transform(probes, longitude_latitude(crs), crs).T
    bounds = Region(np.nanmin(x), np.nanmax(x), np.nanmin(y), np.nanmax(y))
    return MapView(flat, points[shown], bounds, region_was_in_degrees=True)


def require_mappable(surface: Surface) -> None:
    if not isinstance(surface, Sphere | Plane):
        raise InputError(f"A reference system is for the sphere and the plane, not for a {type(surface).__name__}.")


def _is_in_degrees(region: ArrayLike, surface: Surface, crs: CRS) -> bool:
    """On a projected map of the sphere, a few hundred metres around the origin are not what anyone means."""
    bounds = as_finite(region, "region")
    is_in_small_units = (metres_per_unit(crs) or np.inf) <= 1
    if not (isinstance(surface, Sphere) and is_in_small_units and bounds.shape == (4,)):
        return False
    return could_be_degrees(bounds.reshape(2, 2).T)
