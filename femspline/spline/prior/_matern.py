"""A Matérn field of smoothness 1 (Lindgren, Rue and Lindström): Q = K M⁻¹ K / amplitude, with K = F + κ² M.

Its range is √8 / κ, at which the correlation has fallen to 0.14, and its variance is amplitude / (4π κ²).

Linear elements hold only a part of that variance once the triangles near the range in size. On a lattice whose
vertices have the area M, and with m = κ² M / (κ² M + 2π), adding the share m² (1 + 3 (1 − Σ w²)(1 − m)) at a point
with barycentric weights w restores the standard deviation to within about a tenth, for any M. That share counts as
independent from datum to datum. The fit's mesh sets it for every scale: a coarse mesh is coarser only among dense
data, where the shorter scales take up what it misses.
"""

import numpy as np

from ...fem import Penalty
from ...linalg import Cholesky
from ...meshing import Location
from ...support.arrays import Array
from ...support.forking import cached_property
from ._component import Derivative, Unresolved
from ._mesh_field import MeshField, VertexUnknowns


def variance_per_amplitude(range: float) -> float:
    return range**2 / (32 * np.pi)


class Matern(MeshField):
    def __init__(
        self,
        unknowns: VertexUnknowns,
        metric: Array | None,
        amplitude: float,
        range: float,
        collar: float = 0.0,
    ) -> None:
        super().__init__(unknowns, metric, amplitude, collar)
        self.range = range
        self._shift = 8 / range**2
        self._variance = amplitude * variance_per_amplitude(range)

    @cached_property
    def penalty(self) -> Penalty:
        return Penalty(self.space, self.metric, shift=self._shift, collar=self.collar)

    def log_determinant(self) -> float:
        return float(2 * self._factor.logdet() - np.log(self.amplitude * self.penalty.mass).sum())

    def covariance(self, loads: Array) -> Array:
        factor = self._factor
        return self.amplitude * factor.solve(self.penalty.mass[:, None] * factor.solve(loads))

    def unresolved(self, location: Location) -> Unresolved:
        area, m, inwardness = self._coarseness(location)
        variance = self._variance * m**2 * (1 + inwardness * (1 - m))
        # The metric may have its own unit of length.
        plain_area = location.interpolate(self.unknowns.fine.areas)
        unit = np.exp(np.log(plain_area / area).mean() / 2) if len(area) else 1.0
        return Unresolved(variance, float(self.range * unit), plain_area)

    def derivative(self, parameter: str) -> Derivative:
        if parameter == "log_range":
            change = np.zeros(len(self.space.one_ring.indices))
            change[self.space.one_ring.diagonal] = -2 * self._shift * self.penalty.mass
            return self._stiffness_derivative(change, self._unresolved_by_log_range)
        by_amplitude = super().derivative(parameter)
        return by_amplitude._replace(unresolved=lambda location: self.unresolved(location).variance)

    def _coarseness(self, location: Location) -> tuple[Array, Array, Array]:
        """M, m and 3 (1 − Σ w²) at each point."""
        area = location.interpolate(self._fine_areas)
        m = self._shift * area / (self._shift * area + 2 * np.pi)
        return area, m, 3 * (1 - np.einsum("nc,nc->n", location.weights, location.weights))

    def _unresolved_by_log_range(self, location: Location) -> Array:
        _, m, inwardness = self._coarseness(location)
        share = m**2 * (1 + inwardness * (1 - m))
        by_m = 2 * m + inwardness * (2 * m - 3 * m**2)
        return 2 * self._variance * (share - m * (1 - m) * by_m)

    @cached_property
    def _fine_areas(self) -> Array:
        return self.unknowns.fine_areas(self.penalty.vertex_areas)

    @property
    def _rank(self) -> int:
        return self.space.size

    @cached_property
    def _determinant_slopes(self) -> Array:
        return 2 * self._factor.selected_inverse().data

    @cached_property
    def _factor(self) -> Cholesky:
        return self.unknowns.ring_factor(self.penalty.stiffness.data)
