"""Carrying polygons and lines to another reference system."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from ._date_line import POLE, TURN, filled_ring, unwrapped_points
from ._systems import crs_name, is_placed, same_system, transform

if TYPE_CHECKING:
    import shapely
    from pyproj import CRS

_STEPS = 400  # across the outlines: an edge that is straight in one system is curved in the other
_PROBES = 41  # along each side of the window
_MARGIN = 0.05  # of the window's size, for what lies between the probes
_SEAM = 1e-8  # of the outlines' extent: polygons that met along the date line are joined across so wide a crack


def reprojected(parts: Array, source: CRS | None, target: CRS | None, window: Array | None) -> Array:
    """Single polygons and lines in the target. Unless both systems are placed, they stay as they are.

    ``window`` is the (2, 2) least and greatest corner of what matters in a projected target. The rest of the globe is
    cut away first, since a projection such as UTM tears it apart.
    """
    import shapely

    if source is None or target is None or not (is_placed(source) and is_placed(target)):
        return parts
    if same_system(source, target):
        return parts
    if window is not None and source.is_geographic:
        parts = _near(parts, source, target, window)
    if not len(parts):
        return parts
    parts = shapely.segmentize(parts, _extent(parts) / _STEPS)
    moved = shapely.transform(parts, lambda points: _placed(points, source, target))
    if target.is_geographic and source.is_geographic and not source.is_derived:
        return moved
    if target.is_geographic:
        west, _, east, _ = shapely.bounds(moved).T
        for place in np.flatnonzero(east - west > TURN / 2):
            moved[place] = _across_the_date_line(moved[place])
    return _joined(moved) if source.is_geographic else moved


def _extent(parts: Array) -> float:
    import shapely

    return float(np.ptp(shapely.get_coordinates(parts), axis=0).max()) or 1.0


def _placed(points: Array, source: CRS, target: CRS) -> Array:
    moved = transform(points, source, target)
    if np.isnan(moved).any():
        raise InputError(f"Some outlines have no place in {crs_name(target)}. Clip them to the region of the data.")
    if target.is_geographic and source.is_geographic and not source.is_derived:
        # A change of datum is small, and must not send a vertex on the date line to its other side.
        moved[:, 0] += TURN * np.round((points[:, 0] - moved[:, 0]) / TURN)
    return moved


def _near(parts: Array, source: CRS, target: CRS, window: Array) -> Array:
    """What lies in the longitudes and latitudes that the window spans."""
    import shapely

    probes = np.stack(np.meshgrid(*np.linspace(window[0], window[1], _PROBES).T), axis=-1).reshape(-1, 2)
    degrees = transform(probes, target, source)
    degrees = degrees[np.isfinite(degrees[:, 0])]
    if not len(degrees):
        return parts
    centre = degrees[len(degrees) // 2, 0]
    degrees[:, 0] = centre + (degrees[:, 0] - centre + TURN / 2) % TURN - TURN / 2
    margin = _MARGIN * np.ptp(degrees, axis=0)
    west, south = degrees.min(axis=0) - margin
    east, north = degrees.max(axis=0) + margin
    poles = transform(np.array([[0, -POLE], [0, POLE]]), source, target)
    has_south_pole, has_north_pole = ((poles >= window[0]) & (poles <= window[1])).all(axis=1)
    south = -POLE if has_south_pole else south
    north = POLE if has_north_pole else north
    boxes = [shapely.box(west + shift, south, east + shift, north) for shift in (-TURN, 0, TURN)]
    kept = shapely.intersection(shapely.make_valid(parts), shapely.union_all(boxes))
    pieces, origin = shapely.get_parts(kept, return_index=True)
    is_whole = shapely.get_dimensions(pieces) == shapely.get_dimensions(parts)[origin]  # not a mere touch
    return pieces[is_whole & ~shapely.is_empty(pieces)]


def _joined(parts: Array) -> Array:
    import shapely

    is_polygon = shapely.get_dimensions(parts) == 2
    if not is_polygon.any():
        return parts
    seam = _SEAM * _extent(parts)
    valid = shapely.make_valid(parts[is_polygon], method="structure", keep_collapsed=False)
    whole = shapely.union_all(shapely.buffer(valid, seam, join_style="mitre")).buffer(-seam, join_style="mitre")
    return np.concatenate([shapely.get_parts(whole), parts[~is_polygon]])


def _across_the_date_line(part: shapely.Geometry) -> shapely.Geometry:
    """Return the shape with longitudes that do not jump at the date line, and so may pass 180°."""
    import shapely

    if not isinstance(part, shapely.Polygon):
        return shapely.LineString(unwrapped_points(part))
    outer, *holes = (filled_ring(unwrapped_points(ring)) for ring in shapely.get_rings(part))
    copies = [shapely.affinity.translate(hole, shift) for hole in holes for shift in (-TURN, 0, TURN)]
    return outer.difference(shapely.union_all(copies))
