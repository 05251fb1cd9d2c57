"""A Riemannian or semi-Riemannian space of any dimension, given by its metric in one chart."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from .._checks import Array, as_count, as_number, as_points, check_choice
from .._errors import InputError, NumericalError
from ..surfaces._neighbourhoods import FADING_BOUND, STEADY_BOUND, Neighbours, nearest, singular
from ..surfaces._vectors import norm
from ._geodesics import connect

_STENCIL = np.array([1, 2, 3, -1, -2, -3]), np.array([45, -9, 1, -45, 9, -1]) / 60  # of sixth order


class MetricSpace:
    """Geodesics and parallel transport from a metric function. ``MaxEntropy`` takes one as its surface.

    Parameters
    ----------
    metric : function
        From coordinates (..., dim) to g_ab (..., dim, dim). A function of one point works too, slowly.
    dim : int
    method : "geodesic" or "series"
        Solve the boundary-value problem, or use z = Δx + ½ Γ Δx Δx and T + Γ T z, which suit small cells.
    length_scale : float
        A coordinate distance over which the metric changes markedly. It sets the step of its derivatives.
    """

    _own_mesh = None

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
        self._function, self.dim, self.method = metric, as_count(dim, "dim"), method
        self.length_scale = as_number(length_scale, "length_scale")
        self.coordinate_names = tuple(f"x{axis}" for axis in range(self.dim))
        self._takes_many: bool | None = None

    def metric(self, points: ArrayLike) -> Array:
        """g_ab at each point: (n, dim, dim)."""
        return self._metric(self._check(points))

    def christoffel(self, points: ArrayLike) -> Array:
        """Γ^a_bc at each point: (n, dim, dim, dim)."""
        return self._christoffel(self._check(points))

    def log_map(self, origins: ArrayLike, targets: ArrayLike) -> Array:
        """The start z of the geodesic that leaves each origin and reaches its target at parameter 1."""
        return self._connect(*np.broadcast_arrays(self._check(origins), self._check(targets)))[0]

    def transport(self, origins: ArrayLike, targets: ArrayLike) -> Array:
        """The (n, dim, dim) matrices that carry vectors at each target along the geodesic to its origin."""
        return self._connect(*np.broadcast_arrays(self._check(origins), self._check(targets)))[1]

    def embed(self, points: ArrayLike) -> Array:
        """The coordinates themselves, in which neighbours are looked for."""
        return self._check(points)

    def _check(self, points: ArrayLike) -> Array:
        return as_points(points, self.coordinate_names)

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
            many, last = (
                np.asarray(self._function(batch), float),
                np.asarray(self._function(batch[-1:]), float),
            )
            return many.shape == (len(batch), self.dim, self.dim) and np.allclose(many[-1], last[0], 1e-12, 0, True)
        except (ValueError, TypeError, IndexError):
            return False

    def _christoffel(self, points: Array) -> Array:
        (shifts, weights), step, dim = _STENCIL, 3e-3 * self.length_scale, self.dim
        with np.errstate(all="ignore"):
            centre = self._metric(points)
            around = points[:, None, None] + step * shifts[:, None] * np.eye(dim)[:, None]
            samples = self._metric(around.reshape(-1, dim)).reshape(len(points), dim, len(shifts), dim, dim)
            slope = np.einsum("s,ncsab->nabc", weights / step, samples - centre[:, None, None])
            lowered = (slope + slope.swapaxes(2, 3) - slope.transpose(0, 3, 1, 2)) / 2
        if not np.isfinite(lowered).all() or not np.linalg.det(centre).all():
            raise NumericalError(
                "The metric is singular, or not finite, at a point that was needed. Use another chart."
            )
        return np.linalg.solve(centre, lowered.reshape(-1, dim, dim * dim)).reshape(lowered.shape)

    def _connect(self, origins: Array, targets: Array) -> tuple[Array, Array]:
        symbols, step = self._christoffel(origins), targets - origins
        start = step + np.einsum("nabc,nb,nc->na", symbols, step, step) / 2
        if self.method == "series":
            return start, np.eye(self.dim) + np.einsum("nabc,nc->nab", symbols, start)
        sound = norm(start - step) < 0.5 * norm(step)
        return connect(self._christoffel, origins, step, np.where(sound[:, None], start, step))

    def _neighbourhoods(self, points: Array, count: int | None, compact: bool) -> "_ChartNeighbourhoods":
        return _ChartNeighbourhoods(self, points, count or max(8 * self.dim + 8, 2**self.dim), compact)

    def _region(self, points: Array) -> Any:
        raise InputError("A MetricSpace has no grid or mesh. Call predict with the points that you want.")

    def triangulate(self, points: Array, resolution: int | None = None) -> Any:
        """Refused: a general space has no mesh."""
        return self._region(points)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(dim={self.dim}, method={self.method!r})"


class _ChartNeighbourhoods:
    """The nearest data in the chart's coordinates."""

    def __init__(self, space: MetricSpace, points: Array, count: int, compact: bool) -> None:
        self._space, self._points, self._tree, self._count, self._compact = (
            space,
            points,
            cKDTree(points),
            count,
            compact,
        )

    def around(self, points: Array, transport: bool) -> Neighbours:
        index, taper, _ = nearest(self._tree, points, self._count)
        offsets, matrices = self._space._connect(np.repeat(points, index.shape[1], axis=0), self._points[index.ravel()])
        # Lengths use the metric with its signs dropped: in a spacetime the true ones vanish along light rays.
        sizes, axes = np.linalg.eigh(self._space._metric(points))
        offsets = offsets.reshape(*index.shape, -1) @ (axes * np.sqrt(np.abs(sizes))[:, None])
        lengths = norm(offsets)
        radius = 2 * np.average(lengths, axis=1, weights=taper, keepdims=True) + 1e-300
        priors = taper * singular(lengths, radius) if self._compact else np.ones_like(taper)
        matrices = matrices.reshape(*index.shape, *matrices.shape[1:])
        bound = FADING_BOUND if self._compact and self._tree.n > self._count else STEADY_BOUND
        return Neighbours(index, offsets / radius[..., None], priors, matrices if transport else None, bound=bound)
