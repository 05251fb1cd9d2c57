"""The spline: Q = F M⁻¹ F + κ² F, and for each order above 2 another factor F M⁻¹.

It has no range, and leaves each connected part's constant free.
"""

import numpy as np
from scipy import sparse

from ...fem import Penalty
from ...linalg import Cholesky
from ...support.arrays import Array
from ...support.forking import cached_property
from ._component import Derivative
from ._mesh_field import MeshField, VertexUnknowns

_LEAST_TENSION = 1e-13  # κ² times a vertex's mean area; below it, F + κ² M is singular to working precision


class ThinPlate(MeshField):
    def __init__(
        self, unknowns: VertexUnknowns, metric: Array | None, amplitude: float, tension: float, collar: float
    ) -> None:
        super().__init__(unknowns, metric, amplitude, collar)
        self.tension = tension

    @cached_property
    def penalty(self) -> Penalty:
        return Penalty(self.space, self.metric, order=self.order, tension=self.tension, collar=self.collar)

    @property
    def levels(self) -> Array:
        return self.unknowns.fine_parts

    def log_determinant(self) -> float:
        second = whole = self._first.logdet() + np.log(self._areas).sum()
        if self._feels_tension:
            second = self._second.logdet() - len(self._areas) * np.log(self.tension**2)
        scaling = (self.order - 1) * np.log(self.penalty.mass).sum() + self._rank * np.log(self.amplitude)
        return float(self._first.logdet() + (self.order - 2) * whole + second - scaling)

    def covariance(self, loads: Array) -> Array:
        loads = self._balance(loads.copy())
        for _ in range(self.order - 1):
            loads = self.penalty.mass[:, None] * self._centre(self._first.solve(loads))
        return self.amplitude * self._centre(self._second.solve(loads))

    def kernel(self, design: sparse.csr_array) -> Array:
        """Return the kernel A Q⁻ Aᵀ.

        At order 2 and without tension, Q⁻ has two equal halves, and one solve a point serves.
        """
        if self.order > 2:
            return super().kernel(design)
        loads = self._balance(design.T.toarray(order="C"))
        left = self._centre(self._first.solve(loads))
        right = self._centre(self._second.solve(loads)) if self._feels_tension else left
        return self.amplitude * (right.T @ (self.penalty.mass[:, None] * left))

    def derivative(self, parameter: str) -> Derivative:
        if parameter != "log_tension":
            return super().derivative(parameter)
        lower = Penalty(self.space, self.metric, order=self.order - 1, collar=self.collar)
        factor = 2 * self.tension**2 / self.amplitude
        ring = self.space.one_ring
        narrower = self.space.rings(lower.order)
        near = self.unknowns.pattern.slots(narrower.rows, narrower.indices)
        slope = 0.0
        if self._feels_tension:
            own = self._second_inverse[ring.diagonal]
            slope = 2 * self.tension**2 * (own * self.penalty.mass).sum() - 2 * len(self._areas)
        return Derivative(
            lambda covariance: factor * (covariance[near] * lower.entries()).sum(),
            lambda columns: factor * lower.apply(columns),
            float(slope),
        )

    @property
    def _rank(self) -> int:
        return self.space.size - len(self.space.anchors)

    @cached_property
    def _determinant_slopes(self) -> Array:
        first = self._first.selected_inverse().data if self._feels_tension else self._second_inverse
        return (self.order - 1) * first + self._second_inverse

    @cached_property
    def _second_inverse(self) -> Array:
        return self._second.selected_inverse().data

    @cached_property
    def _feels_tension(self) -> bool:
        area = self.penalty.mass[self.space.mesh.in_use].sum()
        return bool(self.tension**2 * area > _LEAST_TENSION * self.space.size)

    @cached_property
    def _first(self) -> Cholesky:
        """Of F, in Q = F M⁻¹ (F + κ² M), plus one at a vertex of each part: as if those rows were removed."""
        values = self.penalty.stiffness.data.copy()
        values[self.space.one_ring.diagonal[self.space.anchors]] += 1.0
        return self.unknowns.ring_factor(values)

    @cached_property
    def _second(self) -> Cholesky:
        """The Cholesky factor of F + κ² M."""
        if not self._feels_tension:
            return self._first
        values = self.penalty.stiffness.data.copy()
        values[self.space.one_ring.diagonal] += self.tension**2 * self.penalty.mass
        return self.unknowns.ring_factor(values)

    @cached_property
    def _areas(self) -> Array:
        return self.space.part_sums(self.penalty.mass[:, None])

    def _spread(self, per_part: Array) -> Array:
        return per_part if len(per_part) == 1 else per_part[self.space.part]

    def _balance(self, loads: Array) -> Array:
        """Make the loads sum to zero on each part, in place."""
        loads -= self.penalty.mass[:, None] * self._spread(self.space.part_sums(loads) / self._areas)
        return loads

    def _centre(self, fields: Array) -> Array:
        """Take each part's mean from the fields, in place."""
        fields -= self._spread(self.space.part_sums(fields, self.penalty.mass) / self._areas)
        return fields
