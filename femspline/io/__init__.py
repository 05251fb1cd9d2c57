"""Files: tables, layers and rasters of points in, grids and meshes in and out, and the archive of a saved model.

A table format is one entry of ``TABLE_FORMATS``, and a grid format one of ``GRID_FORMATS``. Nothing here knows an
estimator: one that is saved hands over its state as plain data.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ._archive import SavedModel, State, is_archive, opened_archive, require_shape, write_archive
from ._cf_attributes import axis_attributes, global_attributes
from ._conventions import MAPPING_MARKS
from ._csv import grid_frame, write_csv
from ._cubes import cube_dataset, cube_frame
from ._datasets import Attributes, field_attributes, grid_dataset, unused_name, with_mapping
from ._grid_formats import GRID_SUFFIXES, GridSource, open_gridded, write_grid, write_grid_in_pieces
from ._grid_making import make_grid
from ._gridded import Gridded
from ._grids import Grid, Nodes
from ._map_views import map_view
from ._meshes import read_mesh, write_vtp
from ._netcdf import ENCODING_ATTRIBUTES, within_valid_range
from ._point_data import PointData, files_of, line_names, without_rows
from ._points import read_points
from ._reading import Columns, Reading, read, refuse_unused_options
from ._surveys import read_together

if TYPE_CHECKING:
    from ..loading import load

# The released names. The other imports serve the layers above.
__all__ = ["PointData", "load", "read_mesh", "read_points", "write_grid"]


def __getattr__(name: str) -> object:
    """``load`` must know every estimator, so it lives above them. It was released under this path too."""
    if name != "load":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ..loading import load

    return load
