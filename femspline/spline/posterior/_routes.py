"""Two ways to minimise (y − A u)ᵀ P (y − A u) + uᵀ Q u over the prior's unknowns u.

P is one over each row's noise: λ over its weight, plus the variance that the mesh misses there.
With many data, factor H = Q + Aᵀ P A. With few, krige with the kernel A Q⁻ Aᵀ, which needs only smaller factors.
"""

from contextlib import nullcontext, suppress

import numpy as np
from scipy import linalg

from ...linalg import Cholesky
from ...support.arrays import TINY, Array
from ...support.errors import NumericalError
from ...support.forking import cached_property
from ...support.memory import require_memory
from ..prior import Prior
from ._data import Data
from ._trend_factor import TrendChange, TrendFactor

# The weight of a constraint against the prior around it: each multiplier step gains that many digits. Where several
# components share a datum, telling them apart costs as many, so it is lower.
_EXACT_WEIGHT = 1e7
_SHARED_EXACT_WEIGHT = 1e5
_SMOOTH_EXACT_WEIGHT = 1e3  # at a higher order the prior around a vertex is itself far stiffer than the field
_MOST_STEPS = 60  # of either iteration; a sound system needs a few
_CONVERGED_STEP = 1e-10  # a step's size over the field's, at which an iteration ends
_STALLED_STEP = 1e-6  # it also ends below this if the steps grow again,
_UNSOLVED = 1e-4  # and has failed if they stay above this
_INTERPOLATES = 1e-7  # the misfit over the values' size that still counts as passing through them
_KERNEL_SETTLED = 1e-11  # likewise, for the kernel route's own corrections
_MAX_FACTOR_ERROR = 0.01  # the factor's relative error, up to which standard errors can be taken from it
_SETTLED_IN_SEARCH = 1e-6  # that error, up to which a search does without refinement
_ROUNDING = 1e-14  # of Q's diagonal
_RAISED_DIAGONAL = 16 * np.finfo(float).eps
_TREND_ROUNDING = 1e-13  # of its diagonal in H, added so that terms which the data cannot tell apart keep a pivot
_CHANGED_TREND_ROUNDING = 1e-8  # that diagonal is then the prior's alone: far smaller, and blurred by thin faces
_LOST_IN_ROUNDING = 100  # data that weigh less than so many times that keep under two digits
_KERNEL_BYTES = 40  # for each pair of a datum and a vertex: five dense copies
_SOLVES_PER_FACTOR = 0.3  # over the root of the count of vertices: so many solves cost as much as the factor of H saves
_MOST_KERNEL_PAIRS = 5e7  # 2 GB
_EPS = np.finfo(float).eps


class NoInterpolant(NumericalError):
    """The mesh has too few vertices around these rows to pass through them all."""

    def __init__(self, rows: Array, order: int) -> None:
        super().__init__(rows, order)
        self.rows = rows
        self.order = order


class ConditionLost(NumericalError):
    """Rounding has swamped a system of order 3 or 4, whose condition grows as (gap / edge)^(2 × order)."""

    def __init__(self, order: int) -> None:
        super().__init__(order)
        self.order = order

    def __str__(self) -> str:
        return (
            f"A field of order {self.order} cannot be solved for on this mesh: its edges are too short beside the gaps "
            "between the data, the smoothing or the range. Use the default mesh, a coarser one, or a lower order."
        )


