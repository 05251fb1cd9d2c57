"""One field from the tiles. At a point each counts by the weights of its corners of the overview's face there.

So the weights are continuous and sum to one, and two tiles merge over one edge of the overview: a few spacings among
the data, and far more in a gap.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...fem import LinearElement, element_for
from ...meshing import Location
from ...support.arrays import Array
from ...support.forking import cached_property
from ...support.threads import in_threads
from ...surfaces import Mesh, Surface
from ._tile import Tile

_OPEN_MESHES = 4  # that keep their search trees, for the next query nearby


class Share(NamedTuple):
    """The points at which one tile counts, and by how much."""

    tile: int
    rows: Array
    weights: Array


@dataclass(eq=False)
class Blend:
    """The tiles' fields, weighted into one. All the locations that it takes are on the overview mesh."""

    surface: Surface
    overview: Mesh
    owner: Array
    """The tile of each vertex of the overview."""
    tiles: list[Tile]
    order: int

    def total(self, location: Location) -> Array:
        return self._blended(location, lambda tile, element, at: element.values(at, tile.total))

    def shorter(self, location: Location) -> list[Array]:
        if not (count := len(self.tiles[0].shorter)):
            return []
        joined = self._blended(location, lambda tile, element, at: element.values(at, np.hstack(tile.shorter)))
        return np.split(joined, count, axis=1)

    def gradients(self, location: Location) -> Array:
        return self._blended(location, lambda tile, element, at: element.gradients(at, tile.total))

    def moments(self, location: Location) -> tuple[Array, Array, Array]:
        """Return the total, its variance if the covariates' coefficients were known, and the covariates' drift."""

        def in_tile(tile: Tile, element: LinearElement, at: Location) -> Array:
            return np.column_stack([element.values(at, np.hstack([tile.total, tile.drift])), tile.variance(at)])

        joined = self._blended(location, in_tile)
        columns = self.tiles[0].total.shape[1]
        return joined[:, :columns], joined[:, -1], joined[:, columns:-1]

    def shares(self, location: Location) -> list[Share]:
        starts = np.arange(0, location.weights.size + 1, 3)
        entries = np.maximum(location.weights, 0).ravel(), self.owner.take(location.corners).ravel(), starts
        weights = sparse.csr_array(entries, shape=(len(location.face), len(self.tiles)))
        weights.sum_duplicates()
        weights.eliminate_zeros()
        by_tile = weights.tocsc()
        spans = {int(tile): slice(*by_tile.indptr[tile : tile + 2]) for tile in np.flatnonzero(np.diff(by_tile.indptr))}
        return [Share(tile, by_tile.indices[span], by_tile.data[span]) for tile, span in spans.items()]

    def weights_of(self, tile: int, location: Location) -> Array:
        return np.einsum("nc,nc->n", location.weights, self.owner.take(location.corners) == tile)

    def points_at(self, location: Location) -> Array:
        return self.surface.coordinates(location.interpolate(self.overview.vertices))

    @cached_property
    def mesh_of(self) -> Callable[[Tile], Mesh]:
        return lru_cache(_OPEN_MESHES)(Tile.new_mesh)

    def _blended(self, location: Location, evaluate: Callable[[Tile, LinearElement, Location], Array]) -> Array:
        points = self.points_at(location)
        shares = self.shares(location) or [Share(0, np.zeros(0, int), np.zeros(0))]

        def weighted(share: Share) -> Array:
            tile = self.tiles[share.tile]
            mesh = self.mesh_of(tile)
            at = self.surface.locate(mesh, points.take(share.rows, axis=0))
            return np.asarray((evaluate(tile, element_for(mesh.triangles, self.order), at).T * share.weights).T)

        parts = in_threads(weighted, shares)
        result = np.zeros((len(points), *parts[0].shape[1:]))
        for share, part in zip(shares, parts, strict=True):
            result[share.rows] += part
        return result

    def __getstate__(self) -> dict[str, object]:
        return {each.name: getattr(self, each.name) for each in fields(self)}
