"""The scene that a fitted model hands to ``plot``."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ..gis import transform
from ..io import Nodes
from ..meshing import refine
from ..plot import (
    MOST_POINTS,
    Layer,
    Scene,
    SceneOptions,
    about_their_mean,
    add_arrows,
    add_coast_and_outlines,
    check_picture,
    class_layer,
    cyclic_layer,
    ellipse_outlines,
    field_layer,
    glyph_sites,
    is_uncertain,
    layer_label,
    measured_within,
    picture_grid,
    probability_layer,
    std_layer,
    ticks,
)
from ..support.arrays import Array, subsample
from ..support.errors import InputError, listed
from ..support.quiet import own_warnings_held_back
from ..support.vectors import norm
from ..surfaces import FULL_TURN, GridAxes, Mask, Mesh, Surface, within_reach
from ._blanking import blanked_fields, reach_on
from ._fields import Fields, check_field, class_field_names, derived_name

if TYPE_CHECKING:
    from ._estimator import Estimator
    from ._fitted import Fitted

_HATCH_NODES = 90  # along each side: the standard errors that place the hatching vary slowly, and are costly
_EDGES_ACROSS = 150  # of a mesh on which a curved field is drawn,
_MOST_VERTICES = 100_000  # as far as so many allow


@dataclass(frozen=True)
class Subject:
    """What a kind of model has to show, beside its predictions."""

    measured: Array
    """(n, k): the data, on the scale of the field that is drawn."""
    predict_options: dict[str, object] = field(default_factory=dict)
    note: str = ""
    """Added to the field's name."""
    is_logarithmic: bool = False
    mask: Mask | None = None
    anisotropy_at: Callable[[Array], tuple[Array, Array]] | None = None
    is_curved: bool = False
    """Whether the field bends within the faces of its mesh, which must then be split to show it."""


@dataclass(frozen=True)
class _Canvas:
    """A model, and the surface and the nodes that it is drawn on. They differ in a map of another system."""

    model: Estimator
    subject: Subject
    options: SceneOptions
    surface: Surface
    support: Mesh | GridAxes

    def nodes(self, points: Array) -> Nodes:
        return Nodes(self.model.surface_, points, self.surface.crs)

    def fields(self, support: Mesh | GridAxes, *, return_std: bool) -> Fields:
        model = self.model
        asked = self.subject.predict_options | ({} if self.options.band is None else {"band": self.options.band})
        with own_warnings_held_back():  # about pixels, not the user's points
            if isinstance(support, GridAxes):
                nodes = self.nodes(support.nodes())
                reach = reach_on(model.surface_, self.options.max_distance, nodes)
                return blanked_fields(model, nodes.points, reach, return_std=return_std, **asked)
            fields = model.vertex_fields(support, return_std=return_std, **asked)
        if (reach := reach_on(model.surface_, self.options.max_distance)) is None:
            return fields
        near = within_reach(model.surface_, model.points_, support.vertices, reach.size)
        return {name: np.where(near, values.T, np.nan).T for name, values in fields.items()}

    def coarse_field(self, name: str) -> Array:
        """A standard error at the nodes, from few of them if they are a grid."""
        from scipy.interpolate import RegularGridInterpolator

        if isinstance(self.support, Mesh):
            return self.fields(self.support, return_std=True)[name]
        axes = GridAxes(*(np.linspace(axis[0], axis[-1], _HATCH_NODES) for axis in self.support))
        coarse = self.fields(axes, return_std=True)[name].reshape(axes.shape).T
        return RegularGridInterpolator(axes, coarse, bounds_error=False, fill_value=None)(self.support.nodes())


def model_scene(model: Estimator, subject: Subject, options: SceneOptions) -> Scene:
    canvas = _canvas(model, subject, options)
    has_classes = model.class_names is not None
    fields = canvas.fields(canvas.support, return_std=options.std and not has_classes)
    name = check_field(model, None if has_classes else options.field)
    layers = _class_layers(canvas, name, fields) if has_classes else _layers(canvas, fields)
    scene = Scene(canvas.surface, canvas.support, layers, data_count=len(model.points_), contours=options.contours)
    scene.contours &= not model.is_vector and not layers[0].mixes_colours
    own_system = model.surface_.system_for(canvas.surface.crs)
    if options.points:
        points = transform(subsample(model.points_, MOST_POINTS), own_system, canvas.surface.crs)
        placed = np.isfinite(points[:, 0])
        scene.points = points[placed]
        if (data := scene.layers[0].data) is not None:
            scene.layers[0].data = data[placed]
    if options.hatch and model.gives_std and options.band is None:
        error = derived_name(model.value_names_, name, "std")
        errors = fields[error] if error in fields else canvas.coarse_field(error)
        scene.uncertain = uncertain_nodes(model, subject, name, fields[name], errors)
    add_coast_and_outlines(scene, options, model.surface_, subject.mask)
    if model.is_vector or model.period is not None or options.ellipses:
        _add_glyphs(scene, canvas)
    return scene


def _canvas(model: Estimator, subject: Subject, options: SceneOptions) -> _Canvas:
    if model.surface_.has_grid:
        return _Canvas(model, subject, options, *picture_grid(model.surface_, model.points_, options))
    check_picture(model.surface_, model.points_, options)
    mesh = model.display_mesh()
    if subject.is_curved:
        edge = mesh.triangles.extent / _EDGES_ACROSS
        split = refine(mesh.triangles, lambda at: np.full(len(at), edge), lambda at: at, _MOST_VERTICES)
        mesh = Mesh.of_triangles(split)
    return _Canvas(model, subject, options, model.surface_, mesh)


