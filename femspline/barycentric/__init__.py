"""Barycentric coordinates (max-entropy, Wachspress, lattice simplex) and the interpolants made of them.

``MaxEntropy`` finds the data around a query through one of three kinds of neighbourhood, by what the surface offers,
and weights them by ``maxent``. The weights of all these methods are non-negative, so none overshoots the data.
"""

from ._cells import CellInterpolator
from ._connection_space import ConnectionSpace
from ._constraints import Constraint
from ._curvature_error import CurvatureError, curvature_error
from ._estimator import MaxEntropy
from ._kerr import Kerr
from ._lattice import LatticeSimplex
from ._linear import Linear
from ._metric_space import MetricSpace
from ._multilinear import LatticeMultilinear, lattice_spacing
from ._polycon import canonical_polycon
from ._raster import Raster, RasterBesideTable
from ._sample_grid import sample_grid
from ._wachspress import canonical, wachspress
from ._weights import maxent

__all__ = [
    "CellInterpolator",
    "ConnectionSpace",
    "Constraint",
    "CurvatureError",
    "Kerr",
    "LatticeMultilinear",
    "LatticeSimplex",
    "Linear",
    "MaxEntropy",
    "MetricSpace",
    "Raster",
    "canonical",
    "canonical_polycon",
    "curvature_error",
    "lattice_spacing",
    "maxent",
    "sample_grid",
    "wachspress",
]
