"""Fields on a grid as an xarray data set, described by the CF conventions."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..support.arrays import Array
from ..support.version import VERSION
from ..surfaces import GridAxes, Surface

if TYPE_CHECKING:
    import xarray

CONVENTIONS = "CF-1.8"


def grid_coordinates(surface: Surface, axes: GridAxes) -> dict[str, tuple[str, Array, dict[str, object]]]:
    return {
        name: (name, axis, {**attributes, "actual_range": [axis[0], axis[-1]]})
        for name, axis, attributes in zip(surface.coordinate_names, axes, surface.coordinate_attributes, strict=True)
    }


def grid_dataset(surface: Surface, axes: GridAxes, fields: dict[str, Array]) -> xarray.Dataset:
    import xarray

    dimensions = surface.coordinate_names[::-1]
    variables = {}
    for name, values in fields.items():
        attributes: dict[str, object] = {"long_name": name}
        if np.isfinite(values).any():
            attributes["actual_range"] = [np.nanmin(values), np.nanmax(values)]
        if f"{name}_std" in fields:
            attributes["ancillary_variables"] = f"{name}_std"
        variable = f"{name}_value" if name in dimensions else name
        variables[variable] = (dimensions, values.reshape(axes.shape), attributes)
    about = {"Conventions": CONVENTIONS, "source": f"femspline {VERSION}"}
    return xarray.Dataset(variables, grid_coordinates(surface, axes), about)
