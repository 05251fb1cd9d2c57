"""A mesh as matplotlib draws it: from outside, with its faces painted from back to front."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...support.vectors import dot, unit
from ..scenes import ARROW, OUTLINE_COLOUR, UNKNOWN_COLOUR, Layer, Scene
from ..space import Sight, make_scene_3d
from ._artists import LINE_WIDTH, draw_markers, draw_segments

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FADED = 0.6  # of the way to grey, where a mesh is uncertain
_LIGHT = np.array([0.3, 0.4, 1.0])  # from the viewer's upper right


def draw_mesh(axes: Axes, scene: Scene, layer: Layer, *, is_main: bool) -> None:
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import to_rgba

    model = make_scene_3d(scene)
    vertices = model.vertices @ model.view.T  # right, up, and toward the viewer
    corners = vertices[model.faces]
    normals = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    if layer.mixes_colours:
        paint = layer.colours(layer.values)[model.faces].mean(axis=1)
    else:
        paint = layer.colours(layer.values[model.faces].mean(axis=1))
    if is_main and scene.uncertain is not None:
        paint += _FADED * scene.uncertain[model.faces].mean(axis=1, keepdims=True) * (to_rgba(UNKNOWN_COLOUR) - paint)
    paint[:, :3] *= 0.6 + 0.4 * np.abs(dot(normals, unit(_LIGHT)))[:, None]
    order = np.argsort(corners[:, :, 2].mean(axis=1))
    paint = paint[order]
    outlines: Any = corners[order, :, :2]  # matplotlib's types want a list, which would be far slower
    faces = PolyCollection(outlines, facecolors=paint, edgecolors=paint, linewidths=0.3, rasterized=True)
    axes.add_collection(faces)
    axes.update_datalim(model.guides.ticks.reshape(-1, 3) @ model.view[:2].T)
    axes.autoscale_view()
    axes.set_aspect(1)
    axes.apply_aspect()
    sight = Sight(vertices, model.faces)
    if model.points is not None:
        points = model.points @ model.view.T
        shown = sight.reaches(points)
        draw_markers(axes, points[shown, :2], layer.with_data_rows(shown))
    for number, glyphs in enumerate(scene.glyphs if is_main else []):
        pieces = model.stage.placed(glyphs) @ model.view.T
        draw_segments(axes, pieces[sight.reaches(pieces[:, 0]), :, :2], model.glyph_colour, name=f"glyphs-{number}")
    draw_segments(axes, model.guides.ticks @ model.view[:2].T, OUTLINE_COLOUR, name="ticks")
    for position, text in model.guides.labels:
        x, y = model.view[:2] @ position
        axes.text(x, y, text, ha="center", va="center", fontsize=8)
    if is_main and model.arrow_key is not None:
        x, y = (model.arrow_key.length * ARROW[0] + vertices[:, :2].max(axis=0)).T
        axes.plot(x, y, color=model.glyph_colour, linewidth=LINE_WIDTH)
        axes.text(x[0], y[0], f"{model.arrow_key.text} ", ha="right", va="center", fontsize=9, parse_math=False)
    axes.set_axis_off()
