"""Points that know their reference system, brought onto a surface."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..gis import could_be_degrees, frame_layer, is_geoframe, is_placed, longitude_latitude, transform
from ..support.coordinate_names import are_geographic
from ..support.errors import InputError, listed
from ..support.frames import coordinate_names_in, take_columns

if TYPE_CHECKING:
    from ._surface import Surface


def in_own_system(surface: Surface, points: ArrayLike) -> ArrayLike:
    """A GeoDataFrame's geometry; a frame's longitudes and latitudes, on a plane that has a system; else the points."""
    if is_geoframe(points) and (layer := frame_layer(points)).geometries is not None:
        import shapely

        others = (shapely.get_type_id(layer.geometries) != shapely.GeometryType.POINT) | shapely.is_empty(
            layer.geometries
        )
        if others.any():
            raise InputError(
                f"Rows {listed(np.flatnonzero(others))} are not single points. For lines use femspline.io.read_points."
            )
        if len(surface.coordinate_names) == 3:
            return shapely.get_coordinates(layer.geometries, include_z=True)
        return transform(shapely.get_coordinates(layer.geometries), layer.crs, surface.system_for(layer.crs))
    if surface.period is None and is_placed(surface.crs):
        names = coordinate_names_in(points, surface.coordinate_names)
        if names is not None and are_geographic(names) and could_be_degrees(degrees := take_columns(points, names)):
            return transform(degrees, longitude_latitude(surface.crs), surface.crs)
    return points
