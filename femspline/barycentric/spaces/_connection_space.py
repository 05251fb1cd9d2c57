"""A space of any dimension, given by its affine connection in one chart. That is all that geodesics need."""

from collections.abc import Callable
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ...support.arrays import Array
from ...support.checks import as_count, as_number, as_points, check_choice
from ...support.errors import InputError, NumericalError
from ...support.vectors import norm
from ._chart_functions import ChartFunction
from ._geodesics import Geodesics, connect

NO_MESH = "A MetricSpace or a ConnectionSpace has no grid or mesh. Call predict with the points that you want."


class ConnectionSpace:
    """Geodesics and parallel transport from a connection, without a metric. ``MaxEntropy`` takes one as its surface.

    Parameters
    ----------
    connection : function
        From coordinates (..., dim) to Γ^a_bc (..., dim, dim, dim), where a vector that is carried along v changes by
        −Γ^a_bc T^b v^c. It may have torsion. A function of one point works too, slowly.
    dim : int
        The number of coordinates.
    method : "geodesic" or "series"
        Solve the boundary-value problem, or use z = Δx + ½ Γ Δx Δx and T + Γ T z, which suit small cells.
    length_scale : float
        A coordinate distance over which the function changes markedly. It sets the step of its derivatives.

    Examples
    --------
    >>> import numpy as np
    >>> ratios = ConnectionSpace(lambda point: [[[-1 / point[0]]]], dim=1)  # straight in the logarithm
    >>> ratios.log_map([[1.0]], [[np.e]]).round(6)
    array([[1.]])
    """

    _given = "connection"
    _indices = 3

    def __init__(
        self,
        connection: Callable[[Array], ArrayLike],
        dim: int,
        method: str = "geodesic",
        length_scale: float = 1.0,
    ) -> None:
        check_choice(method, "method", ("geodesic", "series"))
        self.dim = as_count(dim, "dim")
        self.method = method
        self.length_scale = as_number(length_scale, "length_scale")
        self.coordinate_names = tuple(f"x{axis}" for axis in range(self.dim))
        self._function = ChartFunction(connection, self._given, (self.dim,) * self._indices, self.length_scale)

    def christoffel(self, points: ArrayLike) -> Array:
        """Give the Christoffel symbols at points; those of a metric by finite differences.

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
        """Give the positions by which repeated sites are told.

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

    def geodesics(self, origins: Array, targets: Array, guesses: Array | None = None) -> Geodesics:
        """The log map and the transport together. Not part of the released interface."""
        symbols = self._christoffel(origins)
        step = targets - origins
        start = step + np.einsum("nabc,nb,nc->na", symbols, step, step) / 2
        if self.method == "series":
            return Geodesics(start, np.eye(self.dim) + np.einsum("nabc,nc->nab", symbols, start))
        if guesses is None:
            series_holds = norm(start - step) < norm(step) / 2
            guesses = np.where(series_holds[:, None], start, step)
        return connect(self._christoffel, origins, step, guesses)

    def geodesics_to_many(self, origins: Array, targets: Array) -> Geodesics:
        """From (q, dim) points to (q, N, dim) points. Not part of the released interface."""
        starts, back = self.geodesics(np.repeat(origins, targets.shape[1], axis=0), targets.reshape(-1, self.dim))
        return Geodesics(starts.reshape(targets.shape), back.reshape(*targets.shape, self.dim))

    def _christoffel(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            symbols = self._function(points)
        if not np.isfinite(symbols).all():
            raise NumericalError("The connection is not finite at a point that was needed. Use another chart.")
        return symbols

    def __repr__(self) -> str:
        return f"{type(self).__name__}(dim={self.dim}, method={self.method!r})"
