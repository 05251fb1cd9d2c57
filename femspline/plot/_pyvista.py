"""Drawing a scene with pyvista."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Array
from ..io._vtk import vtk_messages
from ..surfaces._mesh import strike_and_dip
from ._scene import MOST_RINGED, Layer, Scene
from ._solid import Solid, make_solid, point_size

_PANEL = (900, 980)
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
    sys.stderr.flush()
    saved = os.dup(2)
    with tempfile.TemporaryFile() as sink, vtk_messages():
        os.dup2(sink.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(saved, 2)
            os.close(saved)


def write_png(scene: Scene, path: Path) -> None:
    from PIL import Image

    with _quietly():
        plotter = make_plotter(scene, off_screen=True, zoom=2)
        try:
            pixels = plotter.screenshot(return_img=True)
        finally:
            plotter.close()
    Image.fromarray(pixels).reduce(2).save(path, "PNG")  # drawn at twice the size, for smooth edges


def make_plotter(scene: Scene, off_screen: bool | None = None, zoom: int = 1) -> Any:
    import pyvista

    solid = make_solid(scene)
    panels = [(number, solid.view) for number in range(len(scene.layers))]
    if scene.is_global and len(panels) == 1:
        panels.append((0, solid.view * [-1, -1, 1]))  # the far side
    size = [zoom * (_PANEL[0] * len(panels) + 200 * (len(panels) == 1)), zoom * _PANEL[1]]
    plotter = pyvista.Plotter(shape=(1, len(panels)), off_screen=off_screen, window_size=size, border=False)
    plotter.set_background("white")
    if zoom > 1:
        plotter.disable_anti_aliasing()
    for column, (number, view) in enumerate(panels):
        plotter.subplot(0, column)
        _add_layer(plotter, solid, scene.layers[number], number, column, zoom)
        across = solid.vertices[solid.faces.ravel()] @ view.T
        low, high = across.min(axis=0), across.max(axis=0)
        half = max((high - low)[1] / 2 / 0.8, (high - low)[0] / 2 / 0.92 * size[1] / (size[0] / len(panels)))
        focus = ((low + high) / 2 - [0, 0.11 * half, 0]) @ view
        plotter.camera_position = [focus + 5 * view[2], focus, view[1]]
        plotter.camera.parallel_projection, plotter.camera.parallel_scale = True, half
        plotter.reset_camera_clipping_range()
    if len(scene.layers) > 1:
        plotter.link_views()
    return plotter


def _add_layer(plotter: Any, solid: Solid, layer: Layer, number: int, column: int, zoom: int) -> None:
    import pyvista

    colours = {"cmap": layer.colormap, "clim": layer.limits, "show_scalar_bar": False}
    light = (
        {"ambient": 0.45, "diffuse": 0.6, "specular": 0.0, "smooth_shading": True}
        if solid.shaded
        else {"lighting": False}
    )
    known = np.isfinite(layer.values[solid.faces]).all(axis=1)
    if not known.all():
        plotter.add_mesh(
            pyvista.PolyData.from_regular_faces(solid.vertices, solid.faces[~known]), color="#d9d9d9", **light
        )
    if known.any():
        surface = pyvista.PolyData.from_regular_faces(solid.vertices, solid.faces[known])
        actor = plotter.add_mesh(surface, scalars=np.nan_to_num(layer.values, nan=layer.limits[0]), **colours, **light)
        _add_colour_bar(plotter, actor, layer, column, zoom)
    for lines in solid.lines[number]:
        segments = pyvista.line_segments_from_points(lines.segments.reshape(-1, 3))
        plotter.add_mesh(
            segments, color=lines.colour, opacity=lines.opacity, line_width=zoom * lines.width, lighting=False
        )
    if solid.points is not None and (shown := np.isfinite(solid.points[:, 0])).any():
        radius = point_size(int(shown.sum())) / 900
        discs = partial(_discs, solid.points[shown], solid.normals[shown], both_sides=solid.two_sided)
        if layer.data is None:
            plotter.add_mesh(discs(0.5 * radius, 0.0), color="#7fdfff", lighting=False)
        else:
            if shown.sum() < MOST_RINGED:
                plotter.add_mesh(discs(radius + 0.0016, 0.0), color="#222222", lighting=False)
            values = np.tile(layer.data[shown], 1 + solid.two_sided)
            plotter.add_mesh(discs(radius, 0.0008), scalars=values, preference="cell", lighting=False, **colours)
    if solid.caption and not column:
        plotter.add_text(solid.caption, position="upper_left", font_size=9 * zoom, color="#555555")


def _discs(centres: Array, normals: Array, radius: float, lift: float, both_sides: bool) -> Any:
    """Polygons that lie on the surface. A mesh has no outside that we know of, so it gets them on both sides."""
    import pyvista

    if both_sides:
        centres, normals, lift = np.tile(centres, (2, 1)), np.vstack([normals, -normals]), lift + 0.4 * radius
    turn = np.linspace(0, 2 * np.pi, 14, endpoint=False)
    rims = (centres + lift * normals)[:, None] + radius * np.column_stack(
        [np.cos(turn), np.sin(turn)]
    ) @ strike_and_dip(normals)
    return pyvista.PolyData.from_regular_faces(rims.reshape(-1, 3), np.arange(rims.size // 3).reshape(-1, len(turn)))


def _add_colour_bar(plotter: Any, actor: Any, layer: Layer, column: int, zoom: int) -> None:
    from matplotlib import font_manager
    from vtkmodules.util.numpy_support import numpy_to_vtk

    bar = plotter.add_scalar_bar(
        f"bar {column}", mapper=actor.mapper, position_x=0.12, position_y=0.025, width=0.76, height=0.055,
        color="black", label_font_size=18 * zoom, fmt=_tick_format(layer),
    )  # fmt: skip
    bar.SetTitle("")
    bar.SetCustomLabels(
        numpy_to_vtk(layer.levels[:: 1 + (len(layer.levels) > 5 and abs(layer.levels).max() > 1e4)].copy(), deep=True)
    )
    bar.UseCustomLabelsOn()
    # VTK takes $...$ for a formula and | for a table, and its own font has few letters.
    text = layer.label.replace("$", "＄" if layer.label.count("$") > 1 else "$").replace("|", "¦")
    font = font_manager.findfont("DejaVu Sans")
    label = plotter.add_text(
        text, position=(0.5, 0.092), viewport=True, font_size=11 * zoom, color="black", font_file=font
    )
    label.GetTextProperty().SetJustificationToCentered()


def _tick_format(layer: Layer) -> str:
    import pyvista

    digits = int(np.log10(np.abs(layer.limits).max() / np.ptp(layer.limits))) + 4
    digits = max(digits, min(int(np.log10(np.abs(layer.limits).max())) + 1, 8))
    return f"{{0:.{digits}g}}" if pyvista.vtk_version_info >= (9, 6) else f"%.{digits}g"
