"""Which columns are the position, which reference system they are in, and which surface they belong on."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...gis import (
    could_be_degrees,
    crs_name,
    in_degrees,
    is_placed,
    local_system,
    longitude_latitude,
    metres_per_unit,
    same_system,
    transform,
)
from ...support.arrays import Array, finite_rows
from ...support.coordinate_names import are_geographic, find_coordinate, is_depth_name
from ...support.errors import InputError, warn
from ...surfaces import Cylinder, Plane, Sphere, Surface
from ...text import cf_unit, is_radian, length_unit, metres_in
from ..tables import Table
from ._columns import coordinate_columns

if TYPE_CHECKING:
    from pyproj import CRS

# After the coordinate's name, alone or as its unit; or spelled out before it, as in "West longitude".
_COUNTS_BACKWARD = r"(?:lon|lat)[a-z]*(?:[\W_]+(?:in|deg[a-z]*))*[\W_]+(?:{0}|{1})\W*$|^\W*{0}[ ]+(?:lon|lat)"
_PRINTED = 0.01  # the rounding of a printed angle


class Placement(NamedTuple):
    columns: list[int]
    written_on: Surface
    """The surface whose coordinates the columns hold."""
    crs: CRS | None
    """The reference system of the columns."""
    surface: Surface
    """The one that the points are wanted on."""


def place_table(
    table: Table,
    wanted: Surface | None,
    given: list[int],
    taken: list[int],
    stated: CRS | None,
    fallback: CRS | None,
    stated_unit: str | None,
) -> Placement:
    """Find a table's coordinate columns, its surface and its reference system.

    ``stated`` overrides the file's system. ``fallback`` serves if the file has none, and no longitude and latitude.
    """
    is_own_position = bool(table.coordinates) and given[:2] in ([], table.coordinates)
    if wanted is not None and not isinstance(wanted, Sphere | Plane):
        if stated is not None:
            raise InputError(f"A reference system is for the sphere and the plane, not for a {type(wanted).__name__}.")
        columns = coordinate_columns(table, wanted, given, taken)
        _state_unit(table, columns, wanted, stated_unit)
        return Placement(columns, wanted, None, _labelled_wall(table, columns, wanted))

    crs = table.crs if is_own_position else None
    kind = table.surface_kind if is_own_position or not table.coordinates else None
    if stated is not None:
        if crs is not None and is_placed(crs) and not same_system(crs, stated):
            warn(f"{table.source} says that it is in {crs_name(crs)}, and was taken to be in {crs_name(stated)}.")
        crs = stated
    elif crs is None and not _names_degrees(table, given):
        crs = fallback
    written_on = _surface_for(crs, wanted, kind)
    columns = table.coordinates if is_own_position else coordinate_columns(table, written_on, given, taken)
    _state_unit(table, columns, written_on, stated_unit)
    written_on = _labelled_wall(table, columns, written_on)
    if crs is None and not isinstance(written_on, Cylinder):
        units = [metres_in(table.coordinate_unit(place)) for place in columns]
        unit = units[0] if units[1] else None
        if are_geographic([table.names[place] for place in columns]):
            crs = longitude_latitude(wanted.crs) if isinstance(wanted, Plane) and is_placed(wanted.crs) else None
        elif unit is not None:
            crs = local_system(length_unit(unit), unit)
        written_on = _surface_for(crs, written_on, kind)
    return Placement(columns, written_on, crs, _wanted_surface(table, wanted, written_on, crs, is_stated=crs is stated))


def _state_unit(table: Table, columns: list[int], surface: Surface, unit: str | None) -> None:
    """Give a stated unit to those coordinates that it can be the unit of, and that have none in the file."""
    if unit is None:
        return
    is_angle = is_radian(unit) or cf_unit(unit) in ("degree", "degrees")
    if not (is_angle or metres_in(unit)):
        raise InputError(f"--coords-unit must be rad, degrees, or a length such as m, km or ft; got {unit!r}.")
    if not isinstance(surface, Sphere | Plane | Cylinder):
        raise InputError("--coords-unit is not for a mesh, whose own unit is not known. Convert the table.")
    names = [table.names[place] for place in columns]
    if isinstance(surface, Cylinder):
        columns = [columns[0 if is_angle else 1]]
    elif isinstance(surface, Plane) if is_angle else are_geographic(names):
        raise InputError(f"{' and '.join(names)} of {table.source} cannot be in {unit}. Leave --coords-unit out.")
    table.units |= {place: table.coordinate_unit(place) or unit for place in columns}


def _labelled_wall(table: Table, columns: list[int], surface: Surface) -> Surface:
    """A cylinder takes from the file whether z is a depth, and its unit."""
    if type(surface) is not Cylinder:
        return surface
    place = columns[1]
    is_depth = is_depth_name(table.names[place]) or table.attributes.get(place, {}).get("positive") == "down"
    metres = metres_in(table.coordinate_unit(place))
    unit = surface.unit or (length_unit(metres) if metres else None)
    return Cylinder(surface.radius, surface.z_range, depth=surface.depth or is_depth, unit=unit)


def _names_degrees(table: Table, given: list[int]) -> bool:
    if given:
        return are_geographic([table.names[place] for place in given])
    found = [find_coordinate(axis, table.names) for axis in Sphere.coordinate_names]
    return all(found) and are_geographic([table.names[places[0]] for places in found])


def _surface_for(crs: CRS | None, wanted: Surface | None, kind: type[Surface] | None) -> Surface:
    if crs is not None:
        return Sphere() if in_degrees(crs) else Plane()
    return wanted or (kind or Sphere)()


def _wanted_surface(
    table: Table, wanted: Surface | None, written_on: Surface, crs: CRS | None, *, is_stated: bool
) -> Surface:
    """Return the surface that the data go on. It takes the file's reference system if it has none of its own."""
    if crs is None:
        return wanted or written_on
    if wanted is None:
        wanted = Sphere() if crs.is_geographic else Plane()
    if isinstance(wanted, Sphere):
        if not is_placed(crs):
            raise InputError(
                f"The coordinates of {table.source} are lengths ({length_unit(metres_per_unit(crs) or 1.0)}), not "
                "degrees. Use --surface plane, or give their reference system with --input-crs."
            )
        return wanted if wanted.crs is not None else Sphere(wanted.radius, longitude_latitude(crs))
    if is_placed(wanted.crs) or (wanted.crs is not None and not is_placed(crs)):
        return wanted
    if not crs.is_geographic:
        return Plane(crs)
    if is_stated:
        raise InputError(f"{crs_name(crs)} is in degrees, and belongs to the sphere. Leave --surface plane out.")
    table.notes.append("its longitudes and latitudes were taken for x and y on the plane")
    return wanted


