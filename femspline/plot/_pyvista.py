"""Drawing a scene with pyvista."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..io._vtk import vtk_messages
from ._scene import Layer, Scene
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
    with _quietly():
        plotter = make_plotter(scene, off_screen=True)
        try:
            plotter.screenshot(path)
        finally:
            plotter.close()


def make_plotter(scene: Scene, off_screen: bool | None = None) -> Any:
    import pyvista

    solid = make_solid(scene)
    panels = [(number, solid.view) for number in range(len(scene.layers))]
    if scene.is_global and len(panels) == 1:
        panels.append((0, solid.view * [-1, -1, 1]))  # the far side
    size = [_PANEL[0] * len(panels) + 200 * (len(panels) == 1), _PANEL[1]]
    plotter = pyvista.Plotter(shape=(1, len(panels)), off_screen=off_screen, window_size=size, border=False)
    plotter.set_background("white")
    for column, (number, view) in enumerate(panels):
        plotter.subplot(0, column)
        _add_layer(plotter, solid, scene.layers[number], number, column)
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


def _add_layer(plotter: Any, solid: Solid, layer: Layer, number: int, column: int) -> None:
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
        _add_colour_bar(plotter, actor, layer, column)
    for lines in solid.lines[number]:
        segments = pyvista.line_segments_from_points(lines.segments.reshape(-1, 3))
        plotter.add_mesh(segments, color=lines.colour, opacity=lines.opacity, line_width=lines.width, lighting=False)
    if solid.points is not None and (shown := np.isfinite(solid.points[:, 0])).any():
        size, points = point_size(int(shown.sum())), solid.points[shown]
        dots = {"render_points_as_spheres": True, "ambient": 1.0, "diffuse": 0.0, "specular": 0.0}
        if layer.data is None:
            plotter.add_points(points, color="#7fdfff", point_size=max(2.0, size / 2), **dots)
        else:
            # A dark ring behind each dot: flat, so that the dot's bulge stays in front of it.
            rings = plotter.add_points(points, color="#1a1a1a", point_size=size + 2, lighting=False)
            rings.GetShaderProperty().AddFragmentShaderReplacement(
                "//VTK::Color::Impl",
                True,
                "//VTK::Color::Impl\nif (length(gl_PointCoord - 0.5) > 0.5) discard;\n",
                False,
            )
            plotter.add_points(points, scalars=layer.data[shown], point_size=size, **colours, **dots)
    if solid.caption and not column:
        plotter.add_text(solid.caption, position="upper_left", font_size=9, color="#555555")


def _add_colour_bar(plotter: Any, actor: Any, layer: Layer, column: int) -> None:
    from matplotlib import font_manager
    from vtkmodules.util.numpy_support import numpy_to_vtk

    bar = plotter.add_scalar_bar(
        f"bar {column}", mapper=actor.mapper, position_x=0.12, position_y=0.025, width=0.76, height=0.055,
        color="black", label_font_size=18, fmt=_tick_format(layer),
    )  # fmt: skip
    bar.SetTitle("")
    bar.SetCustomLabels(
        numpy_to_vtk(layer.levels[:: 1 + (len(layer.levels) > 5 and abs(layer.levels).max() > 1e4)].copy(), deep=True)
    )
    bar.UseCustomLabelsOn()
    # VTK takes $...$ for a formula and | for a table, and its own font has few letters.
    text = layer.label.replace("$", "＄" if layer.label.count("$") > 1 else "$").replace("|", "¦")
    font = font_manager.findfont("DejaVu Sans")
    label = plotter.add_text(text, position=(0.5, 0.092), viewport=True, font_size=11, color="black", font_file=font)
    label.GetTextProperty().SetJustificationToCentered()


def _tick_format(layer: Layer) -> str:
    import pyvista

    digits = int(np.log10(np.abs(layer.limits).max() / np.ptp(layer.limits))) + 4
    digits = max(digits, min(int(np.log10(np.abs(layer.limits).max())) + 1, 8))
    return f"{{0:.{digits}g}}" if pyvista.vtk_version_info >= (9, 6) else f"%.{digits}g"
