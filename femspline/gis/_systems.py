"""What a coordinate reference system is like, and carrying points from one to another."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ..support.arrays import Array, finite_rows, subsample
from ..support.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

CrsLike: TypeAlias = object
"""An EPSG code, a PROJ string, WKT, or another library's reference system."""

EARTH_RADIUS = 6_371_008.8  # metres: the mean of WGS 84's three semi-axes
_EARTH_LIKE = 0.005  # of that; it covers every terrestrial ellipsoid, and Venus is 5 % smaller
_DEGREE_LIMITS = (360.0, 90.0 + 1e-6)
_SAMPLE = 20_000  # points, which tell what most are
_KEPT = 16  # systems and transformers, which take tens of milliseconds to look up
_LONGEST_NAME = 100  # letters


def as_crs(given: CrsLike) -> CRS:
    """The horizontal part of a reference system."""
    import pyproj

    try:
        crs = pyproj.CRS(pyproj.CRS.from_user_input(given)).to_2d()  # pyproj's subclasses cannot do that themselves
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"{given!r:.80} is not a coordinate reference system. Give a code such as EPSG:32611, a PROJ string or WKT."
        ) from None
    if not (crs.is_geographic or crs.is_projected or crs.is_engineering):
        raise InputError(f"{crs_name(crs)} is a {crs.type_name}. A map needs a geographic or a projected system.")
    return crs


def wgs84() -> CRS:
    return as_crs("EPSG:4326")


def local_system(unit: str, metres: float) -> CRS:
    """One that knows its unit of length, and not where it lies."""
    axes = 'CS[Cartesian,2],AXIS["x",east],AXIS["y",north]'
    return as_crs(f'ENGCRS["local, in {unit}",EDATUM["unknown"],{axes},LENGTHUNIT["{unit}",{metres!r}]]')


def is_placed(crs: CRS | None) -> bool:
    """Whether it says where on a globe its coordinates lie."""
    return crs is not None and not crs.is_engineering


def in_degrees(crs: CRS | None) -> bool:
    """Whether its coordinates are plain degrees east and north: not grads, rotated, westward or from Paris."""
    if crs is None or not crs.is_geographic or crs.is_derived:
        return False
    axes = crs.axis_info
    return (
        all(math.isclose(axis.unit_conversion_factor, math.radians(1)) for axis in axes)
        and {axis.direction for axis in axes} == {"east", "north"}
        and not (crs.prime_meridian and crs.prime_meridian.longitude)
    )


def could_be_degrees(points: Array) -> bool:
    """Whether most points could be longitudes and latitudes. A few may be placeholders."""
    sample = subsample(points, _SAMPLE)
    known = np.abs(sample[finite_rows(sample)])
    return bool(2 * (known <= _DEGREE_LIMITS).all(axis=1).sum() > len(known))


def mean_radius(crs: CRS | None) -> float | None:
    """Return the mean radius of the system's ellipsoid in metres, or None if it has no ellipsoid."""
    ellipsoid = None if crs is None else crs.ellipsoid
    return None if ellipsoid is None else (2 * ellipsoid.semi_major_metre + ellipsoid.semi_minor_metre) / 3


def is_earth(radius: float | None) -> bool:
    """Whether a radius in metres is the Earth's."""
    return radius is not None and abs(radius / EARTH_RADIUS - 1) < _EARTH_LIKE


def metres_per_unit(crs: CRS | None) -> float | None:
    return None if crs is None or crs.is_geographic else crs.axis_info[0].unit_conversion_factor


def longitude_latitude(crs: CRS | None) -> CRS:
    """The system of plain degrees that a placed one is built on, or one on the same globe."""
    assert crs is not None and crs.ellipsoid is not None
    base = crs.geodetic_crs
    if base is not None and base.is_derived:
        base = base.source_crs
    if base is not None and in_degrees(base):
        return base
    if is_earth(mean_radius(crs)):
        return wgs84()
    return as_crs({"proj": "longlat", "a": crs.ellipsoid.semi_major_metre, "b": crs.ellipsoid.semi_minor_metre})


def same_system(first: CRS | None, second: CRS | None) -> bool:
    if first is None or second is None:
        return first is second
    return first.equals(second, ignore_axis_order=True)


def crs_name(crs: CRS) -> str:
    """For a message."""
    if code := crs.to_authority(min_confidence=100):
        return f"{':'.join(code)} ({crs.name})"
    if crs.name in ("unknown", "undefined"):
        return crs.coordinate_operation.method_name if crs.coordinate_operation else "longitude and latitude"
    return crs.name[:_LONGEST_NAME]


def transform(points: Array, source: CRS | None, target: CRS | None) -> Array:
    """NaN for a point that has no place in the target. Unless both systems are placed, only the unit changes."""
    if source is None or target is None or same_system(source, target):
        return points
    if not (is_placed(source) and is_placed(target)):
        own = metres_per_unit(source)
        other = metres_per_unit(target)
        return points * (own / other) if own and other else points
    moved = np.column_stack(_transformer(source, target).transform(points[:, 0], points[:, 1]))
    moved[~finite_rows(moved)] = np.nan
    return moved


@lru_cache(_KEPT)
def _transformer(source: CRS, target: CRS) -> Transformer:
    import pyproj

    # GeoJSON, and many a tool, label all degrees WGS 84: on another planet they are that planet's.
    if same_system(source, wgs84()) and not is_earth(mean_radius(target)):
        source = longitude_latitude(target)
    elif same_system(target, wgs84()) and not is_earth(mean_radius(source)):
        target = longitude_latitude(source)
    with suppress(pyproj.exceptions.ProjError):
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    raise InputError(
        f"There is no transformation from {crs_name(source)} to {crs_name(target)}. Are they on the same planet?"
    )
