"""Polygons one by one, each with its own attributes, from whatever describes them."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..gis import (
    GEOMETRY,
    Layer,
    feature_layer,
    frame_layer,
    is_geoframe,
    is_layer_file,
    is_parquet,
    read_layer,
    read_parquet,
)
from ..support.errors import InputError
from ..support.sources import decode, open_file, parse_geojson
from ._outlines import Outlines, read_each, read_outlines


def read_features(source: Outlines) -> Layer:
    """A feature of several parts stays one. In a list or a table of vertices, each entry is one."""
    import pandas

    if isinstance(source, str | os.PathLike):
        return _from_file(source)
    if is_geoframe(source):
        return frame_layer(source)
    if isinstance(source, pandas.DataFrame) and GEOMETRY in source.columns:
        return feature_layer(source)
    document = source if isinstance(source, Mapping) else getattr(source, "__geo_interface__", None)
    if isinstance(document, Mapping) and document.get("type") in ("Feature", "FeatureCollection"):
        return _from_geojson(document)
    if isinstance(source, Mapping) and "type" not in source:
        return read_features(list(source.values()))._replace(attributes=pandas.DataFrame({"name": list(source)}))
    each = read_each(list(source) if isinstance(source, np.ndarray) else source)
    if len({shapes.crs for shapes in each}) > 1:
        raise InputError("The polygons of that list are in different reference systems. Give them in one.")
    return _unnamed([_whole(shapes.parts) for shapes in each], each[0].crs if each else None)


def are_polygons(zones: Layer) -> list[bool]:
    """Return which features are polygons, and refuse a layer that has none."""
    assert zones.geometries is not None
    found = [shape is not None and not shape.is_empty and "Polygon" in shape.geom_type for shape in zones.geometries]
    if not any(found):
        raise InputError("The zones hold no polygon.")
    return found


def _from_file(source: str | os.PathLike[str]) -> Layer:
    file = open_file(source)
    if is_layer_file(file.content) or is_parquet(file.content):
        layer = read_parquet(file) if is_parquet(file.content) else read_layer(file, file.part, outlines=True)
        if layer.geometries is None:
            raise InputError(f"{file.name} is a plain table, without polygons.")
        return layer
    parts, crs = read_outlines(source)  # it refuses by name what is neither GeoJSON nor a table
    text = decode(file.content, file.name).text
    if text.lstrip().startswith(("{", "[")):
        return read_features(parse_geojson(text, file.name))
    return _unnamed(list(parts), crs)


def _from_geojson(document: Mapping[str, Any]) -> Layer:
    import pandas

    crs = read_outlines(document).crs
    features = [feature for feature in document.get("features", [document]) if feature is not None]
    rows = [{**({"id": each["id"]} if "id" in each else {}), **(each.get("properties") or {})} for each in features]
    layer = _unnamed([_whole(read_outlines({**feature, "crs": None}).parts) for feature in features], crs)
    return layer._replace(attributes=pandas.DataFrame(rows, index=layer.attributes.index))


def _unnamed(geometries: list[object], crs: Any) -> Layer:  # noqa: ANN401 (pyproj's, or None)
    import pandas

    return Layer(pandas.DataFrame(index=range(len(geometries))), np.array([*geometries, None], object)[:-1], crs)


def _whole(parts: np.ndarray) -> object:
    import shapely

    if len(parts) < 2:
        return parts[0] if len(parts) else None
    is_area = (shapely.get_type_id(parts) == shapely.GeometryType.POLYGON).all()
    return shapely.multipolygons(parts) if is_area else shapely.geometrycollections(parts)
