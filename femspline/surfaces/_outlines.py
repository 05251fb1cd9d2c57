"""Polygons and lines, from whatever describes them."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from ..gis import (
    Layer,
    as_crs,
    frame_layer,
    geojson_crs,
    has_jumps,
    in_degrees,
    is_geoframe,
    is_layer_file,
    is_parquet,
    is_placed,
    joined_across_date_line,
    longitude_latitude,
    read_layer,
    read_parquet,
    reprojected,
)
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.refused_formats import refuse_known_format
from ..support.sources import decode, open_file, parse_geojson
from ._outline_tables import table_outlines
from ._regions import FULL_TURN

if TYPE_CHECKING:
    import shapely
    from pyproj import CRS

    from ._surface import Surface

Outlines: TypeAlias = object
"""A file, a GeoJSON mapping, a GeoDataFrame, a shapely geometry, anything with ``__geo_interface__``, or a list."""

POLYGON = 2  # as shapely counts dimensions
LINE = 1


class Shapes(NamedTuple):
    parts: Array
    """Single points, lines and polygons."""
    crs: CRS | None

    def on(self, surface: Surface, window: Array) -> Array:
        """The parts in a surface's coordinates, at least within the (2, 2) corners of a window."""
        import shapely

        target = surface.system_for(self.crs)
        parts = self.parts
        if self.crosses_date_line_on(surface):
            parts = joined_across_date_line(parts, has_poles=surface.coordinate_names[0] != "angle")
        moved = reprojected(parts, self.crs, target, None if in_degrees(target) else window)
        return shapely.get_parts(moved)

    def crosses_date_line_on(self, surface: Surface) -> bool:
        """GeoJSON of small numbers claims to be in degrees, which counts only on a surface that lies on a globe."""
        is_in_degrees = in_degrees(self.crs) if is_placed(self.crs) else bool(surface.period)
        return is_in_degrees and bool(surface.period or is_placed(surface.crs)) and bool(has_jumps(self.parts).any())


def read_outlines(source: Outlines) -> Shapes:
    if isinstance(source, str | os.PathLike):
        return _from_file(source)
    if is_geoframe(source):
        return _from_layer(frame_layer(source), "The frame")
    if isinstance(source, Mapping):
        parts = _parts(source)
        return Shapes(parts, geojson_crs(source, _coordinates(parts)))
    if isinstance(source, list | tuple):
        return together(read_each(source))
    crs = getattr(source, "crs", None)  # a Mask has one
    parts = _parts(source)
    if getattr(source, "sources", None) == ():  # a fit's mask, whose long edges are meant as they are
        parts = without_long_edges(parts)
    return Shapes(parts, as_crs(crs) if crs else None)


def read_each(source: Outlines) -> list[Shapes]:
    """Those of a list apart, since each may have a reference system of its own."""
    if isinstance(source, list | tuple):
        return [shapes for item in source if item is not None for shapes in read_each(item)]
    return [read_outlines(source)]


def without_long_edges(parts: Array) -> Array:
    """The same outlines, of which no edge can be taken to cross the date line."""
    import shapely

    is_long = has_jumps(parts) & (np.abs(shapely.bounds(parts)) <= 2 * FULL_TURN).all(axis=1)
    parts = parts.copy()
    parts[is_long] = shapely.segmentize(parts[is_long], FULL_TURN / 4)
    return parts


def _from_file(source: str | os.PathLike[str]) -> Shapes:
    file = open_file(source)
    if is_layer_file(file.content):
        return _from_layer(read_layer(file, file.part, outlines=True), file.name)
    if is_parquet(file.content):
        return _from_layer(read_parquet(file), file.name)
    refuse_known_format(file)
    text = decode(file.content, file.name).text
    if text.lstrip().startswith(("{", "[")):
        return read_outlines(parse_geojson(text, file.name))
    geometries, crs = table_outlines(text, file.name)
    return Shapes(_single(geometries), crs)


def _from_layer(layer: Layer, name: str) -> Shapes:
    if layer.geometries is None:
        raise InputError(f"{name} is a plain table, without polygons or lines.")
    return Shapes(_single(layer.geometries), layer.crs)


def together(several: list[Shapes]) -> Shapes:
    """In the first system among them, if all have one; else as they are."""
    if len(several) == 1:
        return several[0]
    if not several or not all(is_placed(shapes.crs) for shapes in several):
        return Shapes(np.concatenate([np.empty(0, object), *(shapes.parts for shapes in several)]), None)
    crs = longitude_latitude(several[0].crs) if any(shapes.crs != several[0].crs for shapes in several) else None
    parts = [reprojected(shapes.parts, shapes.crs, crs, None) for shapes in several]
    return Shapes(_single(np.concatenate(parts)), crs or several[0].crs)


def _coordinates(parts: Array) -> Array:
    import shapely

    return shapely.get_coordinates(parts)


def _single(geometries: shapely.Geometry | Array) -> Array:
    import shapely

    parts = shapely.get_parts(shapely.get_parts(shapely.force_2d(geometries)))
    if not np.isfinite(_coordinates(parts)).all():
        raise InputError("The outlines have NaN or infinite coordinates.")
    return parts[~shapely.is_empty(parts)]


def _parts(source: object) -> Array:
    import shapely

    if isinstance(source, shapely.Geometry):
        return _single(source)
    document: Any = getattr(source, "__geo_interface__", source)
    try:
        if document["type"] == "Feature":
            members = [document["geometry"]]
        elif document["type"] in ("FeatureCollection", "GeometryCollection"):
            members = document["features"] if "features" in document else document["geometries"]
        else:
            return _single(shapely.geometry.shape({**document, "coordinates": _flat(document["coordinates"])}))
        return np.concatenate([np.empty(0, object), *(_parts(member) for member in members if member is not None)])
    except InputError:
        raise
    except (TypeError, KeyError, IndexError, ValueError, AttributeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"Outlines must be GeoJSON or shapely polygons or lines ({error!r}).") from None


def _flat(coordinates: list[Any]) -> list[Any]:
    """Without heights, which a ring may have at some positions only."""
    if not len(coordinates) or np.isscalar(coordinates[0]):
        return coordinates[:2]
    if len(coordinates[0]) and np.isscalar(coordinates[0][0]):
        return [position[:2] for position in coordinates]
    return [_flat(item) for item in coordinates]


def segments(outlines: shapely.Geometry | Array) -> Array:
    """The (n, 2, 2) straight pieces of lines and of polygons' rings."""
    import shapely

    parts = shapely.get_parts(outlines)
    lines = np.concatenate([shapely.get_rings(parts), parts[shapely.get_dimensions(parts) == LINE]])
    points, line = shapely.get_coordinates(lines, return_index=True)
    joined = line[1:] == line[:-1]
    return np.stack([points[:-1][joined], points[1:][joined]], axis=1)
