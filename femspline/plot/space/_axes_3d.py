"""What locates a three-dimensional picture: a labelled graticule, or axes along a box around the surface."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...support.arrays import Array
from ...support.vectors import norm, unit
from ...surfaces import POLE, Cylinder, GridAxes, Plane, Sphere, centred_angle
from ..scenes import ALL_LONGITUDES, Scene, axis_titles, degree_texts, points_down, round_ticks

_GLOBE_STEP = 30  # degrees
_CURVE_STEPS = 180  # along a line of the graticule
# In the unit ball:
_TICK = 0.018
_LETTER = 0.0115  # half a letter's width
_HALF_LINE = 0.03  # half a line's height, with a gap
_SHORTEST_AXIS = 0.25  # as it is seen; a shorter one has no room for labels
_ROOM_PER_TICK = 0.3


class Label(NamedTuple):
    position: Array
    text: str


class Guides(NamedTuple):
    """The graticule, the ticks and the labels of a 3-D view, with their positions in the unit ball."""

    graticule: Array
    """Segments on the surface."""
    ticks: Array
    """Segments beside it."""
    labels: list[Label]


_NO_SEGMENTS = np.zeros((0, 2, 3))


def guides(
    scene: Scene, on_surface: Callable[[Array], Array], placed: Callable[[Array], Array], box: Array, view: Array
) -> Guides:
    """``on_surface`` takes points into the unit ball, and ``placed`` positions, such as the ``box``'s two corners."""
    grid = scene.support
    if not isinstance(grid, GridAxes) or not isinstance(scene.surface, Sphere | Plane | Cylinder):
        return _box_axes(placed, box, view)
    if scene.is_global:
        whole = GridAxes(np.array([-180.0, 180.0]), np.array([-POLE, POLE]))
        ticks = [np.arange(-180, 180, _GLOBE_STEP), np.arange(_GLOBE_STEP - POLE, POLE, _GLOBE_STEP)]
        return Guides(_graticule(on_surface, whole, ticks), _NO_SEGMENTS, [])
    if isinstance(scene.surface, Cylinder):
        return _wall_axes(scene.surface, on_surface, grid, view)
    return _map_axes(scene, on_surface, grid, view)


def _graticule(on_surface: Callable[[Array], Array], grid: GridAxes, ticks: list[Array]) -> Array:
    along_first, along_second = (np.linspace(axis[0], axis[-1], _CURVE_STEPS + 1) for axis in grid)
    meridians = np.stack(np.broadcast_arrays(ticks[0][:, None], along_second), axis=-1)
    parallels = np.stack(np.broadcast_arrays(along_first, ticks[1][:, None]), axis=-1)
    lines = on_surface(np.concatenate([meridians, parallels]).reshape(-1, 2)).reshape(-1, _CURVE_STEPS + 1, 3)
    return np.stack([lines[:, :-1], lines[:, 1:]], axis=2).reshape(-1, 2, 3)


def _ticked(feet: Array, outward: Array, texts: list[str], view: Array, title: str = "") -> tuple[Array, list[Label]]:
    """Ticks that stand on these feet, their labels clear of them, and a title beyond those."""
    outward = np.broadcast_to(outward, feet.shape)
    seen = unit(outward @ view[:2].T)
    outward = seen @ view[:2]

    def clearance(text: str, direction: Array) -> float:
        return float(np.abs(direction) @ [_LETTER * (len(text) + 1), _HALF_LINE])

    gaps = np.array([clearance(text, direction) for text, direction in zip(texts, seen, strict=True)])
    labels = list(map(Label, feet + outward * (_TICK + gaps)[:, None], texts))
    if title and len(feet):
        middle = len(feet) // 2
        gap = _TICK + 2 * gaps.max() + clearance(title, seen[middle])
        labels.append(Label((feet[0] + feet[-1]) / 2 + outward[middle] * gap, title))
    return np.stack([feet, feet + _TICK * outward], axis=1), labels


def _joined(graticule: Array, sides: list[tuple[Array, list[Label]]]) -> Guides:
    ticks = np.concatenate([_NO_SEGMENTS, *(segments for segments, _ in sides)])
    return Guides(graticule, ticks, [label for _, labels in sides for label in labels])


def _count(length: float) -> int:
    return max(2, round(length / _ROOM_PER_TICK))


def _figures(ticks: Array) -> list[str]:
    return [f"{tick + 0.0:.10g}" for tick in ticks]


