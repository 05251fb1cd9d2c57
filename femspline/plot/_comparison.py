"""The figure of a comparison: truth or data, each prediction and each error, on shared colour scales."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ..support.arrays import Array, subsample
from ..support.atomic import staged
from ..support.sources import Source
from ..surfaces import Mesh, Surface
from .maps import add_legend, draw_panel, map_shape, new_figure, save_figure
from .scenes import Layer, Look, Scene, SceneOptions, add_coast_and_outlines, colour_limits, field_layer, picture_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DOTS = 6000  # in a panel; more would merge
_PANEL_WIDTH = 3.4  # inches
_MARGINS = (0.4, 1.25)  # what axes, titles and colour bars add to a panel
_PANEL_VERTICES = 8000  # a panel is under 400 pixels wide,
_PANEL_NODES = 50_000  # so these are enough


class Samples(NamedTuple):
    points: Array
    values: Array


class Outcome(NamedTuple):
    """What one method made of the data."""

    field: Callable[[Array], ArrayLike]
    """A function that gives the method's prediction at points."""
    errors: Array
    """At the tested points."""
    rmse: float


def draw_comparison(
    path: Source,
    surface: Surface,
    name: str,
    data: Samples,
    tested: Samples,
    outcomes: dict[str, Outcome],
    *,
    is_truth: bool,
) -> None:
    """``tested`` is a known field, whose errors are drawn as fields too, or else the held-out data."""
    if isinstance(surface, Mesh):
        scene = Scene(surface, surface.triangulate(tested.points, _PANEL_VERTICES), [], contours=False)
    else:
        scene = Scene(surface, picture_axes(surface, tested.points, nodes=_PANEL_NODES), [], contours=False)
    add_coast_and_outlines(scene, SceneOptions(), surface)
    nodes = scene.nodes()
    _, nearest = cKDTree(surface.embed(tested.points)).query(surface.embed(nodes))
    blank = np.full(len(nodes), np.nan)
    reach = max((colour_limits(np.abs(outcome.errors))[1] for outcome in outcomes.values()), default=1.0)
    value_scale = replace(field_layer(name, tested.values), values=blank)
    error_label = "prediction − truth" if is_truth else "held-out prediction − data"
    error_scale = Layer(error_label, blank, (-reach, reach), is_signed=True)

    columns = 1 + len(outcomes)
    width = _PANEL_WIDTH / max(map_shape(scene), 1.0)
    inches = columns * (width + _MARGINS[0]), 2 * (width * map_shape(scene) + _MARGINS[1])
    figure, (top, bottom) = new_figure(scene, 2, columns, inches, dpi=110)
    if is_truth:
        _panel(top[0], scene, "truth and data", replace(value_scale, values=tested.values[nearest]), data)
    else:
        _panel(top[0], scene, "data", value_scale, data)
    bottom[0].set_axis_off()
    for column, (label, outcome) in enumerate(outcomes.items(), 1):
        _panel(top[column], scene, label, replace(value_scale, values=np.ravel(outcome.field(nodes))))
        title = f"RMSE {outcome.rmse:.3g}"
        if is_truth:
            _panel(bottom[column], scene, title, replace(error_scale, values=outcome.errors[nearest]))
        else:
            _panel(bottom[column], scene, title, error_scale, Samples(tested.points, outcome.errors))
    all_errors = np.concatenate([np.zeros(0), *(outcome.errors for outcome in outcomes.values())])
    for row, scale, values in ((top, value_scale, tested.values), (bottom, error_scale, all_errors)):
        add_legend(list(row), replace(scale, values=values), is_below=True, shrink=0.7 * min(1, 2 / len(row)))
    with staged(path) as draft:
        save_figure(figure, draft, draft.suffix[1:].lower(), Look())


def _panel(axes: Axes, scene: Scene, title: str, layer: Layer, dots: Samples | None = None) -> None:
    if dots is not None:
        layer = replace(layer, data=subsample(dots.values, _MOST_DOTS))
        scene = replace(scene, points=subsample(dots.points, _MOST_DOTS))
    draw_panel(axes, replace(scene, layers=[layer]), layer)
    axes.set_title(title, fontsize=10, parse_math=False)
    axes.set(xlabel="", ylabel="")
    axes.tick_params(labelsize=7)
