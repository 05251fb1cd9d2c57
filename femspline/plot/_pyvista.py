"""Drawing a scene with pyvista."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..meshing import strike_and_dip
from ..support.arrays import Array
from ..support.vtk_output import vtk_messages
from .maps import POINTS_PER_INCH, legend_strip
from .scenes import ARROW, PLAIN_DOT_COLOUR, UNKNOWN_COLOUR, ArrowKey, Layer, Look, Scene, ink_on, number_texts
from .space import Label, Lines, Scene3D, contour_label_places, make_scene_3d

if TYPE_CHECKING:
    import pyvista
    from PIL.Image import Image as Picture

_PANEL_WIDTH = 6.0  # inches
_PANEL_HEIGHT = 6.5
_LONE_PANEL_MARGIN = 1.3
_LEGEND_HEIGHT = 1.0
_TITLE_HEIGHT = 0.35
_DPI = 150  # the sizes below that are in pixels hold at this resolution
_FILLED = 0.94  # of the room that the legend and the title leave
_SUPERSAMPLING = 2  # a file is drawn at this many times its size, for smooth edges,
_LARGEST_WINDOW = 8192  # as far as so many pixels allow
_RIM = 0.25  # of a marker's radius
_ABOVE_RIM = 2e-4  # in the unit ball; a marker that stood higher would hide its rim when seen from the side
_DISC_CORNERS = 14
_HALO_OPACITY = 0.35
_HALO_WIDTH = 1.6  # pixels more than its line
_LABEL_SIZE = 15  # pixels
_CONTOUR_LABEL_SIZE = 14
_HALF_LETTER = 0.32  # of a font's size
_LETTER = 0.012  # half a letter's width, in the unit ball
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


def render_3d(scene: Scene, look: Look, *, is_frame: bool = False) -> Picture:
    """A frame of a film is drawn quickly, without smooth edges."""
    from PIL import Image

    pixels_across = max(_inches(scene, look)) * (look.dpi or _DPI)
    supersampling = 1 if is_frame or _SUPERSAMPLING * pixels_across > _LARGEST_WINDOW else _SUPERSAMPLING
    with _quietly():
        plotter = make_plotter(scene, look, off_screen=True, supersampling=supersampling, is_still=not is_frame)
        try:
            pixels = plotter.screenshot(return_img=True)
        finally:
            plotter.close()
    return Image.fromarray(pixels).reduce(supersampling)


def _panel_count(scene: Scene) -> int:
    """A globe that stands alone is shown from both sides."""
    return max(len(scene.layers), 2 if scene.is_global else 1)


def _inches(scene: Scene, look: Look) -> tuple[float, float]:
    count = _panel_count(scene)
    return look.inches(count * _PANEL_WIDTH + _LONE_PANEL_MARGIN * (count == 1), _PANEL_HEIGHT)


def make_plotter(
    scene: Scene, look: Look, *, off_screen: bool | None = None, supersampling: int = 1, is_still: bool = False
) -> pyvista.Plotter:
    """Only a still picture has labels on its contours. They would show through a surface that is turned."""
    import pyvista

    model = make_scene_3d(scene)
    panels = [(number, model.view) for number in range(len(scene.layers))]
    if len(panels) < _panel_count(scene):
        panels.append((0, model.view * [-1, -1, 1]))  # the far side
    size = [supersampling * round(inches * (look.dpi or _DPI)) for inches in _inches(scene, look)]
    # Text and lines keep their proportion to a panel, whatever its size.
    zoom = min(size[0] / len(panels) / _PANEL_WIDTH, size[1] / _PANEL_HEIGHT) / _DPI
    width, height = size[0] / len(panels) / (zoom * _DPI), size[1] / (zoom * _DPI)
    plotter = pyvista.Plotter(shape=(1, len(panels)), off_screen=off_screen, window_size=size, border=False)
    plotter.set_background("white")
    if supersampling > 1:
        plotter.disable_anti_aliasing()
    for column, (number, view) in enumerate(panels):
        plotter.subplot(0, column)
        layer = scene.layers[number]
        _add_surface(plotter, model, layer)
        for lines in model.lines + (model.field_lines(view) if number == 0 else []):
            _add_lines(plotter, lines, zoom)
        _add_points(plotter, model, layer)
        strip = legend_strip(layer, model.remarks if column == 0 else [], width, _LEGEND_HEIGHT, zoom * _DPI)
        legend = pyvista.ChartMPL(strip, size=(1, _LEGEND_HEIGHT / height), redraw_on_render=False)
        legend.background_color = legend.border_color = "white"
        plotter.add_chart(legend)
        if scene.title and column == 0:
            corner = (0.03, 1 - _TITLE_HEIGHT / height)
            plotter.add_text(
                _plain(scene.title),
                position=corner,
                font_size=13 * zoom,
                color="black",
                viewport=True,
                font_file=_font(),
            )
        labels = list(model.guides.labels)
        if model.arrow_key is not None and number == 0:
            labels.append(_add_arrow_key(plotter, model, model.arrow_key, view, zoom))
        for label in labels:
            _write(plotter, label, _LABEL_SIZE * zoom, "#222222", (1.0, 1.0, 1.0, 0.7))
        box = _seen_box(model, labels, view)
        per_inch = _aim_camera(plotter, box, view, (width, height), has_title=bool(scene.title))
        if is_still and number == 0:
            _label_contours(plotter, model, layer, view, per_inch, zoom)
    if len(scene.layers) > 1:
        plotter.link_views()
    return plotter


def _font() -> str:
    """Return the file of a font with Greek letters and signs, which VTK's own font lacks."""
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


