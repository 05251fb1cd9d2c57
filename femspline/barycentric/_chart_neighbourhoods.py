"""Neighbourhoods in a space that is given by its metric."""

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import TINY, Array
from ..support.vectors import norm
from ._metric_space import MetricSpace
from ._neighbourhoods import FADING_BOUND, STEADY_BOUND, Neighbours, nearest_data, singular_prior


class ChartNeighbourhoods:
    """The nearest data in the chart's coordinates."""

    def __init__(self, space: MetricSpace, points: Array, count: int | None, *, compact: bool) -> None:
        self._space = space
        self._points = points
        self._tree = cKDTree(points)
        self._count = count or max(8 * space.dim + 8, 2**space.dim)  # at least the corners of a lattice's cell
        self._compact = compact

    def around(self, points: Array, *, transport: bool) -> Neighbours:
        data, taper, _ = nearest_data(self._tree, points, self._count)
        offsets, matrices = self._space.geodesics(np.repeat(points, data.shape[1], axis=0), self._points[data.ravel()])
        # Lengths use the metric with its signs dropped: in a spacetime the true ones vanish along light rays.
        sizes, axes = np.linalg.eigh(self._space.metric(points))
        offsets = offsets.reshape(*data.shape, -1) @ (axes * np.sqrt(np.abs(sizes))[:, None])
        lengths = norm(offsets)
        radius = 2 * np.average(lengths, axis=1, weights=taper, keepdims=True) + TINY
        priors = taper * singular_prior(lengths, radius) if self._compact else np.ones_like(taper)
        matrices = matrices.reshape(*data.shape, *matrices.shape[1:])
        bound = FADING_BOUND if self._compact and self._tree.n > self._count else STEADY_BOUND
        return Neighbours(data, offsets / radius[..., None], priors, matrices if transport else None, bound=bound)
