"""The frame of a map: its shape, its axes and its scale bar."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...gis import EARTH_RADIUS, crs_name, is_placed, longitude_latitude, transform
from ...support.arrays import Array
from ...surfaces import FULL_TURN, GridAxes, Plane, Sphere, Surface, centred_angle, globe_radius, round_step
from ...text import length_unit
from ..scenes import MOST_STRETCHED, Scene, axis_titles, degree_texts, number_texts, points_down, round_ticks
from ._artists import SMALL_TEXT_SIZE, TEXT_SIZE, on_paper
from ._legends import inches_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GLOBE_PROJECTIONS = ("mollweide", "hammer", "aitoff", "lambert")  # matplotlib's own
_NARROWEST_DEGREE = 0.2  # a degree of longitude over one of latitude, however near the pole
_MOST_TICKS = 8
_ROOM_PER_TICK = 0.6  # inches, at least
_LETTER_WIDTH = 0.07
_BAR_SHARE = 0.28  # of the map's width, at most
_WIDEST_WITH_BAR = 150.0  # degrees
_EVEN_SCALE = 0.05  # a scale that varies by less over the map needs no latitude
_KILOMETRE = 1000.0
_CORNERS = {"lower left": (0, 0), "lower right": (1, 0), "upper left": (0, 1), "upper right": (1, 1)}
_BAR_BOX = (0.34, 0.09)  # of the map: about what a scale bar covers


def is_whole_globe(axes: Axes) -> bool:
    """Whether the axes are one of matplotlib's projections, which take radians from −π to π."""
    return axes.name in GLOBE_PROJECTIONS


def map_coordinates(axes: Axes, scene: Scene, grid: GridAxes, points: Array) -> Array:
    """Return the points in the turn that the map shows, and in its units."""
    if period := scene.surface.period:
        start = -period / 2 if is_whole_globe(axes) else (grid.first[0] + grid.first[-1] - period) / 2
        points = np.stack([start + (points[..., 0] - start) % period, points[..., 1]], axis=-1)
    return np.radians(points) if is_whole_globe(axes) else points


def true_aspect(scene: Scene, grid: GridAxes) -> float | None:
    """Return the length of a unit up the map over that of one across it; None if the map must be stretched."""
    x, y = grid
    aspect = 1 / max(np.cos(np.radians(y.mean())), _NARROWEST_DEGREE) if scene.is_geographic else 1.0
    has_true_scale = scene.is_geographic or not scene.surface.period
    return aspect if has_true_scale and 1 / MOST_STRETCHED < aspect * np.ptp(y) / np.ptp(x) < MOST_STRETCHED else None


def set_up_axes(axes: Axes, scene: Scene, grid: GridAxes) -> None:
    axes.tick_params(labelsize=TEXT_SIZE - 1, length=3, width=0.6)
    if is_whole_globe(axes):
        latitudes = np.arange(-60, 61, 30)
        axes.grid(color="#777777", alpha=0.4, linewidth=0.4)
        axes.set(xticklabels=[], yticks=np.radians(latitudes), yticklabels=degree_texts(latitudes, "NS"))
        axes.apply_aspect()
        return
    x, y = grid
    axes.set(xlim=(x[0], x[-1]), ylim=(y[-1], y[0]) if points_down(scene.surface) else (y[0], y[-1]))
    if (aspect := true_aspect(scene, grid)) is not None:
        axes.set_aspect(aspect)
    axes.apply_aspect()
    if axes.name != "rectilinear":  # cartopy's, whose frame is the user's to label
        return
    _write_ticks(axes, scene, grid)
    if not scene.is_geographic:
        first, second = axis_titles(scene.surface)
        if isinstance(scene.surface, Plane) and scene.surface.crs is not None and is_placed(scene.surface.crs):
            first += f" in {crs_name(scene.surface.crs)}"
        axes.set_xlabel(first, fontsize=TEXT_SIZE, parse_math=False)
        axes.set_ylabel(second, fontsize=TEXT_SIZE, parse_math=False)


def _write_ticks(axes: Axes, scene: Scene, grid: GridAxes) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    for axis, values, inches, letters in zip(
        (axes.xaxis, axes.yaxis), grid, inches_of(axes), ("EW", "NS"), strict=True
    ):
        letters_in_tick = max(map(len, number_texts(round_ticks(values[0], values[-1], _MOST_TICKS))))
        count = int(np.clip(inches / max(_ROOM_PER_TICK, _LETTER_WIDTH * (letters_in_tick + 3)), 2, _MOST_TICKS))
        is_angle = scene.is_geographic or (letters == "EW" and scene.surface.period == FULL_TURN)
        if is_angle and np.ptp(values) > FULL_TURN / 4:
            axis.set_ticks(round_ticks(values[0], values[-1], count + 1, in_degrees=True))
        else:
            axis.set_major_locator(MaxNLocator(count, steps=[1, 2, 5, 10], min_n_ticks=2 if count > 2 else 1))
        axis.set_major_formatter(FuncFormatter(_TickWriter(letters if scene.is_geographic else None)))
    if not scene.is_geographic and not points_down(scene.surface):  # long numbers take less room along the frame
        axes.tick_params(axis="y", labelrotation=90)
        for label in axes.get_yticklabels():
            label.set_verticalalignment("center")


