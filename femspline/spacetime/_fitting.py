"""From checked data to a solution: choose the anchors and the processes, then solve window by window."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..meshing import group_stations
from ..spline import Observations, covariates_are_independent, make_mesh, place
from ..support.arrays import Array
from ..support.errors import InputError, warn
from ..support.memory import require_memory
from ..support.progress import Progress
from ..support.vectors import diameter
from ..surfaces import Mask, MeshLike, Surface
from ._anchors import merged_rows, needed_ranks, spread_sites
from ._basis import Basis
from ._blocks import Rows
from ._distances import Ruler
from ._filter import Window
from ._problem import Problem
from ._process import Process, leading_time
from ._record import Record
from ._search import Setting, choose_model
from ._solution import Solution, Solved
from ._windows import plan_windows, side_by_side

_VERTICES_PER_ANCHOR = 5  # of a default mesh,
_LEAST_VERTICES = 6000  # and enough for a smooth picture
_BYTES_PER_PAIR = 60  # of a vertex and an anchor: three sets of functions, and the copies made on the way


@dataclass(frozen=True, kw_only=True)
class Request:
    """The estimator's arguments, checked."""

    mesh: MeshLike | None
    resolution: int | None
    processes: tuple[Process, ...] | None
    noise: float | None
    anchors: int
    window: float | None
    engine: str | None


def fit_record(
    surface: Surface,
    points: Array,
    times: Array,
    observations: Observations,
    mask: Mask | None,
    request: Request,
    progress: Progress,
) -> Solution:
    problem = _problem(surface, points, times, observations, mask, request, progress)
    progress(f"making the functions for {len(problem.anchors):,} anchors")
    basis = problem.basis()
    record = problem.record(basis)
    fields = [p.time for p in problem.model.processes if p.time < math.inf and p.range < math.inf]
    memory = max(fields, default=leading_time(problem.model.processes))
    spans = plan_windows(record.times, memory, basis.changing.shape[1], basis.lasting.shape[1], request.window)
    parts = [record.part(slice(span.start, span.stop)) for span in spans]

    progress(f"solving for what persists, in {len(spans):,} window(s)")
    pasts = [(record.part(slice(span.start, span.last)), span.first - span.start) for span in spans]
    normal = sum(side_by_side(_normal_equations, basis, pasts, on_cluster=True), np.zeros((1, 1)))
    persistent = np.arange(len(normal) - 1) < basis.persistent_count
    covariance = np.linalg.inv(normal[:-1, :-1] + np.diag(persistent))
    lasting = covariance @ normal[:-1, -1]
    progress("solving for what changes")
    duals = list(side_by_side(_duals, (basis, lasting), parts, on_cluster=True))
    return Solution(problem, Solved(spans, lasting, covariance, duals), basis, record)


def _normal_equations(basis: Basis, past: tuple[Record, int]) -> Array:
    record, first_row = past
    return Window(basis, record, cuts=[first_row]).normal_equations(first_row)


def _duals(shared: tuple[Basis, Array], record: Record) -> Array:
    basis, lasting = shared
    return Window(basis, record).duals(lasting)


def _problem(
    surface: Surface,
    points: Array,
    times: Array,
    observations: Observations,
    mask: Mask | None,
    request: Request,
    progress: Progress,
) -> Problem:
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
    location, rows = place(surface, mesh, points, mask)
    location = location.select(np.argsort(rows))
    observations = replace(observations, rows=np.sort(rows))
    data = observations.data(location)
    part = mesh.triangles.parts[location.corners[:, 0]]
    if not covariates_are_independent(data.covariates, part):
        raise InputError("The covariates are constant, or one is a combination of the others. Drop one.")
    if empty := len(np.unique(mesh.triangles.parts[mesh.faces[:, 0]])) - len(np.unique(part)):
        warn(f"{empty} connected part(s) of the surface hold no data; the field there is NaN.")

    positions = positions[observations.rows]
    first, site = group_stations(positions)
    ruler = Ruler(surface, mesh, mask, location)
    marks = ruler.marks(points[observations.rows], location)
    along = marks[:, :-1]
    heights = marks[:, -1]
    searched = Rows(along, heights, times[observations.rows], site, data.values[:, 0], data.weights, data.covariates)
    extent = diameter(positions) if len(first) > 1 else mesh.triangles.extent
    if len(rows) < len(points):
        spread = spread_sites(positions, first, request.anchors)
    setting = Setting(extent, sites_per_anchor=len(first) / len(spread), is_unrolled=ruler.is_unrolled)
    model = choose_model(searched, setting, request.processes, request.noise, progress)
    anchors = site[spread]
    are_all_sites = len(anchors) == len(first)
    noise = model.noise**2 / float(np.median(data.weights))
    merged = np.arange(len(rows))
    if not are_all_sites:
        warn(
            f"The data have {len(first):,} sites, and the fields are resolved at {len(anchors):,} of them. "
            "Finer detail comes from the nearest rows alone. The argument anchors (--anchors) sets that number."
        )
        merged = merged_rows(along[first], anchors, site, searched.times, leading_time(model.processes))
    return Problem(
        surface=surface,
        mesh=mesh,
        mask=mask,
        points=points,
        times=times,
        observations=observations,
        model=model,
        site=site,
        anchors=anchors,
        ranks=needed_ranks(model.processes, ruler, marks[spread], noise, are_all_sites=are_all_sites),
        merged=merged,
        engine=request.engine,
    )
