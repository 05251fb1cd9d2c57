"""Linear interpolation on the data's Delaunay triangulation."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..estimator import Estimator, merge_repeats
from ..support.arrays import Array
from ..support.errors import InputError, warn
from ..surfaces import AnalyticSurface, SurfaceLike
from ._neighbourhoods import report_outside


class Linear(Estimator):
    """Barycentric interpolation on the Delaunay triangulation of data on a sphere, a cylinder or the plane.

    A query outside the data's hull takes the value at the hull's closest point, and is counted in a warning.

    Parameters
    ----------
    surface : Sphere, Cylinder or Plane
        Where the data lie.

    Examples
    --------
    >>> from femspline import Plane
    >>> Linear(Plane()).fit([[0, 0], [1, 0], [0, 1]], [0, 4, 8]).predict([[0.25, 0.25]])
    array([3.])
    """

    _saved_name = "Linear"

    def __init__(self, surface: SurfaceLike) -> None:
        self.surface = surface

    def fit(self, points: ArrayLike, values: ArrayLike) -> Self:
        """Triangulate the data. Rows at one site are averaged.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates.
        values : (n,) or (n, k) array
            The measurements.

        Returns
        -------
        self
        """
        points, values = self._begin_fit(points, values)
        if not isinstance(self.surface_, AnalyticSurface):
            raise InputError("Linear works on the sphere, the cylinder and the plane. On a mesh use MaxEntropy.")
        first, means = merge_repeats(self.surface_.embed(points), values)
        delaunay = self.surface_.delaunay(points[first])
        if delaunay is None:
            raise InputError("Linear needs at least 3 sites that are not on one geodesic. Use Spline or MaxEntropy.")
        if unused := len(first) - len(np.unique(delaunay.datum[delaunay.mesh.triangles.in_use])):
            warn(f"{unused:,} sites are too close to others to be corners of the triangulation, and are not used.")
        self._delaunay = delaunay
        self._data = means[delaunay.datum]
        return self._end_fit(points, values)

    def predict(self, points: ArrayLike) -> Array:
        """Give the field at points.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates.

        Returns
        -------
        (n,) or (n, k) array
            In the values' unit.
        """
        points = self._queries(points)
        location, outside = self._delaunay.locate(points)
        report_outside(outside)
        return location.interpolate(self._data)
