"""The scene that a fitted model hands to ``plot``."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..plot import (
    Layer,
    Scene,
    SceneOptions,
    arrows,
    colour_limits,
    ellipse_outlines,
    glyph_sites,
    outline_segments,
    picture_axes,
    std_layer,
)
from ..support.arrays import Array, subsample
from ..support.errors import FemsplineWarning, InputError, listed, warn
from ..support.vectors import norm
from ..surfaces import GridAxes, Mask, Mesh
from ._fields import Fields, fields_at

if TYPE_CHECKING:
    from ._estimator import Estimator

_MOST_POINTS = 12_000  # more would hide the field
_BEYOND_DATA = 0.25  # of the data's range: how far the field's dips and peaks may widen the colour scale


@dataclass(frozen=True)
class Subject:
    """What a kind of model has to show, beside its predictions."""

    measured: Array
    """(n, k): the data, on the scale of the field that is drawn."""
    predict_options: dict[str, object] = field(default_factory=dict)
    note: str = ""
    """Added to the field's name."""
    is_vector: bool = False
    mask: Mask | None = None
    anisotropy_at: Callable[[Array], tuple[Array, Array]] | None = None


def model_scene(model: Estimator, subject: Subject, options: SceneOptions) -> Scene:
    support, fields = _drawn_fields(model, subject, options)
    scene = Scene(
        model.surface_,
        support,
        _layers(model.value_names_, fields, subject, options),
        points=subsample(model.points_, _MOST_POINTS) if options.points else None,
        contours=options.contours and not subject.is_vector,
    )
    outlines = subject.mask if options.outlines is None else options.outlines
    if isinstance(support, GridAxes) and outlines is not None:
        scene.outlines = outline_segments(outlines)
    elif options.outlines is not None:
        warn("Outlines are not drawn on a mesh.")
    if subject.is_vector or options.ellipses:
        sites, size = glyph_sites(scene)
        if subject.is_vector:
            scene.glyphs.append(arrows(scene.surface, sites, model.predict(sites), size))
        if options.ellipses:
            if subject.anisotropy_at is None:
                raise InputError("Only a Spline has an anisotropy to draw.")
            angle, ratio = subject.anisotropy_at(sites)
            scene.glyphs.append(ellipse_outlines(scene.surface, sites, angle, ratio, size))
    return scene


def _drawn_fields(model: Estimator, subject: Subject, options: SceneOptions) -> tuple[Mesh | GridAxes, Fields]:
    with warnings.catch_warnings(action="ignore", category=FemsplineWarning):  # about pixels, not the user's points
        if not model.surface_.has_grid:
            mesh = model.display_mesh()
            return mesh, model.vertex_fields(mesh, return_std=options.std, **subject.predict_options)
        axes = picture_axes(model.surface_, model.points_, options.region)
        return axes, fields_at(model, axes.nodes(), return_std=options.std, **subject.predict_options)


def _layers(names: list[str], fields: Fields, subject: Subject, options: SceneOptions) -> list[Layer]:
    if options.field is not None and options.field not in names:
        raise InputError(f"The model has no field {options.field!r}; it has {listed(names)}.")
    name = options.field or names[0]
    if subject.is_vector and options.field is None:
        first, second = names
        label = f"magnitude of ({first}, {second})"
        values = np.hypot(fields[first], fields[second])
        measured = norm(subject.measured)
    else:
        label = name + subject.note
        values = fields[name]
        measured = subject.measured[:, names.index(name)]
    data = subsample(measured, _MOST_POINTS) if options.points else None
    layers = [Layer(label, values, _shared_limits(measured, values), data=data)]
    if options.std:
        layers.append(std_layer("each component" if subject.is_vector else name, fields[f"{name}_std"]))
    return layers


def _shared_limits(measured: Array, values: Array) -> tuple[float, float]:
    """The scale suits the data and the field alike; the field may dip or peak in gaps, but not take over."""
    low, high = colour_limits(measured)
    margin = _BEYOND_DATA * (high - low)
    field_low, field_high = np.clip(colour_limits(values), low - margin, high + margin)
    return min(low, field_low), max(high, field_high)
