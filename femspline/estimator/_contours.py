"""A model's contours as lines. They are traced on its mesh, and so end at masks and faults on every surface."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ..gis import Layer, is_placed, wgs84
from ..meshing import Crossings, Triangles, level_crossings, refine
from ..plot import multiples_within, round_ticks
from ..support.arrays import Array, scattered
from ..support.checks import as_finite, as_number
from ..support.errors import InputError, warn
from ..support.quiet import own_warnings_held_back
from ..support.vectors import diameter
from ..surfaces import Distance, GridAxes, Mask, Outlines, Sphere, Surface, region_mask
from ._blanking import blanked_fields

if TYPE_CHECKING:
    from ._estimator import Estimator

_EDGES_ACROSS = 300  # of the mesh on which the lines are traced,
_MOST_NEW_VERTICES = 400_000  # as far as so many allow
_PROBES = 40  # along each side of the region; they tell how far a vertex is from it
_NUDGE_INTO_FACE = 1e-4  # of the way to a face's centre, so that a vertex on a mask's outline has a value
_USUAL_LEVELS = 10


def contour_layer(
    model: Estimator,
    levels: ArrayLike | None,
    step: float | None,
    *,
    field: str,
    region: Outlines | None,
    reach: Distance | None,
    options: dict[str, object],
) -> Layer:
    import pandas

    if levels is not None and step is not None:
        raise InputError("Give the contours' levels, or the step between them, but not both.")
    surface = model.surface_
    inside = None if region is None else region_mask(region, surface, model.points_)
    if inside is not None and inside.geometry.is_empty:
        raise InputError("The region lies nowhere near the data.")
    mesh = _fine_mesh(surface, model.display_mesh().triangles, inside)
    heights, is_inside = _heights(model, mesh, inside, field=field, reach=reach, options=options)
    if not np.isfinite(heights[is_inside]).any():
        raise InputError("The field has no value in that region.")
    low, high = np.nanmin(heights[is_inside]), np.nanmax(heights[is_inside])
    wanted = _levels(low, high, step) if levels is None else np.unique(as_finite(levels, "levels"))
    faces = mesh.faces[np.isfinite(heights[mesh.faces]).all(axis=1)]
    lines, level = _joined(surface, level_crossings(mesh.vertices, faces, heights, wanted), _seam(model))
    lines, kept = _clipped(lines, inside, surface.period)
    if not len(lines):
        warn(f"There are no contours at those levels: {field} runs from {low:.6g} to {high:.6g}.")
    order = np.argsort(level[kept], kind="stable")
    crs = surface.crs if is_placed(surface.crs) else wgs84() if isinstance(surface, Sphere) else None
    return Layer(pandas.DataFrame({"level": wanted[level[kept][order]]}), lines[order], crs)


def _fine_mesh(surface: Surface, mesh: Triangles, inside: Mask | None) -> Triangles:
    budget = len(mesh.vertices) + _MOST_NEW_VERTICES
    if inside is None or not surface.has_grid:
        return refine(mesh, lambda at: np.full(len(at), mesh.extent / _EDGES_ACROSS), surface.project, budget)
    west, south, east, north = inside.geometry.bounds
    probes = surface.embed(GridAxes(np.linspace(west, east, _PROBES), np.linspace(south, north, _PROBES)).nodes())
    extent = diameter(probes)
    tree = cKDTree(probes)

    def size_at(positions: Array) -> Array:
        return np.maximum(tree.query(positions)[0] - 2 * extent / _PROBES, 0) / 2 + extent / _EDGES_ACROSS

    return refine(mesh, size_at, surface.project, budget)


def _heights(
    model: Estimator,
    mesh: Triangles,
    inside: Mask | None,
    *,
    field: str,
    reach: Distance | None,
    options: dict[str, object],
) -> tuple[Array, Array]:
    """Return the field at the vertices of the faces that reach into the region, and which vertices lie in it."""
    surface = model.surface_
    positions = mesh.vertices.copy()
    positions[mesh.faces] += _NUDGE_INTO_FACE * (mesh.centres[:, None] - positions[mesh.faces])
    points = surface.coordinates(positions)
    is_inside = np.ones(len(points), bool) if inside is None else inside.keeps(points, surface.period)
    is_needed = np.zeros(len(points), bool)
    is_needed[mesh.faces[is_inside[mesh.faces].any(axis=1)]] = True
    with own_warnings_held_back("nodes have no covariate"):  # they are not the user's, and the lines end there
        fields = blanked_fields(model, points[is_needed], reach, return_std=False, **options)
    return scattered(fields[field], is_needed), is_inside


def _levels(low: float, high: float, step: float | None) -> Array:
    if step is None:
        return round_ticks(low, high, _USUAL_LEVELS) if high - low > 1e-9 * abs(high) else np.zeros(0)
    return multiples_within(low, high, as_number(step, "step"))


def _seam(model: Estimator) -> float:
    """Return the value of a periodic coordinate at which lines are cut."""
    surface = model.surface_
    if not surface.period:
        return 0.0
    return -surface.period / 2 if isinstance(surface, Sphere) else surface.grid_region(model.points_)[0]


def _joined(surface: Surface, crossings: Crossings, seam: float) -> tuple[Array, Array]:
    """Return the segments as whole lines in the surface's coordinates, and the level of each."""
    import shapely

    if not len(crossings.level):
        return np.zeros(0, object), np.zeros(0, int)
    first, segments = crossings.shared_ends()
    points = surface.coordinates(crossings.positions.reshape(-1, 3)[first])
    level = crossings.level[first // 2]
    if surface.period:
        points, segments, level = _cut_at_seam(points, segments, level, seam, surface.period)
    # shapely joins lines where their ends are equal in x and y. The ends' numbers stand in for those, since the
    # positions of different ends may agree on a steep mesh.
    numbered = shapely.multilinestrings(shapely.linestrings(np.dstack([segments, np.zeros_like(segments)])))
    numbers, line = shapely.get_coordinates(shapely.get_parts(shapely.line_merge(numbered)), return_index=True)
    order = numbers[:, 0].astype(int)
    return shapely.linestrings(points[order], indices=line), level[order[np.unique(line, return_index=True)[1]]]


def _cut_at_seam(
    points: Array, segments: Array, level: Array, seam: float, period: float
) -> tuple[Array, Array, Array]:
    """Cut each segment that crosses the seam into two, which end on its two sides."""
    points = np.column_stack([seam + (points[:, 0] - seam) % period, points[:, 1]])
    crosses = np.ptp(points[segments, 0], axis=1) > period / 2
    crossing = segments[crosses]
    low, high = np.take_along_axis(crossing, np.argsort(points[crossing, 0], axis=1), axis=1).T
    width = points[low, 0] + period - points[high, 0]
    share = (points[low, 0] - seam) / np.where(width > 0, width, 1.0)
    second = points[low, 1] + share * (points[high, 1] - points[low, 1])
    sides = [np.column_stack([np.full(len(second), side), second]) for side in (seam, seam + period)]
    ends = np.r_[low, high]
    halves = np.column_stack([ends, len(points) + np.arange(len(ends))])
    return np.vstack([points, *sides]), np.vstack([segments[~crosses], halves]), np.r_[level, level[ends]]


def _clipped(lines: Array, inside: Mask | None, period: float | None) -> tuple[Array, Array]:
    """Return the parts of the lines within the region, and the line that each came from."""
    import shapely

    if inside is not None:
        turns = np.arange(-2, 3) * period if period else [0.0]
        area = shapely.union_all([shapely.affinity.translate(inside.geometry, turn) for turn in turns])
        shapely.prepare(area)
        leaves = ~shapely.covers(area, lines)
        lines[leaves] = shapely.line_merge(shapely.intersection(lines[leaves], area))
    parts, line = shapely.get_parts(lines, return_index=True)
    points, part = shapely.get_coordinates(parts, include_z=True, return_index=True)
    moves = (np.diff(part) == 0) & np.nan_to_num(np.diff(points, axis=0)).any(axis=1)
    has_length = np.isin(np.arange(len(parts)), part[1:][moves])
    return parts[has_length], line[has_length]
