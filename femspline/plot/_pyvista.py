"""Drawing a scene with pyvista."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..meshing import strike_and_dip
from ..support.arrays import Array
from ..support.vtk_output import vtk_messages
from ._axes_3d import Label
from ._colours import GLYPH_COLOUR, PLAIN_DOT_COLOUR, UNKNOWN_COLOUR
from ._glyphs import ARROW
from ._markers import point_size, prominent
from ._scene import ArrowKey, Layer, Scene
from ._scene_3d import Scene3D, make_scene_3d

if TYPE_CHECKING:
    import pyvista
    from PIL.Image import Image as Picture

_PANEL_WIDTH = 900  # pixels
_PANEL_HEIGHT = 980
_LONE_PANEL_MARGIN = 200
_FILLED_WIDTH = 0.92  # of a panel, at most
_LEGEND_LETTERS = 72  # in a row of the legend of classes
_FILLED_HEIGHT = 0.8  # the colour bar takes the rest,
_RAISED = 0.11  # and the scene stands higher by this share of half the height
_SUPERSAMPLING = 2  # a file is drawn at this many times its size, for smooth edges
_RIM = 0.0016  # of a data point, in the unit ball
_DISC_CORNERS = 14
_LABEL_SIZE = 15  # pixels
_LETTER = 0.012  # half a letter's width, in the unit ball
_LONG_LABEL = 1e4  # from this size, only every other tick has room for its label
_PROBE = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(1)
window.AddRenderer(vtkRenderer())
window.Render()
print("OpenGL" if window.SupportsOpenGL() else "", flush=True)
"""


@cache
def can_render() -> bool:
    """Asked in another process, because without OpenGL VTK crashes rather than fails."""
    try:
        probe = subprocess.run(
            [sys.executable, "-c", _PROBE], capture_output=True, timeout=60, stdin=subprocess.DEVNULL
        )
    except (OSError, subprocess.TimeoutExpired):
        return False
    return b"OpenGL" in probe.stdout


@contextmanager
def _quietly() -> Iterator[None]:
    """VTK and the graphics drivers each announce every way of rendering that they try and fail."""
    standard_error = 2
    sys.stderr.flush()
    saved = os.dup(standard_error)
    with tempfile.TemporaryFile() as sink, vtk_messages():
        os.dup2(sink.fileno(), standard_error)
        try:
            yield
        finally:
            os.dup2(saved, standard_error)
            os.close(saved)


def render_3d(scene: Scene, supersampling: int = _SUPERSAMPLING) -> Picture:
    from PIL import Image

    with _quietly():
        plotter = make_plotter(scene, off_screen=True, zoom=supersampling)
        try:
            pixels = plotter.screenshot(return_img=True)
        finally:
            plotter.close()
    return Image.fromarray(pixels).reduce(supersampling)


def make_plotter(scene: Scene, *, off_screen: bool | None = None, zoom: int = 1) -> pyvista.Plotter:
    import pyvista

    model = make_scene_3d(scene)
    panels = [(number, model.view) for number in range(len(scene.layers))]
    if scene.is_global and len(panels) == 1:
        panels.append((0, model.view * [-1, -1, 1]))  # the far side
    width = _PANEL_WIDTH + _LONE_PANEL_MARGIN if len(panels) == 1 else _PANEL_WIDTH
    size = [zoom * width * len(panels), zoom * _PANEL_HEIGHT]
    plotter = pyvista.Plotter(shape=(1, len(panels)), off_screen=off_screen, window_size=size, border=False)
    plotter.set_background("white")
    if zoom > 1:
        plotter.disable_anti_aliasing()
    for column, (number, view) in enumerate(panels):
        plotter.subplot(0, column)
        layer = scene.layers[number]
        _add_surface(plotter, model, layer, column, zoom)
        for lines in model.lines + (model.field_lines if number == 0 else []):
            pieces = pyvista.line_segments_from_points(lines.segments.reshape(-1, 3))
            plotter.add_mesh(
                pieces, color=lines.colour, opacity=lines.opacity, line_width=zoom * lines.width, lighting=False
            )
        _add_points(plotter, model, layer)
        if model.caption and column == 0:
            plotter.add_text(
                _plain(model.caption), position="upper_left", font_size=8 * zoom, color="#555555", font_file=_font()
            )
        labels = list(model.guides.labels)
        if model.arrow_key is not None:
            labels.append(_add_arrow_key(plotter, model, model.arrow_key, view, zoom))
        _add_labels(plotter, labels, zoom)
        _aim_camera(plotter, model, labels, view, width)
    if len(scene.layers) > 1:
        plotter.link_views()
    return plotter


