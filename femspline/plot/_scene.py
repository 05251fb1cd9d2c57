"""What a picture shows, apart from how it is drawn."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._checks import Array
from .._errors import FemsplineWarning, InputError, listed, warn
from .._grids import grid_nodes
from ..surfaces import Mesh, Surface
from ..surfaces._mask import geometries, segments
from ..surfaces._quadrature import check_region
from ..surfaces._vectors import norm

GLYPH_COLOUR = "#ff4d2e"  # shows on both the dark and the light end of the colour map
MOST_RINGED = 6000  # with more data points, their dark rims would hide the field
_MOST_POINTS = 12_000
_MOST_OUTLIERS = 0.12  # of the values


@dataclass
class Layer:
    label: str
    values: Array
    """At the grid's nodes, or at the mesh's vertices."""
    limits: tuple[float, float]
    colormap: str = "viridis"
    data: Array | None = None
    """The values at the scene's points, if they are on this scale."""

    @property
    def levels(self) -> Array:
        from matplotlib.ticker import MaxNLocator

        ticks = np.asarray(MaxNLocator(8, steps=[1, 2, 2.5, 5, 10]).tick_values(*self.limits))
        return ticks[(ticks >= self.limits[0]) & (ticks <= self.limits[1])]


@dataclass
class Scene:
    surface: Surface
    support: Mesh | tuple[Array, Array]
    """A mesh, or the axes of a grid."""
    layers: list[Layer]
    points: Array | None = None
    contours: bool = True
    outlines: Array | None = None
    """(n, 2, 2) segments in the surface's coordinates."""
    glyphs: list[Array] = field(default_factory=list)
    """Arrows and ellipses, as (n, 2, 3) segments in space."""

    @property
    def is_global(self) -> bool:
        return (
            self.is_geographic
            and not isinstance(self.support, Mesh)
            and np.ptp(self.support[0]) > 300
            and np.ptp(self.support[1]) > 150
        )

    @property
    def is_geographic(self) -> bool:
        return self.surface.coordinate_names == ("lon", "lat")


def colour_limits(values: Array) -> tuple[float, float]:
    """A range that holds the bulk of the values, and that outliers do not stretch."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return 0.0, 1.0
    low, high = np.quantile(finite, [0.01, 0.99])
    lower, upper = _fences(finite, 0.25)
    if np.mean((finite < lower) | (finite > upper)) > _MOST_OUTLIERS:  # a field that is flat in most places
        lower, upper = _fences(finite, _MOST_OUTLIERS / 2)
    if upper > lower:
        low, high = max(low, lower), min(high, upper)
    if high - low <= 1e-12 * abs(high):
        low, high = finite.min(), finite.max()
    margin = 0.0 if high - low > 1e-12 * abs(high) else abs(high) / 10 or 1.0
    return float(low - margin), float(high + margin)


def _fences(values: Array, tail: float) -> tuple[float, float]:
    """Three times the width of the values' core beyond each of its ends; the core leaves out ``tail`` on each side."""
    lower, upper = np.quantile(values, [tail, 1 - tail])
    return lower - 3 * (upper - lower), upper + 3 * (upper - lower)


def std_layer(name: str, values: Array) -> Layer:
    return Layer(f"standard error of {name}", values, colour_limits(values), "magma")


def picture_axes(surface: Surface, points: Array, region: Any, nodes: int = 260_000) -> tuple[Array, Array]:
    west, east, south, north = surface._region(points) if region is None else check_region(region, surface._period)
    aspect = 1.0 if surface._period and surface._unbounded else float(np.clip((east - west) / (north - south), 0.1, 10))
    return np.linspace(west, east, int(np.sqrt(nodes * aspect)) + 1), np.linspace(
        south, north, int(np.sqrt(nodes / aspect)) + 1
    )


def outline_segments(outlines: Any) -> Array:
    import shapely

    shapes = geometries(outlines)
    if not len(shapes := shapes[shapely.get_dimensions(shapes) > 0]):
        raise InputError("The outlines hold no polygon or line.")
    extent = np.ptp(shapely.get_coordinates(shapes), axis=0).max()
    pieces = segments(shapely.segmentize(shapes, extent / 360))
    # Polygons are cut at the date line and closed through the poles, where there is no coast.
    artificial = (np.abs(np.abs(pieces) - [180, 90]) < 1e-6).all(axis=1).any(axis=1)
    return pieces[~artificial]


def model_scene(
    model: Any,
    name: str | None,
    std: bool,
    points: bool,
    contours: bool,
    ellipses: bool,
    outlines: Any,
    region: Any,
) -> Scene:
    surface, spline = model.surface_, getattr(model, "components_", model)
    options, note = {}, ""
    if getattr(model, "covariate_names_", None):
        options, note = {"covariates": model._observations.covariate_mean}, " at mean covariates"
    with warnings.catch_warnings(action="ignore", category=FemsplineWarning):  # about pixels, not the user's points
        if isinstance(surface, Mesh):
            support: Any = model._display_mesh()
            fields = model._vertex_fields(support, std, **options)
        else:
            support = picture_axes(surface, model.points_, region)
            fields = model._fields_at(grid_nodes(support), std, **options)
    names, data = model.value_names_, model.values_.reshape(len(model.values_), -1)
    if name is not None and name not in names:
        raise InputError(f"The model has no field {name!r}; it has {listed(names)}.")
    if model._is_vector and name is None:
        label, values, measured = (
            f"magnitude of ({names[0]}, {names[1]})",
            np.hypot(fields[names[0]], fields[names[1]]),
            norm(data),
        )
        name = names[0]
    else:
        name = name or names[0]
        label, values, measured = name + note, fields[name], data[:, names.index(name)]
        if note:
            effect = (model._trend(model.points_, model._observations.covariates) @ model._coefficients)[
                :, names.index(name)
            ]
            measured = measured / np.exp(effect) if model._observations.log else measured - effect
    # The scale suits the data and the field alike; the field may dip or peak in gaps, but not take over.
    low, high = colour_limits(measured)
    field_low, field_high = np.clip(colour_limits(values), low - (high - low) / 4, high + (high - low) / 4)
    shown = np.arange(0, len(measured), 1 + len(measured) // _MOST_POINTS)
    layers = [
        Layer(
            label,
            values,
            (min(low, field_low), max(high, field_high)),
            data=measured[shown] if points else None,
        )
    ]
    if std:
        layers.append(std_layer("each component" if model._is_vector else name, fields[f"{name}_std"]))
    scene = Scene(surface, support, layers, model.points_[shown] if points else None, contours and not model._is_vector)
    if outlines is not None and isinstance(support, Mesh):
        warn("Outlines are not drawn on a mesh.")
    if outlines is None:
        outlines = getattr(spline, "_mask", None)
    if outlines is not None and not isinstance(support, Mesh):
        scene.outlines = outline_segments(outlines)
    if model._is_vector or ellipses:
        from ._glyphs import arrows, ellipse_outlines, glyph_sites

        sites, size = glyph_sites(scene)
        if model._is_vector:
            scene.glyphs.append(arrows(surface, sites, model.predict(sites), size))
        if ellipses:
            if not hasattr(spline, "anisotropy_at"):
                raise InputError("Only a Spline has an anisotropy to draw.")
            angle, ratio = spline.anisotropy_at(sites)
            scene.glyphs.append(ellipse_outlines(surface, sites, angle, ratio, size))
    return scene
