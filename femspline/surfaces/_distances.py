"""Distances with units, such as "5km" or "30m", as a surface's lengths and as a grid's steps."""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

import numpy as np

from ..gis import EARTH_RADIUS, mean_radius
from ..support.checks import as_number
from ..support.errors import InputError
from ..text import length_unit, metres_in
from ._cylinder import Cylinder
from ._regions import FULL_TURN
from ._sphere import Sphere
from ._surface import Surface

# GMT's letters come first. Its m is a minute where the coordinates are angles; its metre is e.
_ANGLES = {
    ("d", "deg", "degree", "degrees", "°"): ("degrees", 1.0),
    ("m", "min", "arcmin", "'", "′"): ("arc minutes", 1 / 60),
    ("s", "sec", "arcsec", '"', "″"): ("arc seconds", 1 / 3600),
}
_GMT_LENGTHS = {"e": "m", "k": "km", "f": "ft", "M": "mi", "n": "nmi", "u": "ftus"}
_LARGEST_IN_KM = 1e5  # a greater radius is in metres: Jupiter's is 7 × 10⁴ km
_NARROWEST_DEGREE = 0.01  # of longitude over one of latitude, for a region that is centred on a pole


class Distance(NamedTuple):
    size: float
    meaning: str = ""
    """How it was understood, if there was room for doubt."""


class _Quantity(NamedTuple):
    """At most one of ``degrees`` and ``metres`` is set; neither is for a bare number."""

    number: float
    degrees: float | None = None
    metres: float | None = None
    words: str = ""


def _parse(given: object, name: str, *, is_angular: bool) -> _Quantity:
    if not isinstance(given, str):
        return _Quantity(as_number(given, name))
    match = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\D*)", given.strip())
    if not match:
        raise InputError(f"{name} must be a number, or one with a unit such as 5km or 0.5d; got {given!r}.")
    number = as_number(float(match[1]), name)
    unit = match[2]
    if not unit:
        return _Quantity(number)
    for spellings, (words, degrees) in _ANGLES.items():
        if unit in spellings and is_angular:
            return _Quantity(number, degrees=number * degrees, words=f"{given} is {number:g} {words}")
    metres = metres_in(_GMT_LENGTHS.get(unit, unit))
    if metres is None:
        angles = "d, m (minutes), s, e (metres)" if is_angular else "m"
        raise InputError(f"{name} has the unit {unit!r}, and here takes {angles}, km, ft, mi or nmi.")
    name = "metres" if metres == 1 else length_unit(metres)
    return _Quantity(number, metres=number * metres, words=given if unit == name else f"{given} is {number:g} {name}")


def globe_radius(sphere: Sphere) -> float | None:
    """In metres, if the sphere's radius or its reference system tells."""
    if sphere.radius == 1:
        return mean_radius(sphere.crs)
    return sphere.radius * (1.0 if sphere.radius > _LARGEST_IN_KM else 1000.0)


def _arc_degrees(quantity: _Quantity, sphere: Sphere) -> Distance:
    if quantity.metres is None:
        return Distance(quantity.degrees or quantity.number, quantity.words)
    radius = globe_radius(sphere) or EARTH_RADIUS
    return Distance(
        math.degrees(quantity.metres / radius), f"{quantity.words} on a globe of radius {radius / 1e3:g} km"
    )


def _flat_length(quantity: _Quantity, surface: Surface) -> Distance:
    if quantity.metres is None:
        return Distance(quantity.number)
    unit = surface.unit_in_metres
    if unit is None:
        return Distance(quantity.metres, f"{quantity.words}, taking the coordinates to be in metres")
    return Distance(quantity.metres / unit, quantity.words if " is " in quantity.words else "")


def surface_length(given: object, name: str, surface: Surface, bare_metres: float | None = None) -> Distance:
    """In the surface's unit of length.

    A bare number is so many ``bare_metres``. Without those it is in the surface's unit, or on the unit sphere degrees.
    """
    quantity = _parse(given, name, is_angular=isinstance(surface, Sphere) and bare_metres is None)
    if bare_metres is not None and not quantity.words:
        words = f"{quantity.number:g} is in the grid's unit, {length_unit(bare_metres)}"
        quantity = quantity._replace(metres=quantity.number * bare_metres, words=words)
    if not isinstance(surface, Sphere):
        return _flat_length(quantity, surface)
    if surface.radius != 1 and not quantity.words:
        return Distance(quantity.number)
    degrees, meaning = _arc_degrees(quantity, surface)
    if degrees > FULL_TURN / 2:
        raise InputError(f"{name} is {degrees:g}°, more than half the way round. Give it a unit, as in 500km.")
    return Distance(math.radians(degrees) * surface.radius, meaning or f"{degrees:g} is in degrees")


def grid_spacing(given: object, surface: Surface, latitude: float) -> tuple[Any, str]:
    """The spacing in the coordinates' units, and how it was understood. A length holds at this latitude."""
    steps = list(given) if isinstance(given, list | tuple | np.ndarray) and np.ndim(given) else [given]
    if not any(isinstance(step, str) for step in steps) or len(steps) > 2:
        return given, ""
    first, second = (_step(steps[-axis], surface, axis, latitude) for axis in (0, 1))
    meaning = "; ".join(dict.fromkeys(step.meaning for step in (first, second) if step.meaning))
    return first.size if len(steps) == 1 and first.size == second.size else (first.size, second.size), meaning


def _step(given: object, surface: Surface, axis: int, latitude: float) -> Distance:
    if isinstance(surface, Cylinder) and isinstance(given, str):
        given = re.sub(r"(?<=\d)\s*(d|deg|°)$", "", given)  # around it, a bare number is in degrees
    quantity = _parse(given, "spacing", is_angular=isinstance(surface, Sphere))
    if isinstance(surface, Sphere):
        degrees, meaning = _arc_degrees(quantity, surface)
        if axis == 0 and quantity.metres is not None:
            degrees /= max(math.cos(math.radians(latitude)), _NARROWEST_DEGREE)
        return Distance(degrees, meaning)
    length, meaning = _flat_length(quantity, surface)
    if isinstance(surface, Cylinder) and axis == 0 and quantity.metres is not None:
        length = math.degrees(length / surface.radius)
    return Distance(length, meaning)
