"""The scenes of a fitted model at a series of times."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..estimator import answerable, check_field, derived_name, probability_layer, reach_on
from ..gis import transform
from ..io import Nodes
from ..plot import (
    MOST_POINTS,
    Film,
    Layer,
    Scene,
    SceneOptions,
    add_arrows,
    add_coast_and_outlines,
    check_picture,
    glyph_sites,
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
from ..support.vectors import norm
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
    names = model.value_names_
    times, step = _frame_times(model, options)
    empty, nodes = _empty_scene(model, data, options, nodes=_FRAME_NODES if len(times) > 1 else None)
    hatch = options.hatch and options.band is None
    with own_warnings_held_back():  # about pixels, not the user's points
        reach = reach_on(model.surface_, options.max_distance, nodes if model.surface_.has_grid else None)
        asked = answerable(model, nodes.points, reach, options.covariates)
        fields = Cube(model, asked, times, return_std=options.std or hatch, band=options.band).fields()

    about = model.value_attributes[names.index(name)]
    label, values, measured = layer_label(name, about), fields[name], data.measured[:, names.index(name)]
    errors = fields.get(derived_name(names, name, "std"), values)
    error_layer = std_layer("each component" if model.is_vector else label, errors.ravel()) if options.std else None
    if model.is_vector and options.field is None:
        label = layer_label(f"magnitude of ({', '.join(names)})", about)
        values, measured = np.hypot(*(fields[each] for each in names)), norm(data.measured)
    rows = [_rows_near(data.times, time, step) for time in times]
    points = transform(model.points_, model.surface_.system_for(empty.surface.crs), empty.surface.crs)
    shown = np.concatenate(rows)
    if options.band is not None:
        values, measured = fields[derived_name(names, name, "probability")], options.band.holds(measured) * 1.0
        layer = probability_layer(f"{label} is {options.band}", values[0], None)
    elif options.region is not None and isinstance(empty.support, GridAxes):
        layer = Layer(
            label,
            values[0],
            region_limits(empty.surface, empty.support, points[shown], measured[shown], values.ravel()),
        )
    else:
        layer = Layer(
            label, values[0], shared_limits(measured[shown] if len(shown) else values.ravel(), values.ravel())
        )
    texts = model.clock.texts(times)
    frames = []
    for number, (text, own) in enumerate(zip(texts, rows, strict=True)):
        own = own[np.isfinite(points[own, 0])]
        when = text if model.clock.calendar else f"time {text}"
        frame = replace(
            empty, layers=[replace(layer, label=f"{layer.label}{data.note}, {when}", values=values[number])]
        )
        if options.points and len(own):
            frame.points = points[own]
            frame.layers[0].data = measured[own]
        if error_layer is not None:
            frame.layers.append(replace(error_layer, values=errors[number]))
        if hatch and data.is_logarithmic:
            frame.uncertain = is_uncertain(errors[number] / values[number], np.log(data.measured))
        elif hatch:
            frame.uncertain = is_uncertain(errors[number], data.measured)
        frames.append(frame)
    if model.is_vector and np.isfinite(values).any():
        _add_arrows(model, frames, times)
    return frames[0] if len(frames) == 1 else Film(frames, texts)


def _add_arrows(model: SpaceTimeQueries, frames: list[Scene], times: Array) -> None:
    """At the same sites and on the same scale in every frame."""
    sites, size = glyph_sites(frames[0])
    nodes = Nodes(model.surface_, sites, frames[0].surface.crs)
    with own_warnings_held_back():
        maps = model.field(nodes.points, times, None, on_maps=True, with_std=False, with_noise=False).mean
    maps = np.nan_to_num(np.array([nodes.turned(each) for each in maps]) if nodes.is_reprojected else maps)
    for frame, vectors in zip(frames, maps, strict=True):
        frame.glyphs, frame.contours, frame.glyphs_move = [], False, len(frames) > 1
        add_arrows(
            frame, sites, vectors, size, model.value_attributes[0].get("units", ""), scaled_to=maps.reshape(-1, 2)
        )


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
