"""Drawing a scene with matplotlib: a world or regional map, the unrolled cylinder, or a mesh seen from outside."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..meshing import Locator
from ..support.arrays import Array
from ..support.vectors import dot, unit
from ..surfaces import FULL_TURN, GridAxes, Mesh, centred_angle
from ._colours import GLYPH_COLOUR, OUTLINE_COLOUR, PLAIN_DOT_COLOUR, UNKNOWN_COLOUR
from ._scene import MOST_RINGED, MOST_STRETCHED, Layer, Scene, point_size
from ._scene_3d import make_scene_3d

FigureMaker: TypeAlias = "Callable[..., Figure]"

if TYPE_CHECKING:
    from collections.abc import Callable

    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_AXIS_LABELS = {"lon": "longitude (°)", "lat": "latitude (°)", "angle": "angle (°)"}
_PANEL_WIDTH = 7.5  # inches
_WORLD_WIDTH = 10.0  # of a world map that stands alone
_NARROWEST_DEGREE = 0.2  # a degree of longitude over one of latitude, however near the pole
_BOLDLY_RINGED = 1500  # data points
_LIGHT = np.array([0.3, 0.4, 1.0])  # from the viewer's upper right
_FLATTENING = 0.02  # of the depth, so that the closest point to a spot before the scene is the one in front
_DEPTH_SLACK = 0.08  # in the unit ball: how far behind that front a point still shows


def new_figure(
    scene: Scene, rows: int, columns: int, width: float, maker: FigureMaker | None = None
) -> tuple[Figure, Array]:
    from matplotlib.figure import Figure

    height = width * (0.68 if scene.is_global else 0.95)  # with room for the colour bar
    figure = (maker or Figure)(figsize=(width * columns, height * rows), dpi=130, layout="constrained")
    options = {"projection": "mollweide"} if scene.is_global else {}
    return figure, figure.subplots(rows, columns, squeeze=False, subplot_kw=options)


def make_figure(scene: Scene, maker: FigureMaker | None = None) -> Figure:
    """``maker`` is pyplot's, for a window; otherwise no global state is touched."""
    width = _WORLD_WIDTH if scene.is_global and len(scene.layers) == 1 else _PANEL_WIDTH
    figure, (panels,) = new_figure(scene, rows=1, columns=len(scene.layers), width=width, maker=maker)
    for number, (panel, layer) in enumerate(zip(panels, scene.layers, strict=True)):
        draw_panel(panel, scene, layer, contours=scene.contours and number == 0)
        add_colour_bar(figure, panel, layer)
    return figure


def add_colour_bar(figure: Figure, axes: Axes | list[Axes], layer: Layer, shrink: float = 0.7) -> None:
    from matplotlib import cm, colors

    mappable = cm.ScalarMappable(colors.Normalize(*layer.limits), layer.colormap)
    bar = figure.colorbar(mappable, ax=axes, location="bottom", shrink=shrink, aspect=32, pad=0.03, extend="both")
    bar.set_label(layer.label, parse_math=False)
    bar.ax.ticklabel_format(axis="x", useOffset=False)
    bar.ax.locator_params(axis="x", nbins=6)


def draw_panel(axes: Axes, scene: Scene, layer: Layer, *, contours: bool = False) -> None:
    if isinstance(scene.support, Mesh):
        _draw_mesh(axes, scene, layer)
    else:
        _draw_map(axes, scene, scene.support, layer, contours=contours)


def _colour_scale(layer: Layer) -> dict[str, Any]:
    low, high = layer.limits
    return {"cmap": layer.colormap, "vmin": low, "vmax": high}


def _draw_map(axes: Axes, scene: Scene, grid: GridAxes, layer: Layer, *, contours: bool) -> None:
    x, y = grid
    values = layer.values.reshape(grid.shape)
    if scene.is_global:  # Mollweide's projection takes radians, from −π to π
        x, order = np.unique(centred_angle(x), return_index=True)
        x = np.radians(np.append(x, min(x[0] + FULL_TURN, FULL_TURN / 2)))
        y = np.radians(y)
        values = values[:, np.append(order, order[0])]
    axes.set_facecolor(UNKNOWN_COLOUR if np.isfinite(values).any() else "#f3f3f3")
    edges = [np.r_[axis[0], (axis[1:] + axis[:-1]) / 2, axis[-1]] for axis in (x, y)]
    axes.pcolormesh(*edges, values, rasterized=True, **_colour_scale(layer))
    if contours and np.isfinite(values).any() and np.nanmin(values) < np.nanmax(values):
        axes.contour(x, y, values, layer.levels, colors="white", linewidths=0.5, alpha=0.6, linestyles="solid")
    for glyphs in scene.glyphs:
        pieces = scene.surface.coordinates(glyphs.reshape(-1, 3)).reshape(-1, 2, 2)
        _draw_lines(axes, scene, _on_map(scene, grid, pieces), GLYPH_COLOUR)
    if scene.outlines is not None:
        _draw_lines(axes, scene, _on_map(scene, grid, scene.outlines), OUTLINE_COLOUR)
    if scene.points is not None:
        _scatter(axes, _on_map(scene, grid, scene.points), layer, slice(None))
    if scene.is_global:
        axes.grid(alpha=0.3, linewidth=0.5)
        axes.set(xticklabels=[], yticks=np.radians([-60, -30, 0, 30, 60]))
    else:
        _label_axes(axes, scene, grid)


