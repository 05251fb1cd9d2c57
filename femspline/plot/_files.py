"""Scenes of saved models, grids and meshes."""

from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Array
from .._errors import InputError, listed
from .._names import find_coordinate
from ..io import load, read_mesh
from ..io._mesh_files import MESH_SUFFIXES
from ..io._models import is_model
from ..io._sources import read_bytes
from ..io._table_files import is_netcdf, open_netcdf
from ..io._vtk import read_vtk
from ..surfaces import Cylinder, Plane, Sphere
from ._scene import Layer, Scene, colour_limits, model_scene, outline_segments, std_layer

_MOST_NODES = 1000  # along each axis


def file_scene(path: str, name: str | None, std: bool, ellipses: bool, outlines: Any, select: dict[str, int]) -> Scene:
    suffix = Path(path).suffix.lower()
    if is_model(path) or suffix == ".femspline":
        return model_scene(load(path), name, std, True, True, ellipses, outlines, None)
    content = read_bytes(path)
    support: Any
    if is_netcdf(content):
        surface, support, fields = _grid(open_netcdf(content, path, select), path)
    elif suffix in (".tif", ".tiff", ".csv"):
        surface, support, fields = _grid(_raster(path) if suffix != ".csv" else _table(path), path)
    elif suffix in MESH_SUFFIXES:
        surface = support = read_mesh(path)
        fields = read_vtk(content, suffix, True)[1] if suffix.startswith(".vt") else {}
        fields = {
            key: np.asarray(values, float)
            for key, values in fields.items()
            if values.ndim == 1 and values.dtype.kind in "fiu"
        }
        fields = fields or {"z": support.vertices[:, 2]}
    else:
        raise InputError(f"Cannot view {path}: it is not a saved model, a grid or a mesh.")
    name = name or next(iter(fields))
    if name not in fields:
        raise InputError(f"{path} has no field {name!r}; it has {listed(fields, 30)}.")
    layers = [Layer(name, fields[name], colour_limits(fields[name]))]
    if f"{name}_std" in fields:
        layers.append(std_layer(name, fields[f"{name}_std"]))
    elif std:
        raise InputError(f"{path} holds no standard error of {name}. Write it with --std.")
    return Scene(surface, support, layers, outlines=None if outlines is None else outline_segments(outlines))


def _raster(path: str) -> Any:
    import xarray

    from ..io._grid_files import require_extra

    require_extra("rasterio", "geotiff")
    import rasterio

    with rasterio.open(path) as file:
        names = ("lat", "lon") if file.crs and file.crs.is_geographic else ("y", "x")
        grid = file.transform
        axes = (
            grid.f + grid.e * (np.arange(file.height) + 0.5),
            grid.c + grid.a * (np.arange(file.width) + 0.5),
        )
        bands = file.read(masked=True).astype(float).filled(np.nan)
        fields = {text or f"band_{number + 1}": (names, bands[number]) for number, text in enumerate(file.descriptions)}
    return xarray.Dataset(fields, dict(zip(names, axes, strict=True)))


def _table(path: str) -> Any:
    import pandas

    try:
        frame = pandas.read_csv(path).select_dtypes("number")
        if frame.iloc[:, 0].nunique() * frame.iloc[:, 1].nunique() == len(frame):
            return frame.set_index(list(frame.columns[:2])).to_xarray()
    except (ValueError, IndexError):
        pass
    raise InputError(f"{path} is not a grid. To draw scattered data, use: femspline interpolate {path} --plot OUT.png")


def _grid(dataset: Any, path: str) -> tuple[Any, tuple[Array, Array], dict[str, Array]]:
    names = [str(name) for name in dataset.dims if name in dataset.coords]
    for surface in (Plane(), Sphere(), Cylinder()):
        if all(found := [find_coordinate(axis, names) for axis in surface.coordinate_names]):
            break
    else:
        raise InputError(f"{path} is not a regular grid: its dimensions are {listed(dataset.dims)}.")
    first, second = (names[places[0]] for places in found)
    if dataset[first].attrs.get("units") == "degrees_east":
        surface = Sphere()
    dataset = dataset.sortby([first, second])
    dataset = dataset.isel(
        {name: slice(None, None, 1 + dataset.sizes[name] // _MOST_NODES) for name in (first, second)}
    )
    x, y = (dataset[name].values.astype(float) for name in (first, second))
    if min(len(x), len(y)) < 2:
        raise InputError(f"{path} has a single row or column, which makes no picture.")
    if surface._period and x[-1] - x[0] < surface._period <= x[-1] - x[0] + 1.5 * (x[1] - x[0]):  # close the seam
        dataset, x = dataset.isel({first: [*range(len(x)), 0]}), np.append(x, x[0] + surface._period)
    grids = {str(name): values for name, values in dataset.data_vars.items() if {first, second} <= set(values.dims)}
    fields = {
        name: values.transpose(second, first).values.astype(float).ravel()
        for name, values in grids.items()
        if values.ndim == 2
    }
    if not fields:
        raise InputError(
            f"{path} has no two-dimensional field; its dimensions are {dict(dataset.sizes)}. Choose a step "
            "with --select."
        )
    return surface, (x, y), fields
