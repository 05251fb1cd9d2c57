"""A tiled fit from start to end: search on a sample, lay out the tiles, fit them, and assess the whole."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Array
from ...support.progress import Progress
from ...support.quiet import own_warnings_held_back
from ...support.workers import on_workers
from ...surfaces import Mesh
from .._job import Job
from .._observations import Observations
from .._refit import check_other_values
from .._solution import Solution
from ..posterior import ConditionLost, NoInterpolant
from ..prior import MeshOrigin
from ..selection import LeftOutRows, Request
from ._gathering import assessed, gathered
from ._layout import deal_vertices
from ._mesher import TileMesher
from ._problem import TileProblem
from ._sample import screened, search_sample
from ._shared_model import bedded_model, for_any_mesh, with_beds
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
    with own_warnings_held_back():  # the first fit has given them
        after = fit_in_tiles(job, request, before.rows_per_tile)
    after.excluded = before.excluded
    after.anisotropy = before.anisotropy
    after.settings.dips = before.settings.dips
    if (known_variance := before.settings.known_variance) is not None:
        after.settings.known_variance = known_variance
        after.mean = after.mean._replace(common_variance=known_variance)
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
        job.progress(f"dividing {len(job.points):,} rows into tiles")
        exact = request.smoothing == 0
        positions = self._positions()
        self._mesher = TileMesher.for_data(job.surface, job.mask, positions, exact=exact)
        self._overview = self._new_overview(positions)
        location, self._excluded = job.place(self._overview, exact=exact)
        if len(location.face) < len(positions):
            positions = self._positions()

        anisotropy = "stationary" if request.anisotropy == "auto" else request.anisotropy
        self.request = with_beds(job, request._replace(anisotropy=anisotropy), location, positions)
        if (bedded := bedded_model(job, self.request)) is not None:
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
            model=for_any_mesh(pilot, job.anisotropy),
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
        job.progress("measuring the errors")
        solution = gathered(job, tiling, pilot, results, excluded=self._excluded, rows_per_tile=self._rows_per_tile)
        parts = [
            each.left_out.renumbered(tiling.own_rows(tile)[each.left_out.rows]) for tile, each in enumerate(results)
        ]
        left_out = LeftOutRows.joined(parts, solution.mean.common_variance)
        del tiling, results  # several numbers a row, whose room the assessment can use
        solution.settings.assessment = assessed(job, request, solution, pilot, left_out)
        return solution
