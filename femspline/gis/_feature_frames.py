"""Features as a frame with a geometry column: a GeoDataFrame where geopandas is installed."""

from __future__ import annotations

from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np

from ._layers import Layer, frame_layer, is_geoframe

if TYPE_CHECKING:
    import pandas

GEOMETRY = "geometry"


def feature_frame(layer: Layer) -> pandas.DataFrame:
    """A plain frame has its reference system in ``attrs["crs"]``."""
    frame = layer.attributes.assign(**{GEOMETRY: layer.geometries})
    if find_spec("geopandas") is None:
        frame.attrs["crs"] = layer.crs
        return frame
    import geopandas

    return geopandas.GeoDataFrame(frame, geometry=GEOMETRY, crs=layer.crs)


def feature_layer(frame: pandas.DataFrame) -> Layer:
    """Turn a frame back into a layer. A frame without geometry gives a plain table."""
    if is_geoframe(frame) or GEOMETRY not in frame.columns:
        return frame_layer(frame)
    return Layer(frame.drop(columns=GEOMETRY), np.asarray(frame[GEOMETRY], object), frame.attrs.get("crs"))
