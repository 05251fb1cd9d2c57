"""Radial basis functions, and the exact spherical spline.

``RBF`` lists the candidates that its arguments allow, tunes among them by leave-one-out error, and solves one dense
system, one sparse one, or a partition of unity of small ones. ``SphericalSpline`` is kriging with a closed form.
"""

from ._rbf import RBF
from ._spherical import SphericalSpline

__all__ = ["RBF", "SphericalSpline"]
