"""One layer of a scene on matplotlib's axes: a world or regional map, the unrolled cylinder, or a mesh."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...support.arrays import Array
from ...surfaces import FULL_TURN, GridAxes, Mesh, centred_angle
from ..scenes import (
    COAST_COLOUR,
    HATCH_COLOUR,
    OUTLINE_COLOUR,
    UNKNOWN_COLOUR,
    ArrowKey,
    Layer,
    Scene,
    within,
)
from ._artists import TEXT_SIZE, Style, colour_scale, draw_markers, draw_segments, on_paper
from ._contour_lines import draw_contours
from ._graticule import draw_graticule
from ._map_axes import add_scale_bar, is_whole_globe, map_coordinates, set_up_axes
from ._mesh_view import draw_mesh
from ._relief import shaded_colours

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_panel(axes: Axes, scene: Scene, layer: Layer, *, is_main: bool = False) -> None:
    """Draw one layer. Only the main panel has the glyphs, the contours, the hatching, the relief and the scale bar."""
    if isinstance(scene.support, Mesh):
        draw_mesh(axes, scene, layer, is_main=is_main)
        return
    grid = scene.support
    set_up_axes(axes, scene, grid)
    x, y, columns = _columns_and_rows(axes, grid)
    values = layer.values.reshape(grid.shape)[:, columns]
    _draw_field(axes, x, y, values, layer, has_relief=is_main and scene.relief)
    if axes.name == "rectilinear":  # cartopy's axes have a graticule of their own
        draw_graticule(axes, scene.surface, grid)
    _draw_lines(axes, scene if is_main else replace(scene, glyphs=[]), grid, layer)
    stations = np.zeros((0, 2))
    if scene.points is not None:
        stations = map_coordinates(axes, scene, grid, scene.points)
        draw_markers(axes, stations, layer)
        stations = stations[within(grid, scene.surface.period, scene.points)]
    if not is_main:
        return
    if scene.uncertain is not None and scene.is_hatched:
        uncertain = scene.uncertain.reshape(grid.shape)[:, columns]
        hatching = axes.contourf(x, y, uncertain, [0.5, 1.5], colors="none", hatches=["///"], zorder=1)
        hatching.set(edgecolor=HATCH_COLOUR, linewidth=0, hatch_linewidth=0.5, gid="hatching")
    covered = add_scale_bar(axes, scene, grid, stations)
    if scene.contours and np.isfinite(values).any() and np.nanmin(values) < np.nanmax(values):
        draw_contours(axes, x, y, values, layer, np.vstack([covered, on_paper(axes, axes.transData, stations)]))
    if scene.arrow_key is not None:
        _add_arrow_key(axes, scene, grid, scene.arrow_key, layer.glyph_colour)


def _columns_and_rows(axes: Axes, grid: GridAxes) -> tuple[Array, Array, Array]:
    """Return their coordinates on the axes, and which of the grid's columns each column is."""
    x, y = grid
    if not is_whole_globe(axes):
        return x, y, np.arange(len(x))
    x, order = np.unique(centred_angle(x), return_index=True)
    return np.radians(np.append(x, min(x[0] + FULL_TURN, FULL_TURN / 2))), np.radians(y), np.append(order, order[0])


def _draw_field(axes: Axes, x: Array, y: Array, values: Array, layer: Layer, *, has_relief: bool) -> None:
    """Draw the field as an image, even in a vector file, where a quarter of a million cells would be slow to open."""
    axes.set_facecolor(UNKNOWN_COLOUR if np.isfinite(values).any() else "#f3f3f3")
    edges = [np.r_[axis[0], (axis[1:] + axis[:-1]) / 2, axis[-1]] for axis in (x, y)]
    options: Style = {"rasterized": True, "gid": "field", "zorder": 0.5, "in_layout": False}
    if not has_relief:
        axes.pcolormesh(*edges, values, **options, **colour_scale(layer))
        return
    across = on_paper(axes, axes.transData, np.column_stack([x, np.full(len(x), y.mean())]))[:, 0]
    up = on_paper(axes, axes.transData, np.column_stack([np.full(len(y), x.mean()), y]))[:, 1]
    axes.pcolormesh(*edges, shaded_colours(layer, values, across, up), **options)


def _draw_lines(axes: Axes, scene: Scene, grid: GridAxes, layer: Layer) -> None:
    def draw(pieces: Array, colour: str, name: str, width: float, *, has_halo: bool) -> None:
        pieces = map_coordinates(axes, scene, grid, pieces)
        turn = 2 * np.pi if is_whole_globe(axes) else scene.surface.period or np.inf
        pieces = pieces[np.abs(pieces[:, 0, 0] - pieces[:, 1, 0]) < turn / 2]  # the others cross the seam
        transform = axes.transData
        if is_whole_globe(axes):  # the projection would subdivide each piece, for many seconds in all
            transform = axes.transAxes
            pieces = (axes.transData - transform).transform(pieces.reshape(-1, 2)).reshape(pieces.shape)
        draw_segments(axes, pieces, colour, name=name, width=width, has_halo=has_halo, transform=transform)

    if scene.coast is not None:
        draw(scene.coast, COAST_COLOUR, "coast", 0.35 if scene.is_global else 0.5, has_halo=True)
    if scene.outlines is not None:
        draw(scene.outlines, OUTLINE_COLOUR, "outlines", 0.7, has_halo=True)
    for number, glyphs in enumerate(scene.glyphs):
        pieces = scene.surface.coordinates(glyphs.reshape(-1, 3)).reshape(-1, 2, 2)
        draw(pieces, layer.glyph_colour, f"glyphs-{number}", 0.7, has_halo=layer.glyph_colour == OUTLINE_COLOUR)


def _add_arrow_key(axes: Axes, scene: Scene, grid: GridAxes, key: ArrowKey, colour: str) -> None:
    """Put it above the map, as long as such an arrow along the first axis at the map's centre."""
    centre = np.array([[0.0, 0.0] if is_whole_globe(axes) else [(axis[0] + axis[-1]) / 2 for axis in grid]])
    start = scene.surface.embed(centre)
    end = scene.surface.coordinates(start + key.length * scene.surface.frame(centre)[:, 0])
    ends = map_coordinates(axes, scene, grid, np.vstack([centre, end]))
    share = np.ptp((axes.transData - axes.transAxes).transform(ends)[:, 0])
    arrow = {"arrowstyle": "->", "color": colour, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 7}
    axes.annotate("", (1, 1.025), (1 - share, 1.025), xycoords="axes fraction", arrowprops=arrow)
    words: Style = {"ha": "right", "va": "center", "fontsize": TEXT_SIZE - 1, "parse_math": False}
    axes.text(0.99 - share, 1.025, key.text, transform=axes.transAxes, **words)
