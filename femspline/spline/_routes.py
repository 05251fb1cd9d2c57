"""Two ways to minimise (y − A u)ᵀ P (y − A u) + uᵀ Q u, with P = W / λ.

With many data, factor H = Q + Aᵀ P A. With few, factor F alone and krige with the kernel A Q⁻ Aᵀ.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from .._checks import Array
from .._errors import NumericalError
from .._memory import require_memory
from ..fem._matrices import assemble_data
from ..fem._penalty import Penalty
from ._problem import Data, Workspace

_EXACT_WEIGHT = 1e7  # of a constraint against the penalty around it: each multiplier step gains seven digits
_MOST_STEPS, _SETTLED = 60, 1e-10
_EPS = np.finfo(float).eps


class NoInterpolant(NumericalError):
    """The mesh has too few vertices around these rows to pass through them all."""

    def __init__(self, rows: Any) -> None:
        super().__init__(rows)
        self.rows = rows


class Route:
    def __init__(self, space: Workspace, penalty: Penalty, data: Data, smoothing: float) -> None:
        self.space, self.penalty, self.data, self.smoothing = space, penalty, data, smoothing
        self.exact = smoothing == 0
        self.design = data.location.matrix(space.size)
        self.datum_component = space.component[data.location.corners[:, 0]]
        if self.exact:
            self.precision = _EXACT_WEIGHT * (self.design @ penalty.diagonal) * (data.weights > 0)
        else:
            self.precision = data.weights / smoothing
        self.held = np.bincount(self.datum_component, self.precision, len(space.anchors))
        self.observed = self.held > 0

    def smooth(self, values: Array) -> Array:
        """The minimising vertex values for each column; zero on components without data."""
        raise NotImplementedError

    def _check_interpolates(self, values: Array, field: Array) -> None:
        misfit = np.abs(values - self.design @ field) * (self.data.weights > 0)[:, None]
        misfit = (misfit / (np.abs(values).max(axis=0) + 1e-300)).max(axis=1)
        if not misfit.max() <= 1e-7:
            raise NoInterpolant(np.flatnonzero(~(misfit <= 1e-7)))


class SparseRoute(Route):
    def __init__(self, space: Workspace, penalty: Penalty, data: Data, smoothing: float, quick: bool = False) -> None:
        super().__init__(space, penalty, data, smoothing)
        diagonal = penalty.diagonal
        # A spring holds each component without data, and any whose data are lost in the rounding of Q.
        rounding = np.bincount(space.component, diagonal) * 1e-14
        self.springs = np.where(self.held < 100 * rounding, rounding, 0.0)
        self.springs[~self.observed] = np.maximum(diagonal[space.anchors[~self.observed]], 1e-30)
        self._spring_vertices = space.anchors.copy()
        if self.springs[self.observed].any():
            self._spring_vertices[self.datum_component] = data.location.corners[:, 0]
        rough = _EPS * diagonal.sum() / self.precision.sum() > 1e-10
        self._needs_refinement = True if self.exact or rough else False if quick else None
        self._identity = object()

    @property
    def factor(self) -> Any:
        """The factor of H, made again if another route has used it since."""
        space = self.space
        if space.holder is not self._identity:
            location = self.data.location
            near = assemble_data(space.ring, location.corners, location.weights, self.precision)
            if self.springs.any():
                near[space.ring.diagonal[self._spring_vertices]] += self.springs
            space.holder = None
            try:
                space.wide_factor.factor(self.penalty.plus(near))
            except NumericalError:
                raise NumericalError(
                    "The spline's system is singular to working precision: the mesh has extremely thin faces, or "
                    "the smoothing is extreme for it. Try smoothing='auto' or another resolution."
                ) from None
            space.holder = self._identity
        return space.wide_factor

    def smooth(self, values: Array) -> Array:
        precision = self.precision[:, None]
        # A constant is its own spline. How well it comes back shows whether rounding calls for refinement.
        probing = self._needs_refinement is None
        loads = self.design.T @ (precision * (np.column_stack([values, np.ones(len(values))]) if probing else values))
        field = self.factor.solve(loads)
        if probing:
            field, misses = field[:, :-1].copy(), np.abs(field[:, -1] - self.observed[self.space.component])
            self._needs_refinement = bool(misses.max() > 1e-10)
        if self.exact:
            return self._enforce(values, field)
        return self._refine(values, self._level(values, field)) if self._needs_refinement else field

    def _imbalance(self, values: Array, field: Array) -> Array:
        """Aᵀ P y − H u, without the assembled H."""
        return self.design.T @ (self.precision[:, None] * (values - self.design @ field)) - self.penalty.apply(field)

    def _enforce(self, values: Array, field: Array) -> Array:
        """The augmented Lagrangian's iteration, with its multiplier kept as a shift of the target."""
        target, change = values, np.inf
        for step in range(_MOST_STEPS):
            target = target + (values - self.design @ field)
            correction = self.factor.solve(self._imbalance(target, field))
            field = field + correction
            previous, change = change, _relative(correction, field, values)
            if change < _SETTLED or (change > 0.9 * previous and step > 3):
                break
        self._check_interpolates(values, field)
        return field

    def _refine(self, values: Array, field: Array) -> Array:
        """Conjugate gradients, with the factor as the preconditioner."""
        direction, energy, change = 0.0 * field, np.ones(field.shape[1]), np.inf
        for step in range(_MOST_STEPS):
            imbalance = self._imbalance(values, field)
            correction = self.factor.solve(imbalance)
            before, energy = energy, np.einsum("mk,mk->k", imbalance, correction) + 1e-300
            direction = correction + energy / before * direction
            curvature = -np.einsum("mk,mk->k", direction, self._imbalance(0.0 * values, direction))
            move = direction * np.einsum("mk,mk->k", direction, imbalance) / np.maximum(curvature, 1e-300)
            field = self._level(values, field + move)
            previous, change = change, _relative(move, field, values)
            if change < 100 * _SETTLED or (change > previous and change < 1e-6 and step > 1):
                return field
        if not change < 1e-4:
            raise NumericalError(
                "The spline's system is too ill-conditioned to solve. Use less smoothing or a coarser mesh."
            )
        return field

    def _level(self, values: Array, field: Array) -> Array:
        """Undo the springs' pull on each component's constant."""
        if not self.springs[self.observed].any():
            return field
        misfit = self.precision[:, None] * (values - self.design @ field)
        sums = np.stack([np.bincount(self.datum_component, column, len(self.held)) for column in misfit.T], axis=1)
        return field + (sums / np.where(self.observed, self.held, 1.0)[:, None])[self.space.component]

    @cached_property
    def level_variance(self) -> Array:
        """The variance of each component's constant that its spring took away."""
        held = np.where(self.observed, self.held, np.inf)
        return 1 / held - 1 / (held + self.springs)

    def logdet(self) -> float:
        """log det H, without the springs."""
        pulled = np.log1p(self.springs[self.observed] / self.held[self.observed]).sum()
        return self.factor.logdet() - pulled - np.log(self.springs[~self.observed]).sum()


