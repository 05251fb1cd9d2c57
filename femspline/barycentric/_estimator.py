"""The MaxEntropy estimator."""

from typing import Self, cast

import numpy as np
from numpy.typing import ArrayLike

from ..estimator import Estimator, mean_of_repeats, positions_on
from ..support.arrays import Array, in_chunks
from ..support.checks import as_count, check_choice
from ..support.errors import InputError
from ..surfaces import AnalyticSurface, Surface, SurfaceLike
from .neighbourhoods import (
    ChartNeighbourhoods,
    DelaunayNeighbourhoods,
    Neighbourhoods,
    UnfoldedNeighbourhoods,
    report_outside,
    report_unreached,
)
from .spaces import (
    ANCHORS_IN_OLD_FILES,
    MOST_ANCHORS,
    NAMED_CONSTRAINTS,
    NO_MESH,
    ConnectionSpace,
    Constraint,
    Kerr,
    MetricSpace,
    Nearness,
    carry,
)
from .weights import TOLERANCE, capped_weights

_MAX_MISS_INSIDE_HULL = 0.01  # of the neighbourhood's radius: weights that miss the query by more count it as outside
_CHUNK = 16_384  # queries; their neighbours' arrays then take some tens of megabytes


class MaxEntropy(Estimator):
    """Geodesic max-entropy interpolation, of numbers and of tensors.

    f(x) = Σ φ_i f_i, with φ the weights of greatest entropy for which the data's normal coordinates about x average
    to zero.

    It never leaves the range of the data, and is exact for fields linear in normal coordinates. A query outside
    the data's hull takes the value at the hull's closest point, and is counted in a warning. On the sphere, from 60° to
    90° beyond the hull, that passes into a mean of the nearest data.

    Parameters
    ----------
    surface : Surface, trimesh.Trimesh, pyvista.PolyData, MetricSpace or ConnectionSpace
        Where the data lie.
    neighbors : int, optional
        How many of the nearest data take part: by default 12, or 24 on a mesh.
    priors : "compact" or None
        Compact priors pass through the data and are continuous. None gives the plain weights.
    rank : int, or (upper, lower)
        The last ``rank`` axes of the values are tangent indices, and are parallel transported. Components are in
        the compass frame, or in the coordinate basis of a ``MetricSpace``, upper indices first.
    constraint : None, "unit", "positive_definite", "rotation" or Constraint
        The curved set on which the values lie, and the result stays: vectors of unit length, in a spacetime timelike
        ones too; symmetric positive definite matrices, such as permeabilities; rotation matrices; or your own.
    n_jobs : int, optional
        The most cores to use, as for `Spline`.

    Examples
    --------
    >>> from femspline import Plane
    >>> MaxEntropy(Plane()).fit([[0, 0], [1, 0], [0, 1]], [0, 4, 8]).predict([[0.25, 0.25]]).round(9)
    array([3.])
    """

    _saved_name = "MaxEntropy"
    _saved_classes = (Kerr,)
    _most_value_axes = 32  # any

    def __init__(
        self,
        surface: SurfaceLike | ConnectionSpace,
        neighbors: int | None = None,
        priors: str | None = "compact",
        rank: int | tuple[int, int] = 0,
        constraint: str | Constraint | None = None,
        *,
        n_jobs: int | None = None,
    ) -> None:
        self.surface = surface
        self.neighbors = neighbors
        self.priors = priors
        self.rank = rank
        self.constraint = constraint
        self.n_jobs = n_jobs

    def fit(self, points: ArrayLike, values: ArrayLike) -> Self:
        """Take in the data. Rows at one site are averaged; tensors in one frame, which matters at a pole.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates; (n, 3) on a mesh, and (n, dim) in a ``MetricSpace``.
        values : (n, ...) array
            Numbers, or tensors whose last ``rank`` axes are tangent indices.

        Returns
        -------
        self
        """
        points, values = self._begin_fit(points, values)
        check_choice(self.priors, "priors", ("compact", None))
        self._constraint = self._resolve_constraint()
        ranks = self.rank if isinstance(self.rank, tuple | list) and len(self.rank) == 2 else (self.rank, 0)
        self._upper, self._lower = (as_count(rank, "rank", 0) for rank in ranks)
        order = self._upper + self._lower
        indices = (self.surface_.dim if isinstance(self.surface_, ConnectionSpace) else 2,) * order
        if order and (values.ndim <= order or values.shape[-order:] != indices):
            raise InputError(f"With rank {self.rank}, the values' shape must end in {indices}; got {values.shape}.")
        if self._constraint is not None:
            self._constraint.check(values, self._metric(points), (self._upper, self._lower))
        first, self._data = self._merged(points, values)
        self._neighbourhoods = self._make_neighbourhoods(points[first])
        return self._end_fit(points, values)

    def predict(self, points: ArrayLike) -> Array:
        """Give the field at points.

        Parameters
        ----------
        points : (n, 2) array
            As for `fit`.

        Returns
        -------
        (n, ...) array
            Like the values. NaN on a connected part of a mesh that holds no data.
        """
        points = self._queries(points)
        if not len(points):
            return self._data[:0].copy()
        positions_on(self.surface_, points, "points")
        outside = np.zeros(len(points), bool)
        result = in_chunks(lambda rows: self._interpolate(points[rows], outside[rows]), len(points), _CHUNK)
        report_unreached(result)
        report_outside(outside)
        return result

    def _resolve_constraint(self) -> Constraint | None:
        if self.constraint is None or isinstance(self.constraint, Constraint):
            return self.constraint
        check_choice(self.constraint, "constraint, if not a Constraint,", (None, *NAMED_CONSTRAINTS))
        return NAMED_CONSTRAINTS[self.constraint]

    def _merged(self, points: Array, values: Array) -> tuple[Array, Array]:
        """One row for each site, and the mean there in that row's frame."""
        groups = self._ordered_sites(points, positions_on(self.surface_, points, "data"))
        first, site = groups
        if len(first) == len(points):
            return first, values[first]
        if self._upper + self._lower and isinstance(self.surface_, Surface):
            frames = self.surface_.frame(points)
            turns = frames[first[site]] @ frames.mT
            values = carry(values[:, None], turns[:, None], self._upper, self._lower)[:, 0]
        means = mean_of_repeats(values, groups)
        if self._constraint is not None:
            repeats = np.bincount(site)
            by_site = np.argsort(site, kind="stable")
            for size in np.unique(repeats[repeats > 1]):
                rows = by_site[repeats[site[by_site]] == size].reshape(-1, size)
                weights = np.full(rows.shape, 1 / size)
                means[repeats == size] = self._constraint.mean(weights, values[rows], self._metric(points[rows[:, 0]]))
        return first, means

    def _make_neighbourhoods(self, sites: Array) -> Neighbourhoods:
        count = None if self.neighbors is None else as_count(self.neighbors, "neighbors")
        compact = self.priors is not None
        if isinstance(self.surface_, ConnectionSpace):
            nearness = Nearness(self.surface_, sites, ANCHORS_IN_OLD_FILES if self._keeps_row_order else MOST_ANCHORS)
            return ChartNeighbourhoods(self.surface_, sites, count, nearness, compact=compact)
        if isinstance(self.surface_, AnalyticSurface):
            return DelaunayNeighbourhoods(self.surface_, sites, count, compact=compact)
        return UnfoldedNeighbourhoods(self.surface_, sites, count, compact=compact)

    def _interpolate(self, points: Array, outside: Array) -> Array:
        """Return the values at the points, and mark in ``outside`` those that lie beyond the data's hull."""
        near = self._neighbourhoods.around(points, transport=self._upper + self._lower > 0)
        reached = near.priors.sum(axis=1) > 0
        priors = np.where(reached[:, None], near.priors, 1.0)
        weights, miss = capped_weights(near.offsets, priors, near.bound, np.broadcast_to(near.caps, priors.shape))
        missed = ~(miss <= TOLERANCE) & reached
        outside[:] = (miss > _MAX_MISS_INSIDE_HULL) & reached if near.outside is None else near.outside
        if near.fallback is not None:
            weights[missed] = near.fallback[missed]
        if near.remote is not None:
            weights = (1 - near.remote.sum(axis=1, keepdims=True)) * weights + near.remote
        values = self._data.take(near.data, axis=0)
        if near.transport is not None:
            values = carry(values, near.transport, self._upper, self._lower)
        result = np.einsum("qn,qn...->q...", weights, values)
        if self._constraint is not None and reached.any():
            result[reached] = self._constraint.mean(weights[reached], values[reached], self._metric(points[reached]))
        result[~reached] = np.nan
        return result

    def _metric(self, points: Array) -> Array | None:
        if isinstance(self.surface_, MetricSpace):
            return self.surface_.metric(points)
        if isinstance(self.surface_, ConnectionSpace):
            return None
        return np.tile(np.eye(2), (len(points), 1, 1))  # the compass frame is orthonormal

    def _resolve_surface(self) -> Surface:
        if isinstance(self.surface, ConnectionSpace):  # it checks and embeds points, which is all that a fit asks
            return cast(Surface, self.surface)
        return super()._resolve_surface()

    def _mappable_surface(self) -> Surface:
        surface = super()._mappable_surface()
        if isinstance(surface, ConnectionSpace):
            raise InputError(NO_MESH)
        return surface
