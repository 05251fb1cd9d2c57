"""Where a data set's variable lies: its two coordinates in their proper units, and their reference system."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...gis import as_crs, could_be_degrees, in_degrees, local_system, longitude_latitude, metres_per_unit
from ...support.arrays import Array
from ...support.coordinate_names import find_coordinate
from ...support.errors import InputError, warn
from ...surfaces import Cylinder, Plane, Sphere, Surface
from ...text import is_radian, length_unit, metres_in
from ._conventions import MAPPING_MARKS, SOUTH, WEST, Conventions, Coordinates

if TYPE_CHECKING:
    import xarray
    from pyproj import CRS

_CRS_TEXTS = ("epsg_code", "proj4", "proj4text", "proj4_params", "proj4string", "crs")  # beside the conventions


class Georeference(NamedTuple):
    names: tuple[str, str]
    x: xarray.Variable
    y: xarray.Variable
    """In degrees, or in the reference system's unit."""
    surface_kind: type[Surface]
    crs: CRS | None
    mapping: str | None
    """The variable that describes the system."""
    notes: list[str]
    says_degrees: bool = False
    """Whether names or units do. Plain x and y may suit the sphere without saying so."""
    grid_crs: CRS | None = None
    """That of the grid's own axes, if these coordinates are degrees beside them."""

    @property
    def is_rectilinear(self) -> bool:
        return self.x.ndim == self.y.ndim == 1 and self.x.dims != self.y.dims

    def nodes(self, sizes: Mapping[Any, int]) -> Array:
        """(n, 2), with the last of these dimensions running fastest."""
        return np.column_stack([spread(axis, sizes) for axis in (self.x, self.y)])


def spread(variable: xarray.Variable, sizes: Mapping[Any, int]) -> Array:
    """Its value for each element of these dimensions."""
    return variable.set_dims(sizes).transpose(*sizes).values.ravel()


def georeference(conventions: Conventions, field: str | None, coordinates: Coordinates) -> Georeference:
    first, second, kind = coordinates
    x, y = (conventions.dataset.variables[name].to_base_variable().astype(float) for name in (first, second))
    place = Georeference((first, second), x, y, kind or Plane, None, conventions.mapping(field, first), [])
    if kind is Cylinder:
        return place
    units = [conventions.units(name) for name in place.names]
    crs = _system(conventions, place, metres_in(units[0]) or 1.0)
    if kind is Sphere:
        if crs is not None and (crs.is_derived or not crs.is_geographic):  # it describes the other coordinates
            place = place._replace(grid_crs=None if crs.is_engineering else crs)
            crs = None if crs.is_engineering else longitude_latitude(crs)
        return _in_angles(conventions, place._replace(crs=crs, says_degrees=True))
    if any(map(metres_in, units)) or (crs is not None and not crs.is_geographic):
        return _in_lengths(conventions, place._replace(crs=crs))
    if crs is None and conventions.dataset.variables[first].attrs.get("standard_name") == "grid_longitude":
        raise InputError(
            f"{conventions.source} has rotated coordinates, and no grid mapping that says where the pole is."
        )
    if crs is not None or (kind is None and is_radian(units[0])):
        return _in_angles(conventions, place._replace(crs=crs))
    # A plain x and y are degrees if they can be, as in a table. An easting never is.
    is_easting = find_coordinate("x", [first]) and not find_coordinate("lon", [first])
    extremes = np.array([[float(abs(axis).max()) for axis in (x, y)]])
    return (
        place._replace(surface_kind=Sphere) if kind is None and not is_easting and could_be_degrees(extremes) else place
    )


def _system(conventions: Conventions, place: Georeference, metres: float) -> CRS | None:
    """The conventions give false eastings in the coordinates' unit, and pyproj takes them in metres."""
    import pyproj

    dataset = conventions.dataset
    described = dict(dataset.attrs if place.mapping is None else dataset[place.mapping].attrs)
    if MAPPING_MARKS & set(described):
        with suppress(pyproj.exceptions.CRSError, KeyError, TypeError, ValueError):
            offsets = {
                name: float(described[name]) * metres
                for name in ("false_easting", "false_northing")
                if name in described
            }
            return as_crs(pyproj.CRS.from_cf(described | offsets))
    for name in _CRS_TEXTS:
        with suppress(InputError, KeyError):
            return as_crs(described[name])
    if place.mapping is not None:
        place.notes.append(f"its grid mapping {place.mapping} is not understood, so it has no reference system")
    return None


def _in_angles(conventions: Conventions, place: Georeference) -> Georeference:
    """Those of a rotated or otherwise unusual system still have to be transformed, as if they were a map's."""
    is_plain = place.crs is None or in_degrees(place.crs)
    axes = []
    for name, axis in zip(place.names, (place.x, place.y), strict=True):
        unit = conventions.units(name)
        if is_radian(unit):
            axis = axis * (180 / np.pi)
            place.notes.append(f"{name} was converted from radians")
        elif is_plain and re.fullmatch(f"{WEST}|{SOUTH}", unit, re.I):
            axis = -axis
            place.notes.append(f"{name} was converted from {unit}")
            warn(f"{conventions.source}: {name} is in {unit}, so its sign was changed.")
        axes.append(axis)
    return place._replace(x=axes[0], y=axes[1], surface_kind=Sphere if is_plain else Plane)


def _in_lengths(conventions: Conventions, place: Georeference) -> Georeference:
    units = [conventions.units(name) for name in place.names]
    metres = [metres_in(unit) for unit in units]
    if place.mapping is not None and all(map(is_radian, units)):  # a satellite's scan angles
        metres = [conventions.dataset[place.mapping].attrs.get("perspective_point_height")] * 2
    crs = place.crs
    if crs is None or crs.is_geographic:
        stated = metres[0] or metres[1] or 1.0
        crs = local_system(length_unit(stated), stated)
    own = metres_per_unit(crs) or 1.0
    x, y = (axis * ((size or own) / own) for axis, size in zip((place.x, place.y), metres, strict=True))
    if any(size and not np.isclose(size, own) for size in metres):
        place.notes.append(f"its coordinates were converted to {length_unit(own)}, the unit of its system")
    return place._replace(x=x, y=y, crs=crs)