class KernelRoute(Route):
    def __init__(self, space: Workspace, penalty: Penalty, data: Data, smoothing: float) -> None:
        super().__init__(space, penalty, data, smoothing)
        self._rows = np.flatnonzero(data.weights)
        require_memory(40 * len(self._rows) * (space.size + len(self._rows)), "The kernel route", "Use route='sparse'.")
        self._mass = penalty.mass[:, None]
        self._areas = space.component_sums(self._mass)
        # Factors of its own: the likelihood overwrites the shared one.
        pinned = self._second = space.analyse_ring().factor(space.pinned_stiffness(penalty))
        loads, location = np.zeros((space.size, len(self._rows))), data.location.select(self._rows)
        loads[location.corners, np.arange(len(self._rows))[:, None]] = location.weights
        loads = self._balance(loads)
        self._fields = partners = self._centre(pinned.solve(loads))
        if space.feels_tension(penalty):
            self._second = space.analyse_ring().factor(space.shifted_stiffness(penalty))
            partners = self._centre(self._second.solve(loads))
        kernel = partners.T @ (self._mass * self._fields)
        if not self.exact:
            kernel[np.diag_indices_from(kernel)] += 1 / self.precision[self._rows]
        self._scale = float(np.trace(kernel)) / len(kernel)
        border = self.datum_component[self._rows, None] == np.flatnonzero(self.observed)
        system = np.block([[kernel / self._scale, border], [border.T, np.zeros((border.shape[1],) * 2)]])
        nudge = np.r_[np.full(len(kernel), 4 * _EPS), np.zeros(border.shape[1])]  # repeated sites: no zero pivot
        self._lu = linalg.lu_factor(system + np.diag(nudge))

    def _spread(self, per_component: Array) -> Array:
        return per_component if len(per_component) == 1 else per_component[self.space.component]

    def _balance(self, loads: Array) -> Array:
        loads -= self._mass * self._spread(self.space.component_sums(loads) / self._areas)
        return loads

    def _centre(self, fields: Array) -> Array:
        single = len(self._areas) == 1
        moments = (
            np.einsum("m,mk->k", self.penalty.mass, fields)[None]
            if single
            else self.space.component_sums(self._mass * fields)
        )
        fields -= self._spread(moments / self._areas)
        return fields

    def smooth(self, values: Array) -> Array:
        count = len(self._rows)
        field = np.zeros((self.space.size, values.shape[1]))
        sides = np.zeros((len(self._lu[0]), values.shape[1]))
        for _ in range(3 if self.exact else 1):
            sides[:count] = (values - self.design @ field)[self._rows]
            solution = linalg.lu_solve(self._lu, sides)
            levels = np.zeros((len(self.observed), values.shape[1]))
            levels[self.observed] = solution[count:]
            load = self._balance(self._mass * (self._fields @ (solution[:count] / self._scale)))
            field += self._centre(self._second.solve(load)) + self._spread(levels)
            if np.abs(values - self.design @ field).max() <= 1e-11 * np.abs(values).max():
                break
        if self.exact:
            self._check_interpolates(values, field)
        return field


def _relative(change: Array, field: Array, values: Array) -> float:
    return float((np.abs(change).max(axis=0) / (np.abs(field).max(axis=0) + np.abs(values).max(axis=0) + 1e-300)).max())


def kernel_route_is_cheaper(vertex_count: int, data_count: int, tension: float) -> bool:
    """F's factor costs an eighth of H's, which grows as m^1.5; each datum adds a solve of about m log m."""
    solves = data_count * (3 if tension else 1)
    return solves <= 0.3 * np.sqrt(vertex_count) and data_count * vertex_count <= 5e7
