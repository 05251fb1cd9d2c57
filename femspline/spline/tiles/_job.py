"""A tiled fit from start to end: search on a sample, lay out the tiles, fit them, and assess the whole."""

import warnings
from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy.spatial import cKDTree

from ...estimator import map_nodes
from ...fem import Anisotropy, Bedding
from ...meshing import Location, vertex_location
from ...support.arrays import TINY, Array
from ...support.errors import FemsplineWarning
from ...support.progress import Progress
from ...support.vectors import norm
from ...support.workers import on_workers
from ...surfaces import Cylinder, Mesh
from .._job import Job, shown_anisotropy
from .._observations import Observations
from .._refit import check_other_values
from .._solution import MeanField, Solution
from ..posterior import ConditionLost, NoInterpolant
from ..prior import Bases, BeddedMetric, FaceMetrics, LogMetric, MeshOrigin, Metric, Model, ScaleTerm, as_metric
from ..selection import Assessment, Calibration, LeftOutRows, Request, Sites, assess, assess_locally, with_found_beds
from ._blend import Blend
from ._layout import deal_vertices
from ._mesher import TileMesher
from ._problem import TileProblem, TileResult
from ._sample import screened, search_sample
from ._solution import TiledSolution
from ._tiling import PlacedRows, Tiling

_THINNING = 100  # rows for each one that the overview is graded to; its edges are then about seven spacings long
_LEAST_ACROSS = 20  # such rows in a tile
_MOST_TESTED = 300_000  # rows, from which the error bars are calibrated


def fit_in_tiles(job: Job, request: Request, rows_per_tile: int) -> TiledSolution:
    fit = _TiledFit(job, rows_per_tile, request)
    request = fit.request
    while True:
        try:
            return fit.solve(request, fit.search(request))
        except (ConditionLost, NoInterpolant) as failure:
            request = job.with_lower_order(request, failure)


def refit_in_tiles(
    before: TiledSolution, observations: Observations, progress: Progress, *, has_local_errors: bool
) -> TiledSolution:
    """``observations`` differ in their values alone. The parameters and the factors on the error bars are kept."""
    check_other_values(before, observations)
    request = Request.for_model(before.model)._replace(error_bars="local" if has_local_errors else "even")
    job = Job(
        surface=before.surface, mask=before.mask, points=before.points, observations=observations, progress=progress
    )
    with warnings.catch_warnings(
        action="ignore", category=FemsplineWarning
    ):  # the first fit has reported on these sites
        after = fit_in_tiles(job, request, before.rows_per_tile)
    after.excluded = before.excluded
    after.anisotropy = before.anisotropy
    calibration = before.calibration.for_new_columns(observations.values.shape[1])
    local = after.settings.assessment.local_log_factors
    after.settings.assessment = replace(
        before.settings.assessment, calibration=calibration, cv_rmse=None, map_rmse=None, local_log_factors=local
    )
    return after


