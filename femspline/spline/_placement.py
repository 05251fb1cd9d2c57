"""Making the mesh for a fit, and putting the data on it."""

from typing import Any

import numpy as np

from .._checks import Array, as_count
from .._errors import SITE_CONFLICT, ConflictError, InputError, listed, warn
from .._estimator import disagreeing_rows, report_distance
from .._memory import TooLargeError, require_memory
from ..surfaces import Location, Mask, Mesh, Surface
from ..surfaces._convert import as_mesh
from ..surfaces._locator import morton_order
from ..surfaces._sites import EXACT_SITE, group_sites, site_size
from ..surfaces._vectors import diameter

_MANY_ROWS = 30_000
_MASK_TOLERANCE = 0.005  # of the data's extent


def bytes_for(vertex_count: int) -> float:
    """A fit's peak memory, fitted to measurements: the factor grows as m log m."""
    return vertex_count * (1000 + 190 * max(np.log2(vertex_count) - 8, 1))


def too_large(error: TooLargeError, vertex_count: int) -> TooLargeError:
    fitting = float(f"{0.7 * error.fraction * vertex_count:.2g}")
    return TooLargeError(f"{error} With resolution={max(fitting, 12):.0f} it would fit.")


def make_mesh(surface: Surface, mesh: Any, resolution: Any, points: Array, exact: bool, mask: Mask | None) -> Mesh:
    if mesh is not None:
        if resolution is not None:
            raise InputError("Give mesh or resolution, not both.")
        adopted = surface._adopt(as_mesh(mesh))
        return adopted if mask is None else mask._cut(surface, adopted)
    if resolution is not None:
        count = as_count(resolution, "resolution", 12)
        try:
            require_memory(bytes_for(count), f"A mesh of {count:,} vertices")
        except TooLargeError as error:
            raise too_large(error, count) from None
    return surface.triangulate(points, resolution, exact=exact, mask=mask)


def place(surface: Surface, mesh: Mesh, points: Array, mask: Mask | None) -> tuple[Location, Array]:
    """The rows that the mask lets in, and where they fall.

    Many rows are put in spatial order, so that every later pass over them stays in the cache.
    """
    rows = np.arange(len(points))
    if len(points) > _MANY_ROWS:
        rows = morton_order(points if points.shape[1] == 3 else np.column_stack([points, np.zeros(len(points))]))[0]
        points = points.take(rows, axis=0)
    location = surface.locate(mesh, points)
    wrong_side = np.zeros(len(points), bool) if mask is None else ~mask.keeps(points, surface._period)
    if location.distance.any():
        report_distance((location.distance * ~wrong_side)[np.argsort(rows)], mesh, "data")
    if mask is None:
        return location, rows
    tolerance = _MASK_TOLERANCE * diameter(surface.embed(points)) if mask.tolerance is None else mask.tolerance
    lost = wrong_side & (location.distance > tolerance)
    if lost.all():
        raise InputError(
            f"All data lie on the masked side. The mask keeps the {mask.keep}; the other side may be meant."
        )
    if (moved := wrong_side & ~lost).any():
        warn(
            f"{moved.sum():,} data just beyond the mask's outline were moved to it, by up to "
            f"{location.distance[moved].max():.3g} (the tolerance is {tolerance:.3g})."
        )
    if lost.any():
        warn(
            f"{lost.sum():,} data lie more than {tolerance:.3g} beyond the mask's outline and were left out: "
            f"rows {listed(np.sort(rows[lost]))}. All are in excluded_."
        )
    return location.select(~lost), rows[~lost]


def distinct_rows(positions: Array, values: Array, rows: Array) -> Array:
    """For exact interpolation: the first of ``rows`` at each site, which all its others must agree with."""
    first, site = group_sites(positions, site_size(positions, EXACT_SITE))
    if (conflicts := disagreeing_rows(values, site, first)).size:
        raise ConflictError(SITE_CONFLICT, rows[conflicts])
    return first
