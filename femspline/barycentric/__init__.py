"""Barycentric coordinates (max-entropy, Wachspress, lattice simplex) and the interpolants made of them.

``MaxEntropy`` finds the data around a query through one of three kinds of neighbourhood, by what the surface offers,
and weights them by ``maxent``. The weights of all these methods are non-negative, so none overshoots the data.
``spaces`` holds the curved spaces that it also works in, and ``lattices`` the interpolation of gridded data.
"""

from ._cells import CellInterpolator
from ._curvature_error import CurvatureError, curvature_error
from ._estimator import MaxEntropy
from ._linear import Linear
from .lattices import LatticeMultilinear, LatticeSimplex, Raster, RasterBesideTable, lattice_spacing, sample_grid
from .spaces import ConnectionSpace, Constraint, Kerr, MetricSpace
from .weights import canonical, canonical_polycon, maxent, wachspress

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
