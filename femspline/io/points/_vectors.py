"""Vectors as files hold them, turned into components in the surface's compass frame."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...gis import in_degrees, is_placed, longitude_latitude, transform
from ...support.arrays import Array
from ...support.errors import InputError, warn
from ...surfaces import FULL_TURN, Plane, Sphere, Surface
from ...text import angle_kind, component_axes, is_radian, is_speed
from ..grids import Nodes
from ..tables import Table
from ._placement import Placement

if TYPE_CHECKING:
    import pandas
    from pyproj import CRS

VECTOR_FORMS = ("east-north", "grid", "from", "to")
_OPTION = "--vector-as (vector_as in read_points)"
_SPEED_CURE = f"Give {_OPTION}: from if the direction is where it comes from, as for winds; to if it is where it goes."
_ALONG_X = r"(^|_)x_|grid_eastward_"  # in a standard name
_ALONG_Y = r"(^|_)y_|grid_northward_"
_DOUBTFUL_TURN = 1.0  # degrees between two frames, from which it matters which of them a file means
_HARMFUL_TURN = 5.0  # from which true east and north no longer serve as a map's x and y
_DIRECTION_RANGE = 5.0  # times the range of a speed


class Vectors(NamedTuple):
    names: list[str]
    attributes: list[dict[str, str]]
    values: Array
    sigma: Array | None

    def frame(self) -> pandas.DataFrame:
        import pandas

        frame = pandas.DataFrame(self.values, columns=self.names)
        frame.attrs = dict(zip(self.names, self.attributes, strict=True))
        return frame


def in_compass_frame(
    given: Vectors, table: Table, placement: Placement, usable: Array, points: Array, form: str | None, *, is_sure: bool
) -> Vectors:
    """``form`` is one of ``VECTOR_FORMS``. Unless it ``is_sure``, the two columns may be no vector at all."""
    standard = [about.get("standard_name", "") for about in given.attributes]
    if is_sure and re.search(_ALONG_Y, standard[0]) and re.search(_ALONG_X, standard[1]):
        raise InputError(f"{given.names[0]} is along y, and {given.names[1]} along x. Give them in the other order.")
    if form is None and re.search(_ALONG_X, standard[0]) and re.search(_ALONG_Y, standard[1]):
        form = "grid"
    if form is None and is_sure:
        form = next((match[1] for name in standard if (match := re.search("_(from|to)_direction$", name))), None)
        if form is None and _direction_place(given.names) is not None:
            raise InputError(f"{' and '.join(given.names)} look like a speed and a direction. {_SPEED_CURE}")
    if form in ("from", "to"):
        given = _from_speed(given, placement, form)
        form = "east-north"
    if form is None:
        _report_doubt(given, table, placement, usable, points, is_sure=is_sure)
        return given
    turn = _grid_axes(table, placement, usable, points) if form == "grid" else _true_axes(placement, points)
    if turn is None:
        return given
    table.notes.append(f"{' and '.join(given.names)} were turned to the axes {', '.join(placement.surface.axis_names)}")
    sigma = given.sigma
    if sigma is not None and sigma.ndim == 2:
        sigma = np.sqrt(np.einsum("nij,ni->nj", turn**2, sigma**2))
    attributes = [
        _along(axis, about) for axis, about in zip(placement.surface.axis_names, given.attributes, strict=True)
    ]
    return Vectors(given.names, attributes, np.einsum("nij,ni->nj", turn, given.values), sigma)


def _along(axis: str, about: dict[str, str]) -> dict[str, str]:
    """The file's own names of a component no longer hold."""
    return {"long_name": f"the vector's {axis} component"} | ({"units": about["units"]} if "units" in about else {})


def _grid_axes(table: Table, placement: Placement, usable: Array, points: Array) -> Array | None:
    """Return each of the file's axes in the compass frame, as (n, 2, 2); None if they are that frame's own."""
    surface = placement.surface
    if table.x_bearings is not None:
        east, north = np.sin(table.x_bearings[usable]), np.cos(table.x_bearings[usable])
        on_globe = np.stack([np.column_stack([east, north]), np.column_stack([-north, east])], axis=1)
        true_axes = _true_axes(placement, points)
        return on_globe if true_axes is None else np.asarray(on_globe @ true_axes)
    return _axes_of(table.grid_crs or placement.crs, surface, points) if isinstance(surface, Sphere | Plane) else None


