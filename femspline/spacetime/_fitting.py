"""From checked data to a solution: choose the anchors and the processes, then solve window by window."""

from dataclasses import dataclass, replace

import numpy as np

from ..meshing import group_stations
from ..spline import Observations, covariates_are_independent, make_mesh, place
from ..support.arrays import Array
from ..support.errors import InputError, warn
from ..support.memory import require_memory
from ..support.progress import Progress
from ..support.vectors import diameter
from ..surfaces import Mask, Mesh, MeshLike, Surface
from ._anchors import merged_rows, needed_ranks, spread_sites
from ._blocks import Rows
from ._calibration import tested_calibration
from ._distances import Ruler
from ._fit import Fit, vector_frames
from ._model import Model
from ._problem import Problem
from ._process import Process, leading_time
from ._search import Setting, choose_model
from ._weighing import Limits, screened, weighed

_VERTICES_PER_ANCHOR = 5  # of a default mesh,
_LEAST_VERTICES = 6000  # and enough for a smooth picture
_BYTES_PER_PAIR = 60  # of a vertex and an anchor: three sets of functions, and the copies made on the way
_SEARCHES_WITH_LIMITS = 3  # the first takes the limits for measurements, and each other has better stand-ins
_ROBUST_SEARCHES = 2  # the second, if the outliers are not those that the screen suspected
_LEAST_SHARE = 0.25  # of a tangent component's variance, from which an axis of space takes part in the search


@dataclass(frozen=True, kw_only=True)
class Request:
    """The estimator's arguments, checked."""

    mesh: MeshLike | None
    resolution: int | None
    processes: tuple[Process, ...] | None
    noise: float | None
    orders: tuple[int, ...]
    anchors: int
    window: float | None
    engine: str | None
    robust: bool


def fit_record(
    surface: Surface,
    points: Array,
    times: Array,
    observations: Observations,
    mask: Mask | None,
    request: Request,
    progress: Progress,
) -> Fit:
    network = _Network(surface, points, times, observations, mask, request)
    observations = network.observations
    values = observations.used_values
    limits = Limits(values, observations.kind.sides(values, observations.used_sides))
    suspect = screened(network.positions, network.rows.times, network.rows.site, values) if request.robust else None
    is_searched = request.processes is None or request.noise is None
    searched = network.rows if suspect is None else network.rows.select(~suspect)
    for _ in range(_SEARCHES_WITH_LIMITS if limits.sides.any() else _ROBUST_SEARCHES if request.robust else 1):
        model = choose_model(searched, network.setting, request.processes, request.noise, progress)
        problem = network.problem(model)
        progress(f"relating {problem.site_count:,} sites to one another")
        basis = problem.basis()
        progress(f"fitting the field to {len(problem.site):,} rows")
        fit = weighed(problem, basis, request.window, limits, suspect)
        # The next search sees the stand-ins, and none of the outliers.
        is_outlier = np.isin(np.arange(len(values)), fit.problem.outliers)
        is_known = suspect is not None and not limits.sides.any() and bool((is_outlier == suspect).all())
        if not is_searched or is_known:
            break
        suspect = None if suspect is None else is_outlier
        searched = network.rows._replace(further_noise=fit.problem.further_noise * (limits.sides != 0))
        if limits.sides.any():
            searched = searched._replace(values=fit.problem.observations.used_values)
        searched = searched.select(~is_outlier)
    if is_searched:
        progress("testing the error bars on held-out rows")
        fit.calibration, fit.held_out_rmse = tested_calibration(fit.problem, basis, limits)
    return fit


