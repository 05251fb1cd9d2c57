"""The spacetime of a spinning black hole."""

import numpy as np

from ...support.arrays import Array
from ...support.checks import as_finite, as_number
from ._metric_space import MetricSpace


class Kerr(MetricSpace):
    """Kerr spacetime in Cartesian Kerr–Schild coordinates (t, x, y, z), with signature (+, −, −, −).

    Its metric is ``g = η − 2 M r³ / (r⁴ + a² z²) l ⊗ l``, with a = spin × M.

    Parameters
    ----------
    mass : float
        M, in the coordinates' unit of length.
    spin : float
        Without dimension; a black hole has one within ±1.
    ingoing : bool
        Take the ingoing coordinates in place of the outgoing ones.
    method : "geodesic" or "series"
        As for `MetricSpace`.
    """

    def __init__(
        self,
        mass: float = 1.0,
        spin: float = 0.0,
        ingoing: bool = False,  # noqa: FBT001, FBT002 (released as positional)
        method: str = "geodesic",
    ) -> None:
        self.mass = as_number(mass, "mass")
        self.spin = float(as_finite(spin, "spin"))
        self.ingoing = bool(ingoing)
        super().__init__(self._kerr_schild, dim=4, method=method, length_scale=self.mass)
        self.coordinate_names = ("t", "x", "y", "z")

    def _kerr_schild(self, points: Array) -> Array:
        _, x, y, z = np.moveaxis(points, -1, 0)
        sense = 1.0 if self.ingoing else -1.0
        a = sense * self.spin * self.mass
        excess = x * x + y * y + z * z - a * a
        r = np.sqrt((excess + np.sqrt(excess**2 + 4 * a * a * z * z)) / 2)
        ring = r * r + a * a
        null = np.stack([np.full_like(r, sense), (r * x + a * y) / ring, (r * y - a * x) / ring, z / r], axis=-1)
        strength = 2 * self.mass * r**3 / (r**4 + a * a * z * z)
        return np.diag([1.0, -1.0, -1.0, -1.0]) - strength[..., None, None] * null[..., :, None] * null[..., None, :]
