"""The tiles in a saved model. The keys are part of the file format, and so never change."""

from dataclasses import fields

import numpy as np

from ...io import State, require_shape
from .._solution import Solution
from ._blend import Blend
from ._solution import TiledSolution
from ._tile import Tile


def tiles_state(solution: Solution) -> State | None:
    if not isinstance(solution, TiledSolution):
        return None
    return {
        "owner": solution.blend.owner,
        "each": [vars(tile) for tile in solution.blend.tiles],
        "rows_per_tile": solution.rows_per_tile,
        "leverage": solution.leverage,
        "coefficient_covariance": solution.covariance_of_coefficients,
    }


def restored_with_tiles(overview: Solution, state: State | None) -> Solution:
    """``overview`` is what the rest of the file holds."""
    if state is None:
        return overview
    tiles = [Tile(**each) for each in state["each"]]
    require_shape("the tiles' vertices", state["owner"], (len(overview.mesh.vertices),), below=len(tiles))
    require_shape(
        "the coefficients' covariance", state["coefficient_covariance"], (len(overview.mean.coefficients),) * 2
    )
    for tile in tiles:
        _check_tile(tile, overview)
    return TiledSolution(
        **{each.name: getattr(overview, each.name) for each in fields(Solution)},
        blend=Blend(overview.surface, overview.mesh, state["owner"], tiles, overview.model.order),
        rows_per_tile=state["rows_per_tile"],
        leverage=state["leverage"],
        covariance_of_coefficients=state["coefficient_covariance"],
    )


def _check_tile(tile: Tile, overview: Solution) -> None:
    """Compiled code trusts a mesh's numbers."""
    count = len(tile.vertices)
    covariates, columns = overview.mean.coefficients.shape
    require_shape("a tile's vertices", tile.vertices, (count, 3))
    require_shape("a tile's faces", tile.faces, (None, 3), below=count)
    require_shape("a tile's drift", tile.drift, (count, covariates))
    require_shape("a tile's variances", tile.corner_variances, (count,))
    require_shape("a tile's variances", tile.edge_variances, tile.faces.shape)
    for field in (tile.total, *tile.shorter):
        require_shape("a tile's field", field, (count, columns))
    if len(tile.shorter) != len(overview.mean.shorter) or not len(tile.faces) or not np.isfinite(tile.vertices).all():
        raise ValueError("a tile is incomplete")
