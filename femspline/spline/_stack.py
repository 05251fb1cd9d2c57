"""Many fields at the same stations: time steps or ensemble members, each with gaps of its own."""

import threading
import uuid
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_sigma
from .._errors import InputError, warn
from .._grids import grid_axes, grid_coordinates, grid_nodes
from ..surfaces import Location, Mask, Mesh, Surface
from ..surfaces._coarse_mesh import MeshOrigin
from ..surfaces._convert import as_surface
from ..surfaces._mask import as_mask
from ._fitting import find_sites
from ._placement import make_mesh, place
from ._saved import CoarseMeshes
from ._spline import Spline
from ._summary import report_untested
from .posterior import Data, NoInterpolant, SparseRoute
from .prior import Bases, Domain, Model

_BLOCK_BYTES = 32e6  # of one block of the result
_STEPS_LOOKED_AT, _STEPS_FITTED = 24, 6
_KEPT_SOLVERS = 2


class _Stationary(Spline):
    """Structure learned from a few steps would not hold for the others, so "auto" keeps to constant anisotropy."""

    origin: MeshOrigin | None = None
    """Of the mesh that it is given."""

    def _mesh_origin(self, points: Array) -> MeshOrigin | None:
        return None if self._request().is_single_spline else self.origin

    def _request(self) -> Any:
        request = super()._request()
        return request._replace(anisotropy="stationary") if request.anisotropy == "auto" else request


@dataclass(frozen=True, eq=False)
class _Plan:
    """All that a worker needs."""

    surface: Surface
    mesh: Mesh
    mask: Mask | None
    rows: Array
    location: Location
    weights: Array
    model: Model
    coarse_meshes: CoarseMeshes
    log: bool
    engine: str | None
    axes: tuple[Array, Array]
    token: str = field(default_factory=lambda: uuid.uuid4().hex)


