"""Sampling a gridded xarray field onto points or a mesh."""

from typing import Any

import numpy as np

from .._checks import Array, as_finite
from .._errors import InputError, listed
from .._names import find_coordinate
from ..surfaces import Sphere, Surface
from ..surfaces._convert import points_or_vertices
from ._lattice import LatticeSimplex


def sample_grid(field: Any, where: Any, surface: Surface | None = None, outside: str = "raise", **others: Any) -> Array:
    """The values of an ``xarray.DataArray`` at points, or at a mesh's vertices, by ``LatticeSimplex``.

    ``surface`` (default: the sphere) says what the points' coordinates are; the field's dimensions for them are
    found by name. Each other dimension is given by keyword, as one value or one for each point, such as
    ``depth=50, time="2015-01-16"``. Dimensions that are not given stay in the result.
    """
    surface = Sphere() if surface is None else surface
    if not hasattr(field, "dims") or hasattr(field, "data_vars"):
        raise InputError("field must be an xarray.DataArray. Pick a variable of a Dataset by its name.")
    points = points_or_vertices(surface, where)
    queries = {}
    for name, column in zip(surface.coordinate_names, points.T, strict=True):
        if len(found := find_coordinate(name, field.dims)) != 1:
            raise InputError(f"The field has no single dimension for {name}; it has {listed(field.dims)}. Rename one.")
        queries[field.dims[found[0]]] = column
    if unknown := [name for name in (*queries, *others) if name not in field.dims or name not in field.coords]:
        raise InputError(
            f"The field has no dimension with coordinates named {listed(unknown)}; it has {listed(field.dims)}."
        )
    axes, columns = [], []
    for name, wanted in {**queries, **others}.items():
        axis = field[name].values
        if axis.dtype.kind in "Mm":
            axis, wanted = (
                (np.asarray(part, axis.dtype) - axis[0]) / np.timedelta64(1, "s") for part in (axis, wanted)
            )
        axis, wanted = as_finite(axis, name), np.broadcast_to(as_finite(wanted, name), len(points))
        if name in others and (len(axis) > 2 or len(axis) == 1):  # read only the slabs that are needed
            order = np.argsort(axis)
            low, high = np.searchsorted(axis[order], [wanted.min(), wanted.max()])
            slabs = np.sort(order[max(min(low, len(axis) - 1) - 1, 0) : max(high, 1) + 1])
            field, axis = field.isel({name: np.resize(slabs, max(len(slabs), 2))}), axis[slabs]
            axis = axis if len(axis) > 1 else np.append(axis, np.nextafter(axis[0], np.inf))
        axes.append(axis)
        columns.append(wanted)
    periods = {}
    if period := surface._period:
        axes[0] = np.unwrap(axes[0], period=period)
        if np.ptp(axes[0]) + 1.5 * np.abs(np.diff(axes[0])).max(initial=0) >= period:
            periods[0] = period
        else:  # a regional grid: bring the points into its convention
            start = (axes[0].min() + axes[0].max() - period) / 2
            columns[0] = columns[0] - period * np.floor((columns[0] - start) / period)
    if periods and not surface._unbounded:  # cell-centred grids stop half a step short of the poles
        low, high, step = axes[1].min(), axes[1].max(), np.abs(np.diff(axes[1])).max(initial=0)
        columns[1] = np.clip(columns[1], low if low - step <= -90 else -90, high if high + step >= 90 else 90)
    values = field.transpose(*queries, *others, ...).values
    return LatticeSimplex(axes, values, periods, outside)(np.column_stack(columns))
