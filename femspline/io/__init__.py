"""Reading tables and meshes, writing grids, and saving models."""

from ._grid_files import write_grid
from ._mesh_files import read_mesh
from ._models import load
from ._points import PointData, read_points

__all__ = ["PointData", "load", "read_mesh", "read_points", "write_grid"]