class _Solver:
    """One analysis for all steps, and one factor for all steps that have the same stations."""

    def __init__(self, plan: _Plan) -> None:
        self.plan, self.lock = plan, threading.Lock()
        domain = Domain(Bases(plan.surface, plan.mesh), plan.engine, coarse_meshes=plan.coarse_meshes)
        self.space = domain.space
        self.prior = domain.prior(plan.model.terms)
        nodes = grid_nodes(plan.axes)
        self.to_grid = plan.surface.locate(plan.mesh, nodes).matrix(self.space.size)
        self.masked = (
            np.zeros(0, int) if plan.mask is None else np.flatnonzero(~plan.mask.keeps(nodes, plan.surface._period))
        )
        self.route: SparseRoute | None = None

    def solve(self, block: Array) -> Array:
        plan = self.plan
        steps = np.asarray(block, float).reshape(-1, block.shape[-1])[:, plan.rows]
        if np.isinf(steps).any() or (plan.log and (steps <= 0).any()):
            raise InputError(
                "The stack holds infinity, or under transform='log' a value not above zero. Mark gaps with NaN."
            )
        result = np.full((len(steps), self.to_grid.shape[0]), np.nan)
        patterns, pattern = np.unique(np.packbits(~np.isnan(steps), axis=1), axis=0, return_inverse=True)
        for number, bits in enumerate(patterns):
            present, chosen = (
                np.unpackbits(bits, count=steps.shape[1]).astype(bool),
                np.flatnonzero(pattern == number),
            )
            if present.any():
                for batch in np.array_split(chosen, 1 + len(chosen) * self.space.size // 10_000_000):
                    result[batch] = self._grids(present, steps[batch].T).T
        result[:, self.masked] = np.nan
        return result.reshape(*block.shape[:-1], len(plan.axes[1]), len(plan.axes[0]))

    def _grids(self, present: Array, values: Array) -> Array:
        plan, weights = self.plan, self.plan.weights * present
        values = np.log(values) if plan.log else values
        offset = np.median(values[present], axis=0)
        centred = np.nan_to_num(values - offset)
        if self.route is None or not np.array_equal(self.route.data.weights, weights):
            data = Data(plan.location, centred, weights, np.zeros((len(weights), 0)))
            if not plan.model.is_single_spline:
                data = data.at_sites(find_sites(plan.mesh, data)[1])
            self.route = SparseRoute(self.prior, data, plan.model.smoothing)
        try:
            fields = sum(self.prior.at_vertices(self.route.smooth(centred)), offset)
        except NoInterpolant:
            raise InputError(
                "No surface passes through all stations in some step: some coincide. Use smoothing."
            ) from None
        fields[~self.route.observed[self.space.component]] = np.nan
        return np.exp(self.to_grid @ fields) if plan.log else self.to_grid @ fields


_solvers: OrderedDict[str, _Solver] = OrderedDict()
_solvers_lock = threading.Lock()


def _solve_block(block: Array, plan: _Plan) -> Array:
    """Runs on a worker, which keeps its solver from block to block."""
    with _solvers_lock:
        if plan.token not in _solvers:
            _solvers[plan.token] = _Solver(plan)
        solver = _solvers[plan.token]
        while len(_solvers) > _KEPT_SOLVERS:
            _solvers.popitem(last=False)
    with solver.lock:
        return solver.solve(block)


def interpolate_stack(
    model: Spline,
    points: ArrayLike,
    stack: Any,
    spacing: Any = None,
    region: Any = None,
    *,
    station_dim: str | None = None,
    sigma: ArrayLike | None = None,
) -> Any:
    """Grid every step of an ``xarray.DataArray`` (station × time × ...), in which NaN marks gaps.

    All steps share one mesh and one set of parameters, which the result's ``attrs`` state. What ``model``
    leaves to "auto" is chosen once, from a few of the fullest steps. If ``stack`` is backed by Dask the result is
    lazy; ``femspline.io.write_grid`` streams it to a file.

    Parameters
    ----------
    model : Spline
        Its arguments are used; it is not changed.
    points : (stations, 2) array
    spacing, region
        As for ``grid``.
    station_dim : str, optional
        Default: "station" if there is one, else the first dimension.
    sigma : (stations,) array, optional
    """
    import xarray

    if not isinstance(model, Spline) or model.robust or (model.transform and sigma is not None):
        raise InputError(
            "A stack needs a Spline whose weights do not depend on the values: no robust, no log with sigma."
        )
    if not isinstance(stack, xarray.DataArray) or not stack.ndim or not stack.size:
        raise InputError("stack must be a non-empty xarray.DataArray with a dimension of stations.")
    surface, mask = as_surface(model.surface), as_mask(model.mask)
    points = surface._check(points)
    dimension = station_dim or ("station" if "station" in stack.dims else stack.dims[0])
    if stack.sizes.get(dimension) != len(points):
        raise InputError(
            f"There are {len(points)} points, and the dimensions are {dict(stack.sizes)}. Check station_dim."
        )
    stack, axes = stack.transpose(..., dimension), grid_axes(surface, points, spacing, region)
    mesh = make_mesh(surface, model.mesh, model.resolution, points, model.smoothing == 0, mask)
    location, rows = place(surface, mesh, points, mask)
    errors = None if sigma is None else as_sigma(sigma, len(points))[rows]
    template = _Stationary(**model.get_params()).set_params(surface=surface, mesh=mesh, resolution=None, mask=None)
    template.origin = MeshOrigin(surface.embed(points), mask) if model.mesh is None else None
    fitted = _fit_some_steps(template, surface.coordinates(location.interpolate(mesh.vertices)), stack, rows, errors)
    if fitted.map_rmse_ is not None:  # without folds there is no reach to compare the grid with
        nodes = grid_nodes(axes)
        kept_nodes = np.ones(len(nodes), bool) if mask is None else mask.keeps(nodes, surface._period)
        report_untested(fitted, nodes, kept_nodes)
    weights = np.ones(len(rows)) if errors is None else errors**-2.0
    plan = _Plan(
        surface, mesh, mask, rows, location, weights, fitted._settings.model, fitted._coarse_meshes,
        model.transform == "log", model.engine, axes,
    )  # fmt: skip
    if stack.chunks:
        values = _lazily(stack.data, plan)
    else:
        values = _Solver(plan).solve(stack.values)
        if empty := int(np.isnan(stack.values).all(axis=-1).sum()):
            warn(f"{empty:,} step(s) have no data; their grids are NaN.")
    kept = {name: axis for name, axis in stack.coords.items() if dimension not in axis.dims}
    attributes = {**stack.attrs, "smoothing": fitted.smoothing_, "tension": fitted.tension_}
    if not plan.model.is_single_spline:
        attributes["ranges"] = [term.range for term in plan.model.terms]
    dimensions = (*stack.dims[:-1], *surface.coordinate_names[::-1])
    return xarray.DataArray(values, {**kept, **grid_coordinates(surface, axes)}, dimensions, stack.name, attributes)


def _fit_some_steps(template: Spline, points: Array, stack: Any, rows: Array, sigma: Array | None) -> Spline:
    import xarray

    count = stack.size // stack.shape[-1]
    picks = np.unravel_index(np.unique(np.linspace(0, count - 1, _STEPS_LOOKED_AT).astype(int)), stack.shape[:-1] or 1)
    indexers = {
        name: xarray.DataArray(pick, dims="_picked") for name, pick in zip(stack.dims[:-1], picks, strict=False)
    }
    steps = np.atleast_2d(stack.isel(indexers).transpose(..., stack.dims[-1]).values)[:, rows].astype(float)
    present = np.isfinite(steps)
    if not present.any():
        raise InputError("The steps that were sampled to choose the parameters hold no data. Drop the empty steps.")
    fullest = np.argsort(-present.sum(axis=1), kind="stable")[:_STEPS_FITTED]
    common = np.logical_and.accumulate(present[fullest])
    number = int((common.sum(axis=1) >= 0.7 * common[0].sum()).sum())  # more steps, while most stations stay
    used = common[number - 1]
    return template.fit(points[used], steps[fullest[:number]][:, used].T, None if sigma is None else sigma[used])


def _lazily(steps: Any, plan: _Plan) -> Any:
    import dask
    import dask.array

    shape = len(plan.axes[1]), len(plan.axes[0])
    room, chunks = max(1, int(_BLOCK_BYTES / (8 * shape[0] * shape[1]))), {steps.ndim - 1: -1}
    for axis in reversed(range(steps.ndim - 1)):
        chunks[axis] = min(room, max(steps.chunks[axis]))
        room = max(1, room // chunks[axis])
    steps = steps.rechunk(chunks)
    return dask.array.map_blocks(
        _solve_block,
        steps,
        dask.delayed(plan, name=f"femspline-plan-{plan.token}", traverse=False),
        chunks=(*steps.chunks[:-1], *((size,) for size in shape)),
        new_axis=steps.ndim,
        meta=np.empty((0,) * (steps.ndim + 1)),
    )
