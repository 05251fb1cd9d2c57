"""Meridians and parallels on a projected map, whose own axes say nothing of where on the globe it lies."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...gis import is_placed, longitude_latitude, transform
from ...support.arrays import Array, finite_rows
from ...support.vectors import norm
from ...surfaces import FULL_TURN, POLE, GridAxes, Plane, Surface, centred_angle
from ..scenes import comes_back, degree_texts, round_ticks, within
from ._artists import SMALL_TEXT_SIZE, Style, draw_segments, on_paper

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEAST_SPAN = 3.0  # degrees of latitude; a smaller map is read by its own coordinates
_PROBES = 41  # along each side, which find the degrees that the map covers
_STEPS = 400  # along a line
_LINES = 6  # of each kind, at most
_LONGEST_PIECE = 0.1  # of the map; a longer one has jumped the projection's seam
_LABEL_INSET = 0.035  # of the map
_LABELS_APART = 26.0  # typographic points
_COLOUR = "#6e6e6e"


def draw_graticule(axes: Axes, surface: Surface, grid: GridAxes) -> None:
    if not isinstance(surface, Plane) or not is_placed(surface.crs):
        return
    degrees = longitude_latitude(surface.crs)
    probes = GridAxes(*(np.linspace(axis[0], axis[-1], _PROBES) for axis in grid)).nodes()
    covered = transform(probes, surface.crs, degrees)
    covered = covered[finite_rows(covered)]
    if not len(covered) or np.ptp(covered[:, 1]) < _LEAST_SPAN:
        return
    middle = np.degrees(np.angle(np.exp(1j * np.radians(covered[:, 0])).mean()))
    west, east = middle + np.quantile(centred_angle(covered[:, 0] - middle), [0, 1])
    if east - west > FULL_TURN * (1 - 4 / _PROBES):  # a pole or the whole globe
        west, east = -FULL_TURN / 2, FULL_TURN / 2
    south, north = np.quantile(covered[:, 1], [0, 1])
    spans = np.linspace(west, east, _STEPS), np.linspace(south, north, _STEPS)
    labels: list[Array] = []
    for kind, letters in enumerate(("EW", "NS")):
        ticks = round_ticks(spans[kind][0], spans[kind][-1], _LINES, in_degrees=True)
        ticks = ticks[np.abs(ticks) < POLE] if kind else ticks[ticks < ticks[:1] + FULL_TURN]
        lines = np.stack(np.broadcast_arrays(ticks[:, None], spans[1 - kind])[:: 1 - 2 * kind], axis=-1)
        on_map = transform(lines.reshape(-1, 2), degrees, surface.crs)
        is_sound = comes_back(surface, on_map, lines.reshape(-1, 2))
        on_map = np.where(is_sound[:, None], on_map, np.nan).reshape(lines.shape)
        pieces = np.stack([on_map[:, :-1], on_map[:, 1:]], axis=2).reshape(-1, 2, 2)
        is_short = norm(pieces[:, 1] - pieces[:, 0]) < _LONGEST_PIECE * np.ptp(grid.first)
        draw_segments(axes, pieces[is_short], _COLOUR, name=f"graticule-{letters}", width=0.3)
        for line, text in zip(on_map, degree_texts(centred_angle(ticks), letters), strict=True):
            _label(axes, grid, line, text, labels, is_meridian=not kind)


def _label(axes: Axes, grid: GridAxes, line: Array, text: str, taken: list[Array], *, is_meridian: bool) -> None:
    """Name a parallel at its left, and a meridian where it leaves the map: at the top, unless a pole is there."""
    inner = GridAxes(*(axis[[0, -1]] + np.ptp(axis) * _LABEL_INSET * np.array([1, -1]) for axis in grid))
    line = line[within(inner, None, line)]
    if not len(line):
        return
    shares = (line - [axis.mean() for axis in grid]) / [np.ptp(axis) for axis in grid]
    place = line[np.argmax(np.abs(shares).max(axis=1) + shares[:, 1] / 4 if is_meridian else -shares[:, 0])]
    seen = on_paper(axes, axes.transData, place)
    if all(norm(seen - other) > _LABELS_APART for other in taken):
        taken.append(seen)
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.8}
        style: Style = {"ha": "center", "va": "center", "size": SMALL_TEXT_SIZE - 1, "in_layout": False, "zorder": 4}
        axes.text(place[0], place[1], text, bbox=box, gid="graticule-label", **style)
