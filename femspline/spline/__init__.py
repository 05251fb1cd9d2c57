"""The finite-element spline, its posterior, and the choice of its parameters."""

from ._fitted import Estimate
from ._spline import Spline
from ._vector import VectorSpline

__all__ = ["Estimate", "Spline", "VectorSpline"]
