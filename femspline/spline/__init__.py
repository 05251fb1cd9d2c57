"""The finite-element spline. The ``estimators`` check the input, make a mesh, choose, solve and answer.

``prior`` is what the field is believed to be, ``posterior`` what data make of that, and ``selection`` which prior
the data ask for. ``kinds`` relates the values to that field, and ``covariates`` adds their effects. A fit leaves a
``Solution``, from which the ``answers`` are worked out. Large surveys are fitted in ``tiles``.
"""

from ._mesh_process import MeshProcess
from ._observations import Observations, observe
from ._scale import Scale, check_order
from .answers import Estimate, SplineTester, StrainRate, Volume, kind_predictions, trend_free
from .covariates import Covariates, Encoded
from .estimators import ClassSpline, InnerSpline, Spline, VectorSpline, interpolate_stack, row_lines, vector_names
from .kinds import Cavity, Kind, StandIns, Vectors, improved_stand_ins, make_kind, scores_beyond
from .meshes import make_mesh, place
from .posterior import covariates_are_independent
from .prior import Belief, matern_correlation, squared_wavenumber
from .selection import (
    LEAST_TO_CALIBRATE,
    ORDERS,
    OUTLIER_SCORE,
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
    stand_out,
)

# The released names. The other imports serve the layers above.
__all__ = ["ClassSpline", "Estimate", "Scale", "Spline", "StrainRate", "VectorSpline", "Volume", "interpolate_stack"]
