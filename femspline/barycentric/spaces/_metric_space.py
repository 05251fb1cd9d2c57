"""A Riemannian or semi-Riemannian space of any dimension, given by its metric in one chart."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...support.arrays import Array
from ...support.errors import NumericalError
from ._chart_functions import chart_derivatives
from ._connection_space import ConnectionSpace


class MetricSpace(ConnectionSpace):
    """Geodesics and parallel transport from a metric function. ``MaxEntropy`` takes one as its surface.

    Parameters
    ----------
    metric : function
        From coordinates (..., dim) to g_ab (..., dim, dim). A function of one point works too, slowly.
    dim, method, length_scale
        As for `ConnectionSpace`.

    Examples
    --------
    >>> import numpy as np
    >>> polar = MetricSpace(lambda point: np.diag([1, point[0] ** 2]), dim=2)
    >>> polar.log_map([[1, 0]], [[1, np.pi / 3]]).round(6)
    array([[-0.5     ,  0.866025]])
    """

    _given = "metric"
    _indices = 2

    def __init__(
        self,
        metric: Callable[[Array], ArrayLike],
        dim: int,
        method: str = "geodesic",
        length_scale: float = 1.0,
    ) -> None:
        super().__init__(metric, dim, method, length_scale)

    def metric(self, points: ArrayLike) -> Array:
        """Give the metric at points.

        Parameters
        ----------
        points : (n, dim) array
            In the chart's coordinates.

        Returns
        -------
        (n, dim, dim) array
            g_ab.
        """
        return self._function(self.check_points(points))

    def _christoffel(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            centre = self._function(points)
            slope = chart_derivatives(self._function, points, centre, self.length_scale)
            lowered = (slope + slope.swapaxes(2, 3) - slope.transpose(0, 3, 1, 2)) / 2
        if not np.isfinite(lowered).all() or not np.linalg.det(centre).all():
            raise NumericalError(
                "The metric is singular, or not finite, at a point that was needed. Use another chart."
            )
        return np.linalg.solve(centre, lowered.reshape(-1, self.dim, self.dim**2)).reshape(lowered.shape)
