"""What explains a picture's colours and marks: colour bars, the legend of classes, and remarks."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

from ..scenes import REMARK_COLOUR, Layer, number_texts
from ._artists import POINTS_PER_INCH, SMALL_TEXT_SIZE, TEXT_SIZE, colour_scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, FigureBase

_BAR_THICKNESS = 0.15  # inches
_LETTERS_PER_INCH = 14
_LINES_PER_INCH = 5
_ARROW_HEADS = {(False, False): "neither", (True, False): "min", (False, True): "max", (True, True): "both"}


def inches_of(axes: Axes) -> tuple[float, float]:
    """Return the width and the height of the part of the page that the axes fill."""
    box = axes.get_position().transformed(axes.figure.transSubfigure)
    return box.width / axes.figure.dpi, box.height / axes.figure.dpi


def add_legend(panels: list[Axes], layer: Layer, *, is_below: bool, shrink: float = 0.85) -> None:
    """Explain the colours of one or more panels, beside them or below."""
    width, height = inches_of(panels[0])
    if layer.class_names is not None:
        columns = -(-len(layer.class_names) // max(int(height * _LINES_PER_INCH), 1))
        _add_class_names(panels[-1], layer, loc="upper left", bbox_to_anchor=(1.0, 1.0), ncols=columns)
        return
    length = shrink * (width * len(panels) if is_below else height)
    place = {"location": "bottom" if is_below else "right", "pad": 0.03, "shrink": shrink}
    _add_colour_bar(panels[0].figure, layer, length, ax=panels, aspect=length / _BAR_THICKNESS, **place)


def legend_strip(layer: Layer, remarks: list[str], width: float, height: float, dpi: float) -> Figure:
    """Return a figure that holds the legend alone, to go under a 3-D view. Its size is in inches."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), dpi=dpi)
    if layer.class_names is None:
        bar = figure.add_axes((0.15, 0.72, 0.7, _BAR_THICKNESS / height))
        _add_colour_bar(figure, layer, 0.9 * width, cax=bar, orientation="horizontal")
    else:
        columns = max(int(width * _LETTERS_PER_INCH) // (max(map(len, layer.class_names)) + 7), 1)
        _add_class_names(figure, layer, loc="upper center", ncols=columns)
    text = textwrap.fill(" ".join(remarks), int(1.2 * width * _LETTERS_PER_INCH))
    figure.text(0.5, 0.05, text, ha="center", va="bottom", fontsize=SMALL_TEXT_SIZE, color=REMARK_COLOUR)
    return figure


def _add_colour_bar(figure: FigureBase, layer: Layer, length: float, **place: Any) -> None:  # noqa: ANN401 (matplotlib's)
    """An end is an arrow head if values lie beyond it."""
    from matplotlib import cm

    bar = figure.colorbar(cm.ScalarMappable(**colour_scale(layer)), extend=_ARROW_HEADS[layer.clipped_ends], **place)
    ticks = layer.ticks
    letters = int(length * _LETTERS_PER_INCH)
    needed = sum(len(text) + 3 for text in number_texts(ticks)) if bar.orientation == "horizontal" else 3 * len(ticks)
    ticks = ticks[:: 1 + needed // (letters + 1)]
    bar.set_ticks(ticks.tolist(), labels=number_texts(ticks))
    bar.minorticks_off()
    bar.set_label(textwrap.fill(layer.label, max(int(1.15 * letters), 20)), fontsize=TEXT_SIZE, parse_math=False)
    bar.ax.tick_params(labelsize=TEXT_SIZE - 1, length=2.5, width=0.6)
    bar.outline.set_linewidth(0.6)


def _add_class_names(owner: Axes | Figure, layer: Layer, **place: Any) -> None:  # noqa: ANN401 (matplotlib's)
    from matplotlib.patches import Patch

    names = layer.class_names or []
    swatches = [Patch(facecolor=colour) for colour in layer.colours(layer.ticks)]
    style = {"frameon": False, "fontsize": TEXT_SIZE - 1, "title_fontsize": TEXT_SIZE, "handlelength": 1.2}
    # The names are set afterwards, since a legend would leave out one that starts with an underscore.
    legend = owner.legend(swatches, ["class"] * len(names), title=layer.label, alignment="left", **style, **place)
    for text, name in zip([legend.get_title(), *legend.get_texts()], [layer.label, *names], strict=True):
        text.set(text=name, parse_math=False)


def add_remarks(axes: Axes, remarks: list[str]) -> None:
    """Write them in small print under a panel, and under its axis if it has one."""
    if not remarks:
        return
    letters = max(int(1.25 * inches_of(axes)[0] * _LETTERS_PER_INCH), 30)
    has_axis = axes.axison and axes.name == "rectilinear"
    axes.annotate(
        "\n".join(textwrap.fill(remark, letters) for remark in remarks),
        (0, 0),
        (0, -POINTS_PER_INCH / 16),
        xycoords=("axes fraction", axes.xaxis.label if has_axis else "axes fraction"),
        textcoords="offset points",
        va="top",
        fontsize=SMALL_TEXT_SIZE,
        color=REMARK_COLOUR,
        annotation_clip=False,
        gid="remarks",
    )
