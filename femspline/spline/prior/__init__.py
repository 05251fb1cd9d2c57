"""What the field is believed to be before the data: a sum of components.

A ``Model`` describes the prior in numbers, with a ``Term`` for each component. A ``Domain`` turns it into a ``Prior``,
whose components hold the matrices. A new kind of component implements ``Term`` and ``Component``, in one file.
"""

from ._coarse_mesh import CoarseMesh, MeshOrigin, turned
from ._component import Component, Derivative, Unknowns, Unresolved
from ._domain import Domain
from ._fitted_metric import FittedMetric, Pilots
from ._matern import Matern, matern_correlation, squared_wavenumber, variance_per_amplitude
from ._mesh_field import VertexUnknowns
from ._metrics import Bases, BeddedMetric, FaceMetrics, LogMetric, Metric, as_metric, direction_and_ratio, toward
from ._model import Model, with_spacings
from ._prior import Prior
from ._scale_term import USUAL_RANGE, ScaleTerm
from ._term import Belief, Survey, Term
from ._trend import TrendTerm, trend_variances
