"""Neighbourhoods in a space that is given in a chart: the data that are nearest along geodesics.

Geodesics are dear, so the straight line in the chart screens the data first. It only decides which are measured.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import TINY, Array, subsample
from ...support.vectors import norm
from ..spaces import ConnectionSpace, Nearness, of_symmetric
from ._neighbourhoods import FADING_BOUND, STEADY_BOUND, Neighbours, fading_taper, singular_prior, taper_caps

_LEAST_MARGIN = 1.02  # by which the straight line may overstate a distance,
_ERROR_MARGIN_POWER = 2.0  # and the power of the worst error found so far that is added to it
_PAIRS_AT_ONCE = 200_000  # of a query and a screened datum
_ROUNDING_SAMPLE = 100  # data whose mean form makes the chart about round


class _Found(NamedTuple):
    """The nearest data of each query, from the nearest to the farthest."""

    data: Array
    lengths: Array
    offsets: Array
    transport: Array


class ChartNeighbourhoods:
    def __init__(
        self, space: ConnectionSpace, points: Array, count: int | None, nearness: Nearness, *, compact: bool
    ) -> None:
        self._space = space
        self._points = points
        self._count = count or max(8 * space.dim + 8, 2**space.dim)  # at least the corners of a lattice's cell
        self._compact = compact
        self._selects = len(points) > self._count
        self._nearness = nearness
        typical = self._nearness.local_forms(subsample(points, _ROUNDING_SAMPLE)).mean(axis=0)
        self._rounding = of_symmetric(np.sqrt, typical)
        self._tree = cKDTree(points @ self._rounding)

    def around(self, points: Array, *, transport: bool) -> Neighbours:
        if self._selects:
            found = self._nearest(points, screened=2 * (self._count + 1))
            taper = fading_taper(found.lengths)
            data, _, offsets, matrices = (part[:, :-1] for part in found)
        else:
            data = np.tile(np.arange(len(self._points)), (len(points), 1))
            offsets, matrices = self._space.geodesics_to_many(points, self._points[data])
            taper = np.ones(data.shape)
        offsets = offsets @ of_symmetric(np.sqrt, self._forms_at(points, data, matrices, taper))
        lengths = norm(offsets)
        radius = 2 * np.average(lengths, axis=1, weights=taper, keepdims=True) + TINY
        priors = taper * singular_prior(lengths, radius) if self._compact else np.ones_like(taper)
        near = Neighbours(data, offsets / radius[..., None], priors, matrices if transport else None)
        if self._compact and self._selects:
            return near._replace(caps=taper_caps(taper), bound=FADING_BOUND)
        return near._replace(bound=STEADY_BOUND)

    def _forms_at(self, points: Array, data: Array, transport: Array, taper: Array) -> Array:
        """The measure at the queries: their neighbours', carried there. Plain weights from all the data need none."""
        if not (self._compact or self._selects) or self._nearness.is_local:
            return self._nearness.local_forms(points)
        out = np.linalg.inv(transport)
        shares = taper / taper.sum(axis=1, keepdims=True)
        return np.asarray(np.einsum("qn,qnij->qij", shares, out.mT @ self._nearness.forms(data) @ out))

    def _nearest(self, points: Array, screened: int) -> _Found:
        """Find one neighbour more than the count. Where ``screened`` data are too few, twice as many are tried."""
        screened = min(screened, len(self._points))
        batches = np.array_split(points, min(len(points), 1 + len(points) * screened // _PAIRS_AT_ONCE))
        if len(batches) > 1:
            parts = [self._nearest(batch, screened) for batch in batches]
            return _Found(*(np.concatenate(part) for part in zip(*parts, strict=True)))
        gaps, data = self._tree.query(points @ self._rounding, screened)
        forms = self._nearness.forms(data)
        if self._nearness.is_local:  # the mean of both ends is right to one more order
            forms = (forms + self._nearness.local_forms(points)[:, None]) / 2
        straight = _lengths(forms, self._points[data] - points[:, None])
        # No datum beyond the screened ones has a shorter straight line than this.
        back = np.linalg.inv(self._rounding)
        beyond = gaps[:, -1] * np.sqrt(np.abs(np.linalg.eigvalsh(back @ forms @ back)[..., 0].min(axis=1)))
        found, is_settled = self._measure(points, data, straight, beyond if screened < len(self._points) else np.inf)
        if not is_settled.all():
            for part, wider in zip(found, self._nearest(points[~is_settled], 2 * screened), strict=True):
                part[~is_settled] = wider
        return found

    def _measure(self, points: Array, data: Array, straight: Array, beyond: Array | float) -> tuple[_Found, Array]:
        """Geodesics to all that may be among the nearest; and for which queries the screened data hold all those."""
        dim = self._space.dim
        every = _Found(
            data, np.full(data.shape, np.inf), np.zeros((*data.shape, dim)), np.zeros((*data.shape, dim, dim))
        )
        at_queries = self._nearness.local_forms(points) if self._nearness.is_local else None
        reach = _LEAST_MARGIN * np.sort(straight, axis=1)[:, self._count]
        while (wanted := (straight <= reach[:, None]) & np.isinf(every.lengths) & (reach <= beyond)[:, None]).any():
            query, _ = np.nonzero(wanted)
            starts, back = self._space.geodesics(points[query], self._points[data[wanted]])
            every.offsets[wanted] = starts
            every.transport[wanted] = back
            if at_queries is not None:
                every.lengths[wanted] = _lengths(at_queries[query], starts)
            else:
                arrivals = np.linalg.solve(back, starts[..., None])[..., 0]
                every.lengths[wanted] = _lengths(self._nearness.forms(data[wanted]), arrivals)
            ratios = np.where(np.isinf(every.lengths), 1.0, (straight + TINY) / (every.lengths + TINY))
            margin = _LEAST_MARGIN * np.maximum(ratios, 1 / ratios).max(axis=1) ** _ERROR_MARGIN_POWER
            reach = margin * np.sort(every.lengths, axis=1)[:, self._count]
        nearest = np.argsort(every.lengths, axis=1, kind="stable")[:, : self._count + 1]
        return _Found(*(part[np.arange(len(points))[:, None], nearest] for part in every)), reach <= beyond


def _lengths(forms: Array, vectors: Array) -> Array:
    return np.sqrt(np.abs(np.einsum("...i,...ij,...j->...", vectors, forms, vectors)))
