"""Drawing a scene with matplotlib: a world or regional map, the unrolled cylinder, or a mesh seen from outside."""

from __future__ import annotations

import io
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ..gis import crs_name, is_placed
from ..support.arrays import Array
from ..surfaces import FULL_TURN, Cylinder, GridAxes, Mesh, Plane, centred_angle
from ._artists import LINE_WIDTH, colour_scale, draw_markers, line_collection
from ._colours import COAST_COLOUR, GLYPH_COLOUR, HATCH_COLOUR, OUTLINE_COLOUR, UNKNOWN_COLOUR
from ._mesh_view import draw_mesh
from ._scene import HATCH_LEGEND, MOST_STRETCHED, ArrowKey, Layer, Scene, axis_titles, points_down

FigureMaker: TypeAlias = "Callable[..., Figure]"

if TYPE_CHECKING:
    from collections.abc import Callable

    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from PIL.Image import Image as Picture

FRAME_DPI = 90  # of one picture among many
_PANEL_WIDTH = 7.5  # inches
_WORLD_WIDTH = 10.0  # of a world map that stands alone
_NARROWEST_DEGREE = 0.2  # a degree of longitude over one of latitude, however near the pole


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
        draw_panel(
            panel,
            scene if number == 0 else replace(scene, uncertain=None),
            layer,
            contours=scene.contours and number == 0,
        )
        add_colour_bar(figure, panel, layer)
    if scene.is_hatched:
        legend = HATCH_LEGEND.replace("hatched", "faded") if isinstance(scene.support, Mesh) else HATCH_LEGEND
        panels[0].set_title(legend, loc="left", fontsize=8, color="#555555")
    if scene.arrow_key is not None and isinstance(scene.support, GridAxes):
        _add_arrow_key(panels[0], scene, scene.support, scene.arrow_key)
    return figure


def render_map(scene: Scene) -> Picture:
    from PIL import Image

    file = io.BytesIO()
    make_figure(scene).savefig(file, format="png", dpi=FRAME_DPI)
    return Image.open(file).convert("RGB")


def _add_arrow_key(axes: Axes, scene: Scene, grid: GridAxes, key: ArrowKey) -> None:
    """Above the map, and as long as such an arrow along the first axis at its centre."""
    centre = np.array([[0.0, 0.0] if scene.is_global else [(axis[0] + axis[-1]) / 2 for axis in grid]])
    start = scene.surface.embed(centre)
    end = scene.surface.coordinates(start + key.length * scene.surface.frame(centre)[:, 0])
    ends = _on_map(scene, grid, np.vstack([centre, end]))
    share = np.ptp((axes.transData - axes.transAxes).transform(ends)[:, 0])
    axes.annotate(
        "",
        (1, 1.02),
        (1 - share, 1.02),
        xycoords="axes fraction",
        arrowprops={"arrowstyle": "->", "color": GLYPH_COLOUR, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 7},
    )
    axes.text(
        0.99 - share, 1.02, key.text, transform=axes.transAxes, ha="right", va="center", fontsize=9, parse_math=False
    )


def add_colour_bar(figure: Figure, axes: Axes | list[Axes], layer: Layer, shrink: float = 0.7) -> None:
    from matplotlib import cm, colors

    mappable = cm.ScalarMappable(colors.Normalize(*layer.limits), layer.palette)
    if layer.class_names is not None:
        legend = figure.colorbar(mappable, ax=axes, shrink=min(0.1 + 0.05 * len(layer.class_names), 0.9), pad=0.02)
        legend.set_ticks(layer.levels.tolist(), labels=layer.class_names, parse_math=False)
        legend.ax.invert_yaxis()
        legend.ax.tick_params(length=0)
        legend.ax.set_title(layer.label, loc="left", fontsize=10, parse_math=False)
        return
    ends = "neither" if layer.is_cyclic else "both"
    bar = figure.colorbar(mappable, ax=axes, location="bottom", shrink=shrink, aspect=32, pad=0.03, extend=ends)
    bar.set_label(layer.label, parse_math=False)
    bar.ax.ticklabel_format(axis="x", useOffset=False)
    bar.ax.locator_params(axis="x", nbins=6)
    if layer.is_cyclic:
        bar.set_ticks(layer.levels.tolist())


