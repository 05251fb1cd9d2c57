"""Linear interpolation on the data's Delaunay triangulation."""

from typing import Any, Self

from numpy.typing import ArrayLike

from .._checks import Array
from .._errors import InputError, warn
from .._estimator import Estimator, merge_repeats
from ..surfaces._neighbourhoods import locate_in_hull
from ._max_entropy import report_outside


class Linear(Estimator):
    """Barycentric interpolation on the Delaunay triangulation of data on a sphere, a cylinder or the plane.

    A query outside the data's hull takes the value at the hull's closest point, and is counted in a warning.

    Examples
    --------
    >>> from femspline import Plane
    >>> Linear(Plane()).fit([[0, 0], [1, 0], [0, 1]], [0, 4, 8]).predict([[0.25, 0.25]])
    array([3.])
    """

    def __init__(self, surface: Any) -> None:
        self.surface = surface

    def fit(self, points: ArrayLike, values: ArrayLike) -> Self:
        points, values = self._begin_fit(points, values)
        if not self.surface_._has_delaunay:
            raise InputError("Linear works on the sphere, the cylinder and the plane. On a mesh use MaxEntropy.")
        first, means = merge_repeats(self.surface_.embed(points), values)
        if (delaunay := self.surface_._delaunay(points[first])) is None:
            raise InputError("Linear needs at least 3 sites that are not on one geodesic. Use Spline or MaxEntropy.")
        if unused := len(first) - len(set(delaunay.datum[delaunay.mesh._in_use].tolist())):
            warn(f"{unused:,} sites are too close to others to be corners of the triangulation, and are not used.")
        self._delaunay, self._data = delaunay, means[delaunay.datum]
        return self._end_fit(points, values)

    def predict(self, points: ArrayLike) -> Array:
        points = self._queries(points)
        location, outside = locate_in_hull(self.surface_, self._delaunay, points)
        report_outside(outside)
        return location.interpolate(self._data)
