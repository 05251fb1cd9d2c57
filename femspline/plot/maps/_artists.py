"""What matplotlib's maps and its views of a mesh both draw."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ...support.arrays import Array
from ..scenes import HALO_COLOUR, PLAIN_DOT_COLOUR, SMALLEST_MARKER, Layer, ink_on, marker_diameters

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.transforms import Transform

Style: TypeAlias = dict[str, Any]
"""Keywords for one of matplotlib's functions."""

LINE_WIDTH = 0.7  # typographic points
TEXT_SIZE = 9.0
SMALL_TEXT_SIZE = 7.5
POINTS_PER_INCH = 72
_USUAL_PANEL = 5.5  # inches; a smaller one has smaller markers
_HALO_WIDTH = 0.9  # more than the line's
_NAME_OFFSET = np.array([12.0, 12.0])  # of a name from its marker
_NAME_ROOM = (60.0, 11.0)  # that a name takes
_RIM = 0.085  # of a marker's diameter


def colour_scale(layer: Layer) -> Style:
    return {"cmap": layer.palette, "norm": layer.norm}


def on_paper(axes: Axes, transform: Transform, positions: Array) -> Array:
    """Return where positions fall on the page, in typographic points."""
    return transform.transform(positions) * POINTS_PER_INCH / axes.figure.dpi


def draw_segments(
    axes: Axes,
    pieces: Array,
    colour: str,
    *,
    name: str,
    width: float = LINE_WIDTH,
    has_halo: bool = False,
    transform: Transform | None = None,
) -> None:
    """Draw (n, 2, 2) segments as one path. With a pale halo they show on dark colours too."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    if not len(pieces):
        return
    continues = np.r_[False, (pieces[1:, 0] == pieces[:-1, 1]).all(axis=1)]
    is_needed = np.column_stack([~continues, np.ones(len(pieces), bool)])
    codes = np.broadcast_to([Path.MOVETO, Path.LINETO], is_needed.shape)
    path = Path(pieces[is_needed], codes[is_needed])
    strokes = [(HALO_COLOUR, width + _HALO_WIDTH, f"{name}-halo")] * has_halo + [(colour, width, name)]
    for paint, thickness, gid in strokes:
        patch = PathPatch(path, fill=False, edgecolor=paint, linewidth=thickness, gid=gid, zorder=2)
        patch.set(capstyle="round", joinstyle="round", transform=transform or axes.transData, in_layout=False)
        axes.add_artist(patch)


def draw_markers(axes: Axes, positions: Array, layer: Layer) -> None:
    """Mark the data: in the colour of their value if the layer has those, and else as small plain dots."""
    scale = np.clip(max(axes.bbox.size) / axes.figure.dpi / _USUAL_PANEL, 0.55, 1.0)
    diameters = scale * marker_diameters(on_paper(axes, axes.transData, positions) / scale)
    if layer.data is None:
        diameters = np.maximum(diameters / 2, 0.7 * SMALLEST_MARKER)
        paint: Style = {"c": PLAIN_DOT_COLOUR, "edgecolors": HALO_COLOUR}
    else:
        paint = {"c": layer.data, "edgecolors": _rims(layer.colours(layer.data), diameters), **colour_scale(layer)}
    sizes: Style = {"s": diameters**2, "linewidths": 0.1 + _RIM * diameters}
    axes.scatter(positions[:, 0], positions[:, 1], gid="data", zorder=3, **sizes, **paint)
    if layer.data_names is not None:
        named = np.flatnonzero(layer.data_names != "")
        _write_names(axes, positions[named], layer.data_names[named])


def _rims(fills: Array, diameters: Array) -> Array:
    """Return RGBA that show on each fill, and so on the field around it. Those of crowded markers are fainter."""
    from matplotlib.colors import to_rgba_array

    inks, which = np.unique(ink_on(fills), return_inverse=True)
    rims = to_rgba_array(inks)[which]
    rims[:, 3] = np.interp(diameters, [SMALLEST_MARKER, 3 * SMALLEST_MARKER], [0.5, 0.9])
    return rims


def _write_names(axes: Axes, positions: Array, names: Array) -> None:
    """Each name goes toward the middle of the panel, and above the one before it if the two would meet."""
    places = on_paper(axes, axes.transData, positions)
    middle = on_paper(axes, axes.transAxes, np.array([0.5, 0.5]))
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1}
    leader = {"arrowstyle": "-", "linewidth": 0.6, "shrinkA": 0, "shrinkB": 2}
    taken: list[Array] = []
    for position, place, name in zip(positions, places, names, strict=True):
        inward = np.where(place < middle, 1, -1)
        offset = _NAME_OFFSET * inward
        while any((np.abs(place + offset - other) < _NAME_ROOM).all() for other in taken):
            offset = offset + [0, inward[1] * _NAME_ROOM[1] / 2]
        taken.append(place + offset)
        style: Style = {
            "ha": "left" if inward[0] > 0 else "right",
            "va": "center",
            "size": SMALL_TEXT_SIZE,
            "zorder": 4,
        }
        note = axes.annotate(name, position, offset, textcoords="offset points", bbox=box, arrowprops=leader, **style)
        note.set(parse_math=False, in_layout=False)
