"""The metrics that the search can choose, on any mesh of the surface."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._checks import Array
from ..fem import Anisotropy
from ..fem._log_metric import angle_and_ratio, inverse, logs_from_metric, metric_from_logs, slopes_by_logs
from ..fem._metrics import chart_edges, compass_edges
from ..fem._patterns import Pattern
from ..surfaces import Mesh, Surface
from ..surfaces._vectors import norm


class Bases:
    """Each face's edges in the compass and in the chart basis."""

    def __init__(self, surface: Surface, mesh: Mesh, frames: Array | None = None) -> None:
        self.surface, self.mesh, self._frames = surface, mesh, frames

    @cached_property
    def frames(self) -> Array:
        return self.surface._face_frames(self.mesh) if self._frames is None else self._frames

    @cached_property
    def compass(self) -> Array:
        return compass_edges(self.mesh, self.frames)

    @cached_property
    def chart(self) -> Array:
        return chart_edges(self.mesh, self.surface)

    @cached_property
    def chart_unit(self) -> float:
        """The length of one unit along the chart's first axis, so that λ means about the same in both bases."""
        return float(1 / norm(self.surface.chart_jacobian(self.mesh._centres[:1])[0, 0]))

    def edges(self, basis: str) -> Array:
        return self.compass if basis == "compass" else self.chart


@dataclass(frozen=True, eq=False)
class Shape:
    """G = exp(log_scale) exp([[a, b], [b, −a]]) in a basis; ``logs`` is (a, b), once or for each face."""

    basis: str
    logs: Array
    log_scale: Array | float = 0.0

    @classmethod
    def of_metric(cls, bases: Bases, metric: Array, basis: str = "compass") -> "Shape":
        edges = bases.edges(basis)
        log_scale = np.log(np.sqrt(np.abs(inverse(metric)[1])) / np.abs(inverse(edges)[1]))
        return cls(basis, logs_from_metric(edges, metric), log_scale)

    def metric(self, bases: Bases) -> Array:
        return metric_from_logs(bases.edges(self.basis), self.logs) * np.exp(self.log_scale)[..., None, None]

    def on_faces(self, faces: Array) -> "Shape":
        return Shape(self.basis, self.logs[faces], np.asarray(self.log_scale)[faces])

    def anisotropy(self) -> Anisotropy:
        angle, ratio = angle_and_ratio(self.logs)
        mean_range = np.exp(-np.asarray(self.log_scale) / 2)
        parts = angle, mean_range * np.sqrt(ratio), mean_range / np.sqrt(ratio)
        plain = [part if np.ndim(part) else float(part) for part in parts]
        return Anisotropy(plain[0], tuple(plain[1:]), self.basis)


def direction_and_ratio(bases: Bases, metric: Array, points: Array) -> tuple[Array, Array]:
    """A metric's long axis at each point, in degrees in the point's own compass frame, and its ranges' ratio."""
    faces = bases.surface.locate(bases.mesh, points).face
    angle, ratio = angle_and_ratio(logs_from_metric(bases.compass[faces], metric[faces]))
    # Near a pole the frame turns within one face, so go through the direction in space.
    in_face = np.column_stack([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    first, second = np.einsum("nix,njx,nj->in", bases.surface.frame(points), bases.frames[faces], in_face)
    return (np.degrees(np.arctan2(second, first)) + 90) % 180 - 90, ratio


def slopes_by_shape(anisotropy: Anisotropy, bases: Bases, ring: Pattern, by_stiffness: Array) -> tuple[float, float]:
    """From derivatives by F's entries to those by the angle, in degrees, and by the log of the ranges' ratio."""
    angle, along, across = anisotropy._on_faces(bases.mesh, bases.surface)
    toward = -np.column_stack([np.cos(np.radians(2 * angle)), np.sin(np.radians(2 * angle))])
    logs = np.log(along / across)[:, None] * toward
    by_logs = slopes_by_logs(ring, bases.mesh.faces, bases.edges(anisotropy.basis), logs, by_stiffness)
    return float(np.radians(2) * (by_logs * logs[:, ::-1] * [-1, 1]).sum()), float((by_logs * toward).sum())