def _font() -> str:
    """VTK's own has few letters."""
    from matplotlib import font_manager

    return font_manager.findfont("DejaVu Sans")


def _plain(text: str) -> str:
    """VTK takes $...$ for a formula and | for a table."""
    return (text.replace("$", "＄") if text.count("$") > 1 else text).replace("|", "¦")


def _seen_box(model: Scene3D, labels: list[Label], view: Array) -> tuple[Array, Array]:
    """The least and greatest right, up and depth of the surface and its labels."""
    seen = [model.vertices[model.faces.ravel()] @ view.T]
    seen += [
        label.position @ view.T + np.outer([-1, 1], [_LETTER * len(label.text), _LETTER * 2, 0]) for label in labels
    ]
    return np.vstack(seen).min(axis=0), np.vstack(seen).max(axis=0)


def _add_arrow_key(plotter: pyvista.Plotter, model: Scene3D, key: ArrowKey, view: Array, zoom: int) -> Label:
    """In the scene and below the surface, so that it grows with the arrows."""
    import pyvista

    low, high = _seen_box(model, model.guides.labels, view)
    text_width = 2 * _LETTER * (len(key.text) + 2)
    centre = np.array([high[0] - text_width - key.length / 2, low[1] - 3 * _LETTER, high[2]])
    arrow = (centre + np.column_stack([key.length * ARROW[0], np.zeros(len(ARROW[0]))])) @ view
    plotter.add_mesh(pyvista.lines_from_points(arrow), color=GLYPH_COLOUR, line_width=1.6 * zoom, lighting=False)
    return Label((centre + [(key.length + text_width) / 2, 0, 0]) @ view, key.text)


def _add_labels(plotter: pyvista.Plotter, labels: list[Label], zoom: int) -> None:
    import pyvista

    for position, text in labels:
        label = pyvista.Label(_plain(text), position, size=_LABEL_SIZE * zoom)
        label.prop.set_font_file(_font())
        label.prop.color = "#222222"
        label.prop.background_color = "white"
        label.prop.background_opacity = 0.7
        label.prop.SetJustificationToCentered()
        label.prop.SetVerticalJustificationToCentered()
        plotter.add_actor(label, render=False)


def _aim_camera(plotter: pyvista.Plotter, model: Scene3D, labels: list[Label], view: Array, panel_width: int) -> None:
    _, up, toward = view
    low, high = _seen_box(model, labels, view)
    width, height, _ = high - low
    half_height = max(height / 2 / _FILLED_HEIGHT, width / 2 / _FILLED_WIDTH * _PANEL_HEIGHT / panel_width)
    focus = ((low + high) / 2 - [0, _RAISED * half_height, 0]) @ view
    plotter.camera_position = [focus + 5 * toward, focus, up]
    plotter.camera.parallel_projection = True
    plotter.camera.parallel_scale = half_height
    plotter.reset_camera_clipping_range()


def _colour_scale(layer: Layer) -> dict[str, object]:
    return {
        "cmap": layer.palette,
        "clim": layer.limits,
        "show_scalar_bar": False,
        "interpolate_before_map": not layer.mixes_colours,
    }


def _add_surface(plotter: pyvista.Plotter, model: Scene3D, layer: Layer, column: int, zoom: int) -> None:
    import pyvista

    light: dict[str, object] = {"lighting": False}
    if model.shaded:
        light = {"ambient": 0.45, "diffuse": 0.6, "specular": 0.0, "smooth_shading": True}
    known = np.isfinite(layer.values[model.faces]).all(axis=1)
    if not known.all():
        blank = pyvista.PolyData.from_regular_faces(model.vertices, model.faces[~known])
        plotter.add_mesh(blank, color=UNKNOWN_COLOUR, **light)
    if known.any():
        surface = pyvista.PolyData.from_regular_faces(model.vertices, model.faces[known])
        values = np.nan_to_num(layer.values, nan=layer.limits[0])
        actor = plotter.add_mesh(surface, scalars=values, **_colour_scale(layer), **light)
        _add_colour_bar(plotter, actor, layer, column, zoom)


