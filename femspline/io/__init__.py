"""Files: tables of points in, grids and meshes in and out, and the archive of a saved model.

A table format is one entry of ``TABLE_FORMATS``, and a grid format one of ``GRID_FORMATS``. Nothing here knows an
estimator: one that is saved hands over its state as plain data.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ._archive import SavedModel, State, is_archive, opened_archive, write_archive
from ._cf_grids import read_netcdf_grid
from ._csv import grid_frame, write_csv
from ._datasets import grid_coordinates, grid_dataset
from ._geotiff import parse_crs
from ._grid_formats import GRID_FORMATS, GRID_SUFFIXES, read_grid, write_grid
from ._meshes import read_mesh, write_vtp
from ._point_data import PointData
from ._points import Columns, read_points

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