class Route:
    """``precision`` takes the place of the P that the smoothing gives."""

    def __init__(self, prior: Prior, data: Data, smoothing: float, precision: Array | None = None) -> None:
        self.prior = prior
        self.space = prior.space
        self.data = data
        self.smoothing = smoothing
        self.exact = smoothing == 0
        self.products = prior.system.data_design(data.location)
        self.design = self.products.matrix
        self.datum_part = self.space.part[data.location.corners[:, 0]]
        self.precision = self._precision() if precision is None else precision
        self.held = np.bincount(self.datum_part, self.precision, len(self.space.anchors))
        self.observed = self.held > 0

    @cached_property
    def unresolved(self) -> Array | float:
        """The variance that the mesh misses at each datum. An exact fit passes through the data regardless."""
        parts = [] if self.exact else self.prior.unresolved(self.data.location)
        return sum((part.variance for part in parts), 0.0)

    def _precision(self) -> Array:
        weights = self.data.weights
        if self.exact:
            is_shared = self.prior.level_block.start > 0
            weight = _SHARED_EXACT_WEIGHT if is_shared else _EXACT_WEIGHT
            weight = _SMOOTH_EXACT_WEIGHT if self.prior.highest_order > 2 else weight
            return np.where(weights > 0, weight * self.prior.stiffness_at(self.design), 0.0)
        return weights / (self.smoothing + self.data.shared(weights * self.unresolved))

    def smooth(self, values: Array) -> Array:
        """The minimising unknowns for each column; zero on parts without data."""
        raise NotImplementedError

    def _check_interpolates(self, values: Array, field: Array) -> None:
        misfit = np.where(self.data.weights[:, None] > 0, np.abs(values - self.design @ field), 0.0)
        misfit = (misfit / (np.abs(values).max(axis=0) + TINY)).max(axis=1)
        if not misfit.max() <= _INTERPOLATES:
            raise NoInterpolant(np.flatnonzero(~(misfit <= _INTERPOLATES)), self.prior.highest_order)


