"""Drawing a scene with matplotlib: a world or regional map, the unrolled cylinder, or a mesh seen from outside."""

from typing import Any, cast

import numpy as np

from .._checks import Array
from ..surfaces import Mesh
from ..surfaces._vectors import dot, unit
from ._scene import GLYPH_COLOUR, MOST_RINGED, Layer, Scene
from ._solid import make_solid, point_size

_AXIS_LABELS = {"lon": "longitude (°)", "lat": "latitude (°)", "angle": "angle (°)"}


def new_figure(scene: Scene, rows: int, columns: int, width: float, maker: Any = None) -> tuple[Any, Array]:
    from matplotlib.figure import Figure

    height = width * (0.68 if scene.is_global else 0.95)
    figure = (maker or Figure)(figsize=(width * columns, height * rows), dpi=130, layout="constrained")
    options = {"projection": "mollweide"} if scene.is_global else {}
    return figure, figure.subplots(rows, columns, squeeze=False, subplot_kw=options)


def make_figure(scene: Scene, maker: Any = None) -> Any:
    """``maker`` is pyplot's, for a window; otherwise no global state is touched."""
    figure, axes = new_figure(
        scene, 1, len(scene.layers), 10 if scene.is_global and len(scene.layers) == 1 else 7.5, maker
    )
    for number, (panel, layer) in enumerate(zip(axes[0], scene.layers, strict=True)):
        draw_panel(panel, scene, layer, contours=scene.contours and not number)
        add_colour_bar(figure, panel, layer)
    return figure


def add_colour_bar(figure: Any, axes: Any, layer: Layer, shrink: float = 0.7) -> None:
    from matplotlib import cm, colors

    mappable = cm.ScalarMappable(colors.Normalize(*layer.limits), layer.colormap)
    bar = figure.colorbar(mappable, ax=axes, location="bottom", shrink=shrink, aspect=32, pad=0.03, extend="both")
    bar.set_label(layer.label, parse_math=False)
    bar.formatter.set_useOffset(False)
    bar.locator.set_params(nbins=6)


def draw_panel(axes: Any, scene: Scene, layer: Layer, contours: bool = False) -> None:
    from matplotlib.collections import LineCollection

    if isinstance(scene.support, Mesh):
        _draw_mesh(axes, scene, layer)
        return
    (x, y), world, period = scene.support, scene.is_global, scene.surface._period
    values, colours = (
        layer.values.reshape(len(y), len(x)),
        {"cmap": layer.colormap, "vmin": layer.limits[0], "vmax": layer.limits[1]},
    )
    if world:
        x, order = np.unique((x + 180) % 360 - 180, return_index=True)
        x, values = np.append(x, min(x[0] + 360, 180)), values[:, np.append(order, order[0])]
    start = -180.0 if world else (x[0] + x[-1] - (period or 0)) / 2

    def mapped(points: Array) -> Array:
        if period:
            points = np.stack([start + (points[..., 0] - start) % period, points[..., 1]], axis=-1)
        return np.radians(points) if world else points

    grid = (np.radians(x), np.radians(y)) if world else (x, y)
    axes.set_facecolor("#d9d9d9" if np.isfinite(values).any() else "#f3f3f3")
    edges = [np.r_[axis[0], (axis[1:] + axis[:-1]) / 2, axis[-1]] for axis in grid]
    axes.pcolormesh(*edges, values, rasterized=True, **colours)
    if contours and np.isfinite(values).any() and np.nanmin(values) < np.nanmax(values):
        axes.contour(*grid, values, layer.levels, colors="white", linewidths=0.5, alpha=0.6, linestyles="solid")
    glyphs = [(scene.surface.coordinates(lines), GLYPH_COLOUR) for lines in scene.glyphs]
    for lines, colour in glyphs + ([] if scene.outlines is None else [(scene.outlines, "#111111")]):
        lines = mapped(lines)
        whole = np.abs(lines[:, 0, 0] - lines[:, 1, 0]) < (np.pi if world else period / 2 if period else np.inf)
        axes.add_collection(LineCollection(lines[whole], colors=colour, linewidths=0.7), autolim=False)
    if scene.points is not None:
        _scatter(axes, mapped(scene.points), layer, slice(None))
    if world:
        axes.grid(alpha=0.3, linewidth=0.5)
        axes.set(xticklabels=[], yticks=np.radians([-60, -30, 0, 30, 60]))
        return
    first, second = (_AXIS_LABELS.get(name, name) for name in scene.surface.coordinate_names)
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]), xlabel=first, ylabel=second)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=6)
    aspect = 1 / max(np.cos(np.radians(y.mean())), 0.2) if scene.is_geographic else 1.0
    if (scene.is_geographic or not period) and 0.1 < aspect * np.ptp(y) / np.ptp(x) < 10:
        axes.set_aspect(aspect)


def _scatter(axes: Any, positions: Array, layer: Layer, rows: Any) -> None:
    size = (0.55 * point_size(len(positions))) ** 2
    if layer.data is None:
        axes.scatter(*positions[rows].T, s=size / 4, c="#7fdfff", linewidths=0)
    else:
        ring = 0.4 if len(positions) < 1500 else 0.15 if len(positions) < MOST_RINGED else 0.0
        colours = {"cmap": layer.colormap, "vmin": layer.limits[0], "vmax": layer.limits[1]}
        axes.scatter(*positions[rows].T, s=size, c=layer.data[rows], edgecolors="#1a1a1a", linewidths=ring, **colours)


def _draw_mesh(axes: Any, scene: Scene, layer: Layer) -> None:
    """Faces painted from back to front."""
    from matplotlib import colormaps, colors
    from matplotlib.collections import PolyCollection

    solid = make_solid(scene)
    corners = (solid.vertices @ solid.view.T)[solid.faces]
    normals = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    values = np.ma.masked_invalid(layer.values[solid.faces].mean(axis=1))
    paint = colormaps[layer.colormap].with_extremes(bad="#d9d9d9")(colors.Normalize(*layer.limits)(values))
    paint[:, :3] *= 0.6 + 0.4 * np.abs(dot(normals, unit(np.array([0.3, 0.4, 1.0]))))[:, None]
    order = np.argsort(corners[:, :, 2].mean(axis=1))
    axes.add_collection(
        PolyCollection(
            cast(Any, corners[order, :, :2]),
            facecolors=paint[order],
            edgecolors=paint[order],
            linewidths=0.3,
            rasterized=True,
        )
    )
    if solid.points is not None:
        from ..surfaces._locator import Locator

        # A point is in sight if the surface's closest point to a spot just before it along the view is its own.
        points = solid.points @ solid.view.T
        flat = Locator(solid.vertices @ solid.view.T * [1, 1, 0.02], solid.faces)
        front = flat.locate(np.column_stack([points[:, :2], np.full(len(points), 0.021)]))
        _scatter(
            axes,
            points[:, :2],
            layer,
            front.interpolate(solid.vertices @ solid.view[2]) < points[:, 2] + 0.08,
        )
    axes.autoscale_view()
    axes.set_aspect(1)
    axes.set_axis_off()
