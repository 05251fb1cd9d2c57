"""Fits to more data than one mesh can hold, in overlapping tiles. docs/method.md explains the method.

The parameters are searched once, on a sample. A coarse mesh, the overview, deals its vertices to the tiles, and its
linear functions blend them. Each tile is an ordinary fit to its own rows and to ever fewer of the farther ones.
"""

from ._choice import check_tiles, rows_per_tile
from ._job import fit_in_tiles, refit_in_tiles
from ._saved import restored_with_tiles, tiles_state
from ._solution import TiledSolution
