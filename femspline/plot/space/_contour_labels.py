"""Where the contours of a 3-D view get their labels: on long lines, in plain view, and clear of the data."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ...meshing import Crossings
from ...support.arrays import Array, finite_rows, subsample
from ...support.vectors import norm, unit
from ..scenes import spaced_labels
from ._scene_3d import Scene3D
from ._sight import Sight

_LEAST_FACING = 0.45  # the cosine between the surface's normal and the line of sight; toward the rim the lines crowd
_SHORTEST_LABELLED = 6.0  # times the label's width; a label would hide most of a shorter loop
_MOST_TRIED = 5000  # places
_CLEARANCE = 6.0  # typographic points from markers, from other levels' contours, and from the surface's edge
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
    middles = ends.mean(axis=1) * points_per_unit
    line, is_tip = _lines_and_tips(contours)
    lengths = np.bincount(line, norm(ends[:, 1] - ends[:, 0])) * points_per_unit

    tried = subsample(np.flatnonzero(lengths[line] > 2 * _SHORTEST_LABELLED * half_widths[contours.level]), _MOST_TRIED)
    places, level = middles[tried], contours.level[tried]
    half = half_widths[level]
    sides = vertices[contours.edges[tried, :, 1]] - vertices[contours.edges[tried, :, 0]]
    facing = np.abs(unit(np.cross(sides[:, 0], sides[:, 1]))[:, 2])
    on_surface = contours.positions[tried, 0]
    is_on_drawn_side = (model.stage.lifted(on_surface) - model.stage.placed(on_surface)) @ view[2] >= 0
    is_open = (
        (facing > _LEAST_FACING) & is_on_drawn_side & Sight(vertices, model.faces).reaches(places / points_per_unit)
    )

    # The nearest other contour is of the next level up or down, so among even levels only the odd ones count.
    is_odd = contours.level % 2 == 1
    room = np.where(is_odd[tried], _distance(places, middles[~is_odd]), _distance(places, middles[is_odd]))
    is_open &= (room > _LEAST_ROOM * half) & (_distance(places, ends[is_tip] * points_per_unit) > half + _CLEARANCE)
    if model.points is not None:
        room = np.minimum(room, _distance(places, model.points[finite_rows(model.points)] @ view.T * points_per_unit))
    merit = np.minimum((room - half) / _CLEARANCE, 1) + 0.3 * facing
    chosen = np.flatnonzero(is_open)[spaced_labels(places[is_open, :2], half[is_open], level[is_open], merit[is_open])]
    return places[chosen] / points_per_unit @ view, level[chosen]


def _lines_and_tips(contours: Crossings) -> tuple[Array, Array]:
    """Return the number of the line that each segment belongs to, and at which of its two ends that line stops."""
    distinct, ends = contours.shared_ends()
    links = coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(len(distinct),) * 2)
    return connected_components(links, directed=False)[1][ends[:, 0]], np.bincount(ends.ravel())[ends] == 1


def _distance(places: Array, obstacles: Array) -> Array:
    """Return each place's distance to the nearest obstacle, which is infinite if there is none."""
    return np.asarray(cKDTree(obstacles, balanced_tree=False).query(places)[0])
