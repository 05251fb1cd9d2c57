"""Linear finite elements on a triangle mesh: a metric for each face, and the mass and stiffness that it gives.

The matrices are assembled into patterns that depend on the mesh alone, so that one symbolic analysis serves every
metric. ``Penalty`` is the spline's roughness, and ``Design`` takes vertex values to points.
"""

from ._anisotropy import BASES, Anisotropy, AnisotropyOnMesh, anisotropy_on_faces, is_constant, is_per_face
from ._bedding import Bedding, dip_and_azimuth
from ._design import Design
from ._elements import LinearElement, element_for
from ._function_space import FunctionSpace
from ._gradients import hat_gradients, vertex_gradients
from ._log_metric import (
    angle_and_ratio,
    determinant_2x2,
    inverse_2x2,
    logs_from_metric,
    metric_change,
    metric_from_logs,
)
from ._matrices import mass, stiffness, stiffness_change
from ._metrics import ambient_metric, chart_edges, chart_metric, compass_edges, frame_metric, surface_metric
from ._patterns import Pattern
from ._penalty import Penalty
from ._vector_gradients import tensor_interpolation, vector_gradient_matrix

# The released names. The other imports serve the layers above.
__all__ = [
    "Anisotropy",
    "Bedding",
    "ambient_metric",
    "chart_metric",
    "frame_metric",
    "mass",
    "stiffness",
    "surface_metric",
]