def _add_arrow_key(plotter: pyvista.Plotter, model: Scene3D, key: ArrowKey, view: Array, zoom: float) -> Label:
    """Draw the arrows' key below the surface and within the scene, so that it grows with the arrows."""
    import pyvista

    low, high = _seen_box(model, model.guides.labels, view)
    text_width = 2 * _LETTER * (len(key.text) + 2)
    centre = np.array([high[0] - text_width - key.length / 2, low[1] - 3 * _LETTER, high[2]])
    arrow = (centre + np.column_stack([key.length * ARROW[0], np.zeros(len(ARROW[0]))])) @ view
    plotter.add_mesh(pyvista.lines_from_points(arrow), color=model.glyph_colour, line_width=1.6 * zoom, lighting=False)
    return Label((centre + [(key.length + text_width) / 2, 0, 0]) @ view, key.text)


def _label_contours(
    plotter: pyvista.Plotter, model: Scene3D, layer: Layer, view: Array, per_inch: float, zoom: float
) -> None:
    """Each label stands on the colour of its level, and so seems to cut a gap into its line."""
    texts = number_texts(layer.contour_levels)
    colours = layer.colours(layer.contour_levels)
    inks = ink_on(colours)
    half_letter = _HALF_LETTER * _CONTOUR_LABEL_SIZE * POINTS_PER_INCH / _DPI
    half_widths = half_letter * np.array([len(text) + 1 for text in texts])
    for position, level in zip(
        *contour_label_places(model, view, half_widths, POINTS_PER_INCH / per_inch), strict=True
    ):
        _write(plotter, Label(position, texts[level]), _CONTOUR_LABEL_SIZE * zoom, str(inks[level]), colours[level])


def _write(plotter: pyvista.Plotter, label: Label, pixels: float, ink: str, background: ArrayLike) -> None:
    """The ``background`` is RGBA."""
    import pyvista

    *colour, opacity = np.asarray(background, float).tolist()
    actor = pyvista.Label(_plain(label.text), label.position, size=max(round(pixels), 1))
    actor.prop.set_font_file(_font())
    actor.prop.color = ink
    actor.prop.background_color = colour
    actor.prop.background_opacity = opacity
    actor.prop.SetJustificationToCentered()
    actor.prop.SetVerticalJustificationToCentered()
    plotter.add_actor(actor, render=False)


