"""Outlines in degrees that cross the date line, or run around a pole."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..support.arrays import Array
from ..support.errors import warn

if TYPE_CHECKING:
    import shapely

TURN = 360.0
POLE = 90.0
_SURELY_A_JUMP = 270.0  # degrees of longitude along one edge; a shorter one may be meant the long way round
_NEARLY_ALL_ROUND = 358.0
_ROUNDING = 1e-6  # degrees


def has_jumps(parts: Array) -> Array:
    """For each single polygon or line: whether an edge spans more than half a turn."""
    import shapely

    west, _, east, _ = shapely.bounds(parts).T
    found = np.zeros(len(parts), bool)
    for place in np.flatnonzero(east - west > TURN / 2):
        found[place] = any(_jumps(shapely.get_coordinates(line)).any() for line in _lines(parts[place]))
    return found


def joined_across_date_line(parts: Array, *, has_poles: bool = True) -> Array:
    """Single parts, with each jump taken the short way, and all cut back into one turn."""
    import shapely

    west = -TURN / 2 if shapely.bounds(parts)[:, 0].min() < 0 else 0.0
    jumping = has_jumps(parts)
    joined = [parts[~jumping]]
    for part in parts[jumping]:
        first, *holes = (_meant(line, west, is_ring=part is not line, has_poles=has_poles) for line in _lines(part))
        joined.append(shapely.get_parts(first.difference(shapely.union_all(holes)) if holes else first))
    return np.concatenate(joined)


def _lines(part: shapely.Geometry) -> list[shapely.Geometry]:
    import shapely

    return list(shapely.get_rings(part)) or [part]


def _jumps(points: Array) -> Array:
    """A whole turn is an edge of its own along a pole or from a side of the map, and else closes a ring."""
    steps = np.abs(np.diff(points[:, 0]))
    is_side = (steps < _ROUNDING) & (np.diff(points[:, 1]) != 0)
    is_drawn = np.roll(is_side, 1) | np.roll(is_side, -1) | (np.abs(points[1:, 1]) > POLE - _ROUNDING)
    is_drawn |= (points[0] != points[-1]).any() and len(points) == 2
    return np.asarray((steps > TURN / 2 + _ROUNDING) & ~((steps > TURN - _ROUNDING) & is_drawn))


def _meant(line: shapely.Geometry, west: float, *, is_ring: bool, has_poles: bool) -> shapely.Geometry:
    import shapely

    points = shapely.get_coordinates(line)
    flat = shapely.Polygon(points) if is_ring else line
    unwrapped = unwrapped_points(line)
    winds = is_ring and abs(unwrapped[-1, 0] - unwrapped[0, 0]) > TURN / 2
    is_as_drawn = not _jumps(points).any() or (winds and not has_poles)
    if not is_as_drawn and not winds and flat.is_valid and _may_be_the_long_way(points, is_ring=is_ring):
        is_as_drawn = not is_ring or line.is_ccw  # GeoJSON has the inside on the left
        warn(
            f"An outline has an edge across {np.abs(np.diff(points[:, 0])).max():.4g}° of longitude, which was taken "
            f"the {'long way round, as written' if is_as_drawn else 'short way, across the date line'}. To settle "
            "the way, give the edge a vertex in its middle."
        )
    if is_as_drawn:
        return shapely.make_valid(flat, method="structure", keep_collapsed=False)
    whole = filled_ring(unwrapped) if is_ring else shapely.LineString(unwrapped)
    window = shapely.box(west, whole.bounds[1] - 1, west + TURN, whole.bounds[3] + 1)
    pieces = shapely.get_parts([shapely.affinity.translate(whole, TURN * turn) & window for turn in range(-2, 3)])
    return shapely.union_all(pieces[shapely.get_dimensions(pieces) == shapely.get_dimensions(whole)])


def _may_be_the_long_way(points: Array, *, is_ring: bool) -> bool:
    """Also a box that reaches the edge of the map, or nearly so at both ends."""
    longest = np.abs(np.diff(points[:, 0])).max()
    is_box = is_ring and len(points) == 5
    reaches_edge = np.isin(np.abs(points[:, 0]), [TURN / 2, TURN]).any() or longest >= _NEARLY_ALL_ROUND
    return bool(longest < _SURELY_A_JUMP or (is_box and reaches_edge))


def unwrapped_points(line: shapely.Geometry) -> Array:
    """Return a line's vertices with longitudes that do not jump at the date line, and so may pass 180°."""
    import shapely

    points = shapely.get_coordinates(line)
    return np.column_stack([np.unwrap(points[:, 0], period=TURN), points[:, 1]])


def filled_ring(ring: Array) -> shapely.Geometry:
    """A ring that winds round the axis holds the nearer pole, and is closed through it from its nearest vertex."""
    import shapely

    winding = ring[-1, 0] - ring[0, 0]
    if abs(winding) > TURN / 2:
        pole = np.copysign(POLE, ring[:, 1].mean())
        start = int(np.abs(ring[:-1, 1] - pole).argmin())
        ring = np.vstack([ring[start:-1], ring[: start + 1] + [winding, 0]])
        ring = np.vstack([ring, [ring[-1, 0], pole], [ring[0, 0], pole]])
    ring = ring - [TURN * np.round(ring[:, 0].min() / TURN), 0]  # so that all rings lie within a turn of each other
    return shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False)