class _TiledFit:
    def __init__(self, job: Job, rows_per_tile: int, request: Request) -> None:
        self._job = job
        self._rows_per_tile = rows_per_tile
        job.progress(f"laying out tiles for {len(job.points):,} data")
        exact = request.smoothing == 0
        positions = self._positions()
        self._mesher = TileMesher.for_data(job.surface, job.mask, positions, exact=exact)
        self._overview = self._new_overview(positions)
        location, self._excluded = job.place(self._overview, exact=exact)
        if len(location.face) < len(positions):
            positions = self._positions()

        anisotropy = "stationary" if request.anisotropy == "auto" else request.anisotropy
        self.request = _with_beds(job, request._replace(anisotropy=anisotropy), location, positions)
        if (bedded := _bedded_model(job, self.request)) is not None:
            self._mesher = TileMesher.for_data(job.surface, job.mask, positions, exact=exact, model=bedded)
            self._overview = self._new_overview(positions)
            location = job.surface.locate(self._overview, job.points[job.observations.rows])
        self._tree = cKDTree(positions, balanced_tree=False, compact_nodes=False)
        self._placed = PlacedRows.on(self._overview, self._tree, location)
        self._owner = deal_vertices(self._overview.triangles, self._placed.homes, rows_per_tile)

    def _positions(self) -> Array:
        return self._job.surface.embed(self._job.points.take(self._job.observations.rows, axis=0))

    def _new_overview(self, positions: Array) -> Mesh:
        step = int(np.clip(self._rows_per_tile // _LEAST_ACROSS, 1, _THINNING))
        return self._mesher.coarsest()(positions[::step])

    def search(self, request: Request) -> Solution:
        """Return an ordinary fit to a sample. It gives the parameters, and the covariates' coefficients."""
        job = self._job
        observations = job.observations
        sample = search_sample(self._tree, self._placed.widths, observations.covariates[observations.rows])
        positions = self._tree.data[sample]
        sampled = replace(
            job,
            origin=MeshOrigin(positions, job.mask, is_searched=True, remake=self._mesher, is_lean=self._mesher.is_lean),
            observations=replace(observations, rows=observations.rows[sample]),
            screened=screened(self._tree, observations.used_values, sample) if job.robust else None,
        )
        return sampled.run_on(self._mesher(positions), request)

    def solve(self, request: Request, pilot: Solution) -> TiledSolution:
        job = self._job
        observations = job.observations
        tiling = Tiling(
            mesher=self._mesher,
            overview=self._overview,
            owner=self._owner,
            placed=self._placed,
            model=_for_any_mesh(pilot, job.anisotropy),
            points=job.points,
            observations=observations,
            weights=observations.weights,
            coefficients=pilot.coefficients() * observations.covariate_spread[:, None],
            kind=observations.kind,
            robust=job.robust,
            known_variance=None if job.scales is None else pilot.settings.known_variance,
            engine=job.engine,
        )
        job.progress(f"fitting {len(tiling.tiles):,} tiles")
        work = partial(TileProblem.fit, tested_every=1 + self._tree.n // _MOST_TESTED)
        counter = job.progress.counter("fitting tiles", len(tiling.tiles))
        results = on_workers(work, tiling.problem, tiling.tiles, bytes_each=tiling.bytes_each, on_done=counter)
        job.progress("cross-validating")
        solution, left_out = self._gathered(tiling, pilot, results)
        solution.settings.assessment = self._assessed(solution, request, pilot, left_out)
        return solution

    def _gathered(
        self, tiling: Tiling, pilot: Solution, results: list[TileResult]
    ) -> tuple[TiledSolution, LeftOutRows]:
        job = self._job
        observations = job.observations
        own_rows = [tiling.own_rows(tile) for tile in tiling.tiles]
        weights = np.empty(self._tree.n)
        used = observations.used_values.copy()
        for rows, result in zip(own_rows, results, strict=True):
            weights[rows] = result.weights
            if result.stand_ins is not None:
                used[rows] = result.stand_ins
        if any(result.stand_ins is not None for result in results):
            observations = observations.with_used_values(used)
        shift = job.observations.offset - observations.offset
        for result in results:
            result.tile.total[:] += shift
        sizes = [len(rows) for rows in own_rows]
        common_variance = np.average([result.common_variance for result in results], axis=0, weights=sizes)
        level = np.average([result.constant for result in results], axis=0, weights=sizes) + shift
        outliers = np.concatenate([rows[result.outliers] for rows, result in zip(own_rows, results, strict=True)])

        spread = observations.covariate_spread / pilot.observations.covariate_spread
        blend = Blend(job.surface, self._overview, self._owner, [result.tile for result in results], tiling.model.order)
        at_vertices = vertex_location(len(self._overview.vertices))
        metric = tiling.model.scales[0].metric
        solution = TiledSolution(
            surface=job.surface,
            mesh=self._overview,
            mask=job.mask,
            points=job.points,
            excluded=self._excluded,
            observations=observations,
            settings=replace(pilot.settings, model=tiling.model, weights=weights, outliers=outliers, choice=None),
            coarse_meshes=dict.fromkeys(scale.spacing for scale in tiling.model.scales),
            anisotropy=shown_anisotropy(
                metric, None if job.scales else job.anisotropy, Bases(job.surface, self._overview)
            ),
            mean=MeanField(
                blend.total(at_vertices), blend.shorter(at_vertices), level, tiling.coefficients, common_variance
            ),
            blend=blend,
            rows_per_tile=self._rows_per_tile,
            leverage=sum(result.leverage for result in results),
            covariance_of_coefficients=pilot.coefficient_covariance() * np.outer(spread, spread),
        )
        vars(solution)["data_tree"] = self._tree
        parts = [
            result.left_out.renumbered(rows[result.left_out.rows])
            for rows, result in zip(own_rows, results, strict=True)
        ]
        return solution, LeftOutRows.joined(parts, common_variance)

    def _assessed(
        self, solution: TiledSolution, request: Request, pilot: Solution, left_out: LeftOutRows
    ) -> Assessment:
        """The tiles test the fit among the data, and the sample's folds test it in the gaps."""
        job = self._job
        choice = pilot.settings.choice
        assert choice is not None
        assessment = Assessment(Calibration.none(len(left_out.common_variance)))
        points = job.points[job.observations.rows[left_out.rows]]
        if request.needs_search:
            nodes = map_nodes(job.surface, job.points, self._overview, job.mask)
            everywhere = choice._replace(freedom=0.0)  # the parameters have seen next to none of these rows
            assessment = assess(left_out, everywhere, request, positions=self._tree.data, sites=self._tree, nodes=nodes)
        if request.has_local_errors:
            location = solution.locate(points)
            local = assess_locally(
                solution.new_domain(job.engine), left_out, location, solution.mean.total, choice.held_out
            )
            assessment = replace(assessment, local_log_factors=local)
        if solution.kind.shares_factor(has_sigma=False):
            return assessment
        # Directions, and rows at a bound, have errors of their own kind. The fit to the sample has calibrated those.
        size = np.sqrt(pilot.mean.common_variance / (left_out.common_variance + TINY))
        calibration = replace(pilot.calibration, factors=pilot.calibration.factors * size)
        measured = job.observations.used_values[left_out.rows]
        mean = solution.observations.used_values[left_out.rows] - left_out.errors
        std = np.sqrt(np.maximum(left_out.variance, 0)[:, None] * left_out.common_variance)
        residuals = solution.kind.residuals(
            points, solution.kind.of_draws(points, measured), left_out.errors, mean, lambda: std
        )
        cv_rmse = None if assessment.cv_rmse is None else np.full(len(size), np.sqrt(np.mean(residuals**2)))
        return replace(assessment, calibration=calibration, cv_rmse=cv_rmse, map_rmse=None)


def _with_beds(job: Job, request: Request, location: Location, positions: Array) -> Request:
    """Beds are sought among all the rows, since a sample would not show how their dip changes along a hole."""
    if request.needs_search and isinstance(job.surface, Cylinder | Mesh):
        data = job.observations.data(location)
        scaled = replace(data, values=data.values / (data.values.std(axis=0) + TINY))
        request = with_found_beds(job.surface, Sites(scaled, positions), request, job.progress)
    return request._replace(has_sought_beds=True)


def _bedded_model(job: Job, request: Request) -> Model | None:
    """Return a model with the beds that were found or given, which tells a mesh how to follow them."""
    if request.beds is not None:
        return Model(0.0, (ScaleTerm(request.beds.range, metric=BeddedMetric(request.beds.bedding)),))
    if isinstance(request.scales, Model) and request.scales.bedding is not None:
        return request.scales
    given = [(np.inf, job.anisotropy), *((scale.range, scale.anisotropy) for scale in job.scales or ())]
    bedded = [ScaleTerm(size, metric=BeddedMetric(each)) for size, each in given if isinstance(each, Bedding)]
    return Model(0.0, (bedded[-1],)) if bedded else None


def _for_any_mesh(pilot: Solution, given: Anisotropy | Bedding | None) -> Model:
    """Return its model without the metrics that belong to the faces of its own mesh."""
    bases = pilot.new_bases()

    @cache
    def portable(metric: Metric | None) -> Metric | None:
        if isinstance(metric, FaceMetrics) and given is not None:
            return as_metric(given, bases)
        if isinstance(metric, LogMetric) and metric.logs.ndim > 1:  # it is constant, but fades toward the poles
            face = norm(metric.logs).argmax()
            return LogMetric(metric.basis, metric.logs[face], float(np.asarray(metric.log_scale)[face]))
        return metric

    return replace(
        pilot.model, scales=tuple(replace(each, metric=portable(each.metric)) for each in pilot.model.scales)
    )
