"""How covariates act on the field: by a slope, by a level for each class, or by a smooth curve.

Each covariate is a ``Term``, which turns it into columns. The solver sees those columns alone.
"""

from ._borrowed_errors import BorrowedError, borrowed_errors
from ._curves import FittedCurves, fit_curves
from ._reading import Covariates, Encoded, columns_at, read_covariates
from ._terms import Classes, Curve, Slope, Term, Terms