def draw_panel(axes: Axes, scene: Scene, layer: Layer, *, contours: bool = False) -> None:
    if isinstance(scene.support, Mesh):
        draw_mesh(axes, scene, layer)
    else:
        _draw_map(axes, scene, scene.support, layer, contours=contours)


def _draw_map(axes: Axes, scene: Scene, grid: GridAxes, layer: Layer, *, contours: bool) -> None:
    x, y = grid
    values = layer.values.reshape(grid.shape)
    uncertain = scene.uncertain.reshape(grid.shape) if scene.uncertain is not None and scene.is_hatched else None
    if scene.is_global:  # Mollweide's projection takes radians, from −π to π
        x, order = np.unique(centred_angle(x), return_index=True)
        x = np.radians(np.append(x, min(x[0] + FULL_TURN, FULL_TURN / 2)))
        y = np.radians(y)
        values = values[:, np.append(order, order[0])]
        uncertain = None if uncertain is None else uncertain[:, np.append(order, order[0])]
    axes.set_facecolor(UNKNOWN_COLOUR if np.isfinite(values).any() else "#f3f3f3")
    edges = [np.r_[axis[0], (axis[1:] + axis[:-1]) / 2, axis[-1]] for axis in (x, y)]
    axes.pcolormesh(*edges, values, rasterized=True, **colour_scale(layer))
    if contours and np.isfinite(values).any() and np.nanmin(values) < np.nanmax(values):
        axes.contour(x, y, values, layer.contour_levels, colors="white", linewidths=0.5, alpha=0.6, linestyles="solid")
    if uncertain is not None:
        hatching = axes.contourf(x, y, uncertain, [0.5, 1.5], colors="none", hatches=["////"])
        hatching.set(edgecolor=HATCH_COLOUR, linewidth=0)
    for glyphs in scene.glyphs:
        pieces = scene.surface.coordinates(glyphs.reshape(-1, 3)).reshape(-1, 2, 2)
        _draw_lines(axes, scene, _on_map(scene, grid, pieces), GLYPH_COLOUR)
    if scene.coast is not None:
        _draw_lines(axes, scene, _on_map(scene, grid, scene.coast), COAST_COLOUR, width=0.4)
    if scene.outlines is not None:
        _draw_lines(axes, scene, _on_map(scene, grid, scene.outlines), OUTLINE_COLOUR)
    if scene.points is not None:
        extent = np.array([np.ptp(x), np.ptp(y)])
        is_stretched = isinstance(scene.surface, Cylinder)
        draw_markers(axes, _on_map(scene, grid, scene.points), layer, extent if is_stretched else extent.max())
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


def _draw_lines(axes: Axes, scene: Scene, pieces: Array, colour: str, width: float = LINE_WIDTH) -> None:
    """Those that cross the seam are left out."""
    turn = 2 * np.pi if scene.is_global else scene.surface.period or np.inf
    whole = np.abs(pieces[:, 0, 0] - pieces[:, 1, 0]) < turn / 2
    pieces = pieces[whole]
    if scene.is_global:  # the projection would take each piece by itself, for many seconds in all
        pieces = (axes.transData - axes.transAxes).transform(pieces.reshape(-1, 2)).reshape(pieces.shape)
    lines = line_collection(pieces, colour, width)
    lines.set_transform(axes.transAxes if scene.is_global else axes.transData)
    axes.add_collection(lines, autolim=False)


def _label_axes(axes: Axes, scene: Scene, grid: GridAxes) -> None:
    x, y = grid
    first, second = axis_titles(scene.surface)
    if isinstance(scene.surface, Plane) and scene.surface.crs is not None and is_placed(scene.surface.crs):
        first += f" in {crs_name(scene.surface.crs)}".replace("$", "")
    axes.set(
        xlim=(x[0], x[-1]),
        ylim=(y[-1], y[0]) if points_down(scene.surface) else (y[0], y[-1]),
        xlabel=first,
        ylabel=second,
    )
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=6)
    aspect = 1 / max(np.cos(np.radians(y.mean())), _NARROWEST_DEGREE) if scene.is_geographic else 1.0
    has_true_scale = scene.is_geographic or not scene.surface.period
    if has_true_scale and 1 / MOST_STRETCHED < aspect * np.ptp(y) / np.ptp(x) < MOST_STRETCHED:
        axes.set_aspect(aspect)
