"""Fields on a grid as an xarray data set, described by the CF conventions."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ...support.arrays import Array
from ...support.errors import listed
from ..cf import MAPPING, global_attributes, mapping_coordinate
from ._legends import legend_of

if TYPE_CHECKING:
    import xarray
    from pyproj import CRS

    from ._grids import Grid

Attributes: TypeAlias = Mapping[str, Mapping[str, str]]
"""For each field, its long name, its units and the like."""


def unused_name(name: str, taken: Collection[object], ending: str = "_") -> str:
    while name in taken:
        name += ending
    return name


def field_attributes(name: str, values: Array, attributes: Attributes, fields: Collection[str]) -> dict[str, object]:
    about: dict[str, object] = {"long_name": name, **attributes.get(name, {})}
    if about.get("ancillary_variables") not in fields:
        about.pop("ancillary_variables", None)
    if (names := legend_of(about)) is not None:
        about["flag_values"] = np.arange(len(names), dtype=float)
    if np.isfinite(values).any():
        about["actual_range"] = [np.nanmin(values), np.nanmax(values)]
    return about


def grid_dataset(grid: Grid, fields: Mapping[str, Array | None], attributes: Attributes) -> xarray.Dataset:
    """A field that is None is blank, and takes no memory."""
    import xarray

    variables = {}
    for name, values in fields.items():
        about = field_attributes(name, np.zeros(0) if values is None else values, attributes, fields)
        shape = tuple(grid.sizes.values())
        if grid.mapping is not None:
            about["grid_mapping"] = grid.mapping
        is_taken = name in grid.coordinates or name in grid.sizes
        variable = unused_name(name, [*grid.coordinates, *grid.sizes, *fields], "_value") if is_taken else name
        variables[variable] = (
            tuple(grid.sizes),
            np.broadcast_to(np.nan, shape) if values is None else values.reshape(shape),
            about,
        )
    return xarray.Dataset(variables, grid.coordinates, {**global_attributes(listed(fields, 3)), **grid.layout})


def with_mapping(dataset: xarray.Dataset, crs: CRS) -> xarray.Dataset:
    """A copy whose fields name this reference system."""
    name = unused_name(MAPPING, dataset.variables)
    labelled = dataset.copy().assign_coords({name: mapping_coordinate(crs)})
    for variable in labelled.data_vars.values():
        variable.attrs["grid_mapping"] = name
        variable.encoding.pop("grid_mapping", None)
    return labelled
