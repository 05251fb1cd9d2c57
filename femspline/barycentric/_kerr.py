"""The spacetime of a spinning black hole."""

import numpy as np

from .._checks import Array, as_finite, as_number
from ._metric_space import MetricSpace


class Kerr(MetricSpace):
    """Kerr spacetime in Cartesian Kerr–Schild coordinates (t, x, y, z), with signature (+, −, −, −):

        g = η − 2 M r³ / (r⁴ + a² z²) l ⊗ l,        a = spin × M.

    The coordinates are the outgoing ones unless ``ingoing``. ``method`` is as in ``MetricSpace``.
    """

    def __init__(self, mass: float = 1.0, spin: float = 0.0, ingoing: bool = False, method: str = "geodesic") -> None:
        self.mass, self.spin, self.ingoing = (
            as_number(mass, "mass"),
            float(as_finite(spin, "spin")),
            bool(ingoing),
        )
        super().__init__(self._kerr_schild, 4, method, length_scale=self.mass)
        self.coordinate_names = ("t", "x", "y", "z")

    def _kerr_schild(self, points: Array) -> Array:
        _, x, y, z = np.moveaxis(points, -1, 0)
        sense = 1.0 if self.ingoing else -1.0
        a = sense * self.spin * self.mass
        excess = x * x + y * y + z * z - a * a
        r = np.sqrt((excess + np.sqrt(excess**2 + 4 * a * a * z * z)) / 2)
        null = np.stack(
            [
                np.full_like(r, sense),
                (r * x + a * y) / (r * r + a * a),
                (r * y - a * x) / (r * r + a * a),
                z / r,
            ],
            -1,
        )
        strength = 2 * self.mass * r**3 / (r**4 + a * a * z * z)
        return np.diag([1.0, -1.0, -1.0, -1.0]) - strength[..., None, None] * null[..., :, None] * null[..., None, :]

    def _parameters(self) -> dict[str, object]:
        return {"mass": self.mass, "spin": self.spin, "ingoing": self.ingoing, "method": self.method}
