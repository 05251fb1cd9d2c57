"""Linear interpolation on the data's Delaunay triangulation."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..estimator import Estimator, mean_of_repeats, positions_on
from ..support.arrays import Array
from ..support.errors import InputError, warn
from ..surfaces import AnalyticSurface, SurfaceLike
from ._mesh_linear import MeshLinear
from .neighbourhoods import report_outside, report_unreached


class Linear(Estimator):
    """Barycentric interpolation on the Delaunay triangulation of the data.

    A query outside the data's hull takes the value at the hull's closest point, and is counted in a warning.

    On a mesh, or a surface of your own, the triangles are geodesic, and each point finds its own among its 32 nearest
    data, or more on a small mesh. Where those do not surround it, as beyond the hull, the harmonic interpolant
    continues the field.

    Parameters
    ----------
    surface : Surface, trimesh.Trimesh or pyvista.PolyData
        Where the data lie.
    n_jobs : int, optional
        The most cores to use, as for `Spline`.

    Examples
    --------
    >>> from femspline import Plane
    >>> Linear(Plane()).fit([[0, 0], [1, 0], [0, 1]], [0, 4, 8]).predict([[0.25, 0.25]])
    array([3.])
    """

    _saved_name = "Linear"

    def __init__(self, surface: SurfaceLike, *, n_jobs: int | None = None) -> None:
        self.surface = surface
        self.n_jobs = n_jobs

    def fit(self, points: ArrayLike, values: ArrayLike) -> Self:
        """Triangulate the data. Rows at one site are averaged.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates; (n, 3) on a mesh.
        values : (n,) or (n, k) array
            The measurements.

        Returns
        -------
        self
        """
        points, values = self._begin_fit(points, values)
        groups = self._ordered_sites(points, positions_on(self.surface_, points, "data"))
        first = groups.first
        means = mean_of_repeats(values, groups)
        self._on_mesh = None
        if not isinstance(self.surface_, AnalyticSurface):
            self._on_mesh = MeshLinear(self.surface_, points[first], means)
            return self._end_fit(points, values)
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
            In the surface's coordinates; (n, 3) on a mesh.

        Returns
        -------
        (n,) or (n, k) array
            In the values' unit. NaN on a connected part of a mesh that holds no data.
        """
        points = self._queries(points)
        if self._on_mesh is not None:
            result, outside = self._on_mesh.at(points)
            report_unreached(result)
            if outside.any():
                warn(
                    f"{outside.sum():,} of {len(outside):,} points lie outside the data's hull, or in a wide gap, and "
                    "take the harmonic continuation."
                )
            return result
        location, outside = self._delaunay.locate(points)
        report_outside(outside)
        return location.interpolate(self._data)
