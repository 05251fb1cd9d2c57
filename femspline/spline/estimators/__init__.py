"""The classes that a user calls: they check arguments and data, and leave the mathematics to the rooms beside them."""

from ._classes import ClassSpline
from ._inner import InnerSpline
from ._spline import Spline
from ._stack import interpolate_stack
from ._summary import row_lines
from ._vector import VectorSpline, vector_names