def _aim_camera(
    plotter: pyvista.Plotter, box: tuple[Array, Array], view: Array, inches: tuple[float, float], *, has_title: bool
) -> float:
    """Make the box that is seen fill the panel between its legend and its title. Return the length of an inch there."""
    _, up, toward = view
    low, high = box
    width, height = inches
    above = _TITLE_HEIGHT * has_title
    per_inch = ((high - low)[:2] / [width, height - _LEGEND_HEIGHT - above]).max() / _FILLED
    focus = ((low + high) / 2 - [0, per_inch * (_LEGEND_HEIGHT - above) / 2, 0]) @ view
    plotter.camera_position = [focus + 5 * toward, focus, up]
    plotter.camera.parallel_projection = True
    plotter.camera.parallel_scale = per_inch * height / 2
    plotter.reset_camera_clipping_range()
    return float(per_inch)


def _colour_scale(layer: Layer) -> dict[str, object]:
    return {
        "cmap": layer.palette,
        "clim": layer.limits,
        "log_scale": layer.is_logarithmic,
        "show_scalar_bar": False,
        "interpolate_before_map": not layer.mixes_colours,
    }


def _add_surface(plotter: pyvista.Plotter, model: Scene3D, layer: Layer) -> None:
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
        plotter.add_mesh(surface, scalars=values, **_colour_scale(layer), **light)


def _add_lines(plotter: pyvista.Plotter, lines: Lines, zoom: float) -> None:
    import pyvista

    def add(segments: Array, colour: str, opacity: float, width: float) -> None:
        pieces = pyvista.line_segments_from_points(segments.reshape(-1, 3))
        plotter.add_mesh(pieces, color=colour, opacity=opacity, line_width=zoom * width, lighting=False)

    if lines.halo is not None:
        add(lines.halo, "white", _HALO_OPACITY, lines.width + _HALO_WIDTH)
    add(lines.segments, lines.colour, lines.opacity, lines.width)


def _add_points(plotter: pyvista.Plotter, model: Scene3D, layer: Layer) -> None:
    if model.points is None or not (shown := np.isfinite(model.points[:, 0])).any():
        return
    points, normals = model.points[shown], model.normals[shown]
    radii = model.marker_radii(points)
    if model.two_sided:  # a mesh has no outside that we know of
        points, normals, radii = np.tile(points, (2, 1)), np.vstack([normals, -normals]), np.tile(radii, 2)
        points = points + 0.4 * radii[:, None] * normals  # clear of the facets around them
    if layer.data is None:
        plotter.add_mesh(_discs(points, normals, radii / 2), color=PLAIN_DOT_COLOUR, lighting=False)
        return
    values = np.resize(layer.data[shown], len(points))
    inks = ink_on(layer.colours(values))
    for ink in np.unique(inks):
        own = inks == ink
        plotter.add_mesh(_discs(points[own], normals[own], radii[own] * (1 + _RIM)), color=str(ink), lighting=False)
    above_rims = _discs(points + _ABOVE_RIM * normals, normals, radii)
    plotter.add_mesh(above_rims, scalars=values, preference="cell", lighting=False, **_colour_scale(layer))


def _discs(centres: Array, normals: Array, radii: Array) -> pyvista.PolyData:
    """Return polygons that lie on the surface."""
    import pyvista

    turn = np.linspace(0, 2 * np.pi, _DISC_CORNERS, endpoint=False)
    circles = np.column_stack([np.cos(turn), np.sin(turn)]) @ strike_and_dip(normals)
    rims = (centres[:, None] + radii[:, None, None] * circles).reshape(-1, 3)
    return pyvista.PolyData.from_regular_faces(rims, np.arange(len(rims)).reshape(-1, _DISC_CORNERS))
