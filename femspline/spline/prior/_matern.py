"""A Matérn field (Lindgren, Rue and Lindström): Q = K (M⁻¹ K)^ν / amplitude, with K = F + κ² M.

Its smoothness ν is its order less one. Its range is √(8ν) / κ, at which the correlation has fallen to 0.14, and its
variance is amplitude / (4π ν κ^2ν).

The elements hold only a part of that variance once the triangles near the range in size. On a lattice whose vertices
have the area M, and with m = κ² M / (κ² M + 2π), adding the share mᵖ (1 + 3 (1 − Σ w²)(1 − m)) at a point with
barycentric weights w restores the standard deviation to within about a tenth, for any M. The power p is the order.
That share counts as independent from datum to datum. The fit's mesh sets it for every scale: a coarse mesh is coarser
only among dense data, where the shorter scales take up what it misses.
"""

import numpy as np
from scipy import special

from ...fem import Penalty
from ...linalg import Cholesky
from ...meshing import Location
from ...support.arrays import Array
from ...support.forking import cached_property
from ._component import Derivative, Unresolved
from ._mesh_field import MeshField, VertexUnknowns

# Of a smooth field's variance. Data that are more precise than this would tell the field from its level by rounding.
_LEAST_SHARE = 1e-9


def squared_wavenumber(range: float, order: int) -> float:
    """Return κ²."""
    return 8 * (order - 1) / range**2


def variance_per_amplitude(range: float, order: int) -> float:
    return squared_wavenumber(range, order) ** (1 - order) / (4 * np.pi * (order - 1))


def matern_correlation(scaled: Array, order: int) -> tuple[Array, Array]:
    """Return the correlation at distances times κ, and its derivative by the logarithm of the range."""
    # With c_ν = x^ν K_ν(x) / (2^(ν − 1) Γ(ν)), the derivative is 2ν (c_(ν + 1) − c_ν), and is found from c_(ν − 1).
    value = scaled * special.k1(scaled)
    slope = scaled**2 * special.k0(scaled)
    for smoothness in range(1, order - 1):
        value, slope = value + slope / (2 * smoothness), scaled**2 * value / (2 * smoothness)
    return value, slope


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
        self._least_share = _LEAST_SHARE if self.order > 2 else 0.0
        self._shift = squared_wavenumber(range, self.order)
        self._variance = amplitude * variance_per_amplitude(range, self.order)

    @cached_property
    def penalty(self) -> Penalty:
        return Penalty(self.space, self.metric, order=self.order, shift=self._shift, collar=self.collar)

    def log_determinant(self) -> float:
        scaling = (self.order - 1) * np.log(self.penalty.mass).sum() + self._rank * np.log(self.amplitude)
        return float(self.order * self._factor.logdet() - scaling)

    def covariance(self, loads: Array) -> Array:
        fields = self._factor.solve(loads)
        for _ in range(self.order - 1):
            fields = self._factor.solve(self.penalty.mass[:, None] * fields)
        return self.amplitude * fields

    def unresolved(self, location: Location) -> Unresolved:
        area, m, inwardness = self._coarseness(location)
        variance = self._variance * (m**self.order * (1 + inwardness * (1 - m)) + self._least_share)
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

    def _unresolved_by_log_range(self, location: Location) -> Array:
        _, m, inwardness = self._coarseness(location)
        power = self.order
        share = m**power * (1 + inwardness * (1 - m))
        by_log_m = power * share - inwardness * m ** (power + 1)
        return 2 * self._variance * ((self.order - 1) * (share + self._least_share) - (1 - m) * by_log_m)

    @property
    def _rank(self) -> int:
        return self.space.size

    @cached_property
    def _determinant_slopes(self) -> Array:
        return self.order * self._factor.selected_inverse().data

    @cached_property
    def _factor(self) -> Cholesky:
        return self.unknowns.ring_factor(self.penalty.stiffness.data)
