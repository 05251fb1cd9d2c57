"""Features as a table: a row for each point, and for each vertex of a line or a polygon."""

from __future__ import annotations

from itertools import zip_longest
from typing import TYPE_CHECKING

import numpy as np

from ...gis import Layer, could_be_degrees, geojson_crs, in_degrees, positions_of, read_layer, read_parquet
from ...support.arrays import Array
from ...support.coordinate_names import find_coordinate
from ...support.errors import InputError
from ...support.sources import parse_geojson
from ...surfaces import Plane, Sphere
from ...text import split_cells, to_numbers
from ._table import Table, TableFile

if TYPE_CHECKING:
    import pandas
    from pyproj import CRS

_SAME_PLACE = 1e-4  # degrees or metres: an attribute that repeats the geometry is often rounded


def layer_file_table(file: TableFile) -> Table:
    return layer_table(read_layer(file.file, file.sheet, file.request.encoding), file.name)


def parquet_table(file: TableFile) -> Table:
    return layer_table(read_parquet(file.file), file.name)


def layer_table(layer: Layer, source: str) -> Table:
    import pandas

    frame = layer.attributes
    labels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    attributes = (frame.reset_index(labels) if labels else frame).reset_index(drop=True)
    if layer.geometries is not None:
        positions, feature = _vertices(layer.geometries)
        return _feature_table(pandas.DataFrame(positions), feature, attributes, layer.crs, source)
    has_header = any(isinstance(name, str) for name in attributes.columns)
    names = [str(name) if has_header else f"column_{place + 1}" for place, name in enumerate(attributes.columns)]
    columns = [attributes.iloc[:, place] for place in range(len(names))]
    table = Table(source, names, columns, np.arange(len(attributes)) + 1, "row", has_header=has_header)
    table.auxiliary = set(range(len(labels)))
    return table


def _vertices(geometries: Array) -> tuple[Array, Array]:
    """Their positions and each one's feature. A feature without any gets one of NaN, so that it is accounted for."""
    import shapely

    if (shapely.get_type_id(geometries) == shapely.GeometryType.POINT).all() and not shapely.is_empty(geometries).any():
        return shapely.get_coordinates(geometries, include_z=shapely.has_z(geometries).any()), np.arange(
            len(geometries)
        )
    parts, feature = shapely.get_parts(geometries, return_index=True)
    parts, outer = shapely.get_parts(parts, return_index=True)  # a collection may hold multi-part ones
    feature = feature[outer]
    rings, polygon = shapely.get_rings(parts, return_index=True)
    is_plain = shapely.get_dimensions(parts) < 2
    pieces = np.concatenate([parts[is_plain], rings])
    feature = np.concatenate([feature[is_plain], feature[polygon]])
    positions, piece = shapely.get_coordinates(pieces, include_z=shapely.has_z(pieces).any(), return_index=True)
    repeats_first = (
        np.diff(piece, append=-1).astype(bool) & (shapely.is_closed(pieces) & (shapely.length(pieces) > 0))[piece]
    )
    positions = positions[~repeats_first]
    feature = feature[piece[~repeats_first]]
    empty = np.flatnonzero(np.bincount(feature, minlength=len(geometries)) == 0)
    positions = np.vstack([positions, np.full((len(empty), positions.shape[1]), np.nan)])
    feature = np.concatenate([feature, empty])
    order = np.argsort(feature, kind="stable")
    return positions[order], feature[order]


def geojson_table(file: TableFile) -> Table:
    import pandas

    document = parse_geojson(file.decoded.text, file.name)
    if document["type"] == "Topology":
        raise InputError(f"{file.name} is TopoJSON, which is not read. Convert it to GeoJSON.")
    try:
        features = document["features"] if document["type"] == "FeatureCollection" else [document]
        vertices = [list(positions_of(feature.get("geometry", feature))) or [[]] for feature in features]
        properties = pandas.DataFrame([feature.get("properties") or {} for feature in features], dtype=object)
    except (KeyError, TypeError, AttributeError, ValueError, IndexError) as error:
        raise InputError(f"{file.name} is not a well-formed GeoJSON feature collection ({error!r}).") from None
    listed_axes = zip_longest(*(position[:3] for some in vertices for position in some))  # some may lack a height
    positions = pandas.DataFrame(dict(enumerate(listed_axes)), dtype=object)
    if positions.shape[1] < 2:
        raise InputError(f"{file.name} holds no feature with a geometry.")
    feature = np.repeat(np.arange(len(features)), list(map(len, vertices)))
    crs = geojson_crs(document, np.column_stack([_numbers(positions[axis]) for axis in (0, 1)]))
    return _feature_table(positions, feature, properties.reindex(range(len(features))), crs, file.name)


def _numbers(column: pandas.Series) -> Array:
    numbers, text = split_cells(column)
    return numbers if text is None else np.where(np.isnan(numbers), to_numbers(text), numbers)


def _feature_table(
    positions: pandas.DataFrame, feature: Array, attributes: pandas.DataFrame, crs: CRS | None, source: str
) -> Table:
    if not len(feature):
        raise InputError(f"{source} holds no feature.")
    table = Table(source, [], [], feature + 1, "feature", coordinates=[0, 1], crs=crs)
    points = np.column_stack([_numbers(positions[axis]) for axis in (0, 1)])
    is_geographic = could_be_degrees(points) if crs is None else in_degrees(crs)
    table.surface_kind = Sphere if is_geographic else Plane
    if crs is None:
        table.notes.append(
            "it has no reference system" + (", and its coordinates could be degrees" if is_geographic else "")
        )

    names = [str(name) for name in attributes.columns]
    columns = [attributes.iloc[:, place].take(feature).reset_index(drop=True) for place in range(len(names))]
    for number, axis in zip(positions, ("lon", "lat", "z") if is_geographic else ("x", "y", "z"), strict=False):
        if axis in names and number < 2:
            place = names.index(axis)
            if np.allclose(_numbers(columns[place]), points[:, number], rtol=0, atol=_SAME_PLACE, equal_nan=True):
                del names[place], columns[place]
        table.names.append(f"{axis}_geometry" if axis in names else axis)
        table.columns.append(positions[number])
    # Attributes that name a position, and the serial numbers that a GIS adds, are no default value.
    labels = {place for axis in ("lon", "lat", "x", "y", "fid", "objectid") for place in _named(axis, names)}
    table.auxiliary = {len(table.names) + place for place in labels}
    if len(table.names) == 3 and not np.nan_to_num(_numbers(positions[2])).any():
        table.auxiliary.add(2)
    table.names += names
    table.columns += columns
    return table


def _named(axis: str, names: list[str]) -> list[int]:
    return [place for place, name in enumerate(names) if find_coordinate(axis, [name])]
