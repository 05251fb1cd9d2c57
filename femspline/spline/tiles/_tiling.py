"""The data of a fit, cut into the problems of its tiles."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import cKDTree

from ...meshing import Location, cell_widths, nearest_corners
from ...support.arrays import Array, subsample
from ...support.cores import core_count
from ...support.forking import computed_once
from ...surfaces import Mesh, region_mask
from .._observations import Observations
from ..kinds import Kind
from ..prior import Bases, Model
from ._layout import Layout, Sight
from ._mesher import TileMesher
from ._problem import Recipe, TileProblem, TileRows

_BYTES_PER_ROW = 9000  # of a tile while it is solved, at order 2 and with the coarsest mesh
_OUTLINE_ROWS = 2000


class PlacedRows(NamedTuple):
    """Where the rows of a fit lie, in space and on the overview."""

    tree: cKDTree
    homes: Array
    widths: Array

    @classmethod
    def on(cls, overview: Mesh, tree: cKDTree, location: Location) -> Self:
        homes = nearest_corners(location)
        widths = cell_widths(tree.data)
        widths[np.unique(overview.triangles.parts[homes], return_index=True)[1]] = np.inf  # each part keeps a row
        return cls(tree, homes, widths)


@dataclass(frozen=True, eq=False, kw_only=True)
class Tiling:
    mesher: TileMesher
    overview: Mesh
    owner: Array
    placed: PlacedRows
    model: Model
    points: Array
    observations: Observations
    weights: Array
    coefficients: Array
    """For the standardised covariates."""
    kind: Kind
    robust: bool = False
    known_variance: Array | None = None
    engine: str | None = None

    @property
    def tiles(self) -> range:
        return range(int(self.owner.max()) + 1)

    @property
    def bytes_each(self) -> float:
        return _BYTES_PER_ROW * len(self.weights) / len(self.tiles) * (self.model.order / self.mesher.factor) ** 2

    @computed_once
    def layout(self) -> Layout:
        _, homes, widths = self.placed
        sight = Sight.of_model(self.model, Bases(self.mesher.surface, self.overview), float(np.median(self.weights)))
        return Layout(self.overview.triangles, self.owner, homes, widths, depths=self._depths(), sight=sight)

    def problem(self, tile: int) -> TileProblem:
        return self.problem_of(*self.layout.rows_of(tile))

    def problem_of(self, rows: Array, is_own: Array) -> TileProblem:
        observations = self.observations
        numbers = observations.rows[rows]
        covariates = observations.standardised(observations.covariates[numbers])
        tile_rows = TileRows(
            numbers=rows,
            is_own=is_own,
            points=self.points[numbers],
            values=observations.values[numbers],
            offset=observations.offset + covariates @ self.coefficients,
            weights=self.weights[rows],
            covariates=covariates,
            censored=np.zeros(len(rows), np.int8) if observations.censored is None else observations.censored[numbers],
        )
        outline = subsample(self.placed.tree.data, _OUTLINE_ROWS).copy()
        recipe = Recipe(self.mesher, outline, self.model, self.known_variance, self.engine)
        return TileProblem(recipe, tile_rows, self.kind, self.robust)

    def own_rows(self, tile: int) -> Array:
        return self.layout.own_rows(tile)

    def _depths(self) -> Array:
        """Return each vertex's distance from the data, and zero beyond the default map."""
        surface = self.mesher.surface
        vertices = self.overview.vertices
        on_map = np.ones(len(vertices), bool)
        if surface.has_grid:
            region = region_mask(surface.grid_region(self.points), surface, self.points)
            on_map = region.keeps(surface.coordinates(vertices), surface.period)
        depths = np.zeros(len(vertices))
        depths[on_map] = self.placed.tree.query(vertices[on_map], workers=core_count())[0]
        return depths
