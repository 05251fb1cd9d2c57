"""Where the contours of a 3-D view get their labels: on long lines, in plain view, and clear of the data."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ...meshing import Crossings
from ...support.arrays import Array, finite_rows
from ...support.vectors import norm, unit
from ..scenes import spaced_labels
from ._scene_3d import Scene3D
from ._sight import Sight

_LEAST_FACING = 0.45  # the cosine between the surface's normal and the line of sight; toward the rim the lines crowd
_SHORTEST_LABELLED = 6.0  # times the label's width; a label would hide most of a shorter loop
_CLEARANCE = 6.0  # typographic points from markers, and from other levels' contours
_LEAST_ROOM = 0.6  # of a label's half width: another level's contour that is nearer would seem to bear it too


def contour_label_places(
    model: Scene3D, view: Array, half_widths: Array, points_per_unit: float
) -> tuple[Array, Array]:
    """Return the labels' positions in the unit ball, and the numbers of their levels.

    ``half_widths`` has one for each level's label, in typographic points.
    """
    contours = model.contours
    if contours is None or not len(contours.level):
        return np.zeros((0, 3)), np.zeros(0, int)
    vertices = model.vertices @ view.T
    ends = model.stage.placed(contours.positions) @ view.T
    sides = vertices[contours.edges[:, :, 1]] - vertices[contours.edges[:, :, 0]]
    facing = np.abs(unit(np.cross(sides[:, 0], sides[:, 1]))[:, 2])
    line = _line_numbers(contours)
    lengths = np.bincount(line, norm(ends[:, 1] - ends[:, 0]))[line] * points_per_unit

    middles = ends.mean(axis=1)
    is_seen = Sight(vertices, model.faces).reaches(middles)
    level = contours.level[is_seen]
    middles, facing, lengths = (each[is_seen] for each in (middles, facing, lengths))
    centres, half = middles[:, :2] * points_per_unit, half_widths[level]
    room = _distance_to_other_levels(centres, level)
    is_open = (facing > _LEAST_FACING) & (lengths > 2 * _SHORTEST_LABELLED * half) & (room > _LEAST_ROOM * half)
    if model.points is not None:
        markers = model.points[finite_rows(model.points)] @ view.T * points_per_unit
        room = np.minimum(room, cKDTree(markers).query(middles * points_per_unit)[0])
    merit = np.minimum((room - half) / _CLEARANCE, 1) + 0.3 * facing
    chosen = np.flatnonzero(is_open)[spaced_labels(centres[is_open], half[is_open], level[is_open], merit[is_open])]
    return middles[chosen] @ view, level[chosen]


def _line_numbers(contours: Crossings) -> Array:
    """Return the number of the line that each segment belongs to."""
    distinct, ends = contours.shared_ends()
    links = coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(len(distinct),) * 2)
    return connected_components(links, directed=False)[1][ends[:, 0]]


def _distance_to_other_levels(centres: Array, level: Array) -> Array:
    distance = np.full(len(centres), np.inf)
    for number in np.unique(level):
        own = level == number
        distance[own] = cKDTree(centres[~own], balanced_tree=False).query(centres[own])[0]
    return distance
