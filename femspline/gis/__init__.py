"""Reference systems, and the vector files of a GIS: plain coordinates and shapely geometries in and out.

pyproj, pyogrio and pyarrow do the work, and are loaded on first use. Coordinates are always easting or longitude
first, whatever order a system's definition has. Nothing here is released.
"""

from ._date_line import has_jumps, joined_across_date_line
from ._feature_frames import GEOMETRY, feature_frame, feature_layer
from ._geojson import geojson_crs, positions_of
from ._layers import Layer, frame_layer, is_geoframe, is_layer_file, is_parquet, read_layer, read_parquet
from ._reprojection import reprojected
from ._systems import (
    EARTH_RADIUS,
    CrsLike,
    as_crs,
    could_be_degrees,
    crs_name,
    in_degrees,
    is_earth,
    is_placed,
    local_system,
    longitude_latitude,
    mean_radius,
    metres_per_unit,
    same_system,
    transform,
    wgs84,
)