def _on_map(scene: Scene, grid: GridAxes, points: Array) -> Array:
    """The points in the turn that the map shows, and in its units."""
    if period := scene.surface.period:
        start = -period / 2 if scene.is_global else (grid.first[0] + grid.first[-1] - period) / 2
        points = np.stack([start + (points[..., 0] - start) % period, points[..., 1]], axis=-1)
    return np.radians(points) if scene.is_global else points


def _draw_lines(axes: Axes, scene: Scene, pieces: Array, colour: str) -> None:
    """Those that cross the seam are left out."""
    from matplotlib.collections import LineCollection

    turn = 2 * np.pi if scene.is_global else scene.surface.period or np.inf
    whole = np.abs(pieces[:, 0, 0] - pieces[:, 1, 0]) < turn / 2
    axes.add_collection(LineCollection(pieces[whole], colors=colour, linewidths=0.7), autolim=False)


def _label_axes(axes: Axes, scene: Scene, grid: GridAxes) -> None:
    x, y = grid
    first, second = (_AXIS_LABELS.get(name, name) for name in scene.surface.coordinate_names)
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]), xlabel=first, ylabel=second)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=6)
    aspect = 1 / max(np.cos(np.radians(y.mean())), _NARROWEST_DEGREE) if scene.is_geographic else 1.0
    has_true_scale = scene.is_geographic or not scene.surface.period
    if has_true_scale and 1 / MOST_STRETCHED < aspect * np.ptp(y) / np.ptp(x) < MOST_STRETCHED:
        axes.set_aspect(aspect)


def _scatter(axes: Axes, positions: Array, layer: Layer, rows: Array | slice) -> None:
    area = (0.55 * point_size(len(positions))) ** 2  # in points, at 130 pixels to the inch
    x, y = positions[rows].T
    if layer.data is None:
        axes.scatter(x, y, s=area / 4, c=PLAIN_DOT_COLOUR, linewidths=0)
        return
    ring = 0.0
    if len(positions) < MOST_RINGED:
        ring = 0.4 if len(positions) < _BOLDLY_RINGED else 0.15
    axes.scatter(x, y, s=area, c=layer.data[rows], edgecolors="#1a1a1a", linewidths=ring, **_colour_scale(layer))


def _draw_mesh(axes: Axes, scene: Scene, layer: Layer) -> None:
    """Faces painted from back to front."""
    from matplotlib.collections import PolyCollection

    model = make_scene_3d(scene)
    vertices = model.vertices @ model.view.T  # right, up, and toward the viewer
    corners = vertices[model.faces]
    normals = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    paint = layer.colours(layer.values[model.faces].mean(axis=1))
    paint[:, :3] *= 0.6 + 0.4 * np.abs(dot(normals, unit(_LIGHT)))[:, None]
    order = np.argsort(corners[:, :, 2].mean(axis=1))
    paint = paint[order]
    outlines: Any = corners[order, :, :2]  # matplotlib's types want a list, which would be far slower
    faces = PolyCollection(outlines, facecolors=paint, edgecolors=paint, linewidths=0.3, rasterized=True)
    axes.add_collection(faces)
    if model.points is not None:
        points = model.points @ model.view.T
        before_scene = np.column_stack([points[:, :2], np.full(len(points), 1.05 * _FLATTENING)])
        front = Locator(vertices * [1, 1, _FLATTENING], model.faces).locate(before_scene)
        _scatter(axes, points[:, :2], layer, front.interpolate(vertices[:, 2]) < points[:, 2] + _DEPTH_SLACK)
    axes.autoscale_view()
    axes.set_aspect(1)
    axes.set_axis_off()