class SparseRoute(Route):
    def __init__(
        self, prior: Prior, data: Data, smoothing: float, precision: Array | None = None, *, quick: bool = False
    ) -> None:
        super().__init__(prior, data, smoothing, precision)
        diagonal = prior.diagonal[prior.level_block]
        parts = len(self.held)
        anchors = np.full(parts, -1)  # an unused vertex is a part that a coarse mesh does not have
        anchors[prior.levels] = np.arange(len(diagonal))
        # A spring holds each part without data, and any whose data are lost in the rounding of Q.
        rounding = np.bincount(prior.levels, diagonal, parts) * _ROUNDING
        self.springs = np.where(self.held < _LOST_IN_ROUNDING * rounding, rounding, 0.0)
        empty = ~self.observed & (anchors >= 0)
        self.springs[empty] = np.maximum(diagonal[anchors[empty]], 1e-30)
        if self.springs[self.observed].any():
            reach = self.design[:, prior.level_block] if len(prior.components) > 1 else self.design
            anchors[self.datum_part] = reach.indices[reach.indptr[:-1]]
        self._spring_unknowns = prior.level_block.start + anchors[self.springs > 0]
        rough = _EPS * diagonal.sum() / self.precision.sum() > _CONVERGED_STEP
        self._needs_refinement: bool | None = None  # the first solve will tell
        if self.exact or (rough and prior.highest_order == 2):
            self._needs_refinement = True
        elif quick:
            self._needs_refinement = False
        self._settled = _SETTLED_IN_SEARCH if quick else _CONVERGED_STEP
        self._may_raise_diagonal = not quick and prior.highest_order == 2  # the others have a model to fall back on
        is_stiff = self.exact or precision is not None
        is_delicate = len(prior.trend_unknowns) or (prior.highest_order > 2 and prior.level_block.start > 0)
        self._change = TrendChange(prior, self.observed) if is_stiff and is_delicate else None

    def entries(self) -> Array:
        """H's values on the system's pattern; for exact data with a trend, in the changed unknowns."""
        pattern = self.prior.system.pattern
        entries = self.prior.entries()
        products = self.products
        if self._change is not None:
            self._change.add_prior_border(entries)
            products = self._change.design(self.design)
        products.add_products(pattern, self.precision, entries)
        if len(trend := self.prior.trend_unknowns):
            entries[pattern.slots(trend, trend)] *= 1 + (
                _TREND_ROUNDING if self._change is None else _CHANGED_TREND_ROUNDING
            )
        if self.springs.any():
            entries[pattern.slots(self._spring_unknowns, self._spring_unknowns)] += self.springs[self.springs > 0]
        return entries

    @cached_property
    def factor(self) -> Cholesky | TrendFactor:
        """The Cholesky factor of the posterior precision H."""
        entries = self.entries()
        order = self.prior.highest_order
        try:
            factor = self._factored(entries)
        except NumericalError:
            if order > 2:
                raise ConditionLost(order) from None
            raise NumericalError(
                "The spline's system is singular to working precision: the mesh has extremely thin faces, or "
                "the smoothing is extreme for it. Try smoothing='auto' or another resolution."
            ) from None
        whole = factor if self._change is None else TrendFactor(factor, self._change)
        if order > 2:
            if not (error := self._error_of(whole)) < _MAX_FACTOR_ERROR:
                raise ConditionLost(order)
            self._needs_refinement = self.exact or error > self._settled
        return whole

    def _factored(self, entries: Array) -> Cholesky:
        """Rounding can turn the pivot of a nearly free direction negative, such as a trend's beside a long fault.

        A diagonal that is raised by about as much as that rounding mends it, and refinement takes its effect away.
        """
        factor = self.prior.system.new_factor()
        with suppress(NumericalError) if self._may_raise_diagonal else nullcontext():
            return factor.factor(entries)
        unknowns = np.arange(self.prior.system.size)
        entries[self.prior.system.pattern.slots(unknowns, unknowns)] *= 1 + _RAISED_DIAGONAL
        self._needs_refinement = True
        return factor.factor(entries)

    def _error_of(self, factor: Cholesky | TrendFactor) -> float:
        """Return the relative error with which the factor gives back a field that is large where the data are few."""
        to_vertices = self.prior.system.to_vertices
        loads = to_vertices.T @ (self.space.areas * self.observed[self.space.part])[:, None]
        field = factor.solve(loads)
        if self.springs.any():  # they are in the factor alone
            loads[self._spring_unknowns] -= self.springs[self.springs > 0, None] * field[self._spring_unknowns]
        error = factor.solve(loads + self._imbalance(np.zeros((len(self.data), 1)), field))
        return float(np.abs(to_vertices @ error).max() / np.abs(to_vertices @ field).max())

    def smooth(self, values: Array) -> Array:
        factor = self.factor
        precision = self.precision[:, None]
        # A constant is its own spline. How well it comes back shows whether rounding calls for refinement.
        probing = self._needs_refinement is None
        loads = self.design.T @ (precision * (np.column_stack([values, np.ones(len(values))]) if probing else values))
        field = factor.solve(loads)
        if probing:
            misses = np.abs(field[:, -1:] - self.prior.constants(self.observed[:, None]))
            field = field[:, :-1].copy()
            self._needs_refinement = bool(misses.max() > _CONVERGED_STEP)
        if self.exact:
            return self._enforce(values, field)
        return self._refine(values, self._level(values, field)) if self._needs_refinement else field

    def _imbalance(self, values: Array, field: Array) -> Array:
        """Aᵀ P y − H u, without the assembled H."""
        return self.design.T @ (self.precision[:, None] * (values - self.design @ field)) - self.prior.apply(field)

    def _enforce(self, values: Array, field: Array) -> Array:
        """The augmented Lagrangian's iteration, with its multiplier kept as a shift of the target."""
        target = values
        change = np.inf
        for step in range(_MOST_STEPS):
            target = target + (values - self.design @ field)
            correction = self.factor.solve(self._imbalance(target, field))
            field = field + correction
            previous = change
            change = _relative(correction, field, values)
            if change < _CONVERGED_STEP or (change > 0.9 * previous and step > 3):
                break
        self._check_interpolates(values, field)
        return field

    def _refine(self, values: Array, field: Array) -> Array:
        """Conjugate gradients, with the factor as the preconditioner."""
        direction = 0.0 * field
        energy = np.ones(field.shape[1])
        change = np.inf
        for step in range(_MOST_STEPS):
            imbalance = self._imbalance(values, field)
            correction = self.factor.solve(imbalance)
            before = energy
            energy = np.einsum("mk,mk->k", imbalance, correction) + TINY
            direction = correction + energy / before * direction
            curvature = -np.einsum("mk,mk->k", direction, self._imbalance(0.0 * values, direction))
            move = direction * np.einsum("mk,mk->k", direction, imbalance) / np.maximum(curvature, TINY)
            field = self._level(values, field + move)
            previous = change
            change = _relative(move, field, values)
            if change < 100 * _CONVERGED_STEP or (change > previous and change < _STALLED_STEP and step > 1):
                return field
        if not change < _UNSOLVED:
            if self.prior.highest_order > 2:
                raise ConditionLost(self.prior.highest_order)
            raise NumericalError(
                "The spline's system is too ill-conditioned to solve. Use less smoothing or a coarser mesh."
            )
        return field

    def _level(self, values: Array, field: Array) -> Array:
        """Undo the springs' pull on each part's constant."""
        if not self.springs[self.observed].any():
            return field
        misfit = self.precision[:, None] * (values - self.design @ field)
        sums = np.stack([np.bincount(self.datum_part, column, len(self.held)) for column in misfit.T], axis=1)
        return field + self.prior.constants(sums / np.where(self.observed, self.held, 1.0)[:, None])

    @cached_property
    def level_variance(self) -> Array:
        """The variance of each part's constant that its spring took away."""
        held = np.where(self.observed, self.held, np.inf)
        return 1 / held - 1 / (held + self.springs)

    def logdet(self) -> float:
        """log det H, without the springs."""
        pulled = np.log1p(self.springs[self.observed] / self.held[self.observed]).sum()
        return self.factor.logdet() - pulled - np.log(self.springs[~self.observed & (self.springs > 0)]).sum()


