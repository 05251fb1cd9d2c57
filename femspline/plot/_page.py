"""A scene as one interactive HTML page that needs no network."""

import base64
import io
import json
from importlib.resources import files
from typing import Any

import numpy as np

from .._checks import Array
from ._maps import make_figure
from ._scene import Layer, Scene
from ._solid import Solid, make_solid, point_size


def _packed(array: Array, kind: str) -> str:
    return base64.b64encode(np.ascontiguousarray(array, kind).tobytes()).decode()


def _colours(layer: Layer, values: Array) -> Array:
    from matplotlib import colormaps, colors

    scale = colors.Normalize(*layer.limits)
    return colormaps[layer.colormap].with_extremes(bad="#d9d9d9")(scale(np.ma.masked_invalid(values)), bytes=True)


def _panel(solid: Solid, layer: Layer, number: int, shown: Array) -> dict[str, Any]:
    from matplotlib import colors

    low, high = layer.limits
    dots = np.tile([127, 223, 255, 255], (shown.sum(), 1)) if layer.data is None else _colours(layer, layer.data[shown])
    return {
        "label": layer.label,
        "colours": _packed(_colours(layer, layer.values), "u1"),
        "dots": _packed(dots, "u1"),
        "dotSize": point_size(int(shown.sum())) * (0.5 if layer.data is None else 1) + 1,
        "ramp": [colors.to_hex(colour / 255) for colour in _colours(layer, np.linspace(low, high, 32))],
        "ticks": [[(level - low) / (high - low), f"{level:.10g}"] for level in layer.levels],
        "lines": [
            {
                "positions": _packed(lines.segments, "<f4"),
                "colour": colors.to_rgba(lines.colour, lines.opacity),
            }
            for lines in solid.lines[number]
        ],
    }


def make_page(scene: Scene) -> str:
    solid, still = make_solid(scene), io.BytesIO()
    points = np.empty((0, 3)) if solid.points is None else solid.points
    shown = np.isfinite(points[:, 0])
    make_figure(scene).savefig(still, format="png", dpi=80)
    content = {
        "vertices": _packed(solid.vertices, "<f4"),
        "faces": _packed(solid.faces, "<u4"),
        "points": _packed(points[shown], "<f4"),
        "view": solid.view.tolist(),
        "shaded": solid.shaded,
        "caption": solid.caption,
        "still": base64.b64encode(still.getvalue()).decode(),
        "panels": [_panel(solid, layer, number, shown) for number, layer in enumerate(scene.layers)],
    }
    # With no "<" left in it, a column's name cannot end the script element; the page shows it as text.
    return (
        files(__package__)
        .joinpath("page.html")
        .read_text("utf-8")
        .replace("/*SCENE*/", json.dumps(content).replace("<", "\\u003c"))
    )
