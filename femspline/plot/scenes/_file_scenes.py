"""Scenes of the grids and meshes in files."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...gis import in_degrees
from ...io import Gridded, legend_of, open_gridded
from ...meshing import is_mesh_file, read_mesh_file
from ...support.arrays import Array
from ...support.errors import InputError, listed
from ...surfaces import Cylinder, GridAxes, Mesh, Plane, Sphere, Surface
from ...text import metres_in
from ._layers import about_their_mean, class_layer, cyclic_layer, field_layer, is_uncertain, layer_label, std_layer
from ._outlines import add_coast_and_outlines
from ._scene import Scene, SceneOptions

_MOST_NODES = 1000  # along each axis: more than a picture has pixels


class _Content(NamedTuple):
    surface: Surface
    support: Mesh | GridAxes
    label: str
    values: Array
    errors: Array | None
    period: float | None = None
    """If the values are directions."""
    class_names: list[str] | None = None


def file_scene(path: str, options: SceneOptions, select: Mapping[str, object]) -> Scene:
    if options.ellipses:
        raise InputError("Only a saved Spline has an anisotropy to draw.")
    if options.band is not None:
        raise InputError("Only a saved model gives probabilities. For those in a file, give --field.")
    if options.strain:
        raise InputError("Only a saved VectorSpline has a strain rate to work out. For a file's own, give --field.")
    if not is_mesh_file(path):
        content = _grid_content(open_gridded(path, select, options.field))
    elif select:
        raise InputError(f"{Path(path).name} is a mesh, and has no dimension to select from.")
    else:
        content = _mesh_content(path, options.field)
    surface, support, label, values, errors, period, class_names = content
    layer = field_layer(label, values) if period is None else cyclic_layer(label, values, period)
    if class_names is not None:
        layer = class_layer(label, values, class_names)
    scene = Scene(surface, support, [layer], contours=not layer.mixes_colours)
    if errors is not None:
        scene.layers.append(std_layer(label, errors))
        if options.hatch and np.isfinite(values).any():  # the field where it is known best stands in for the data
            best = values[errors <= np.nanmedian(errors), None]
            scene.uncertain = is_uncertain(errors, best if period is None else about_their_mean(best, period))
    elif options.std:
        raise InputError(f"{path} holds no standard error of {label}. Write it with --std.")
    add_coast_and_outlines(scene, options, surface)
    return scene


def _mesh_content(path: str, name: str | None) -> _Content:
    triangles, stored = read_mesh_file(path, merge=True)
    mesh = Mesh.of_triangles(triangles)
    fields = {
        name: np.asarray(values, float)
        for name, values in stored.items()
        if values.ndim == 1 and values.dtype.kind in "fiu"
    } or {"z": mesh.vertices[:, 2]}
    name = name or next(iter(fields))
    if name not in fields:
        raise InputError(f"{path} has no field {name!r}; it has {listed(fields, 30)}.")
    return _Content(mesh, mesh, name, fields[name], fields.get(_error_name(name, list(fields))))


def _error_name(name: str, names: list[str]) -> str:
    """Where a column has the usual name, the standard error got an underscore more."""
    return max((each for each in names if each.rstrip("_") == f"{name}_std"), key=len, default="")


def _surface_of(gridded: Gridded) -> Surface:
    place = gridded.place
    if place.surface_kind is Cylinder:
        about = place.y.attrs
        unit = str(about.get("units", ""))
        return Cylinder(depth=about.get("positive") == "down", unit=unit if metres_in(unit) else None)
    if place.crs is None:
        return Sphere() if place.says_degrees else Plane()
    if in_degrees(place.crs):
        return Sphere(crs=place.crs)
    return Plane(None if place.crs.is_geographic else place.crs)  # a rotated grid is drawn in its own coordinates


def _grid_content(gridded: Gridded) -> _Content:
    dataset, source, name, place, _ = gridded
    if dataset[name].ndim != 2:
        raise InputError(f"In {source}, {name} runs along {dict(dataset[name].sizes)}. Choose a step with --select.")
    if not place.is_rectilinear:
        raise InputError(f"{source} has curved rows. Draw it with: femspline interpolate {source} --plot OUT.png")
    if min(place.x.size, place.y.size) < 2:
        raise InputError(f"{source} has a single row or column, which makes no picture.")
    surface = _surface_of(gridded)
    x = np.unwrap(place.x.values, period=surface.period) if surface.period else place.x.values
    columns, rows = (np.argsort(axis)[:: 1 + len(axis) // _MOST_NODES] for axis in (x, place.y.values))
    x = x[columns]
    width = x[-1] - x[0]
    if surface.period and width < surface.period <= width + 1.5 * (x[1] - x[0]):  # one step short: close the seam
        columns = np.append(columns, columns[0])
        x = np.append(x, x[0] + surface.period)

    def values_of(field: str) -> Array:
        return (
            dataset[field].transpose(*place.y.dims, *place.x.dims).values[np.ix_(rows, columns)].astype(float).ravel()
        )

    error = _error_name(name, [str(each) for each in dataset.variables if dataset[each].dims == dataset[name].dims])
    errors = values_of(error) if error else None
    about = dataset[name].attrs
    period = {"360": 360.0, "180": 180.0}.get(str(about.get("period")))
    return _Content(
        surface,
        GridAxes(x, place.y.values[rows]),
        layer_label(name, about),
        values_of(name),
        errors,
        period,
        legend_of(about),
    )