class KernelRoute(Route):
    def __init__(self, prior: Prior, data: Data, smoothing: float) -> None:
        super().__init__(prior, data, smoothing)
        self._rows = np.flatnonzero(data.weights)
        needed = _KERNEL_BYTES * len(self._rows) * (self.space.size + len(self._rows))
        require_memory(needed, "The kernel route", "Use route='sparse'.")
        kernel = prior.kernel(data.location.select(self._rows))
        if not self.exact:
            kernel[np.diag_indices_from(kernel)] += 1 / self.precision[self._rows]
        self._size = float(np.trace(kernel)) / len(kernel)
        border = self.datum_part[self._rows, None] == np.flatnonzero(self.observed)
        system = np.block([[kernel / self._size, border], [border.T, np.zeros((border.shape[1],) * 2)]])
        nudge = np.r_[np.full(len(kernel), 4 * _EPS), np.zeros(border.shape[1])]  # repeated sites: no zero pivot
        self._lu = linalg.lu_factor(system + np.diag(nudge))

    def smooth(self, values: Array) -> Array:
        count = len(self._rows)
        field = np.zeros((self.prior.system.size, values.shape[1]))
        sides = np.zeros((len(self._lu[0]), values.shape[1]))
        for _ in range(3 if self.exact else 1):
            sides[:count] = (values - self.design @ field)[self._rows]
            solution = linalg.lu_solve(self._lu, sides)
            levels = np.zeros((len(self.observed), values.shape[1]))
            levels[self.observed] = solution[count:]
            loads = self.design[self._rows].T @ (solution[:count] / self._size)
            field += self.prior.covariance(loads) + self.prior.constants(levels)
            if np.abs(values - self.design @ field).max() <= _KERNEL_SETTLED * np.abs(values).max():
                break
        if self.exact:
            self._check_interpolates(values, field)
        return field


def _relative(change: Array, field: Array, values: Array) -> float:
    return float((np.abs(change).max(axis=0) / (np.abs(field).max(axis=0) + np.abs(values).max(axis=0) + TINY)).max())


def kernel_route_is_cheaper(vertex_count: int, data_count: int, tension: float) -> bool:
    """F's factor costs an eighth of H's, which grows as m^1.5; each datum adds a solve of about m log m."""
    solves = data_count * (3 if tension else 1)
    return solves <= _SOLVES_PER_FACTOR * np.sqrt(vertex_count) and data_count * vertex_count <= _MOST_KERNEL_PAIRS
