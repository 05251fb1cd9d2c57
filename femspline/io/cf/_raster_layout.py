"""Where the cells of a raster lie, as the coordinates of an xarray data set. A node is the centre of a cell."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...gis import in_degrees, is_placed
from ...support.arrays import Array
from ...support.errors import InputError
from ...surfaces import Sphere
from ._attributes import MAPPING, axis_attributes, mapping_coordinate

if TYPE_CHECKING:
    import xarray
    from pyproj import CRS

LAYOUT_ATTRIBUTES = ("GeoTransform", "AREA_OR_POINT", "node_offset")
"""With which a grid that is written matches, for GDAL and for GMT, the one that it was made like."""


class GeoTransform(NamedTuple):
    """From a column and a row, counted from the corner of the first cell, to x and y. The order is GDAL's."""

    x: float
    x_by_column: float
    x_by_row: float
    y: float
    y_by_column: float
    y_by_row: float

    def at(self, column: Array, row: Array) -> tuple[Array, Array]:
        return (
            self.x_by_column * column + self.x_by_row * row + self.x,
            self.y_by_column * column + self.y_by_row * row + self.y,
        )


def raster_layout(
    cells: GeoTransform, shape: tuple[int, int], crs: CRS | None, *, has_areas: bool
) -> tuple[tuple[str, str], dict[str, Any], dict[str, Any]]:
    """Return the dimensions, the coordinates and the global attributes. Values of areas are GMT's pixels."""
    first, second = Sphere.coordinate_names if in_degrees(crs) else ("x", "y")
    about_x, about_y = axis_attributes(crs)
    row, column = (np.arange(size) + 0.5 for size in shape)
    about: dict[str, Any] = {
        "GeoTransform": " ".join(repr(float(number)) for number in cells),
        "AREA_OR_POINT": "Area" if has_areas else "Point",
    }
    if cells.x_by_row or cells.y_by_column:
        dimensions = ("row", "column")
        x, y = cells.at(*np.meshgrid(column, row))
        return dimensions, {first: (dimensions, x, about_x), second: (dimensions, y, about_y)}, about
    x, y = cells.at(column, 0 * column)[0], cells.at(0 * row, row)[1]
    about |= {"node_offset": np.int32(1)} if has_areas else {}
    return (second, first), {first: (first, x, about_x), second: (second, y, about_y)}, about


def node_grid(
    values: Array, origin: Array, steps: Array, rotation: float = 0.0, crs: CRS | None = None, unit: str = ""
) -> xarray.Dataset:
    """The first row of ``values`` is the bottom one, and starts at the origin. The rotation is counterclockwise."""
    import xarray

    cosine, sine = np.cos(np.radians(rotation)), np.sin(np.radians(rotation))
    right, up = steps[0] * np.array([cosine, sine]), steps[1] * np.array([-sine, cosine])
    x, y = origin - right / 2 + (len(values) - 1 / 2) * up
    cells = GeoTransform(x, right[0], -up[0] + 0.0, y, right[1], -up[1])
    dimensions, coordinates, layout = raster_layout(cells, (len(values), values.shape[1]), crs, has_areas=False)
    about = {"units": unit} if unit else {}
    if crs is not None and is_placed(crs):
        coordinates[MAPPING] = mapping_coordinate(crs)
        about["grid_mapping"] = MAPPING
    return xarray.Dataset(coords=coordinates, attrs=layout).assign(band_1=(dimensions, values[::-1], about))


def check_cell_count(found: int, announced: int, source: str) -> None:
    if found != announced:
        raise InputError(f"{source} is damaged or truncated: it announces {announced:,} cells and has {found:,}.")
