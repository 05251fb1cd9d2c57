"""A Riemannian or semi-Riemannian space of any dimension, given by its metric in one chart."""

from collections.abc import Callable
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array
from ..support.checks import as_count, as_number, as_points, check_choice
from ..support.errors import InputError, NumericalError
from ..support.vectors import norm
from ._geodesics import Geodesics, connect

NO_MESH = "A MetricSpace has no grid or mesh. Call predict with the points that you want."

# The central difference of sixth order. At this step, its truncation error is below its rounding.
_SHIFTS = np.array([1, 2, 3, -1, -2, -3])
_WEIGHTS = np.array([45, -9, 1, -45, 9, -1]) / 60
_STEP = 3e-3  # of the length scale


class MetricSpace:
    """Geodesics and parallel transport from a metric function. ``MaxEntropy`` takes one as its surface.

    Parameters
    ----------
    metric : function
        From coordinates (..., dim) to g_ab (..., dim, dim). A function of one point works too, slowly.
    dim : int
        The number of coordinates.
    method : "geodesic" or "series"
        Solve the boundary-value problem, or use z = Δx + ½ Γ Δx Δx and T + Γ T z, which suit small cells.
    length_scale : float
        A coordinate distance over which the metric changes markedly. It sets the step of its derivatives.

    Examples
    --------
    >>> import numpy as np
    >>> polar = MetricSpace(lambda point: np.diag([1, point[0] ** 2]), dim=2)
    >>> polar.log_map([[1, 0]], [[1, np.pi / 3]]).round(6)
    array([[-0.5     ,  0.866025]])
    """

    def __init__(
        self,
        metric: Callable[[Array], ArrayLike],
        dim: int,
        method: str = "geodesic",
        length_scale: float = 1.0,
    ) -> None:
        check_choice(method, "method", ("geodesic", "series"))
        if not callable(metric):
            raise InputError("metric must be a function from coordinates to the matrix g_ab.")
        self._function = metric
        self.dim = as_count(dim, "dim")
        self.method = method
        self.length_scale = as_number(length_scale, "length_scale")
        self.coordinate_names = tuple(f"x{axis}" for axis in range(self.dim))
        self._takes_many: bool | None = None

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
        return self._metric(self.check_points(points))

    def christoffel(self, points: ArrayLike) -> Array:
        """Give the Christoffel symbols at points, by finite differences.

        Parameters
        ----------
        points : (n, dim) array
            In the chart's coordinates.

        Returns
        -------
        (n, dim, dim, dim) array
            Γ^a_bc.
        """
        return self._christoffel(self.check_points(points))

    def log_map(self, origins: ArrayLike, targets: ArrayLike) -> Array:
        """Give the start of the geodesic that leaves each origin and reaches its target at parameter 1.

        Parameters
        ----------
        origins, targets : (n, dim) array
            In the chart's coordinates.

        Returns
        -------
        (n, dim) array
            In the coordinate basis.
        """
        return self.geodesics(*np.broadcast_arrays(self.check_points(origins), self.check_points(targets))).starts

    def transport(self, origins: ArrayLike, targets: ArrayLike) -> Array:
        """Give the parallel transport along the geodesic from each target to its origin.

        Parameters
        ----------
        origins, targets : (n, dim) array
            In the chart's coordinates.

        Returns
        -------
        (n, dim, dim) array
            The matrices that carry vectors, in the coordinate bases.
        """
        return self.geodesics(*np.broadcast_arrays(self.check_points(origins), self.check_points(targets))).transport

    def embed(self, points: ArrayLike) -> Array:
        """Give the positions among which neighbours are looked for.

        Parameters
        ----------
        points : (n, dim) array
            In the chart's coordinates.

        Returns
        -------
        (n, dim) array
            The coordinates themselves.
        """
        return self.check_points(points)

    def check_points(self, points: ArrayLike) -> Array:
        """As a surface does. Not part of the released interface."""
        return as_points(points, self.coordinate_names)

    def triangulate(self, points: ArrayLike, resolution: int | None = None) -> NoReturn:
        """Refused, since a general space has no mesh. Not part of the released interface."""
        raise InputError(NO_MESH)

    def geodesics(self, origins: Array, targets: Array) -> Geodesics:
        """The log map and the transport together. Not part of the released interface."""
        symbols = self._christoffel(origins)
        step = targets - origins
        start = step + np.einsum("nabc,nb,nc->na", symbols, step, step) / 2
        if self.method == "series":
            return Geodesics(start, np.eye(self.dim) + np.einsum("nabc,nc->nab", symbols, start))
        series_holds = norm(start - step) < norm(step) / 2
        return connect(self._christoffel, origins, step, guesses=np.where(series_holds[:, None], start, step))

    def _metric(self, points: Array) -> Array:
        shape = (len(points), self.dim, self.dim)
        if self._takes_many is None and len(points):
            self._takes_many = self._probe(points[0])
        if self._takes_many:
            return np.broadcast_to(np.asarray(self._function(points), float), shape)
        result = np.array([self._function(point) for point in points], float)
        if result.size != np.prod(shape):
            raise InputError(
                f"The metric function must return a {self.dim} × {self.dim} matrix; got {result.shape[1:]}."
            )
        return result.reshape(shape)

    def _probe(self, point: Array) -> bool:
        """Whether the function takes many points at once: then a row's result is its own alone."""
        batch = point + 1e-3 * self.length_scale * np.arange(self.dim + 2)[:, None]
        try:
            many = np.asarray(self._function(batch), float)
            last = np.asarray(self._function(batch[-1:]), float)
            is_stacked = many.shape == (len(batch), self.dim, self.dim)
            return is_stacked and np.allclose(many[-1], last[0], rtol=1e-12, atol=0, equal_nan=True)
        except (ValueError, TypeError, IndexError):
            return False

    def _christoffel(self, points: Array) -> Array:
        step = _STEP * self.length_scale
        dim = self.dim
        with np.errstate(all="ignore"):
            centre = self._metric(points)
            around = points[:, None, None] + step * _SHIFTS[:, None] * np.eye(dim)[:, None]
            samples = self._metric(around.reshape(-1, dim)).reshape(len(points), dim, len(_SHIFTS), dim, dim)
            slope = np.einsum("s,ncsab->nabc", _WEIGHTS / step, samples - centre[:, None, None])
            lowered = (slope + slope.swapaxes(2, 3) - slope.transpose(0, 3, 1, 2)) / 2
        if not np.isfinite(lowered).all() or not np.linalg.det(centre).all():
            raise NumericalError(
                "The metric is singular, or not finite, at a point that was needed. Use another chart."
            )
        return np.linalg.solve(centre, lowered.reshape(-1, dim, dim * dim)).reshape(lowered.shape)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(dim={self.dim}, method={self.method!r})"
