"""A scene as one interactive HTML page that needs no network."""

import base64
import io
import json
from importlib.resources import files

import numpy as np

from ..support.arrays import Array
from ._colours import PLAIN_DOT_COLOUR
from ._maps import make_figure
from ._scene import Layer, Scene, point_size
from ._scene_3d import Lines, make_scene_3d

_RAMP_STEPS = 32  # colours in the legend's gradient


def make_page(scene: Scene) -> str:
    model = make_scene_3d(scene)
    points = np.empty((0, 3)) if model.points is None else model.points
    shown = np.isfinite(points[:, 0])
    still = io.BytesIO()  # for a browser without WebGL
    make_figure(scene).savefig(still, format="png", dpi=80)
    content = {
        "vertices": _packed(model.vertices, "<f4"),
        "faces": _packed(model.faces, "<u4"),
        "points": _packed(points[shown], "<f4"),
        "view": model.view.tolist(),
        "shaded": model.shaded,
        "caption": model.caption,
        "still": base64.b64encode(still.getvalue()).decode(),
        "panels": [_panel(layer, lines, shown) for layer, lines in zip(scene.layers, model.lines, strict=True)],
    }
    # With no "<" left in it, a column's name cannot end the script element; the page shows it as text.
    script = json.dumps(content).replace("<", "\\u003c")
    return files(__package__).joinpath("page.html").read_text("utf-8").replace("/*SCENE*/", script)


def _packed(array: Array, kind: str) -> str:
    return base64.b64encode(np.ascontiguousarray(array, kind).tobytes()).decode()


def _panel(layer: Layer, lines: list[Lines], shown: Array) -> dict[str, object]:
    from matplotlib import colors

    low, high = layer.limits
    dot_size = point_size(int(shown.sum()))
    if layer.data is None:
        dots = np.tile(np.round(255 * np.array(colors.to_rgba(PLAIN_DOT_COLOUR))), (shown.sum(), 1))
        dot_size /= 2
    else:
        dots = layer.colours(layer.data[shown], as_bytes=True)
    ramp = layer.colours(np.linspace(low, high, _RAMP_STEPS), as_bytes=True)
    return {
        "label": layer.label,
        "colours": _packed(layer.colours(layer.values, as_bytes=True), "u1"),
        "dots": _packed(dots, "u1"),
        "dotSize": dot_size + 1,
        "ramp": [colors.to_hex(colour / 255) for colour in ramp],
        "ticks": [[(level - low) / (high - low), f"{level:.10g}"] for level in layer.levels],
        "lines": [
            {"positions": _packed(part.segments, "<f4"), "colour": colors.to_rgba(part.colour, part.opacity)}
            for part in lines
        ],
    }
