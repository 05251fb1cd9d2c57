"""Barycentric coordinates (max-entropy, Wachspress, lattice simplex) and the interpolants made of them.

``MaxEntropy`` finds the data around a query through one of three kinds of neighbourhood, by what the surface offers,
and weights them by ``maxent``. The weights of all these methods are non-negative, so none overshoots the data.
"""

from ._cells import CellInterpolator
from ._estimator import MaxEntropy
from ._kerr import Kerr
from ._lattice import LatticeSimplex
from ._linear import Linear
from ._metric_space import MetricSpace
from ._multilinear import LatticeMultilinear, lattice_spacing
from ._polycon import canonical_polycon
from ._raster import Raster
from ._sample_grid import sample_grid
from ._wachspress import canonical, wachspress
from ._weights import maxent

__all__ = [
    "CellInterpolator",
    "Kerr",
    "LatticeMultilinear",
    "LatticeSimplex",
    "Linear",
    "MaxEntropy",
    "MetricSpace",
    "Raster",
    "canonical",
    "canonical_polycon",
    "lattice_spacing",
    "maxent",
    "sample_grid",
    "wachspress",
]
