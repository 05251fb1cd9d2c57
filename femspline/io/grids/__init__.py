"""Making grids, and writing fields on them. A format is one entry of ``GRID_FORMATS``."""

from ._csv import grid_frame, write_csv
from ._cubes import cube_dataset, cube_frame
from ._datasets import Attributes, field_attributes, grid_dataset, unused_name, with_mapping
from ._grid_formats import GRID_SUFFIXES, GridSource, open_gridded, write_grid, write_grid_in_pieces
from ._grid_making import make_grid
from ._grids import Grid, Nodes
from ._legends import class_words, legend_attributes, legend_of
from ._map_views import map_view
