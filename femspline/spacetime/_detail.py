"""What the anchors are too few to hold: the stations' offsets, and the field close to the data.

Both come from the rows' residuals. The field's detail is kriged from the nearest rows in space and time.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import TINY, Array
from ..support.threads import in_threads
from ._problem import Problem
from ._process import Process, leading_process

_NEIGHBOURS = 10
_MIN_PRESENCE = 1e-9  # the presence of the farthest row, which then has next to no weight
_QUERIES_AT_ONCE = 5000  # their covariances stay in the cache
_UNKNOWN_LEVEL_VARIANCE = 100.0  # times the processes' variance: that of a level about which nothing is known


class Events(NamedTuple):
    marks: Array
    """The ruler's."""
    times: Array
    site: Array
    """−1 where there is no station."""

    def select(self, rows: slice | Array) -> "Events":
        return Events(*(column[rows] for column in self))


class Detail:
    def __init__(self, problem: Problem, residuals: Array, changing: Array, persistent: Array) -> None:
        """The last two are the variances that the functions leave out at each site."""
        observations = problem.observations
        self._ruler = problem.ruler
        self._processes = problem.model.processes
        self._noise = problem.row_noise
        marks = problem.ruler.marks(problem.points[observations.rows], problem.data.location)
        self._rows = Events(marks, problem.times[observations.rows], problem.site)

        def by_site(weights: Array | None) -> Array:
            return np.bincount(problem.site, weights, problem.site_count)

        own = sum(p.station_std**2 for p in self._processes if p.time == math.inf)
        variance = np.maximum(persistent, own) * (by_site(None) > 1)
        weights = 1 / (self._noise + changing[problem.site])
        remaining = variance / (1 + variance * by_site(weights))
        self.offsets = remaining * by_site(weights * residuals)
        """For each site. An anchor needs one too, since its rows were merged with its neighbours'."""
        self.offset_gain = variance - remaining
        """By how much that lowers the variance at another site."""
        self._offset_variance = np.where(variance > 0, remaining, np.nan)
        self._residuals = residuals - self.offsets[problem.site]

        fields = [p for p in self._processes if p.range < math.inf]
        self._leading = leading_process(fields) if fields else Process(0.0, math.inf, math.inf)
        self._fields = [p for p in fields if p.time < math.inf] or fields
        self._tree = cKDTree(self._scaled(self._rows), balanced_tree=False)

    def at(self, events: Events, *, with_variance: bool) -> tuple[Array, Array]:
        """The residual field, and the variance given the nearest rows alone, which bounds the true one."""

        def krige(start: int) -> tuple[Array, Array]:
            return self._krige(events.select(slice(start, start + _QUERIES_AT_ONCE)), with_variance=with_variance)

        means, variances = zip(*in_threads(krige, range(0, len(events.times) or 1, _QUERIES_AT_ONCE)), strict=True)
        return np.concatenate(means), np.concatenate(variances)

    def _scaled(self, events: Events) -> Array:
        return np.column_stack([events.marks[:, :-1] / self._leading.range, events.times / self._leading.time])

    def _krige(self, events: Events, *, with_variance: bool) -> tuple[Array, Array]:
        count = min(_NEIGHBOURS, len(self._noise) - 1)
        distance, near = self._tree.query(self._scaled(events), count + 1)
        # A row fades out as another is about to take its place, so that the field stays continuous.
        presence = np.maximum(1 - (distance[:, :-1] / (distance[:, -1:] + TINY)) ** 4, _MIN_PRESENCE)
        near = near[:, :-1]
        noise = self._noise[near] + sum(p.std**2 for p in self._fields) * (1 - presence) ** 4 / presence
        members = Events(
            *(np.concatenate([rows[near], own[:, None]], axis=1) for rows, own in zip(self._rows, events, strict=True))
        )

        def weights(covariance: Array) -> Array:
            among = covariance[:, :-1, :-1] + noise[:, None] * np.eye(count)
            return np.linalg.solve(among, covariance[:, :-1, -1:])[..., 0]

        covariance = self._covariance(self._fields, members)
        mean = np.einsum("qk,qk->q", weights(covariance), self._residuals[near])
        if not with_variance:
            return mean, np.zeros(0)
        # At a station, what persists is known but for its offset's error, and those of its neighbours.
        persistent = np.where(events.site >= 0, 2 * self._offset_variance[events.site], np.nan)
        others = [p for p in self._processes if p not in self._fields]
        covariance += self._covariance([p for p in others if p.time < math.inf], members)
        covariance += (
            self._covariance([p for p in others if p.time == math.inf], members) * np.isnan(persistent)[:, None, None]
        )
        covariance += _UNKNOWN_LEVEL_VARIANCE * sum(p.std**2 + p.station_std**2 for p in self._processes)
        explained = np.einsum("qk,qk->q", weights(covariance), covariance[:, :-1, -1])
        return mean, covariance[:, -1, -1] - explained + np.nan_to_num(persistent)

    def _covariance(self, processes: list[Process], members: Events) -> Array:
        """Return the covariances among each query's neighbours and itself: (queries, members, members)."""
        first, second = np.triu_indices(members.times.shape[1])
        lags = np.abs(members.times[:, first] - members.times[:, second])
        values = self._ruler.covariance(processes, members.marks[:, first] - members.marks[:, second], lags)
        same_site = (members.site[:, first] == members.site[:, second]) & (members.site[:, first] >= 0)
        for process in processes:
            if process.station_std:
                values += process.station_std**2 * same_site * np.exp(-lags / process.time)
        covariance = np.empty((len(lags), members.times.shape[1], members.times.shape[1]))
        covariance[:, first, second] = covariance[:, second, first] = values
        return covariance