class _TickWriter:
    """Writes one tick. A function within another could not be pickled with its figure."""

    def __init__(self, letters: str | None) -> None:
        self._letters = letters

    def __call__(self, tick: float, _: int | None = None) -> str:
        ticks = np.round([tick], 12)
        return (number_texts(ticks) if self._letters is None else degree_texts(centred_angle(ticks), self._letters))[0]


def add_scale_bar(axes: Axes, scene: Scene, grid: GridAxes, stations: Array) -> Array:
    """Put it in the corner with the fewest stations. Return positions on the page that it covers."""
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    if true_aspect(scene, grid) is None or (scale := _scale(scene, grid)) is None:
        return np.zeros((0, 2))
    width, text = scale
    seen = (axes.transData - axes.transAxes).transform(stations)
    corner = min(_CORNERS, key=lambda name: (np.abs(seen - _CORNERS[name]) < _BAR_BOX).all(axis=1).sum())
    thickness = 0.03 / inches_of(axes)[1]
    style = {"pad": 0.35, "borderpad": 0.6, "sep": 2, "label_top": True, "fontproperties": {"size": SMALL_TEXT_SIZE}}
    bar = AnchoredSizeBar(axes.get_xaxis_transform(), width, text, corner, size_vertical=thickness, **style)
    bar.patch.set(facecolor="white", edgecolor="none", alpha=0.85)
    bar.set(gid="scale-bar", in_layout=False)
    axes.add_artist(bar)
    covered = GridAxes(np.linspace(0, _BAR_BOX[0], 20), np.linspace(0, _BAR_BOX[1], 6)).nodes()
    return on_paper(axes, axes.transAxes, np.abs(_CORNERS[corner] - covered))


def _scale(scene: Scene, grid: GridAxes) -> tuple[float, str] | None:
    """Return a round length in the unit of the map's first axis, and in words. A wide map of the globe has none."""
    surface = scene.surface
    longest = _BAR_SHARE * np.ptp(grid.first)
    if not isinstance(surface, Sphere):
        metres = surface.unit_in_metres
        on_ground = _ground_scale(surface, grid)
        if metres and abs(on_ground - 1) > _EVEN_SCALE / 2:  # as in Mercator's projection
            length = round_step(longest * metres * on_ground)
            return length / (metres * on_ground), f"{_metres_in_words(length)} at the centre"
        if metres == 1:
            return round_step(longest), _metres_in_words(round_step(longest))
        return round_step(longest), f"{round_step(longest):,.12g} {length_unit(metres) if metres else ''}".strip()
    if np.ptp(grid.first) > _WIDEST_WITH_BAR:
        return None
    radius = globe_radius(surface)
    middle = grid.second.mean()
    widths = np.cos(np.radians([middle, grid.second[0], grid.second[-1]]))
    is_even = np.ptp(widths) < _EVEN_SCALE * widths[0]
    latitude = middle if is_even else np.round(middle)
    per_degree = np.radians(radius or EARTH_RADIUS) * np.cos(np.radians(latitude))
    length = round_step(longest * per_degree)
    where = "" if is_even else f" at {degree_texts(np.array([latitude]), 'NS')[0]}"
    planet = "" if radius or scene.coast is not None else " on the Earth"
    return length / per_degree, _metres_in_words(length) + where + planet


def _ground_scale(surface: Surface, grid: GridAxes) -> float:
    """Return the length on the ground of one across the middle of a projected map; 1 if that is not known."""
    if surface.crs is None or not is_placed(surface.crs) or (geod := surface.crs.get_geod()) is None:
        return 1.0
    step = np.ptp(grid.first) / 1000
    ends = np.array([grid.first.mean(), grid.second.mean()]) + np.array([[0, 0], [step, 0]])
    length = geod.line_length(*transform(ends, surface.crs, longitude_latitude(surface.crs)).T)
    return float(length / (step * (surface.unit_in_metres or 1.0))) if length > 0 else 1.0


def _metres_in_words(length: float) -> str:
    return f"{length / _KILOMETRE:,.12g} km" if length >= _KILOMETRE else f"{length:.12g} m"
