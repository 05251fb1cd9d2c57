"""Given data: which prior, and how far its error bars can be trusted.

The likelihood sets the parameters within a family of priors. Folds that look like the map choose between families,
and calibrate the error bars. ``choose`` leads the way.
"""

from ._assessment import Assessment, Calibration, assess
from ._choice import Choice, choose
from ._real_mesh import meshed
from ._request import MOST_SCALES, Request
from ._robust import reweight, suspects
from ._study import Sites, merge_sites

__all__ = [
    "MOST_SCALES",
    "Assessment",
    "Calibration",
    "Choice",
    "Request",
    "Sites",
    "assess",
    "choose",
    "merge_sites",
    "meshed",
    "reweight",
    "suspects",
]
