"""Radial basis functions, and the exact spherical spline."""

from ._rbf import RBF
from ._spherical import SphericalSpline

__all__ = ["RBF", "SphericalSpline"]
