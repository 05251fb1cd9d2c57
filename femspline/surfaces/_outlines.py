"""Polygons and lines, from whatever describes them."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from ..support.sources import decode, parse_geojson, read_bytes, source_name

if TYPE_CHECKING:
    import shapely

Outlines: TypeAlias = object
"""A GeoJSON file or mapping, a shapely geometry, anything with ``__geo_interface__``, or a list of these."""

POLYGON = 2  # as shapely counts dimensions
LINE = 1


def geometries(source: Outlines) -> Array:
    """The single points, lines and polygons in the source."""
    import shapely

    if isinstance(source, str | os.PathLike):
        name = source_name(source)
        source = parse_geojson(decode(read_bytes(source), name).text, name)
    if isinstance(source, shapely.Geometry):
        parts = shapely.get_parts(shapely.get_parts(shapely.force_2d(source)))
        if not np.isfinite(shapely.get_coordinates(parts)).all():
            raise InputError("The outlines have NaN or infinite coordinates.")
        return parts[~shapely.is_empty(parts)]
    document: Any = getattr(source, "__geo_interface__", source)
    if isinstance(document, list | tuple):
        return np.concatenate([np.empty(0, object), *(geometries(item) for item in document if item is not None)])
    try:
        if document["type"] in ("FeatureCollection", "Feature"):
            return geometries(document["features"] if "features" in document else [document["geometry"]])
        return geometries(shapely.geometry.shape(document))
    except InputError:
        raise
    except (TypeError, KeyError, IndexError, ValueError, AttributeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"Outlines must be GeoJSON or shapely polygons or lines ({error!r}).") from None


def segments(outlines: shapely.Geometry | Array) -> Array:
    """The (n, 2, 2) straight pieces of lines and of polygons' rings."""
    import shapely

    parts = shapely.get_parts(outlines)
    lines = np.concatenate([shapely.get_rings(parts), parts[shapely.get_dimensions(parts) == LINE]])
    points, line = shapely.get_coordinates(lines, return_index=True)
    joined = line[1:] == line[:-1]
    return np.stack([points[:-1][joined], points[1:][joined]], axis=1)
