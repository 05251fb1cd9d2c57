"""Given data: which prior, and how far its error bars can be trusted.

``search`` goes through a table of ``Candidate`` rows. ``minimise`` sets each one's parameters by the restricted
likelihood, and one judge keeps it or not. Folds that look like the map then set the strength of a varying anisotropy,
and ``calibrate`` the error bars. ``choose_prior`` leads the way. The constants in these files were set on simulated
fields and on folds of the benchmarks' training rows.
"""

from ._assessment import Assessment, assess, assess_locally
from ._bending import BENDING_NEIGHBOURS, bending_misfit
from ._calibration import LEAST_TO_CALIBRATE, Calibration, Gaps, Misses, calibrate
from ._choice import Choice, OtherMeshWanted, check_mesh, choose_prior, meshed, with_found_beds
from ._judge import Candidate, search
from ._left_out import LeftOutRows, leave_sites_out
from ._optimiser import Evaluation, Optimum, minimise
from ._request import MOST_SCALES, ORDERS, Request
from ._robust import (
    OUTLIER_SCORE,
    error_sizes,
    further_noise,
    local_departures,
    reweight,
    robust_spread,
    stand_out,
    suspects,
)
from ._search_problem import MOST_SITES, SearchProblem, Sites, merge_sites
