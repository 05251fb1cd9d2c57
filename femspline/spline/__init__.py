"""The finite-element spline. The estimators here check the input, make a mesh, choose, solve and answer.

``prior`` is what the field is believed to be, ``posterior`` what data make of that, and ``selection`` which prior
the data ask for. ``kinds`` relates the values to that field. A fit leaves a ``Solution``, from which every
answer is worked out.
"""

from ._integrals import Estimate
from ._mesh_process import MeshProcess
from ._observations import Covariates, Observations, observe
from ._placement import make_mesh, place
from ._scale import Scale, check_order
from ._spline import InnerSpline, Spline
from ._stack import interpolate_stack
from ._strain import StrainRate
from ._summary import length_in_words
from ._vector import VectorSpline
from .kinds import Kind, make_kind
from .posterior import covariates_are_independent
from .prior import Belief, matern_correlation, squared_wavenumber
from .selection import (
    LEAST_TO_CALIBRATE,
    ORDERS,
    Calibration,
    Candidate,
    Evaluation,
    Gaps,
    Misses,
    Optimum,
    calibrate,
    minimise,
    search,
)

# The released names. The other imports serve the layers above.
__all__ = ["Estimate", "Scale", "Spline", "StrainRate", "VectorSpline", "interpolate_stack"]
