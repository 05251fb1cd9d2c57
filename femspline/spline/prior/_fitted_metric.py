"""An anisotropy whose parameters the likelihood sets: constant, or turning along a spline through pilot points.

The pilot points are those of Sire, Pereira and Romary. Their departure from the constant anisotropy is a traceless
tensor in space, projected onto each face, so it needs no frame and has no pole.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from ...support.arrays import Array
from ._metrics import Bases, LogMetric, Metric
from ._term import Belief, Survey

# The belief in the logarithm of the ranges' ratio. No real field is the model, and on many data any slight misfit would
# pass for anisotropy. So the belief's precision grows with their count.
_RATIO_STD = 3.0
_PRECISION_PER_SITE = 0.01
_WEAK_RATIOS = (1.3, 1.65)  # a ratio under the first is left out, and one over the second is kept in full
_KERNEL_WIDTH = 0.8  # of the spline's Gaussian kernel, in spacings of the pilots


class Pilots:
    """``frames`` are the compass frames at their positions."""

    def __init__(self, positions: Array, frames: Array) -> None:
        self.positions = positions
        self._frames = frames
        self._kept: tuple[Bases, Array] | None = None

    def directions(self, bases: Bases) -> Array:
        """(2 × pilots, f, 2): how each coefficient moves each face's (a, b).

        If the coefficients are independent, neighbouring pilots are alike.
        """
        kept = self._kept
        if kept is None or kept[0] is not bases:
            kept = self._kept = bases, self._directions(bases)
        return kept[1]

    def _directions(self, bases: Bases) -> Array:
        between = cdist(self.positions, self.positions)
        width = _KERNEL_WIDTH * np.median(np.sort(between, axis=1)[:, 1])
        sizes, axes = np.linalg.eigh(np.exp(-((between / width) ** 2) / 2))
        whitening = axes / np.sqrt(sizes + 1e-6) @ axes.T  # pilots in one tight cluster make the kernel singular
        shares = np.exp(-((cdist(bases.mesh.triangles.centres, self.positions) / width) ** 2) / 2) @ whitening
        (xx, xy), (yx, yy) = np.einsum("fix,pjx->ijfp", bases.frames, self._frames, optimize=True)
        from_a = np.stack([(xx**2 - xy**2 - yx**2 + yy**2) / 2, xx * yx - xy * yy], axis=1)
        from_b = np.stack([xx * xy - yx * yy, xx * yy + xy * yx], axis=1)
        both = np.concatenate([from_a * shares[:, None], from_b * shares[:, None]], axis=2)
        return np.ascontiguousarray(both.transpose(2, 0, 1))


@dataclass(frozen=True, eq=False)
class FittedMetric(Metric):
    """An anisotropy that the search estimates. It suits any mesh of the surface."""

    basis: str
    coefficients: Array
    """The constant (a, b), and then two for each pilot."""
    pilots: Pilots | None = None
    departure_std: float = 0.0
    """The belief's width for the pilots' coefficients."""
    usual: tuple[float, float] = (0.0, 0.0)
    """The (a, b) toward which the belief pulls."""
    is_held: bool = False
    """Whether it stays as it is, for now."""
    pole_radius: float = 0.0
    """Within this distance of the z axis the constant part fades, since a smooth field has no cusp at a pole."""

    @classmethod
    def isotropic(cls, basis: str) -> Self:
        return cls(basis, np.zeros(2))

    def with_pilots(self, pilots: Pilots, departure_std: float) -> Self:
        """Return the same metric with pilot points, at which it is free to depart from its constant value."""
        coefficients = np.r_[self.coefficients[:2], np.zeros(2 * len(pilots.positions))]
        return replace(self, coefficients=coefficients, pilots=pilots, departure_std=departure_std)

    def inherited(self) -> "FittedMetric":
        """Return that of a new scale: it is held at this one's constant part, and once freed is drawn toward it."""
        a, b = self.coefficients[:2].tolist()
        return FittedMetric(self.basis, np.array([a, b]), usual=(a, b), is_held=True, pole_radius=self.pole_radius)

    def turned(self, degrees: float) -> "FittedMetric":
        """Return the constant part, turned by an angle. (a, b) turn twice as fast."""
        logs = complex(*self.coefficients[:2]) * np.exp(2j * np.radians(degrees))
        return FittedMetric(self.basis, np.array([logs.real, logs.imag]))

    def shrunk(self) -> "FittedMetric | None":
        """A weak anisotropy loses as often as it gains, so it fades out. In a chart, even a round metric is one."""
        if self.pilots is not None or self.basis != "compass":
            return self
        share = np.interp(np.hypot(*self.coefficients), np.log(_WEAK_RATIOS), [0.0, 1.0])
        return replace(self, coefficients=share * self.coefficients) if share else None

    def parameters(self, survey: Survey) -> dict[str, Belief]:
        if self.is_held:
            return {}
        std = (_RATIO_STD**-2 + _PRECISION_PER_SITE * survey.site_count) ** -0.5
        priors = [(mean, std) for mean in self.usual] + [(0.0, self.departure_std)] * (len(self.coefficients) - 2)
        triples = zip(self._names, self.coefficients, priors, strict=True)
        return {name: Belief(value, -5.0, 5.0, *prior) for name, value, prior in triples}

    def with_parameters(self, values: Mapping[str, float]) -> Self:
        return self if self.is_held else replace(self, coefficients=np.array([values[name] for name in self._names]))

    def directions(self, bases: Bases) -> dict[str, Array]:
        """How each parameter moves the metric's (a, b)."""
        departures = () if self.pilots is None else self.pilots.directions(bases)
        return (
            {}
            if self.is_held
            else dict(zip(self._names, [*self._constant_directions(bases), *departures], strict=True))
        )

    def as_logs(self, bases: Bases) -> LogMetric:
        round_metric = LogMetric.isotropic(bases, self.basis)
        logs = np.tensordot(self.coefficients[:2], self._constant_directions(bases), 1)
        if self.pilots is not None:
            logs = logs + np.tensordot(self.coefficients[2:], self.pilots.directions(bases), 1)
        if logs.ndim == 1:
            return replace(round_metric, logs=logs)
        return LogMetric(self.basis, logs, np.full(len(logs), round_metric.log_scale))

    def tensors(self, bases: Bases) -> Array:
        return self.as_logs(bases).tensors(bases)

    def _constant_directions(self, bases: Bases) -> Array:
        if not self.pole_radius:
            return np.eye(2)
        squares = np.square(bases.mesh.triangles.centres[:, :2]).sum(axis=1)
        return np.eye(2)[:, None] * (squares / (squares + self.pole_radius**2))[:, None]

    @property
    def _names(self) -> list[str]:
        return ["a", "b", *(f"departure {number}" for number in range(len(self.coefficients) - 2))]
