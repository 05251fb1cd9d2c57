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
from ..surfaces import Mask, MeshLike, Surface
from ._anchors import merged_rows, needed_ranks, spread_sites
from ._blocks import Rows
from ._calibration import tested_calibration
from ._distances import Ruler
from ._problem import Problem
from ._process import Process, leading_time
from ._search import Setting, choose_model
from ._solution import Solution
from ._solving import solve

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
    orders: tuple[int, ...]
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
    progress(f"solving for {len(problem.site):,} rows")
    solution = solve(problem, basis, request.window)
    if request.processes is None or request.noise is None:
        progress("testing the error bars on held-out rows")
        solution.calibration = tested_calibration(problem, basis)
    return solution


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
    order = observations.rows
    spread = order[spread_sites(positions[order], group_stations(positions[order]).first, request.anchors)]
    resolution = request.resolution
    if resolution is None and request.mesh is None:
        resolution = max(_VERTICES_PER_ANCHOR * len(spread), _LEAST_VERTICES)
    mesh = make_mesh(surface, request.mesh, resolution, points[spread], mask, exact=False)
    require_memory(
        _BYTES_PER_PAIR * len(mesh.vertices) * len(spread),
        f"A fit with {len(spread):,} anchors on {len(mesh.vertices):,} vertices",
        "Give fewer anchors, or a coarser mesh.",
    )
    location, rows = place(surface, mesh, points, mask, order)
    observations = replace(observations, rows=rows)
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
    spread = spread_sites(positions, first, request.anchors)
    setting = Setting(
        extent, sites_per_anchor=len(first) / len(spread), is_unrolled=ruler.is_unrolled, orders=request.orders
    )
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
        site_points=points[rows[first]],
        anchors=anchors,
        ranks=needed_ranks(model.processes, ruler, marks[spread], noise, are_all_sites=are_all_sites),
        merged=merged,
        engine=request.engine,
    )
