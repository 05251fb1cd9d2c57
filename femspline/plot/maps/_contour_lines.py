"""Labelled contours on a map.

matplotlib's own labels go on every loop, however crowded, and take seconds on a rough field. Here a label goes where
its line is straight and has room. All lengths are on the page, in typographic points.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Array
from ...support.vectors import norm
from ..scenes import Layer, ink_on, number_texts, spaced_labels
from ._artists import POINTS_PER_INCH, Style, on_paper

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FONT_SIZE = 6.5
_HALF_LETTER = 0.32 * _FONT_SIZE
_SHORTEST_LINE = 7.0  # a shorter loop is a speck
_SHORTEST_LABELLED = 4.0  # times the label's length
_STEP = 4.0  # between the places that are tried
_LEAST_STRAIGHTNESS = 0.85  # the chord under a label, over the length of the line there
_CLEARANCE = 7.0  # from markers and from the frame
_BETWEEN_LINES = 1000.0  # added to the running length, so that no label spans two lines


class _Lines(NamedTuple):
    """All the contours, one after another."""

    vertices: Array
    """In the axes' coordinates."""
    along: Array
    """The running length at each vertex."""
    starts: Array
    """The running length at which each line starts."""
    ends: Array
    """The running length at which each line ends."""
    level: Array
    """The number of each line's level."""

    def at(self, along: Array) -> Array:
        return np.column_stack([np.interp(along, self.along, column) for column in self.vertices.T])

    def line_at(self, along: Array) -> Array:
        return np.searchsorted(self.starts, along, side="right") - 1


def draw_contours(axes: Axes, x: Array, y: Array, values: Array, layer: Layer, obstacles: Array) -> None:
    """``obstacles`` are positions on the page that labels should keep clear of."""
    from matplotlib.collections import LineCollection

    levels = layer.contour_levels
    if (lines := _traced(axes, x, y, values, levels)) is None:
        return
    texts = number_texts(levels)
    half_widths = _HALF_LETTER * np.array([len(text) + 0.8 for text in texts])
    inks = ink_on(layer.colours(levels))
    centres = _label_places(axes, lines, half_widths, obstacles)
    level = lines.level[lines.line_at(centres)]
    before, after = centres - half_widths[level], centres + half_widths[level]
    pieces, piece_level = _cut(lines, before, after)
    collection = LineCollection(pieces, colors=inks[piece_level], linewidths=0.45, alpha=0.75, gid="contours", zorder=1)
    axes.add_collection(collection, autolim=False)

    start, end = lines.at(before), lines.at(after)
    run, rise = (on_paper(axes, axes.transData, end) - on_paper(axes, axes.transData, start)).T
    upright = (np.degrees(np.arctan2(rise, run)) + 90) % 180 - 90
    style: Style = {
        "ha": "center",
        "va": "center_baseline",
        "rotation_mode": "anchor",
        "clip_on": True,
        "in_layout": False,
    }
    for (across, up), angle, number in zip((start + end) / 2, upright, level, strict=True):
        axes.text(across, up, texts[number], rotation=angle, color=inks[number], size=_FONT_SIZE, **style)


def _traced(axes: Axes, x: Array, y: Array, values: Array, levels: Array) -> _Lines | None:
    import contourpy

    tracer = contourpy.contour_generator(x, y, np.ma.masked_invalid(values), line_type="ChunkCombinedOffset")
    traced: list[Any] = [(number, *tracer.lines(level)) for number, level in enumerate(levels)]
    found = [(number, points, offsets) for number, (points,), (offsets,) in traced if points is not None]
    if not found:
        return None
    vertices = np.vstack([points for _, points, _ in found])
    counts = np.concatenate([np.diff(offsets) for _, _, offsets in found]).astype(int)
    level = np.concatenate([np.full(len(offsets) - 1, number) for number, _, offsets in found])
    first = np.cumsum(counts) - counts
    steps = np.r_[0, norm(np.diff(on_paper(axes, axes.transData, vertices), axis=0))]
    steps[first] = _BETWEEN_LINES
    along = np.cumsum(steps)
    return _Lines(vertices, along, along[first], along[first + counts - 1], level)


def _label_places(axes: Axes, lines: _Lines, half_widths: Array, obstacles: Array) -> Array:
    """Return the running lengths at which labels stand, in rising order."""
    lengths = lines.ends - lines.starts
    half = half_widths[lines.level]
    counts = np.where(lengths > 2 * _SHORTEST_LABELLED * half, (lengths - 2 * half) // _STEP, 0).astype(int)
    line = np.repeat(np.arange(len(counts)), counts)
    half = half[line]
    along = lines.starts[line] + half + _STEP * (0.5 + np.arange(len(line)) - (np.cumsum(counts) - counts)[line])
    start, centre, end = (on_paper(axes, axes.transData, lines.at(along + side * half)) for side in (-1, 0, 1))
    straightness = norm(end - start) / (2 * half)
    frame = axes.bbox.get_points() * POINTS_PER_INCH / axes.figure.dpi
    is_open = np.minimum(centre - frame[0], frame[1] - centre).min(axis=1) > half + _CLEARANCE / 2
    is_open &= straightness > _LEAST_STRAIGHTNESS
    clearance = cKDTree(obstacles).query(centre)[0] - half if len(obstacles) else np.inf
    merit = straightness + 0.02 * np.log(lengths[line]) + 0.3 * np.minimum(clearance / _CLEARANCE, 1)
    chosen = spaced_labels(centre[is_open], half[is_open], lines.level[line[is_open]], merit[is_open])
    return np.sort(along[is_open][chosen])


def _cut(lines: _Lines, before: Array, after: Array) -> tuple[list[Array], Array]:
    """Return the pieces that remain when the lines are cut from each ``before`` to its ``after``, and their levels."""
    is_long = lines.ends - lines.starts > _SHORTEST_LINE
    starts = np.sort(np.r_[lines.starts[is_long], after])
    ends = np.sort(np.r_[lines.ends[is_long], before])
    along = np.union1d(lines.along, np.r_[before, after])
    vertices = lines.at(along)
    spans = zip(np.searchsorted(along, starts), np.searchsorted(along, ends), strict=True)
    return [vertices[first : last + 1] for first, last in spans], lines.level[lines.line_at(starts)]
