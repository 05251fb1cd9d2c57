"""Curved spaces of any dimension: their geodesics, the transport of tensors, and values that lie on a curved set."""

from ._chart_functions import chart_derivatives
from ._connection_space import NO_MESH, ConnectionSpace
from ._constraints import NAMED_CONSTRAINTS, Constraint
from ._kerr import Kerr
from ._metric_space import MetricSpace
from ._nearness import ANCHORS_IN_OLD_FILES, MOST_ANCHORS, Nearness
from ._tensors import carry, inner_product, of_symmetric
