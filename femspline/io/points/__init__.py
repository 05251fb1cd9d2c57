"""From a ``Table`` to points and values on a surface, with every row accounted for."""

from ._limits import HOLDS_LIMITS
from ._point_data import PointData, files_of, line_names, without_rows
from ._points import read_points
from ._reading import Columns, Reading, read, refuse_unused_options
from ._surveys import read_together
from ._vectors import speed_and_direction_message