def _add_points(plotter: pyvista.Plotter, model: Scene3D, layer: Layer) -> None:
    if model.points is None:
        return
    shown = np.isfinite(model.points[:, 0])
    if not shown.any():
        return
    radius = point_size(int(shown.sum())) / _PANEL_WIDTH
    discs = partial(_discs, model.points[shown], model.normals[shown], both_sides=model.two_sided)
    chosen = prominent(model.points[shown], 2 * radius)
    few_discs = partial(_discs, model.points[shown][chosen], model.normals[shown][chosen], both_sides=model.two_sided)
    if layer.data is None:
        plotter.add_mesh(few_discs(radius / 2), color=PLAIN_DOT_COLOUR, lighting=False)
        return
    plotter.add_mesh(few_discs(radius + _RIM), color="#333333", lighting=False)
    values = np.tile(layer.data[shown], 2 if model.two_sided else 1)
    plotter.add_mesh(
        discs(radius, lift=_RIM / 2), scalars=values, preference="cell", lighting=False, **_colour_scale(layer)
    )


def _discs(centres: Array, normals: Array, radius: float, *, lift: float = 0.0, both_sides: bool) -> pyvista.PolyData:
    """Polygons that lie on the surface. A mesh has no outside that we know of, so it gets them on both sides."""
    import pyvista

    if both_sides:
        centres = np.tile(centres, (2, 1))
        normals = np.vstack([normals, -normals])
        lift += 0.4 * radius  # clear of the facets around it
    turn = np.linspace(0, 2 * np.pi, _DISC_CORNERS, endpoint=False)
    circle = radius * np.column_stack([np.cos(turn), np.sin(turn)])
    rims = ((centres + lift * normals)[:, None] + circle @ strike_and_dip(normals)).reshape(-1, 3)
    return pyvista.PolyData.from_regular_faces(rims, np.arange(len(rims)).reshape(-1, _DISC_CORNERS))


def _add_colour_bar(plotter: pyvista.Plotter, actor: pyvista.Actor, layer: Layer, column: int, zoom: int) -> None:
    from vtkmodules.util.numpy_support import numpy_to_vtk

    place = {"position_x": 0.12, "position_y": 0.025, "width": 0.76, "height": 0.055}
    bar = plotter.add_scalar_bar(
        f"bar {column}", mapper=actor.mapper, color="black", label_font_size=18 * zoom, fmt=_tick_format(layer), **place
    )
    ticks = layer.levels
    if layer.class_names is not None:
        _name_classes(plotter, bar, layer, zoom)
        return
    if len(ticks) > 5 and abs(ticks).max() > _LONG_LABEL:
        ticks = ticks[::2]
    bar.SetTitle("")
    bar.SetCustomLabels(numpy_to_vtk(ticks.copy(), deep=True))
    bar.UseCustomLabelsOn()
    label = plotter.add_text(
        _plain(layer.label), position=(0.5, 0.092), viewport=True, font_size=11 * zoom, color="black", font_file=_font()
    )
    label.GetTextProperty().SetJustificationToCentered()


def _name_classes(plotter: pyvista.Plotter, bar: Any, layer: Layer, zoom: int) -> None:  # noqa: ANN401 (VTK's)
    """Rows of coloured squares and their names take the bar's place."""
    bar.VisibilityOff()
    names = layer.class_names or []
    columns = min(len(names), max(_LEGEND_LETTERS // (max(map(len, names)) + 4), 1))
    rows = -(-len(names) // columns)
    height = min(0.03, 0.12 / rows)
    size = min(10.0, 340 * height) * zoom
    options = {"viewport": True, "font_size": size, "font_file": _font()}
    plotter.add_text(_plain(layer.label), position=(0.08, 0.02 + rows * height), color="black", **options)
    for number, (name, colour) in enumerate(zip(names, layer.colours(layer.levels), strict=True)):
        x, y = 0.08 + 0.88 * (number % columns) / columns, 0.015 + (rows - 1 - number // columns) * height
        plotter.add_text("■", position=(x, y), color=tuple(colour[:3]), **options)
        plotter.add_text(_plain(name), position=(x + 0.03, y), color="black", **options)


def _tick_format(layer: Layer) -> str:
    """Enough digits to tell the ticks apart, and to write up to eight before the point without an exponent."""
    import pyvista

    size = np.abs(layer.limits).max()
    digits = max(int(np.log10(size / np.ptp(layer.limits))) + 4, min(int(np.log10(size)) + 1, 8))
    return f"{{0:.{digits}g}}" if pyvista.vtk_version_info >= (9, 6) else f"%.{digits}g"
