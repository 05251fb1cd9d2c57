"""The finite-element spline, its posterior, and the choice of its parameters."""

from ._fitted import Estimate
from ._spline import Spline
from ._stack import interpolate_stack
from ._vector import VectorSpline

__all__ = ["Estimate", "Spline", "VectorSpline", "interpolate_stack"]
