"""Barycentric coordinates (max-entropy, Wachspress, lattice simplex) and the interpolants made of them."""

from ._cells import CellInterpolator
from ._kerr import Kerr
from ._lattice import LatticeSimplex
from ._linear import Linear
from ._max_entropy import MaxEntropy
from ._maxent import maxent
from ._metric_space import MetricSpace
from ._sample_grid import sample_grid
from ._wachspress import canonical, wachspress

__all__ = [
    "CellInterpolator",
    "Kerr",
    "LatticeSimplex",
    "Linear",
    "MaxEntropy",
    "MetricSpace",
    "canonical",
    "maxent",
    "sample_grid",
    "wachspress",
]
