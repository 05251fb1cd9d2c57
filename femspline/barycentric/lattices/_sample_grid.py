"""Sampling a gridded xarray field onto points or a mesh."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ...support.arrays import Array
from ...support.checks import as_finite
from ...support.coordinate_names import find_coordinate
from ...support.errors import InputError, listed
from ...surfaces import POLE, MeshLike, Sphere, Surface, points_or_vertices
from ._lattice import LatticeSimplex

if TYPE_CHECKING:
    import xarray


def sample_grid(
    field: xarray.DataArray,
    where: ArrayLike | MeshLike,
    surface: Surface | None = None,
    outside: str = "raise",
    **others: ArrayLike,
) -> Array:
    """Sample a gridded field at points, or at a mesh's vertices, by `LatticeSimplex`.

    Parameters
    ----------
    field : xarray.DataArray
        Its dimensions for the surface's coordinates are found by name.
    where : (n, 2) array or Mesh
        Points in the surface's coordinates, or a mesh of the surface.
    surface : Surface, optional
        Default: the sphere.
    outside : "raise", "nan" or "nearest"
        What a point beyond the grid gets.
    **others
        Each other dimension, as one value or one for each point, such as ``depth=50, time="2015-01-16"``.

    Returns
    -------
    (n, ...) array
        Dimensions that were not given stay in the result.

    Examples
    --------
    >>> import xarray
    >>> field = xarray.DataArray([[0.0, 2.0], [4.0, 6.0]], {"lat": [0, 10], "lon": [350, 354]})
    >>> sample_grid(field, [[-8, 5]])
    array([3.])
    """
    surface = Sphere() if surface is None else surface
    if not hasattr(field, "dims") or hasattr(field, "data_vars"):
        raise InputError("field must be an xarray.DataArray. Pick a variable of a Dataset by its name.")
    points = points_or_vertices(surface, where)
    queries = {}
    for name, column in zip(surface.coordinate_names, points.T, strict=True):
        found = find_coordinate(name, field.dims)
        if len(found) != 1:
            raise InputError(f"The field has no single dimension for {name}; it has {listed(field.dims)}. Rename one.")
        queries[field.dims[found[0]]] = column
    if unknown := [name for name in (*queries, *others) if name not in field.dims or name not in field.coords]:
        raise InputError(
            f"The field has no dimension with coordinates named {listed(unknown)}; it has {listed(field.dims)}."
        )
    axes = []
    columns = []
    for name, given in {**queries, **others}.items():
        axis, wanted = _as_numbers(field[name].values, given, name)
        if name in others and len(axis) != 2:
            field, axis = _needed_slabs(field, name, axis, wanted)
        axes.append(axis)
        columns.append(np.broadcast_to(wanted, len(points)))
    periods = {}
    if period := surface.period:
        axes[0] = np.unwrap(axes[0], period=period)
        if np.ptp(axes[0]) + 1.5 * _widest_step(axes[0]) >= period:  # at most one step short of a turn
            periods[0] = period
        else:  # a regional grid: bring the points into its convention
            start = (axes[0].min() + axes[0].max() - period) / 2
            columns[0] = columns[0] - period * np.floor((columns[0] - start) / period)
    if periods and isinstance(surface, Sphere):
        columns[1] = _short_of_the_poles(columns[1], axes[1])
    values = field.transpose(*queries, *others, ...).values
    return LatticeSimplex(axes, values, periods, outside)(np.column_stack(columns))


def _as_numbers(axis: Array, wanted: ArrayLike, name: str) -> tuple[Array, Array]:
    """Times become seconds from the axis's first."""
    if axis.dtype.kind in "Mm":
        wanted = (np.asarray(wanted, axis.dtype) - axis[0]) / np.timedelta64(1, "s")
        axis = (axis - axis[0]) / np.timedelta64(1, "s")
    return as_finite(axis, name), as_finite(wanted, name)


def _needed_slabs(field: xarray.DataArray, name: str, axis: Array, wanted: Array) -> tuple[xarray.DataArray, Array]:
    """Only these are read from a file. A single one is doubled, since a lattice needs two nodes."""
    order = np.argsort(axis)
    low, high = np.searchsorted(axis[order], [wanted.min(), wanted.max()])
    slabs = np.sort(order[max(min(low, len(axis) - 1) - 1, 0) : max(high, 1) + 1])
    if len(slabs) > 1:
        return field.isel({name: slabs}), axis[slabs]
    return field.isel({name: np.repeat(slabs, 2)}), np.append(axis[slabs], np.nextafter(axis[slabs], np.inf))


def _widest_step(axis: Array) -> float:
    return float(np.abs(np.diff(axis)).max(initial=0))


def _short_of_the_poles(latitudes: Array, axis: Array) -> Array:
    """Cell-centred grids stop half a step short of the poles; the caps take the last row's values."""
    step = _widest_step(axis)
    south = axis.min() if axis.min() - step <= -POLE else -POLE
    north = axis.max() if axis.max() + step >= POLE else POLE
    return np.clip(latitudes, south, north)
