"""The MaxEntropy estimator."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_count, check_choice
from .._errors import InputError, listed, warn
from .._estimator import Estimator, in_chunks, merge_repeats, positions_on
from ._maxent import TOLERANCE, solve
from ._metric_space import MetricSpace
from ._tensors import carry, inner, unit_mean

_ASTRAY = 0.01  # of the neighbourhood's radius: weights that miss the query by more count it as outside
_CHUNK = 16_384


class MaxEntropy(Estimator):
    """Geodesic max-entropy interpolation: f(x) = Σ φ_i f_i, with φ the weights of greatest entropy for which
    the data's normal coordinates about x average to zero.

    It never leaves the range of the data, and is exact for fields linear in normal coordinates. A query outside
    the data's hull takes the value at the hull's closest point, and is counted in a warning.

    Parameters
    ----------
    surface : any surface that ``Spline`` takes, or a ``MetricSpace``
    neighbors : int, optional
        How many of the nearest data take part: by default 12, or 24 on a mesh.
    priors : "compact" or None
        Compact priors pass through the data and are continuous. None gives the plain weights.
    rank : int, or (upper, lower)
        The last ``rank`` axes of the values are tangent indices, and are parallel transported. Components are in
        the compass frame, or in the coordinate basis of a ``MetricSpace``, upper indices first.
    constraint : None or "unit"
        Keep vectors at unit length; in a spacetime, timelike ones too.

    Examples
    --------
    >>> from femspline import Plane
    >>> MaxEntropy(Plane()).fit([[0, 0], [1, 0], [0, 1]], [0, 4, 8]).predict([[0.25, 0.25]]).round(9)
    array([3.])
    """

    _value_ndim = 32

    def __init__(
        self,
        surface: Any,
        neighbors: int | None = None,
        priors: str | None = "compact",
        rank: int | tuple[int, int] = 0,
        constraint: str | None = None,
    ) -> None:
        self.surface, self.neighbors, self.priors = surface, neighbors, priors
        self.rank, self.constraint = rank, constraint

    def fit(self, points: ArrayLike, values: ArrayLike) -> Self:
        points, values = self._begin_fit(points, values)
        check_choice(self.priors, "priors", ("compact", None))
        check_choice(self.constraint, "constraint", (None, "unit"))
        ranks = self.rank if isinstance(self.rank, tuple | list) and len(self.rank) == 2 else (self.rank, 0)
        self._ranks = tuple(as_count(rank, "rank", 0) for rank in ranks)
        self._unit, order, dim = (
            self.constraint == "unit",
            sum(self._ranks),
            self.surface_._metric(points[:1]).shape[-1],
        )
        if order and (values.ndim <= order or values.shape[-order:] != (dim,) * order):
            raise InputError(
                f"With rank {self.rank}, the values' shape must end in {(dim,) * order}; got {values.shape}."
            )
        if self._unit:
            self._check_unit(points, values)
        first, self._data = merge_repeats(positions_on(self.surface_, points, "data"), values)
        count = None if self.neighbors is None else as_count(self.neighbors, "neighbors")
        self._neighbourhoods = self.surface_._neighbourhoods(points[first], count, self.priors is not None)
        return self._end_fit(points, values)

    def predict(self, points: ArrayLike) -> Array:
        points = self._queries(points)
        if not len(points):
            return self._data[:0].copy()
        positions_on(self.surface_, points, "points")
        outside = np.zeros(len(points), bool)
        result = in_chunks(lambda rows: self._interpolate(points[rows], outside[rows]), len(points), _CHUNK)
        if unreached := np.isnan(result.reshape(len(points), -1)[:, 0]).sum():
            warn(f"{unreached:,} points lie on a connected part of the surface without data; they are NaN.")
        report_outside(outside)
        return result

    def _interpolate(self, points: Array, outside: Array) -> Array:
        near = self._neighbourhoods.around(points, sum(self._ranks) > 0)
        reached = near.priors.sum(axis=1) > 0
        priors = np.where(reached[:, None], near.priors, 1.0)
        weights, miss = solve(near.offsets, priors, near.bound)
        missed = ~(miss <= TOLERANCE) & reached
        outside[:] = (miss > _ASTRAY) & reached if near.outside is None else near.outside
        if near.fallback is not None:
            weights[missed] = near.fallback[missed]
        values = self._data.take(near.index, axis=0)
        if near.transport is not None:
            values = carry(values, near.transport, *self._ranks)
        result = np.einsum("qn,qn...->q...", weights, values)
        if self._unit and reached.any():
            result[reached] = unit_mean(weights[reached], values[reached], self.surface_._metric(points[reached]))
        result[~reached] = np.nan
        return result

    def _resolve_surface(self) -> Any:
        return self.surface if isinstance(self.surface, MetricSpace) else super()._resolve_surface()

    def _check_unit(self, points: Array, values: Array) -> None:
        if self._ranks != (1, 0) or values.ndim != 2:
            raise InputError("constraint='unit' is for one vector a point: rank=1, and values of shape (n, dim).")
        squares = inner(self.surface_._metric(points), values, values)
        if (wrong := np.abs(squares - np.sign(np.median(squares))) > 1e-3).any():
            raise InputError(
                f"With constraint='unit' all vectors must have unit length and be of one kind; rows "
                f"{listed(np.flatnonzero(wrong))} do not. Normalise them."
            )


def report_outside(outside: Array) -> None:
    if outside.any():
        warn(
            f"{outside.sum():,} of {len(outside):,} points lie outside the data's hull, and take the value at its edge."
        )
