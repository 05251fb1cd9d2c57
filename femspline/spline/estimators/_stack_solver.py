"""Solving the steps of a stack, here or on Dask's workers."""

from __future__ import annotations

import math
import uuid
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ...meshing import Location
from ...support.arrays import Array
from ...support.errors import InputError
from ...support.forking import Lock
from ...surfaces import GridAxes, Mesh, Surface
from .._fitting import find_sites
from .._solution import CoarseMeshes
from ..kinds import Kind
from ..posterior import Data, NoInterpolant, SparseRoute
from ..prior import Bases, Domain, Model

if TYPE_CHECKING:
    from dask.array import Array as DaskArray

_BLOCK_BYTES = 32e6  # of one block of the result
_NUMBERS_AT_ONCE = 10_000_000  # vertex values: 80 MB
_KEPT_SOLVERS = 2  # on a worker; each holds a factor


@dataclass(frozen=True, eq=False, kw_only=True)
class StackPlan:
    """All that a worker needs to solve any step of a stack."""

    surface: Surface
    mesh: Mesh
    rows: Array
    """The stations that the mask lets in."""
    location: Location
    weights: Array
    model: Model
    coarse_meshes: CoarseMeshes
    kind: Kind
    engine: str | None
    axes: GridAxes
    masked_nodes: Array
    token: str = field(default_factory=lambda: uuid.uuid4().hex)


class StackSolver:
    """Solves a stack with one analysis for all steps, and one factor for all steps that have the same stations."""

    def __init__(self, plan: StackPlan) -> None:
        domain = Domain(Bases(plan.surface, plan.mesh), plan.engine, coarse_meshes=plan.coarse_meshes)
        self.lock = Lock()
        self._plan = plan
        self._space = domain.space
        self._prior = domain.prior(plan.model)
        self._stations = plan.surface.coordinates(plan.location.interpolate(plan.mesh.vertices))
        self._nodes = plan.axes.nodes()
        self._to_grid = self._prior.system.element.matrix(plan.surface.locate(plan.mesh, self._nodes))
        self._route: SparseRoute | None = None

    def solve(self, block: Array) -> Array:
        """Turn values of shape (..., stations) into grids of shape (..., rows, columns)."""
        plan = self._plan
        steps = np.asarray(block, float).reshape(-1, block.shape[-1])[:, plan.rows]
        if np.isinf(steps).any() or (plan.kind.is_logarithmic and (steps <= 0).any()):
            raise InputError(
                "The stack holds infinity, or under transform='log' a value not above zero. Mark gaps with NaN."
            )
        result = np.full((len(steps), self._to_grid.shape[0]), np.nan)
        patterns, pattern = np.unique(np.packbits(~np.isnan(steps), axis=1), axis=0, return_inverse=True)
        for number, bits in enumerate(patterns):
            present = np.unpackbits(bits, count=steps.shape[1]).astype(bool)
            chosen = np.flatnonzero(pattern == number)
            if present.any():
                for batch in np.array_split(chosen, 1 + len(chosen) * self._space.size // _NUMBERS_AT_ONCE):
                    result[batch] = self._grids(present, steps[batch].T).T
        result[:, plan.masked_nodes] = np.nan
        return result.reshape(*block.shape[:-1], *plan.axes.shape)

    def _grids(self, present: Array, values: Array) -> Array:
        plan = self._plan
        weights = np.where(present, plan.weights, 0.0)
        values = plan.kind.field_values(self._stations, values)
        offset = np.median(values[present], axis=0)
        centred = np.nan_to_num(values - offset)
        if self._route is None or not np.array_equal(self._route.data.weights, weights):
            data = Data(plan.location, centred, weights, covariates=np.zeros((len(weights), 0)))
            if not plan.model.is_single_spline:
                data = data.at_sites(find_sites(plan.mesh, data).site)
            self._route = SparseRoute(self._prior, data, plan.model.smoothing)
        try:
            fields = sum(self._prior.at_vertices(self._route.smooth(centred)), offset)
        except NoInterpolant:
            raise InputError(
                "No surface passes through all stations in some step: some coincide. Use smoothing."
            ) from None
        fields[~self._route.observed[self._space.part]] = np.nan
        return plan.kind.of_draws(self._nodes, self._to_grid @ fields)


_solvers: OrderedDict[str, StackSolver] = OrderedDict()
_solvers_lock = Lock()


def _solve_block(block: Array, plan: StackPlan) -> Array:
    """Runs on a worker, which keeps its solver from block to block."""
    with _solvers_lock:
        if plan.token not in _solvers:
            _solvers[plan.token] = StackSolver(plan)
        solver = _solvers[plan.token]
        while len(_solvers) > _KEPT_SOLVERS:
            _solvers.popitem(last=False)
    with solver.lock:
        return solver.solve(block)


def solve_lazily(steps: DaskArray, plan: StackPlan) -> DaskArray:
    import dask.array

    room = max(1, int(_BLOCK_BYTES / (8 * math.prod(plan.axes.shape))))
    chunks = {steps.ndim - 1: -1}
    for axis in reversed(range(steps.ndim - 1)):
        chunks[axis] = min(room, max(steps.chunks[axis]))
        room = max(1, room // chunks[axis])
    steps = steps.rechunk(chunks)
    return dask.array.map_blocks(
        _solve_block,
        steps,
        dask.delayed(plan, name=f"femspline-plan-{plan.token}", traverse=False),
        chunks=(*steps.chunks[:-1], *((size,) for size in plan.axes.shape)),
        new_axis=steps.ndim,
        meta=np.empty((0,) * (steps.ndim + 1)),
    )
