"""A scene, or a film of them, as one interactive HTML page that needs no network."""

from __future__ import annotations

import base64
import io
import json
from dataclasses import replace
from importlib.resources import files
from typing import TYPE_CHECKING

import numpy as np

from ..support.arrays import Array
from ..surfaces import GridAxes
from .maps import FRAME_DPI, render_map
from .scenes import PLAIN_DOT_COLOUR, UNKNOWN_COLOUR, Film, Layer, Look, Scene, axis_titles, number_texts
from .space import Lines, Scene3D, Stage, make_scene_3d

if TYPE_CHECKING:
    from PIL.Image import Image as Picture

_RAMP_STEPS = 256  # colours, as many as the colour maps have
_DIGITS = 3  # after the first of the picture's span, in what the pointer reads out
_PANEL_PIXELS = 800  # across the unit ball, on a usual screen
_SIZE_STEPS = 16  # to a pixel, in the byte that holds a marker's size


def make_page(film: Film) -> str:
    scene = film.frames[0]
    model = make_scene_3d(scene)
    later = (_frame(frame, make_scene_3d(frame)) for frame in film.frames[1:])
    still = render_map(scene, Look(dpi=70))  # for a browser without WebGL
    content = {
        "vertices": _packed(model.vertices, "<f4"),
        "faces": None if isinstance(scene.support, GridAxes) else _packed(model.faces, "<u4"),  # a grid's follow
        "lines": _lines(model.lines),
        "view": model.view.tolist(),
        "shaded": model.shaded,
        "labels": [[*label.position, label.text] for label in model.guides.labels],
        "arrowKey": model.arrow_key and {**model.arrow_key._asdict(), "colour": model.glyph_colour},
        "coordinates": _coordinates(scene, model.stage),
        "still": image_address(still, is_lossy=True),
        "unknown": UNKNOWN_COLOUR,
        "scales": [_scale(layers) for layers in zip(*(frame.layers for frame in film.frames), strict=True)],
        "times": film.times,
        "frames": [_frame(scene, model), *later],
    }
    return _filled("page.html", content)


def make_map_page(film: Film, look: Look) -> str:
    """Return the flat map, which does not turn."""
    is_still = len(film.frames) == 1
    look = replace(look, dpi=look.dpi or (130 if is_still else FRAME_DPI))
    pictures = (render_map(frame, look, is_cropped=is_still) for frame in film.frames)
    frames = [
        {"label": frame.title or frame.layers[0].label, "picture": image_address(picture, is_lossy=not is_still)}
        for frame, picture in zip(film.frames, pictures, strict=True)
    ]
    return _filled("map_page.html", {"times": film.times, "frames": frames})


def image_address(picture: Picture, *, is_lossy: bool = False) -> str:
    """Return an address that holds the picture itself."""
    file = io.BytesIO()
    kind = "jpeg" if is_lossy else "png"
    picture.save(file, kind, **({"quality": 88, "subsampling": 0} if is_lossy else {}))
    return f"data:image/{kind};base64,{base64.b64encode(file.getvalue()).decode()}"


def _filled(template: str, content: dict[str, object]) -> str:
    page, slider = (files(__package__).joinpath(name).read_text("utf-8") for name in (template, "slider.html"))
    # With no "<" left in it, a column's name cannot end the script element; the page shows it as text.
    script = json.dumps(content).replace("<", "\\u003c")
    return page.replace("<!--SLIDER-->", slider).replace("/*SCENE*/", script)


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


def _scale(layers: tuple[Layer, ...]) -> dict[str, object]:
    """``layers`` are one panel's in all the frames."""
    from matplotlib.colors import to_hex

    layer = layers[0]
    low, high = layer.limits
    texts = layer.class_names or number_texts(layer.ticks)
    return {
        "low": low,
        "high": high,
        "logarithmic": layer.is_logarithmic,
        "cyclic": layer.is_cyclic,
        "clipped": np.any([each.clipped_ends for each in layers], axis=0).tolist(),
        "decimals": _decimals(min(low, high - low) if layer.is_logarithmic else high - low),
        "ramp": [to_hex(colour) for colour in layer.palette(np.linspace(0, 1, _RAMP_STEPS))],
        "ticks": list(zip(layer.shares(layer.ticks).tolist(), texts, strict=True)),
        "classes": layer.class_names,
    }


def _frame(scene: Scene, model: Scene3D) -> dict[str, object]:
    points = np.empty((0, 3)) if model.points is None else model.points
    shown = np.isfinite(points[:, 0])
    pixels = model.marker_radii(points[shown]) * _PANEL_PIXELS + 1
    return {
        "title": scene.title,
        "caption": " ".join(model.remarks),
        "points": _packed(points[shown], "<f4"),
        "lines": _lines(model.field_lines(model.view)),
        "panels": [_panel(layer, shown, pixels) for layer in scene.layers],
    }


def _panel(layer: Layer, shown: Array, pixels: Array) -> dict[str, object]:
    """``pixels`` are the diameters of the markers that are ``shown``."""
    from matplotlib.colors import to_rgba

    if layer.data is None:
        dots = np.tile(np.round(255 * np.array(to_rgba(PLAIN_DOT_COLOUR))), (shown.sum(), 1))
    else:
        dots = layer.colours(layer.data[shown], as_bytes=True)
    dots[:, 3] = _SIZE_STEPS * (pixels / 2 if layer.data is None else pixels)  # the size rides in the alpha channel
    return {
        "label": layer.label,
        "dots": _packed(dots, "u1"),
        "values": _packed(layer.shares(layer.values), "<f4"),  # an offset would cost single precision its digits
    }
