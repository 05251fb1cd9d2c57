"""The figure of a comparison: truth or data, each prediction and each error, on shared colour scales."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._checks import Array
from .._grids import grid_nodes
from ..io._atomic import staged
from ..surfaces import Mesh, Surface
from ._maps import add_colour_bar, draw_panel, new_figure
from ._scene import Layer, Scene, colour_limits, picture_axes

_MOST_DOTS = 6000


def draw_comparison(
    path: Any,
    surface: Surface,
    name: str,
    data: tuple[Array, Array],
    splits: list[Any],
    outcomes: dict[str, tuple[Any, Array]],
    known: bool,
) -> None:
    from scipy.spatial import cKDTree

    tested, truth = (np.concatenate([getattr(split, part) for split in splits]) for part in ("points", "values"))
    if isinstance(surface, Mesh):
        support: Any = surface.triangulate(tested, 8000)
        nodes = support.vertices
    else:
        support = picture_axes(surface, tested, None, 50_000)
        nodes = grid_nodes(support)
    limits, blank = colour_limits(truth), np.full(len(nodes), np.nan)
    reach = max((colour_limits(np.abs(errors))[1] for _, errors in outcomes.values()), default=1.0)
    value_scale = Layer(name, blank, limits)
    error_scale = Layer(
        "prediction − truth" if known else "held-out prediction − data", blank, (-reach, reach), "RdBu_r"
    )
    scene = Scene(surface, support, [value_scale], contours=False)
    figure, axes = new_figure(scene, 2, 1 + len(outcomes), 3.8)
    figure.set_figheight(figure.get_figheight() + 1.2)
    nearest = cKDTree(surface.embed(tested)).query(surface.embed(nodes))[1]

    def panel(
        target: Any, title: str, scale: Layer, field: Array = blank, dots: tuple[Array, Array] | None = None
    ) -> None:
        step = 1 + len(dots[0]) // _MOST_DOTS if dots else 1
        layer = replace(scale, values=field, data=dots[1][::step] if dots else None)
        draw_panel(target, replace(scene, layers=[layer], points=dots[0][::step] if dots else None), layer)
        target.set_title(title, fontsize=10, parse_math=False)
        target.set(xlabel="", ylabel="")
        target.tick_params(labelsize=7)

    panel(
        axes[0, 0],
        "truth and data" if known else "data",
        value_scale,
        truth[nearest] if known else blank,
        data,
    )
    axes[1, 0].set_axis_off()
    weights = np.concatenate([split.weights for split in splits])
    for column, (label, (model, errors)) in enumerate(outcomes.items(), 1):
        panel(axes[0, column], label, value_scale, np.ravel(model.predict(nodes)))
        title = f"RMSE {np.sqrt(np.average(errors**2, weights=weights)):.3g}"
        panel(
            axes[1, column],
            title,
            error_scale,
            errors[nearest] if known else blank,
            None if known else (tested, errors),
        )
    for row, scale in zip(axes, (value_scale, error_scale), strict=True):
        add_colour_bar(figure, list(row), scale, shrink=0.7 * min(1, 2 / len(row)))
    with staged(path) as draft:
        figure.savefig(draft, dpi=100)