def in_system_units(table: Table, placement: Placement, written: Array) -> Array:
    """The coordinates in degrees east and north, or in their reference system's unit, whatever their headings say."""
    points = written.copy()
    for axis, (name, place) in enumerate(zip(placement.written_on.coordinate_names, placement.columns, strict=True)):
        unit = table.coordinate_unit(place)
        if name in ("lon", "lat", "angle") and is_radian(unit):
            points[:, axis] = np.degrees(points[:, axis])
            table.notes.append(f"{table.names[place]} was converted from radians")
        if name in ("lon", "lat") and place not in table.coordinates:
            points[:, axis] *= _sign(table, place, points[:, axis], "west" if name == "lon" else "south")
        own = placement.surface.unit_in_metres if name == "z" else metres_per_unit(placement.crs)
        if own is not None and (metres := metres_in(unit)) and not np.isclose(metres, own, rtol=1e-5):
            points[:, axis] *= metres / own
            table.notes.append(f"{table.names[place]} was converted to {length_unit(own)}")
    _report_if_radians(table, placement, written)
    return points


def _report_if_radians(table: Table, placement: Placement, written: Array) -> None:
    """Degrees that fill the range of radians, and never leave it, are unlikely."""
    if not placement.written_on.period or table.coordinate_unit(placement.columns[0]):
        return
    known = written[finite_rows(written)]
    if not len(known) or known[:, 0].min() < -np.pi - _PRINTED or known[:, 0].max() > 2 * np.pi + _PRINTED:
        return
    is_wide = np.ptp(known[:, 0]) > np.pi
    if is_wide and (isinstance(placement.written_on, Cylinder) or 1 < np.abs(known[:, 1]).max() < np.pi / 2 + _PRINTED):
        warn(
            f"{table.names[placement.columns[0]]} of {table.source} fills the range of radians, and was read as "
            "degrees. Give --coords-unit rad (coords_unit in read_points), or --coords-unit degrees if that is right."
        )


def _sign(table: Table, place: int, degrees: Array, backward: str) -> float:
    """−1 for a column whose heading says that it counts west or south, unless it has signs of its own."""
    heading = f"{table.names[place]} {table.units.get(place, '')}".strip().lower()
    says_so = re.search(_COUNTS_BACKWARD.format(backward, backward[0]), heading)
    if not says_so or (degrees < 0).any():
        return 1.0
    warn(f"{table.source}: {table.names[place]} was read as degrees {backward}, so its sign was changed.")
    return -1.0


def onto_surface(table: Table, placement: Placement, points: Array) -> Array:
    """NaN for those that have no place there."""
    crs = placement.crs
    if crs is None:
        return points
    if is_placed(crs) and (metres_per_unit(crs) or np.inf) <= 1 and could_be_degrees(points):
        message = f"The coordinates of {table.source} look like degrees, and {crs_name(crs)} is not in degrees."
        if are_geographic([table.names[place] for place in placement.columns]):
            raise InputError(f"{message} For a grid in that system, give it as --crs.")
        warn(message)
    target = placement.surface.crs
    if target is not None and is_placed(crs) and not same_system(crs, target):
        table.notes.append(f"its points were transformed from {crs_name(crs)} to {crs_name(target)}")
    return transform(points, crs, target)
