"""The scenes of a fitted model at a series of times."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..estimator import answerable, check_field, reach_on
from ..gis import transform
from ..io import Nodes
from ..plot import (
    MOST_POINTS,
    Film,
    Layer,
    Scene,
    SceneOptions,
    add_coast_and_outlines,
    check_picture,
    is_uncertain,
    layer_label,
    picture_grid,
    region_limits,
    shared_limits,
    std_layer,
)
from ..support.arrays import Array, finite_rows, subsample
from ..support.errors import InputError, warn
from ..support.quiet import own_warnings_held_back
from ..surfaces import GridAxes, Mask
from ._cubes import Cube

if TYPE_CHECKING:
    from ._queries import SpaceTimeQueries

_MOST_FRAMES = 120  # a page then has about 30 MB
_FRAME_NODES = 20_000


class Shown(NamedTuple):
    """The data, as a picture has them."""

    times: Array
    measured: Array
    note: str
    is_logarithmic: bool
    mask: Mask | None


def make_film(model: SpaceTimeQueries, data: Shown, options: SceneOptions) -> Scene | Film:
    """A scene, if there is one time to show."""
    if options.ellipses:
        raise InputError("Only a Spline has an anisotropy to draw.")
    if options.strain:
        raise InputError("Only a VectorSpline has a strain rate to draw.")
    name = check_field(model, options.field)
    times, step = _frame_times(model, options)
    empty, nodes = _empty_scene(model, data, options, nodes=_FRAME_NODES if len(times) > 1 else None)
    with own_warnings_held_back():  # about pixels, not the user's points
        reach = reach_on(model.surface_, options.max_distance, nodes if model.surface_.has_grid else None)
        asked = answerable(model, nodes.points, reach, options.covariates)
        values, *errors = Cube(model, asked, times, return_std=options.std or options.hatch).fields().values()

    label = layer_label(name, model.value_attributes[0])
    rows = [_rows_near(data.times, time, step) for time in times]
    points = transform(model.points_, model.surface_.system_for(empty.surface.crs), empty.surface.crs)
    shown = np.concatenate(rows)
    if options.region is not None and isinstance(empty.support, GridAxes):
        limits = region_limits(empty.surface, empty.support, points[shown], data.measured[shown], values.ravel())
    else:
        limits = shared_limits(data.measured[shown] if len(shown) else values.ravel(), values.ravel())
    error_layer = std_layer(label, errors[0].ravel()) if options.std else None
    texts = model.clock.texts(times)
    frames = []
    for number, (text, own) in enumerate(zip(texts, rows, strict=True)):
        own = own[np.isfinite(points[own, 0])]
        when = text if model.clock.calendar else f"time {text}"
        frame = replace(empty, layers=[Layer(f"{label}{data.note}, {when}", values[number], limits)])
        if options.points and len(own):
            frame.points = points[own]
            frame.layers[0].data = data.measured[own]
        if error_layer is not None:
            frame.layers.append(replace(error_layer, values=errors[0][number]))
        if options.hatch and data.is_logarithmic:
            frame.uncertain = is_uncertain(errors[0][number] / values[number], np.log(data.measured)[:, None])
        elif options.hatch:
            frame.uncertain = is_uncertain(errors[0][number], data.measured[:, None])
        frames.append(frame)
    return frames[0] if len(frames) == 1 else Film(frames, texts)


def _frame_times(model: SpaceTimeQueries, options: SceneOptions) -> tuple[Array, float]:
    """And the span of time whose data each frame shows."""
    times = model.output_times(options.time, options.every)
    usual = times if len(times) > 1 else model.output_times(None, None)
    step = float(np.median(np.abs(np.diff(usual)))) if len(usual) > 1 else math.inf
    if not options.moving:
        return times[len(times) // 2 :][:1], step
    if len(times) > _MOST_FRAMES:
        stride = math.ceil(len(times) / _MOST_FRAMES)
        warn(f"The picture shows one in {stride} of the {len(times):,} times. Give a shorter span to see them all.")
        times = times[::stride]
    return times, step


def _rows_near(times: Array, time: float, step: float) -> Array:
    return subsample(np.flatnonzero(np.abs(times - time) <= step / 2), MOST_POINTS)


def _empty_scene(model: SpaceTimeQueries, data: Shown, options: SceneOptions, nodes: int | None) -> tuple[Scene, Nodes]:
    surface = model.surface_
    if surface.has_grid:
        scene = Scene(*picture_grid(surface, model.points_, options, nodes), [], contours=options.contours)
    else:
        check_picture(surface, model.points_, options)
        scene = Scene(surface, model.mesh_, [], contours=options.contours)
    placed = transform(model.points_, surface.system_for(scene.surface.crs), scene.surface.crs)
    scene.focus = scene.surface.embed(placed[finite_rows(placed)]).mean(axis=0)
    add_coast_and_outlines(scene, options, surface, data.mask)
    return scene, Nodes(surface, scene.nodes(), scene.surface.crs)
