"""From the tiles' results to one solution, with its error bars."""

from dataclasses import replace

import numpy as np

from ...estimator import map_nodes
from ...meshing import vertex_location
from ...support.arrays import TINY, Array
from .._job import Job, shown_anisotropy
from .._solution import MeanField, Solution
from ..prior import Bases
from ..selection import Assessment, Calibration, LeftOutRows, Request, assess, assess_locally
from ._blend import Blend
from ._problem import TileResult
from ._solution import TiledSolution
from ._tiling import Tiling


def gathered(
    job: Job, tiling: Tiling, pilot: Solution, results: list[TileResult], *, excluded: Array, rows_per_tile: int
) -> TiledSolution:
    """``pilot`` is the fit to the sample."""
    observations = job.observations
    own_rows = [tiling.own_rows(tile) for tile in tiling.tiles]
    order = np.argsort(np.concatenate(own_rows))
    tiles = [result.tile for result in results]
    sizes = [len(rows) for rows in own_rows]
    level = np.average([result.constant for result in results], axis=0, weights=sizes)
    if any(result.stand_ins is not None for result in results):
        values = [
            observations.used_values[rows] if result.stand_ins is None else result.stand_ins
            for rows, result in zip(own_rows, results, strict=True)
        ]
        observations = observations.with_used_values(np.concatenate(values)[order])
        shift = job.observations.offset - observations.offset  # the fields are kept about the values' median
        tiles = [replace(tile, total=tile.total + shift) for tile in tiles]
        level = level + shift

    model = tiling.model
    blend = Blend(job.surface, tiling.overview, tiling.owner, tiles, model.order)
    vertices = vertex_location(len(tiling.overview.vertices))
    common_variance = np.average([result.common_variance for result in results], axis=0, weights=sizes)
    weights = np.concatenate([result.weights for result in results])[order]
    outliers = np.flatnonzero(np.concatenate([result.outliers for result in results])[order])
    given = None if job.scales else job.anisotropy
    spread = observations.covariate_spread / pilot.observations.covariate_spread
    solution = TiledSolution(
        surface=job.surface,
        mesh=tiling.overview,
        mask=job.mask,
        points=job.points,
        excluded=excluded,
        observations=observations,
        settings=replace(pilot.settings, model=model, weights=weights, outliers=outliers, choice=None),
        coarse_meshes=dict.fromkeys(scale.spacing for scale in model.scales),
        anisotropy=shown_anisotropy(model.scales[0].metric, given, Bases(job.surface, tiling.overview)),
        mean=MeanField(blend.total(vertices), blend.shorter(vertices), level, tiling.coefficients, common_variance),
        blend=blend,
        rows_per_tile=rows_per_tile,
        leverage=sum(result.leverage for result in results),
        covariance_of_coefficients=pilot.coefficient_covariance() * np.outer(spread, spread),
    )
    solution.data_tree = tiling.placed.tree
    return solution


def assessed(job: Job, request: Request, solution: TiledSolution, pilot: Solution, left_out: LeftOutRows) -> Assessment:
    """The tiles test the fit among the data, and the sample's folds test it in the gaps."""
    choice = pilot.settings.choice
    assert choice is not None
    assessment = Assessment(Calibration.none(len(left_out.common_variance)))
    points = job.points[job.observations.rows[left_out.rows]]
    if request.needs_search:
        tree = solution.data_tree
        nodes = map_nodes(job.surface, job.points, solution.mesh, job.mask)
        unseen = choice._replace(freedom=0.0)  # the search has seen next to none of these rows
        assessment = assess(left_out, unseen, request, positions=tree.data, sites=tree, nodes=nodes)
    if request.has_local_errors:
        domain = solution.new_domain(job.engine)
        local = assess_locally(domain, left_out, solution.locate(points), solution.mean.total, choice.held_out)
        assessment = replace(assessment, local_log_factors=local)
    kind = solution.kind
    if kind.shares_factor(has_sigma=False):
        return assessment

    # Directions, and rows at a bound, have errors of their own kind. The fit to the sample has calibrated those.
    size = np.sqrt(pilot.mean.common_variance / (left_out.common_variance + TINY))
    calibration = replace(pilot.calibration, factors=pilot.calibration.factors * size)
    measured = kind.of_draws(points, job.observations.used_values[left_out.rows])
    mean = solution.observations.used_values[left_out.rows] - left_out.errors
    std = np.sqrt(np.maximum(left_out.variance, 0)[:, None] * left_out.common_variance)
    residuals = kind.residuals(points, measured, left_out.errors, mean, lambda: std)
    cv_rmse = None if assessment.cv_rmse is None else np.full(len(size), np.sqrt(np.mean(residuals**2)))
    return replace(assessment, calibration=calibration, cv_rmse=cv_rmse, map_rmse=None)