def _layers(canvas: _Canvas, fields: Fields) -> list[Layer]:
    model = canvas.model
    empty = Scene(canvas.surface, canvas.support, [])
    if canvas.options.region is not None:
        empty.points = transform(model.points_, model.surface_.system_for(canvas.surface.crs), canvas.surface.crs)
    layers = value_layers(model, empty, canvas.subject, canvas.options, fields)
    if (data := layers[0].data) is not None:
        layers[0].data = subsample(data, MOST_POINTS) if canvas.options.points else None
    return layers


def value_layers(model: Fitted, scene: Scene, subject: Subject, options: SceneOptions, fields: Fields) -> list[Layer]:
    """Return the field, a vector's magnitude or a probability; and the standard error, if it is asked for.

    The first layer holds all the measured values. With a region, the scene's points must be those of all of them.
    """
    names = model.value_names_
    name = check_field(model, options.field)
    about = model.value_attributes[names.index(name)]
    if model.is_vector and options.field is None:
        label = layer_label(f"magnitude of ({', '.join(names)})", {"units": about.get("units", "")})
        values = np.hypot(*(fields[each] for each in names))
        measured = norm(subject.measured)
    else:
        label = layer_label(name, about) + subject.note
        values = fields[name]
        measured = subject.measured[:, names.index(name)]
    if options.band is not None:
        chances = fields[derived_name(names, name, "probability")]
        layers = [probability_layer(f"{label} is {options.band}", chances, options.band.holds(measured))]
    elif model.period is not None:
        layers = [cyclic_layer(label, values, model.period, measured)]
    else:
        in_view: Array | None = measured if len(measured) else None
        if options.region is not None and isinstance(scene.support, GridAxes) and scene.points is not None:
            in_view = measured_within(scene.surface, scene.support, scene.points, measured)
        layers = [replace(field_layer(label, values, in_view, is_logarithmic=subject.is_logarithmic), data=measured)]
    if options.std:
        subject_name = "each component" if model.is_vector else layer_label(name, about)
        errors = fields[derived_name(names, name, "std")]
        layers.append(std_layer(subject_name, errors, is_logarithmic=subject.is_logarithmic))
    return layers


def uncertain_nodes(model: Fitted, subject: Subject, name: str, values: Array, errors: Array) -> Array:
    """Return where the field of that name is hatched."""
    measured = subject.measured
    if not model.is_vector:
        measured = measured[:, [model.value_names_.index(name)]]
    if (period := model.period) is not None:
        measured = about_their_mean(measured, period)
    if subject.is_logarithmic:
        return is_uncertain(errors / values, np.log(measured))
    return is_uncertain(errors, measured) & np.isfinite(values)


def _class_layers(canvas: _Canvas, name: str, fields: Fields) -> list[Layer]:
    """The likeliest class, or the probability of the one that is asked for. ``std`` adds how sure the likeliest is."""
    options = canvas.options
    classes = canvas.model.class_names or []
    chances = [fields[each] for each in class_field_names(canvas.model)]
    data = subsample(canvas.subject.measured[:, 0], MOST_POINTS) if options.points else None
    if options.field in classes:
        code = classes.index(options.field)
        layers = [
            probability_layer(f"{name} is {options.field}", chances[code], None if data is None else data == code)
        ]
    elif options.field in (None, name):
        layers = [class_layer(f"likeliest {name}{canvas.subject.note}", fields[name], classes, data)]
    else:
        raise InputError(f"The model has no class {options.field!r}; it has {listed(classes, 30)}.")
    if options.std:
        layers.append(probability_layer("the likeliest class is the true one", np.max(chances, axis=0)))
    return layers


def _add_glyphs(scene: Scene, canvas: _Canvas) -> None:
    model = canvas.model
    if canvas.options.ellipses and canvas.subject.anisotropy_at is None:
        raise InputError("Only a Spline has an anisotropy to draw.")
    if not np.isfinite(scene.layers[0].values).any():
        return
    sites, size = glyph_sites(scene)
    nodes = canvas.nodes(sites)

    def on_canvas(vectors: Array) -> Array:
        return np.nan_to_num(nodes.turned(vectors)) if nodes.is_reprojected else vectors

    if model.is_vector:
        with own_warnings_held_back():
            vectors = on_canvas(model.predict(nodes.points))
        add_arrows(scene, sites, vectors, size, model.value_attributes[0].get("units", ""))
    if model.period is not None:
        with own_warnings_held_back():
            azimuths = model.predict(nodes.points).ravel()
        scene.glyphs.append(ticks(scene.surface, nodes, azimuths, size, has_sense=model.period == FULL_TURN))
    if canvas.options.ellipses and canvas.subject.anisotropy_at is not None:
        angle, ratio = canvas.subject.anisotropy_at(nodes.points)
        directions = on_canvas(np.column_stack([np.cos(np.radians(angle)), np.sin(np.radians(angle))]))
        scene.glyphs.append(ellipse_outlines(scene.surface, sites, directions, ratio, size))
