"""The scenes of a fitted model at a series of times."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..estimator import Subject, answerable, check_field, derived_name, reach_on, uncertain_nodes, value_layers
from ..gis import transform
from ..io import Nodes
from ..plot import (
    MOST_POINTS,
    Film,
    Scene,
    SceneOptions,
    add_arrows,
    add_coast_and_outlines,
    check_picture,
    glyph_sites,
    picture_grid,
)
from ..support.arrays import Array, finite_rows, subsample
from ..support.errors import InputError, warn
from ..support.quiet import own_warnings_held_back
from ..surfaces import Mask
from ._cubes import Cube

if TYPE_CHECKING:
    from ._queries import SpaceTimeQueries

_MOST_FRAMES = 120  # a page then has about 30 MB
_FRAME_NODES = 20_000


def make_film(model: SpaceTimeQueries, subject: Subject, row_times: Array, options: SceneOptions) -> Scene | Film:
    """Return a scene if there is one time to show, and else a film whose frames share their colour scales."""
    if options.ellipses:
        raise InputError("Only a Spline has an anisotropy to draw.")
    if options.strain:
        raise InputError("Only a VectorSpline has a strain rate to draw.")
    name = check_field(model, options.field)
    times, step = _frame_times(model, options)
    if len(times) > 1:
        options = replace(options, nodes=_FRAME_NODES)
    empty, nodes = _empty_scene(model, subject.mask, options)
    hatch = options.hatch and options.band is None
    with own_warnings_held_back():  # about pixels, not the user's points
        reach = reach_on(model.surface_, options.max_distance, nodes if model.surface_.has_grid else None)
        asked = answerable(model, nodes.points, reach, options.covariates)
        fields = Cube(model, asked, times, return_std=options.std or hatch, band=options.band).fields()

    points = transform(model.points_, model.surface_.system_for(empty.surface.crs), empty.surface.crs)
    is_placed = np.isfinite(points[:, 0])
    near = [np.flatnonzero(is_placed & (np.abs(row_times - time) <= step / 2)) for time in times]
    marked = [subsample(rows, MOST_POINTS) for rows in near]
    shown = np.concatenate(marked)
    in_frames = replace(subject, measured=subject.measured[shown])
    layers = value_layers(model, replace(empty, points=points[shown]), in_frames, options, fields)
    assert layers[0].data is not None
    data = np.split(layers[0].data, np.cumsum([len(rows) for rows in marked]))
    texts = model.clock.texts(times)
    frames = []
    for number, text in enumerate(texts):
        own_layers = [replace(layer, values=layer.values[number], data=None) for layer in layers]
        frame = replace(empty, layers=own_layers, title=text if model.clock.calendar else f"time {text}")
        if options.points and len(marked[number]):
            frame.points = points[marked[number]]
            frame.data_count = len(near[number])
            own_layers[0].data = data[number]
        if hatch:
            errors = fields[derived_name(model.value_names_, name, "std")]
            frame.uncertain = uncertain_nodes(model, subject, name, fields[name][number], errors[number])
        frames.append(frame)
    if model.is_vector and np.isfinite(layers[0].values).any():
        _add_arrows(model, frames, times)
    return frames[0] if len(frames) == 1 else Film(frames, texts)


def _add_arrows(model: SpaceTimeQueries, frames: list[Scene], times: Array) -> None:
    """Add arrows at the same sites and on the same scale to every frame."""
    sites, size = glyph_sites(frames[0])
    nodes = Nodes(model.surface_, sites, frames[0].surface.crs)
    with own_warnings_held_back():
        maps = model.field(nodes.points, times, None, on_maps=True, with_std=False, with_noise=False).mean
    maps = np.nan_to_num(np.array([nodes.turned(each) for each in maps]) if nodes.is_reprojected else maps)
    for frame, vectors in zip(frames, maps, strict=True):
        frame.glyphs, frame.contours = [], False
        add_arrows(
            frame, sites, vectors, size, model.value_attributes[0].get("units", ""), scaled_to=maps.reshape(-1, 2)
        )


def _frame_times(model: SpaceTimeQueries, options: SceneOptions) -> tuple[Array, float]:
    """Return the times of the frames, and the span of time whose data each frame shows."""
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


def _empty_scene(model: SpaceTimeQueries, mask: Mask | None, options: SceneOptions) -> tuple[Scene, Nodes]:
    surface = model.surface_
    if surface.has_grid:
        scene = Scene(*picture_grid(surface, model.points_, options), [], contours=options.contours)
    else:
        check_picture(surface, model.points_, options)
        scene = Scene(surface, model.mesh_, [], contours=options.contours)
    placed = transform(model.points_, surface.system_for(scene.surface.crs), scene.surface.crs)
    scene.focus = scene.surface.embed(placed[finite_rows(placed)]).mean(axis=0)
    add_coast_and_outlines(scene, options, surface, mask)
    return scene, Nodes(surface, scene.nodes(), scene.surface.crs)
