"""Making the mesh for a fit, and putting the data on it."""

import numpy as np

from ...estimator import disagreeing_rows, report_distance
from ...meshing import EXACT_SITE, Location, group_sites, site_size
from ...support.arrays import Array
from ...support.checks import as_count
from ...support.errors import SITE_CONFLICT, ConflictError, InputError, listed, warn
from ...support.memory import TooLargeError, require_memory
from ...support.vectors import diameter
from ...surfaces import LEAST_RESOLUTION, Mask, Mesh, MeshLike, Surface, as_mesh, masked_mesh

_MASK_TOLERANCE = 0.005  # of the data's extent
_MEMORY_MARGIN = 0.7  # of the resolution that would just fit


def _bytes_for(vertex_count: int) -> float:
    """A fit's peak memory, fitted to measurements: the factor grows as m log m."""
    return vertex_count * (1000 + 190 * max(np.log2(vertex_count) - 8, 1))


def too_large(error: TooLargeError, vertex_count: int) -> TooLargeError:
    fitting = float(f"{_MEMORY_MARGIN * error.fraction * vertex_count:.2g}")
    return TooLargeError(f"{error} With resolution={max(fitting, LEAST_RESOLUTION):.0f} it would fit.")


def crowded(rows: Array) -> ConflictError:
    return ConflictError(
        "The mesh has too few vertices around {} to pass through them all. "
        "Use a finer mesh or a higher resolution, or smoothing='auto'.",
        np.sort(rows),
    )


def make_mesh(
    surface: Surface, mesh: MeshLike | None, resolution: int | None, points: Array, mask: Mask | None, *, exact: bool
) -> Mesh:
    if mesh is not None:
        if resolution is not None:
            raise InputError("Give mesh or resolution, not both.")
        adopted = surface.adopt(as_mesh(mesh))
        return adopted if mask is None else masked_mesh(surface, adopted, mask)
    if resolution is not None:
        count = as_count(resolution, "resolution", LEAST_RESOLUTION)
        try:
            require_memory(_bytes_for(count), f"A mesh of {count:,} vertices")
        except TooLargeError as error:
            raise too_large(error, count) from None
    return surface.triangulate(points, resolution, exact=exact, mask=mask)


def place(surface: Surface, mesh: Mesh, points: Array, mask: Mask | None, rows: Array) -> tuple[Location, Array]:
    """Return where the ``rows`` that the mask lets in fall on the mesh, and their numbers in the same order."""
    points = points.take(rows, axis=0)
    location = surface.locate(mesh, points)
    wrong_side = np.zeros(len(points), bool) if mask is None else ~mask.keeps(points, surface.period)
    if location.distance.any():
        report_distance(np.where(wrong_side, 0.0, location.distance)[np.argsort(rows)], mesh, "data")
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
    """Return the first of ``rows`` at each site.

    Exact interpolation needs all the site's other rows to agree with it.
    """
    groups = group_sites(positions, site_size(positions, EXACT_SITE))
    if (conflicts := disagreeing_rows(values, groups)).size:
        raise ConflictError(SITE_CONFLICT, np.sort(rows[conflicts]))
    return groups.first
