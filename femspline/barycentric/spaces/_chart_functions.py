"""A user's function of a chart's coordinates, and derivatives by those."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...support.arrays import Array
from ...support.errors import InputError

# The central difference of sixth order. At this step, its truncation error is below its rounding.
_SHIFTS = np.array([1, 2, 3, -1, -2, -3])
_WEIGHTS = np.array([45, -9, 1, -45, 9, -1]) / 60
_STEP = 3e-3  # of the length scale


class ChartFunction:
    """From (n, dim) points to (n, *shape), whether the user's function takes many points or one."""

    def __init__(
        self, function: Callable[[Array], ArrayLike], name: str, shape: tuple[int, ...], length_scale: float
    ) -> None:
        self._size = " × ".join(map(str, shape))
        if not callable(function):
            raise InputError(f"{name} must be a function from coordinates to a {self._size} array.")
        self._function = function
        self._name = name
        self._shape = shape
        self._length_scale = length_scale
        self._takes_many: bool | None = None

    def __call__(self, points: Array) -> Array:
        shape = (len(points), *self._shape)
        if self._takes_many is None and len(points):
            self._takes_many = self._probe(points[0])
        if self._takes_many:
            return np.broadcast_to(np.asarray(self._function(points), float), shape)
        result = np.array([self._function(point) for point in points], float)
        if result.size != np.prod(shape):
            kind = "matrix" if len(self._shape) == 2 else "array"
            raise InputError(f"The {self._name} function must return a {self._size} {kind}; got {result.shape[1:]}.")
        return result.reshape(shape)

    def _probe(self, point: Array) -> bool:
        """Whether the function takes many points at once: then a row's result is its own alone."""
        batch = point + 1e-3 * self._length_scale * np.arange(len(point) + 2)[:, None]
        try:
            many = np.asarray(self._function(batch), float)
            last = np.asarray(self._function(batch[-1:]), float)
            is_stacked = many.shape == (len(batch), *self._shape)
            return is_stacked and np.allclose(many[-1], last[0], rtol=1e-12, atol=0, equal_nan=True)
        except (ValueError, TypeError, IndexError):
            return False


def chart_derivatives(function: Callable[[Array], Array], points: Array, centre: Array, length_scale: float) -> Array:
    """By each coordinate, along a new last axis. ``centre`` holds the function's values at the points."""
    count, dim = points.shape
    step = _STEP * length_scale
    around = points[:, None, None] + step * _SHIFTS[:, None] * np.eye(dim)[:, None]
    samples = function(around.reshape(-1, dim)).reshape(count, dim, len(_SHIFTS), *centre.shape[1:])
    return np.asarray(np.einsum("s,ncs...->n...c", _WEIGHTS / step, samples - centre[:, None, None]))
