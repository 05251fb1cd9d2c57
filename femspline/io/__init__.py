"""Files: tables, layers and rasters of points in, grids and meshes in and out, and the archive of a saved model.

``tables`` turns a file into cells, and ``points`` those into points on a surface. ``grids`` makes and writes grids.
Both ways go through ``cf`` for NetCDF and rasters. Nothing here knows an estimator: one that is saved hands its state
to ``archive`` as plain data.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ._features import FEATURE_SUFFIXES, require_feature_format, write_features, write_features_among
from ._meshes import read_mesh, write_vtp
from .archive import SavedModel, State, is_archive, opened_archive, require_shape, write_archive
from .cf import ENCODING_ATTRIBUTES, MAPPING_MARKS, Gridded, axis_attributes, global_attributes, within_valid_range
from .grids import (
    GRID_SUFFIXES,
    Attributes,
    Grid,
    GridSource,
    Nodes,
    class_words,
    cube_dataset,
    cube_frame,
    field_attributes,
    grid_dataset,
    grid_frame,
    legend_attributes,
    legend_of,
    make_grid,
    map_view,
    open_gridded,
    unused_name,
    with_mapping,
    write_csv,
    write_grid,
    write_grid_in_pieces,
)
from .points import (
    HOLDS_LIMITS,
    Columns,
    PointData,
    Reading,
    files_of,
    line_names,
    read,
    read_points,
    read_together,
    refuse_unused_options,
    speed_and_direction_message,
    without_rows,
)

if TYPE_CHECKING:
    from ..loading import load

# The released names. The other imports serve the layers above.
__all__ = ["PointData", "load", "read_mesh", "read_points", "write_features", "write_grid"]


def __getattr__(name: str) -> object:
    """``load`` must know every estimator, so it lives above them. It was released under this path too."""
    if name != "load":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ..loading import load

    return load
