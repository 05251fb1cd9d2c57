"""The map of a check, which marks how badly each row was predicted, and names the worst."""

from dataclasses import replace

import numpy as np

from ...support.arrays import Array
from ...surfaces import FULL_TURN, POLE, Mesh, Surface
from ..scenes import Layer, Scene, SceneOptions, add_coast_and_outlines, picture_axes

_MOST_DOTS = 5000  # in a panel
_EXTREMES = 200  # the worst rows, which are always among them
_MARGIN = 0.03  # of the map, so that no datum lies on its frame
_MAP_NODES = 400  # the map has no field to show
_MESH_VERTICES = 8000


def rows_to_draw(count: int) -> Array:
    """Of so many rows, the worst first, return the worst ones and an even sample of the others."""
    return np.union1d(np.arange(min(count, _EXTREMES)), np.arange(0, count, 1 + count // _MOST_DOTS))


def row_map(surface: Surface, points: Array, rows: Array, layer: Layer, worst_names: list[str]) -> Scene:
    """Return a scene without a field. The layer's values are those of the ``rows`` of the points, the worst first."""
    if isinstance(surface, Mesh):
        scene = Scene(surface, surface.triangulate(points, _MESH_VERTICES), [], contours=False)
    else:
        scene = Scene(surface, picture_axes(surface, points, nodes=_MAP_NODES), [], contours=False)
        if scene.is_flat:
            scene.support = picture_axes(surface, points, _with_margin(scene, points), _MAP_NODES)
    add_coast_and_outlines(scene, SceneOptions(), surface)
    names = np.full(len(rows), "", object)
    names[: len(worst_names)] = worst_names
    drawn = rows_to_draw(len(rows))[::-1]  # the worst are drawn last, and so on top
    blank = np.full(len(scene.nodes()), np.nan)
    marks = replace(layer, values=blank, data=layer.values[drawn], data_names=names[drawn])
    return replace(scene, layers=[marks], points=points[rows[drawn]], data_count=len(rows))


def _with_margin(scene: Scene, points: Array) -> Array:
    ends = np.reshape(scene.surface.grid_region(points), (2, 2))
    wider = ends + np.ptp(ends, axis=1, keepdims=True) * [-_MARGIN, _MARGIN]
    leaves_globe = scene.is_geographic and (np.abs(wider[1]).max() > POLE or np.ptp(wider[0]) > FULL_TURN)
    return (ends if leaves_globe else wider).ravel()