class _Network:
    """The rows on their mesh, with their sites and anchors: all that does not depend on the processes."""

    def __init__(
        self,
        surface: Surface,
        points: Array,
        times: Array,
        observations: Observations,
        mask: Mask | None,
        request: Request,
    ) -> None:
        self._surface, self._points, self._times, self._mask, self._engine = (
            surface,
            points,
            times,
            mask,
            request.engine,
        )
        self._mesh = mesh = _mesh(surface, points[observations.rows], mask, request)
        location, rows = place(surface, mesh, points, mask, observations.rows)
        self.observations = replace(observations, rows=rows)
        data = self.observations.data(location)
        part = mesh.triangles.parts[location.corners[:, 0]]
        if not covariates_are_independent(data.covariates, part):
            raise InputError("The covariates are constant, or one is a combination of the others. Drop one.")
        if empty := len(np.unique(mesh.triangles.parts[mesh.faces[:, 0]])) - len(np.unique(part)):
            warn(f"{empty} connected part(s) of the surface hold no data; the field there is NaN.")

        self.positions = surface.embed(points)[rows]
        self._first, site = group_stations(self.positions)
        self._ruler = Ruler(surface, mesh, mask, location)
        self._marks = marks = self._ruler.marks(points[rows], location)
        values = data.values if data.values.shape[1] == 1 else data.values @ _spanned_axes(surface, points[rows])
        self.rows = Rows(
            marks[:, :-1], marks[:, -1], times[rows], site, values, data.weights, data.covariates, np.zeros(len(rows))
        )
        self._spread = spread_sites(self.positions, self._first, request.anchors)
        self.setting = Setting(
            extent=diameter(self.positions) if len(self._first) > 1 else mesh.triangles.extent,
            sites_per_anchor=len(self._first) / len(self._spread),
            is_unrolled=self._ruler.is_unrolled,
            orders=request.orders,
        )
        if len(self._spread) < len(self._first):
            warn(
                f"The data have {len(self._first):,} sites, and the fields are resolved at {len(self._spread):,} of "
                "them. Finer detail comes from the nearest rows alone. "
                "The argument anchors (--anchors) sets that number."
            )

    def problem(self, model: Model) -> Problem:
        rows = self.rows
        anchors = rows.site[self._spread]
        are_all_sites = len(anchors) == len(self._first)
        noise = model.noise**2 / float(np.median(rows.weights))
        merged = np.arange(len(rows.site))
        if not are_all_sites:
            along = rows.positions[self._first]
            merged = merged_rows(along, anchors, rows.site, rows.times, leading_time(model.processes))
        marks = self._marks[self._spread]
        return Problem(
            surface=self._surface,
            mesh=self._mesh,
            mask=self._mask,
            points=self._points,
            times=self._times,
            observations=self.observations,
            model=model,
            site=rows.site,
            site_points=self._points[self.observations.rows[self._first]],
            anchors=anchors,
            ranks=needed_ranks(model.processes, self._ruler, marks, noise, are_all_sites=are_all_sites),
            merged=merged,
            engine=self._engine,
            further_noise=rows.further_noise,
            outliers=np.zeros(0, int),
        )


def _mesh(surface: Surface, points: Array, mask: Mask | None, request: Request) -> Mesh:
    positions = surface.embed(points)
    spread = spread_sites(positions, group_stations(positions).first, request.anchors)
    resolution = request.resolution
    if resolution is None and request.mesh is None:
        resolution = max(_VERTICES_PER_ANCHOR * len(spread), _LEAST_VERTICES)
    mesh = make_mesh(surface, request.mesh, resolution, points[spread], mask, exact=False)
    require_memory(
        _BYTES_PER_PAIR * len(mesh.vertices) * len(spread),
        f"A fit with {len(spread):,} anchors on {len(mesh.vertices):,} vertices",
        "Give fewer anchors, or a coarser mesh.",
    )
    return mesh


def _spanned_axes(surface: Surface, points: Array) -> Array:
    """Return the directions in space that tangent vectors here vary in: two in a region, and three on a globe."""
    frames = vector_frames(surface, points)
    shares, axes = np.linalg.eigh(np.einsum("nik,nil->kl", frames, frames) / len(frames))
    return np.asarray(axes[:, shares > _LEAST_SHARE])