def _true_axes(placement: Placement, points: Array) -> Array | None:
    """Return true east and north in the compass frame, as (n, 2, 2); None if they are that frame's own axes."""
    surface = placement.surface
    if not isinstance(surface, Plane) or not is_placed(surface.crs):
        return None
    # Seen from the globe, since the plane's axes have a direction at the pole too.
    globe = Sphere(crs=longitude_latitude(surface.crs))
    own = _axes_of(surface.crs, globe, transform(points, surface.crs, globe.crs))
    return None if own is None else own.swapaxes(1, 2)


def _axes_of(crs: CRS | None, surface: Surface, points: Array) -> Array | None:
    if not is_placed(crs) or (in_degrees(crs) and isinstance(surface, Sphere)):
        return None
    nodes = Nodes(surface, transform(points, surface.system_for(crs), crs), crs)
    if not nodes.is_reprojected:
        return None
    return nodes.turned(np.broadcast_to(np.eye(2), (len(points), 2, 2))).swapaxes(1, 2)


def _report_doubt(
    given: Vectors, table: Table, placement: Placement, usable: Array, points: Array, *, is_sure: bool
) -> None:
    standard = [about.get("standard_name", "") for about in given.attributes]
    named = component_axes(*standard) or component_axes(*given.names)
    if named is None and not is_sure:
        return
    both = " and ".join(given.names)
    axes = " and ".join(placement.surface.axis_names)
    if (
        named != "east-north"
        and (angle := _greatest_turn(_grid_axes(table, placement, usable, points))) > _DOUBTFUL_TURN
    ):
        warn(
            f"{both} were taken to be along {axes}, and the axes of {table.source} differ from those by up to "
            f"{angle:.0f}°. Say which are meant with {_OPTION}: grid, or east-north."
        )
    elif named == "east-north" and (angle := _greatest_turn(_true_axes(placement, points))) > _HARMFUL_TURN:
        warn(
            f"{both} were taken to be along {axes}, which differ from true east and north by up to {angle:.0f}°. "
            f"Use the sphere, or say which are meant with {_OPTION}: grid, or east-north."
        )


def _greatest_turn(axes: Array | None) -> float:
    return 0.0 if axes is None else float(np.degrees(np.arccos(np.nan_to_num(axes[:, 0, 0], nan=1).clip(-1, 1).min())))


def _direction_place(names: Sequence[str]) -> int | None:
    """Return which of two names is that of a direction; None unless exactly one is."""
    is_direction = [
        angle_kind(name) == "direction" or (name.lower() in ("wd", "dd", "deg") and is_speed(other))
        for name, other in zip(names, names[::-1], strict=True)
    ]
    return is_direction.index(True) if sum(is_direction) == 1 else None


def speed_and_direction_message(names: Sequence[str], values: Array) -> str | None:
    """Return a warning if (n, 2) values that are about to be fitted as components look like a speed and a direction."""
    speed, direction = values.T if np.ptp(values[:, 0]) < np.ptp(values[:, 1]) else values.T[::-1]
    is_in_a_turn = direction.min() >= 0 and FULL_TURN / 2 < direction.max() <= FULL_TURN
    seems_so = speed.min() >= 0 and is_in_a_turn and np.ptp(direction) > _DIRECTION_RANGE * np.ptp(speed) > 0
    if not seems_so and _direction_place(names) is None:
        return None
    return f"{' and '.join(names)} look like a speed and a direction, and are fitted as components. {_SPEED_CURE}"


def _from_speed(given: Vectors, placement: Placement, form: str) -> Vectors:
    """The direction is clockwise from north, and is the second column unless its name says otherwise."""
    if given.sigma is not None and given.sigma.ndim == 2:
        raise InputError("A speed and a direction take one column of errors, in the speed's unit.")
    by_standard_name = [about.get("standard_name", "").endswith("_direction") for about in given.attributes]
    place = 0 if by_standard_name[0] or _direction_place(given.names) == 0 else 1
    speed, direction = given.values[:, 1 - place], given.values[:, place]
    name, about = given.names[1 - place], given.attributes[1 - place]
    if (speed < 0).any():
        raise InputError(f"{name} is a speed, and is {speed.min():g} in some rows. If that is a code, give --missing.")
    angle = direction if is_radian(given.attributes[place].get("units")) else np.radians(direction)
    if np.abs(angle).max() > 2 * np.pi * (1 + 1e-6):
        beyond = direction[np.abs(angle).argmax()]
        raise InputError(f"{given.names[place]} is {beyond:g} in some rows. If that is a code, give --missing.")
    values = (speed if form == "to" else -speed)[:, None] * np.column_stack([np.sin(angle), np.cos(angle)])
    axes = placement.surface.axis_names
    return Vectors([f"{name}_{axis}" for axis in axes], [_along(axis, about) for axis in axes], values, given.sigma)
