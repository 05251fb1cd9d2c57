"""GeoJSON points as a table."""

from typing import Any

import numpy as np

from ..support.coordinate_names import find_coordinate
from ..support.errors import InputError
from ..support.sources import parse_geojson
from ._table import Table, TableFile


def geojson_table(file: TableFile) -> Table:
    import pandas

    document = parse_geojson(file.decoded.text, file.name)
    try:
        features = document["features"] if document["type"] == "FeatureCollection" else [document]
        points = [_point(feature.get("geometry") or {}) for feature in features]
        properties = pandas.DataFrame([feature.get("properties") or {} for feature in features], dtype=object)
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise InputError(f"{file.name} is not a well-formed GeoJSON feature collection ({error!r}).") from None
    if not any(points):
        raise InputError(f"{file.name} holds no Point features. Polygons and lines are for --mask and --outline.")
    positions = pandas.DataFrame(points, dtype=object).iloc[:, :3]
    # The geometry is the position; properties that repeat it would only make the coordinates ambiguous.
    repeats = {place for axis in ("lon", "lat") for place in find_coordinate(axis, properties.columns)}
    others = [key for place, key in enumerate(properties.columns) if place not in repeats]
    axes = [f"{axis}_geometry" if axis in others else axis for axis in ("lon", "lat", "z")[: positions.shape[1]]]
    cells = [positions[place] for place in positions] + [properties[key] for key in others]
    columns = [column.where(column.notna(), "").astype(str).astype(object) for column in cells]
    return Table(file.name, axes + [str(key) for key in others], columns, np.arange(len(features)) + 1, "feature")


def _point(geometry: dict[str, Any]) -> list[object]:
    return list(geometry["coordinates"]) if geometry.get("type") == "Point" else []
