"""A scene as one interactive HTML page that needs no network."""

import base64
import html
import io
import json
from importlib.resources import files

import numpy as np

from ..support.arrays import Array
from ..surfaces import GridAxes
from ._colours import GLYPH_COLOUR, PLAIN_DOT_COLOUR
from ._maps import make_figure
from ._markers import point_size, prominent
from ._scene import Layer, Scene, axis_titles
from ._scene_3d import Lines, Stage, make_scene_3d

_RAMP_STEPS = 32  # colours in the legend's gradient
_DIGITS = 3  # after the first of the picture's span, in what the pointer reads out
_PANEL_PIXELS = 800  # across the unit ball, on a usual screen


def make_page(scene: Scene) -> str:
    model = make_scene_3d(scene)
    points = np.empty((0, 3)) if model.points is None else model.points
    shown = np.isfinite(points[:, 0])
    content = {
        "vertices": _packed(model.vertices, "<f4"),
        "faces": _packed(model.faces, "<u4"),
        "points": _packed(points[shown], "<f4"),
        "view": model.view.tolist(),
        "shaded": model.shaded,
        "caption": model.caption,
        "labels": [[*label.position, label.text] for label in model.guides.labels],
        "arrowKey": model.arrow_key and {**model.arrow_key._asdict(), "colour": GLYPH_COLOUR},
        "coordinates": _coordinates(scene, model.stage),
        "still": _still(scene, dpi=80),  # for a browser without WebGL
        "panels": [_panel(layer, lines, points, shown) for layer, lines in zip(scene.layers, model.lines, strict=True)],
    }
    # With no "<" left in it, a column's name cannot end the script element; the page shows it as text.
    script = json.dumps(content).replace("<", "\\u003c")
    return files(__package__).joinpath("page.html").read_text("utf-8").replace("/*SCENE*/", script)


def make_map_page(scene: Scene) -> str:
    """The flat map, which does not turn."""
    title = html.escape(scene.layers[0].label)
    image = f'<img src="data:image/png;base64,{_still(scene, dpi=130)}" alt="{title}" style="max-width: 100%">'
    return f'<!DOCTYPE html>\n<html lang="en"><meta charset="utf-8"><title>{title}</title>{image}</html>\n'


def _still(scene: Scene, dpi: int) -> str:
    picture = io.BytesIO()
    make_figure(scene).savefig(picture, format="png", dpi=dpi)
    return base64.b64encode(picture.getvalue()).decode()


def _coordinates(scene: Scene, stage: Stage) -> dict[str, object]:
    """What the page needs to name a vertex's place: a grid's axes, or the way back from the unit ball."""
    if isinstance(scene.support, GridAxes):
        way_back: dict[str, object] = {"axes": [axis.tolist() for axis in scene.support]}
        spans = np.array([np.ptp(axis) for axis in scene.support])
    else:
        way_back = {"centre": stage.centre.tolist(), "scale": stage.scale.tolist()}
        spans = 2 / stage.scale
    return {"names": axis_titles(scene.surface), "decimals": [_decimals(span) for span in spans], **way_back}


def _decimals(span: float) -> int:
    return int(np.clip(_DIGITS - np.floor(np.log10(span)), 0, 20))


def _packed(array: Array, kind: str) -> str:
    return base64.b64encode(np.ascontiguousarray(array, kind).tobytes()).decode()


def _panel(layer: Layer, lines: list[Lines], points: Array, shown: Array) -> dict[str, object]:
    from matplotlib import colors

    low, high = layer.limits
    dot_size = point_size(int(shown.sum()))
    if layer.data is None:
        dots = np.tile(np.round(255 * np.array(colors.to_rgba(PLAIN_DOT_COLOUR))), (shown.sum(), 1))
        dot_size /= 2
    else:
        dots = layer.colours(layer.data[shown], as_bytes=True)
    dots[:, 3] = 255 * prominent(points[shown], 2 * point_size(len(dots)) / _PANEL_PIXELS)  # read as a flag
    ramp = layer.colours(np.linspace(low, high, _RAMP_STEPS), as_bytes=True)
    return {
        "label": layer.label,
        "colours": _packed(layer.colours(layer.values, as_bytes=True), "u1"),
        "dots": _packed(dots, "u1"),
        "dotSize": dot_size + 1,
        "dotsHaveValues": layer.data is not None,
        "values": _packed(layer.values - low, "<f4"),  # an offset would cost single precision its digits
        "offset": low,
        "decimals": _decimals(high - low),
        "ramp": [colors.to_hex(colour / 255) for colour in ramp],
        "ticks": [[(level - low) / (high - low), f"{level:.10g}"] for level in layer.levels],
        "lines": [
            {"positions": _packed(part.segments, "<f4"), "colour": colors.to_rgba(part.colour, part.opacity)}
            for part in lines
        ],
    }
