"""Given data: which prior, and how far its error bars can be trusted.

The likelihood sets the parameters within a family of priors. Folds that look like the map choose between families,
and calibrate the error bars. ``choose_prior`` leads the way. The thresholds in these files were set on simulated
fields and on folds of the benchmarks' training rows.
"""

from ._assessment import LEAST_TO_CALIBRATE, Assessment, Calibration, assess, leave_sites_out
from ._choice import Choice, choose_prior
from ._final_mesh import meshed
from ._request import MOST_SCALES, Request
from ._robust import reweight, suspects
from ._search_problem import Sites, merge_sites
