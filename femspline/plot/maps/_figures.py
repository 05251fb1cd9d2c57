"""A whole scene as a matplotlib figure: the panels' arrangement, their legends, and the file."""

from __future__ import annotations

import io
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, TypeAlias

import numpy as np

from ...support.arrays import Array
from ...support.errors import InputError
from ...surfaces import Mesh
from ..scenes import Look, Scene
from ._artists import TEXT_SIZE, Style
from ._legends import add_legend, add_remarks
from ._map_axes import is_whole_globe, true_aspect
from ._map_panel import draw_panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from PIL.Image import Image as Picture

FigureMaker: TypeAlias = "Callable[..., Figure]"

FRAME_DPI = 90  # of one picture among many
_DPI = 150
_VECTOR_DPI = 300  # of the field's image within a .pdf or an .svg
_LONGEST_SIDE = 6.2  # inches, of a map that stands alone
_WIDE_MAP = 7.6  # the width of one that is flatter than the next
_STACKED = 0.7  # flatter maps go one above the other
_BAR_BELOW = 0.33  # and still flatter ones have no room for a colour bar beside them
_ROW_OF_MAPS = 9.6  # the width of several together
_MARGINS = (1.5, 0.65)  # what a panel's axes and legend add to its width and height
_LINE = 0.14  # the height of a remark
_KEPT_AS_TEXT = {"svg.fonttype": "none", "pdf.fonttype": 42, "svg.hashsalt": "femspline"}


def map_shape(scene: Scene) -> float:
    """Return a panel's height over its width."""
    if isinstance(scene.support, Mesh):
        return 0.9
    if scene.is_global:
        return 0.5
    x, y = scene.support
    if (aspect := true_aspect(scene, scene.support)) is not None:
        return aspect * np.ptp(y) / np.ptp(x)
    return 1.3 if scene.surface.period or np.ptp(y) > np.ptp(x) else 0.3


def new_figure(
    scene: Scene, rows: int, columns: int, inches: tuple[float, float], dpi: float, maker: FigureMaker | None = None
) -> tuple[Figure, Array]:
    """``maker`` is pyplot's, for a window; otherwise no global state is touched."""
    from matplotlib.figure import Figure

    figure = (maker or Figure)(figsize=inches, dpi=dpi, layout="compressed")
    options = {"projection": "mollweide"} if scene.is_global else {}
    return figure, figure.subplots(rows, columns, squeeze=False, subplot_kw=options)


def make_figure(scene: Scene, look: Look, maker: FigureMaker | None = None) -> Figure:
    shape = map_shape(scene)
    count = len(scene.layers)
    rows, columns = (count, 1) if shape < _STACKED else (1, count)
    width = min(_WIDE_MAP if shape < _STACKED else _LONGEST_SIDE, _ROW_OF_MAPS / columns, _LONGEST_SIDE / shape)
    legend_below = _MARGINS[1] * (shape < _BAR_BELOW)
    height = rows * (width * shape + _MARGINS[1] + legend_below) + _LINE * (len(scene.remarks) + 2 * bool(scene.title))
    inches = look.inches(columns * (width + _MARGINS[0]), height)
    figure, panels = new_figure(scene, rows, columns, inches, look.dpi or _DPI, maker)
    draw_panels(list(panels.ravel()), scene)
    return figure


def checked_axes(ax: Axes | Sequence[Axes]) -> list[Axes]:
    from matplotlib.axes import Axes

    panels = list(np.ravel(np.asarray(ax, dtype=object)))
    if not panels or not all(isinstance(panel, Axes) and panel.name not in ("3d", "polar") for panel in panels):
        raise InputError(f"ax must be matplotlib's flat axes, or a list with one for each panel; got {ax!r}.")
    return panels


def draw_panels(panels: list[Axes], scene: Scene) -> None:
    """Draw each layer with its legend."""
    if len(panels) != len(scene.layers):
        raise InputError(
            f"The picture has {len(scene.layers)} panel(s), and ax has {len(panels)}. Give one for each of: "
            f"{'; '.join(layer.label for layer in scene.layers)}."
        )
    if any(map(is_whole_globe, panels)) and not scene.is_global:
        raise InputError("Those axes show the whole globe, and the picture does not. Give region=(-180, 180, -90, 90).")
    for number, (panel, layer) in enumerate(zip(panels, scene.layers, strict=True)):
        draw_panel(panel, scene, layer, is_main=number == 0)
        is_below = map_shape(scene) < _BAR_BELOW
        add_legend([panel], layer, is_below=is_below, shrink=0.6 if is_below else 0.85)
    is_mesh = isinstance(scene.support, Mesh)
    add_remarks(panels[0], [remark.replace("Hatched", "Faded") if is_mesh else remark for remark in scene.remarks])
    if scene.title:
        panels[0].set_title(scene.title, loc="left", fontsize=TEXT_SIZE + 2, parse_math=False)


def save_figure(figure: Figure, target: Path | BinaryIO, kind: str, look: Look, *, is_cropped: bool = True) -> None:
    """Write a figure with its text as text. Unless the user gave its size, its blank margins are cut off."""
    from matplotlib import rc_context

    dpi = look.dpi or (_VECTOR_DPI if kind in ("pdf", "svg") else figure.dpi)
    crop: Style = {"bbox_inches": "tight", "pad_inches": 0.06} if is_cropped and look.width is None else {}
    with rc_context(_KEPT_AS_TEXT):
        figure.savefig(target, format=kind, dpi=dpi, **crop)


def render_map(scene: Scene, look: Look, *, is_cropped: bool = True) -> Picture:
    """The frames of a film are not cropped, so that all have one size."""
    look = replace(look, dpi=look.dpi or FRAME_DPI)
    return figure_picture(make_figure(scene, look), look, is_cropped=is_cropped)


def figure_picture(figure: Figure, look: Look, *, is_cropped: bool) -> Picture:
    from PIL import Image

    file = io.BytesIO()
    save_figure(figure, file, "png", look, is_cropped=is_cropped)
    return Image.open(file).convert("RGB")
