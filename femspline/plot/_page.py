"""A scene, or a film of them, as one interactive HTML page that needs no network."""

import base64
import io
import json
from importlib.resources import files

import numpy as np

from ..support.arrays import Array
from ..surfaces import GridAxes
from ._colours import GLYPH_COLOUR, PLAIN_DOT_COLOUR, UNKNOWN_COLOUR
from ._maps import FRAME_DPI, make_figure
from ._markers import point_size, prominent
from ._scene import Film, Layer, Scene, axis_titles
from ._scene_3d import Lines, Scene3D, Stage, make_scene_3d

_RAMP_STEPS = 256  # colours, as many as the colour maps have
_DIGITS = 3  # after the first of the picture's span, in what the pointer reads out
_PANEL_PIXELS = 800  # across the unit ball, on a usual screen


def make_page(film: Film) -> str:
    scene = film.frames[0]
    model = make_scene_3d(scene)
    later = (_frame(frame, make_scene_3d(frame)) for frame in film.frames[1:])
    content = {
        "vertices": _packed(model.vertices, "<f4"),
        "faces": _packed(model.faces, "<u4"),
        "lines": _lines(model.lines),
        "view": model.view.tolist(),
        "shaded": model.shaded,
        "labels": [[*label.position, label.text] for label in model.guides.labels],
        "arrowKey": model.arrow_key and {**model.arrow_key._asdict(), "colour": GLYPH_COLOUR},
        "coordinates": _coordinates(scene, model.stage),
        "still": _still(scene, dpi=80),  # for a browser without WebGL
        "unknown": UNKNOWN_COLOUR,
        "scales": [_scale(layer) for layer in scene.layers],
        "times": film.times,
        "frames": [_frame(scene, model), *later],
    }
    return _filled("page.html", content)


def make_map_page(film: Film) -> str:
    """The flat map, which does not turn."""
    dpi = 130 if len(film.frames) == 1 else FRAME_DPI
    frames = [{"label": frame.layers[0].label, "picture": _still(frame, dpi)} for frame in film.frames]
    return _filled("map_page.html", {"times": film.times, "frames": frames})


def _filled(template: str, content: dict[str, object]) -> str:
    page, slider = (files(__package__).joinpath(name).read_text("utf-8") for name in (template, "slider.html"))
    # With no "<" left in it, a column's name cannot end the script element; the page shows it as text.
    script = json.dumps(content).replace("<", "\\u003c")
    return page.replace("<!--SLIDER-->", slider).replace("/*SCENE*/", script)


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


def _lines(lines: list[Lines]) -> list[dict[str, object]]:
    from matplotlib.colors import to_rgba

    return [
        {"positions": _packed(part.segments, "<f4"), "colour": to_rgba(part.colour, part.opacity)} for part in lines
    ]


def _scale(layer: Layer) -> dict[str, object]:
    from matplotlib.colors import to_hex

    low, high = layer.limits
    texts = layer.class_names or [f"{level:.10g}" for level in layer.levels]
    return {
        "offset": low,
        "span": high - low,
        "cyclic": layer.is_cyclic,
        "decimals": _decimals(high - low),
        "ramp": [to_hex(colour) for colour in layer.colours(np.linspace(low, high, _RAMP_STEPS))],
        "ticks": [[(level - low) / (high - low), text] for level, text in zip(layer.levels, texts, strict=True)],
        "classes": layer.class_names,
    }


def _frame(scene: Scene, model: Scene3D) -> dict[str, object]:
    points = np.empty((0, 3)) if model.points is None else model.points
    shown = np.isfinite(points[:, 0])
    return {
        "caption": model.caption,
        "points": _packed(points[shown], "<f4"),
        "lines": _lines(model.field_lines),
        "panels": [_panel(layer, points, shown) for layer in scene.layers],
    }


def _panel(layer: Layer, points: Array, shown: Array) -> dict[str, object]:
    from matplotlib.colors import to_rgba

    dot_size = point_size(int(shown.sum()))
    if layer.data is None:
        dots = np.tile(np.round(255 * np.array(to_rgba(PLAIN_DOT_COLOUR))), (shown.sum(), 1))
        dot_size /= 2
    else:
        dots = layer.colours(layer.data[shown], as_bytes=True)
    dots[:, 3] = 255 * prominent(points[shown], 2 * point_size(len(dots)) / _PANEL_PIXELS)  # read as a flag
    return {
        "label": layer.label,
        "dots": _packed(dots, "u1"),
        "dotSize": dot_size + 1,
        "dotsHaveValues": layer.data is not None,
        "values": _packed(layer.values - layer.limits[0], "<f4"),  # an offset would cost single precision its digits
    }
