"""Scenes of the grids and meshes in files."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..io import read_grid
from ..meshing import MESH_SUFFIXES, read_mesh_file
from ..support.arrays import Array
from ..support.coordinate_names import find_coordinate
from ..support.errors import InputError, listed
from ..surfaces import Cylinder, GridAxes, Mesh, Plane, Sphere, Surface
from ._colours import colour_limits
from ._glyphs import outline_segments
from ._scene import Layer, Scene, SceneOptions, std_layer

if TYPE_CHECKING:
    import xarray

_MOST_NODES = 1000  # along each axis: more than a picture has pixels


class _Content(NamedTuple):
    surface: Surface
    support: Mesh | GridAxes
    fields: dict[str, Array]


def file_scene(path: str, options: SceneOptions, select: Mapping[str, int]) -> Scene:
    dataset = read_grid(path, select)
    if dataset is not None:
        surface, support, fields = _grid_content(dataset, path)
    elif Path(path).suffix.lower() in MESH_SUFFIXES:
        surface, support, fields = _mesh_content(path)
    else:
        raise InputError(f"Cannot view {path}: it is not a saved model, a grid or a mesh.")
    name = options.field or next(iter(fields))
    if name not in fields:
        raise InputError(f"{path} has no field {name!r}; it has {listed(fields, 30)}.")
    layers = [Layer(name, fields[name], colour_limits(fields[name]))]
    if f"{name}_std" in fields:
        layers.append(std_layer(name, fields[f"{name}_std"]))
    elif options.std:
        raise InputError(f"{path} holds no standard error of {name}. Write it with --std.")
    outlines = None if options.outlines is None else outline_segments(options.outlines)
    return Scene(surface, support, layers, outlines=outlines)


def _mesh_content(path: str) -> _Content:
    triangles, stored = read_mesh_file(path, merge=True)
    mesh = Mesh.of_triangles(triangles)
    fields = {
        name: np.asarray(values, float)
        for name, values in stored.items()
        if values.ndim == 1 and values.dtype.kind in "fiu"
    }
    return _Content(mesh, mesh, fields or {"z": mesh.vertices[:, 2]})


def _grid_surface(dataset: xarray.Dataset, path: str) -> tuple[Surface, str, str]:
    """The surface that the dimensions' names suggest, and those of its two coordinates."""
    names = [str(name) for name in dataset.dims if name in dataset.coords]
    for surface in (Plane(), Sphere(), Cylinder()):
        found = [find_coordinate(axis, names) for axis in surface.coordinate_names]
        if all(found):
            first, second = (names[places[0]] for places in found)
            return Sphere() if dataset[first].attrs.get("units") == "degrees_east" else surface, first, second
    raise InputError(f"{path} is not a regular grid: its dimensions are {listed(dataset.dims)}.")


def _grid_content(dataset: xarray.Dataset, path: str) -> _Content:
    surface, first, second = _grid_surface(dataset, path)
    thinning = {name: slice(None, None, 1 + dataset.sizes[name] // _MOST_NODES) for name in (first, second)}
    dataset = dataset.sortby([first, second]).isel(thinning)
    x = dataset[first].values.astype(float)
    y = dataset[second].values.astype(float)
    if min(len(x), len(y)) < 2:
        raise InputError(f"{path} has a single row or column, which makes no picture.")
    width = x[-1] - x[0]
    if surface.period and width < surface.period <= width + 1.5 * (x[1] - x[0]):  # one step short: close the seam
        dataset = dataset.isel({first: [*range(len(x)), 0]})
        x = np.append(x, x[0] + surface.period)
    fields = {
        str(name): values.transpose(second, first).values.astype(float).ravel()
        for name, values in dataset.data_vars.items()
        if set(values.dims) == {first, second}
    }
    if not fields:
        raise InputError(
            f"{path} has no two-dimensional field; its dimensions are {dict(dataset.sizes)}. Choose a step "
            "with --select."
        )
    return _Content(surface, GridAxes(x, y), fields)
