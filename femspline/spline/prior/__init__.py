"""What the field is believed to be before the data: a sum of components.

A ``Model`` describes the prior in numbers, one ``Term`` a scale. A ``Domain`` turns it into a ``Prior``, whose
components hold the matrices. A new kind of component implements ``Component``, in one file.
"""

from ._coarse_mesh import CoarseMesh, MeshOrigin
from ._component import Derivative, Unresolved
from ._domain import Domain
from ._matern import Matern, variance_per_amplitude
from ._mesh_field import VertexUnknowns
from ._metrics import Bases, FaceMetrics, LogMetric, Metric, direction_and_ratio, toward
from ._model import Model, Term, with_spacings
from ._prior import Prior
