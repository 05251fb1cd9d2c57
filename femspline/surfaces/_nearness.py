"""How far points lie from the data."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree

from ..gis import is_placed
from ..support.arrays import Array, subsample
from ..support.cores import core_count
from ..support.errors import warn
from ..support.vectors import diameter
from ._plane import Plane
from ._sphere import Sphere
from ._surface import Surface

_MAX_DISTANCE_FROM_DATA = 3.0  # diameters of the data
_MOST_MEASURED = 20_000  # points
_SAMPLING_SLACK = 0.05  # of the points' own diameter: the data may lie between those that are measured


def within_reach(surface: Surface, data: Array, points: Array, distance: float) -> Array:
    """Which points have a datum within this distance: along the sphere, and in a straight line on other surfaces."""
    return reach_test(surface, data, distance)(points)


def reach_test(surface: Surface, data: Array, distance: float) -> Callable[[Array], Array]:
    """Return `within_reach` as a function of the points alone, for many calls."""
    if isinstance(surface, Sphere):
        distance = 2 * surface.radius * np.sin(min(distance / surface.radius, np.pi) / 2)
    tree = cKDTree(surface.embed(data), balanced_tree=False)

    def is_near(points: Array) -> Array:
        gap, _ = tree.query(surface.embed(points), distance_upper_bound=distance * (1 + 1e-9), workers=core_count())
        return np.asarray(np.isfinite(gap))

    return is_near


def report_if_far(surface: Surface, data: Array, points: Array, what: str) -> None:
    """Warn if all the points lie so far from the data that another reference system, or a swap, is likely."""
    positions = surface.embed(subsample(data, _MOST_MEASURED))
    others = surface.embed(subsample(points, _MOST_MEASURED))
    size = diameter(positions)
    gap = cKDTree(positions, balanced_tree=False).query(others)[0].min()
    if size and gap > max(_MAX_DISTANCE_FROM_DATA * size, _SAMPLING_SLACK * diameter(others)):
        warn(nowhere_near(surface, f"{what} lie", points, data))


def nowhere_near(surface: Surface, what: str, points: Array, data: Array) -> str:
    """Return the message for points that lie far from all the data. ``what`` is its subject and its verb."""
    message = f"{what} nowhere near the data, spanning {_span(points)} against their {_span(data)}."
    if isinstance(surface, Plane) and not is_placed(surface.crs):
        return f"{message} If the reference systems differ, give the data's, with --input-crs or Plane(crs=...)."
    return f"{message} Check the reference systems, and the order of the coordinates."


def _span(points: Array) -> str:
    return " by ".join(f"{axis.min():.7g} to {axis.max():.7g}" for axis in points.T[:2])
