"""The finite-element spline. The estimators here check the input, make a mesh, choose, solve and answer.

``prior`` is what the field is believed to be, ``posterior`` what data make of that, and ``selection`` which prior
the data ask for. ``kinds`` relates the values to that field, and ``covariates`` adds their effects. A fit leaves a
``Solution``, from which the ``answers`` are worked out.
"""

from ._classes import ClassSpline
from ._inner import InnerSpline
from ._mesh_process import MeshProcess
from ._observations import Observations, observe
from ._placement import make_mesh, place
from ._scale import Scale, check_order
from ._spline import Spline
from ._stack import interpolate_stack
from ._strain import StrainRate
from ._summary import row_lines
from ._vector import VectorSpline, vector_names
from .answers import Estimate, SplineTester, Volume, kind_predictions, trend_free
from .covariates import Covariates, Encoded
from .kinds import Cavity, Kind, StandIns, Vectors, improved_stand_ins, make_kind
from .posterior import covariates_are_independent
from .prior import Belief, matern_correlation, squared_wavenumber
from .selection import (
    LEAST_TO_CALIBRATE,
    ORDERS,
    OUTLIER,
    Calibration,
    Candidate,
    Evaluation,
    Gaps,
    Misses,
    Optimum,
    calibrate,
    error_sizes,
    further_noise,
    local_departures,
    minimise,
    robust_spread,
    search,
    suspects,
)

# The released names. The other imports serve the layers above.
__all__ = ["ClassSpline", "Estimate", "Scale", "Spline", "StrainRate", "VectorSpline", "Volume", "interpolate_stack"]
