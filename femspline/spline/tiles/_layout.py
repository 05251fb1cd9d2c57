"""Which tile owns each vertex of the overview, and which rows each tile is fitted to."""

from typing import NamedTuple, Self

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...meshing import Triangles, edge_graph, mean_edges
from ...support.arrays import Array
from ...support.ties import snapped
from ...support.vectors import norm
from ..prior import Bases, Model

_ROW_REACH_IN_CELLS = 5.0  # a row is seen from so many times the width of the cell that it stands for
_SMOOTHED_REACH = 6.0  # and from so many times the length over which noise is averaged
_RIM_REACH = 3.0  # the rim of a gap is seen from so many times the gap's depth
_RIM_SHARE = 0.6  # of a tile's own rows: the most that rims may add
_RIM_ROWS = 6000  # so many are always affordable
_LONGEST_STRETCH = 3.0  # the most by which an anisotropy lengthens the reaches


def deal_vertices(overview: Triangles, homes: Array, rows_per_tile: int) -> Array:
    """Return each vertex's tile. Planes halve the rows again and again, so tiles are small where the data are dense."""
    counts = np.bincount(homes, minlength=len(overview.vertices))
    lattice = snapped(overview.vertices)
    owner = np.zeros(len(counts), np.int32)
    waiting = [(np.arange(len(counts)), -(-len(homes) // rows_per_tile))]
    number = 0
    while waiting:
        vertices, tiles = waiting.pop()
        occupied = vertices[counts[vertices] > 0]
        if tiles == 1 or len(occupied) == 1:
            owner[vertices] = number
            number += 1
            continue
        extents = np.ptp(overview.vertices[occupied], axis=0) * [1.0002, 1.0001, 1]  # a square is cut across x
        vertices = vertices[np.argsort(lattice[vertices, extents.argmax()], kind="stable")]
        before = np.cumsum(counts[vertices])
        first, *_, last = np.flatnonzero(counts[vertices])
        cut = np.clip(np.searchsorted(before, before[-1] * (tiles // 2) / tiles), first + 1, last)
        waiting += [(vertices[cut:], tiles - tiles // 2), (vertices[:cut], tiles // 2)]
    return owner


class Sight(NamedTuple):
    """What of the model sets how far a datum is seen."""

    noise: float
    """A usual row's variance over the shortest scale's amplitude, in the surface's unit of length."""
    order: int
    elongation: float

    @classmethod
    def of_model(cls, model: Model, bases: Bases, weight: float) -> Self:
        """``weight`` is the rows' usual one."""
        stretch = elongation = 1.0
        if (metric := model.scales[0].metric) is not None:
            logs = metric.as_logs(bases)
            stretch = logs.stretch(bases, np.arange(len(bases.mesh.faces)))
            elongation = min(float(np.exp(np.median(norm(logs.logs)) / 2)), _LONGEST_STRETCH)
        noise = model.smoothing / (weight * model.scales[0].amplitude * stretch ** (2 * model.order - 2))
        return cls(noise, model.order, elongation)


class Layout:
    """Near data hide most of what farther ones could tell.

    So a tile takes all the rows under it, and of the others one for each cell, whose width grows with the distance.
    Only across a gap is the view free, and there the tile takes the whole rim.
    """

    def __init__(
        self,
        overview: Triangles,
        owner: Array,
        homes: Array,
        widths: Array,
        *,
        depths: Array,
        sight: Sight,
    ) -> None:
        """``homes`` and ``widths`` are the rows' `nearest_corners` and `cell_widths`.

        ``depths`` are the vertices' distances from the data, and zero beyond the map.
        """
        self._owner = owner
        self._homes = homes
        self._depths = depths
        self._graph = edge_graph(overview)
        self._counts = np.bincount(homes, minlength=len(owner))
        self._by_home = np.argsort(homes, kind="stable")
        self._starts = np.cumsum(self._counts) - self._counts
        self._edges = mean_edges(self._graph)

        spacings = self._edges / np.sqrt(np.maximum(self._counts, 1))
        averaged = (sight.noise * spacings**2) ** (1 / (2 * sight.order))
        self._reaches = sight.elongation * np.maximum(_ROW_REACH_IN_CELLS * widths, _SMOOTHED_REACH * averaged[homes])
        self._farthest = np.zeros(len(owner))
        np.maximum.at(self._farthest, homes, self._reaches)
        self._is_rim = self._widened(self._widened((self._counts == 0) & (depths > 0))) & (self._counts > 0)

    def rows_of(self, tile: int) -> tuple[Array, Array]:
        """Return the rows of a tile, in their order, and which of them are its own."""
        is_own = self._owner == tile
        is_under = self._widened(is_own)
        distance = dijkstra(self._graph, indices=np.flatnonzero(is_under), min_only=True) - self._edges / 2
        rim = np.flatnonzero(self._is_rim & (distance > 0) & (distance < _RIM_REACH * self._depths[is_under].max()))
        rim = rim[np.argsort(np.round(distance[rim] / self._edges.max(), 9), kind="stable")]
        distance[rim[np.cumsum(self._counts[rim]) <= self._most_on_rim(is_own)]] = -1.0
        rows = self._rows_at(np.flatnonzero(distance < self._farthest))
        rows = np.sort(rows[distance[self._homes[rows]] < self._reaches[rows]])
        return rows, is_own[self._homes[rows]]

    def own_rows(self, tile: int) -> Array:
        return np.sort(self._rows_at(np.flatnonzero(self._owner == tile)))

    def rows_of_gaps(self, most: int) -> Array:
        """Return the rows of one fit that spans all gaps: up to ``most`` spread evenly, and as many on the rims."""
        least_reach = np.quantile(self._reaches, max(1 - most / len(self._reaches), 0), method="lower")
        rim = self._rows_at(np.flatnonzero(self._is_rim))
        is_spread = (self._reaches > least_reach) | np.isinf(self._reaches)
        return np.union1d(np.flatnonzero(is_spread), rim[:: 1 + len(rim) // most])

    def _most_on_rim(self, is_own: Array) -> float:
        return float(max(_RIM_SHARE * self._counts[is_own].sum(), _RIM_ROWS))

    def _widened(self, chosen: Array) -> Array:
        """Return these vertices and their neighbours."""
        return chosen | (self._graph @ chosen > 0)

    def _rows_at(self, vertices: Array) -> Array:
        counts = self._counts[vertices]
        return self._by_home[
            np.repeat(self._starts[vertices] - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        ]