def _map_axes(scene: Scene, on_surface: Callable[[Array], Array], grid: GridAxes, view: Array) -> Guides:
    (west, east), (south, north) = ((axis[0], axis[-1]) for axis in grid)
    # On the globe, meridians are labelled on the edge that is farther from a pole, where they are apart.
    edge, far_edge = (north, south) if scene.is_geographic and south + north < -POLE else (south, north)
    is_cap = scene.is_geographic and east - west > ALL_LONGITUDES
    outline = on_surface(np.column_stack([np.linspace(west, east, _CURVE_STEPS), np.full(_CURVE_STEPS, edge)]))
    side = on_surface(np.array([[west, south], [west, north]]))
    counts = _count(norm(np.diff(outline, axis=0)).sum()), _count(float(norm(side[1] - side[0])))
    first = round_ticks(west, east, counts[0] // 2 if is_cap else counts[0], in_degrees=scene.is_geographic)
    second = round_ticks(south, north, counts[1] + 1, in_degrees=scene.is_geographic)
    if is_cap:
        first = first[first < first[0] + 360]
        second = second[(np.abs(second) < POLE) & (second != edge)]

    def beside(points: Array, inward: list[float]) -> tuple[Array, Array]:
        feet = on_surface(points)
        return feet, feet - on_surface(points + inward)

    texts = [degree_texts(centred_angle(first), "EW"), degree_texts(second, "NS")]
    titles = ["", ""]
    if not scene.is_geographic:
        texts = [_figures(first), _figures(second)]
        titles = axis_titles(scene.surface)
    labelled = second[np.abs(second) < POLE] if scene.is_geographic else second
    bottom = beside(np.column_stack([first, np.full(len(first), edge)]), [0, (far_edge - edge) / _CURVE_STEPS])
    left = beside(np.column_stack([np.full(len(labelled), west), labelled]), [(east - west) / _CURVE_STEPS, 0])
    texts[1] = [text for text, tick in zip(texts[1], second, strict=True) if tick in labelled]
    sides = [_ticked(*bottom, texts[0], view, titles[0]), _ticked(*left, texts[1], view, titles[1])]
    return _joined(_graticule(on_surface, grid, [first, second]), sides)


def _wall_axes(surface: Cylinder, on_surface: Callable[[Array], Array], grid: GridAxes, view: Array) -> Guides:
    """Depths along the left of the wall as it is seen, and angles along its near lower rim."""
    bottom = grid.second[-1 if points_down(surface) else 0]
    rim = on_surface(np.column_stack([grid.first, np.full(len(grid.first), bottom)]))
    leftmost = grid.first[(rim @ view[0]).argmin()]
    heights = round_ticks(grid.second[0], grid.second[-1], 6)
    feet = on_surface(np.column_stack([np.full(len(heights), leftmost), heights]))
    sides = [_ticked(feet, -view[0], _figures(heights), view, axis_titles(surface)[1])]

    angles = round_ticks(grid.first[0], grid.first[-1], 8, in_degrees=True)
    angles = angles[angles < angles[0] + 360]
    feet = on_surface(np.column_stack([angles, np.full(len(angles), bottom)]))
    near = unit(feet - rim.mean(axis=0)) @ view[2] > 0.3  # noqa: PLR2004 (not so near the edge that they crowd)
    sides.append(_ticked(feet[near], -view[1], [f"{angle:g}°" for angle in angles[near]], view))
    return _joined(_graticule(on_surface, grid, [angles, heights]), sides)


def _box_axes(placed: Callable[[Array], Array], box: Array, view: Array) -> Guides:
    """For each of x, y and z, the edge of the box that is seen lowest, or leftmost, so that it clears the surface."""
    sides = []
    for axis, name in enumerate("xyz"):
        starts = np.array(
            [[box[(choice >> (other - axis - 1) % 3) & 1, other] for other in range(3)] for choice in range(4)]
        )
        starts[:, axis] = box[0, axis]
        step = np.eye(3)[axis] * (box[1, axis] - box[0, axis])
        seen = (placed(starts[0] + step) - placed(starts[0])) @ view[:2].T
        if norm(seen) < _SHORTEST_AXIS:
            continue
        across = unit(np.array([seen[1], -seen[0]]))
        across *= -1 if across @ [0.5, 1.0] > 0 else 1
        outward = across @ view[:2]
        start = starts[(placed(starts) @ outward).argmax()]
        ticks = round_ticks(box[0, axis], box[1, axis], _count(float(norm(seen))))
        feet = placed(start + np.outer(ticks - box[0, axis], np.eye(3)[axis]))
        segments, labels = _ticked(feet, outward, _figures(ticks), view, name)
        sides.append((np.concatenate([segments, placed(np.array([[start, start + step]]))]), labels))
    return _joined(_NO_SEGMENTS, sides)
