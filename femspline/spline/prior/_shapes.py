"""The anisotropy of a scale, in a form that suits any mesh of the surface."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._checks import Array
from ...fem import Anisotropy
from ...fem._log_metric import angle_and_ratio, inverse, logs_from_metric, metric_change, metric_from_logs
from ...fem._metrics import chart_edges, compass_edges
from ...surfaces import Mesh, Surface
from ...surfaces._vectors import norm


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

    def on_mesh(self, mesh: Mesh, sources: Callable[[], Array]) -> "Bases":
        """Those of another mesh of the surface; ``sources`` gives the face of this one under each of its faces.

        On a user's mesh, strike and dip remain those of the real faces.
        """
        return Bases(self.surface, mesh, None if self.surface._has_delaunay else self.frames[sources()])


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

    @classmethod
    def of_anisotropy(cls, bases: Bases, anisotropy: Anisotropy) -> "Shape":
        if anisotropy._is_constant:
            angle, (along, across) = anisotropy.angle, anisotropy.ranges
        else:
            angle, along, across = anisotropy._on_faces(bases.mesh, bases.surface)
        logs = np.log(along / across)[..., None] * toward(angle)
        return cls(anisotropy.basis, logs, -np.log(along * across))

    def as_shape(self, bases: Bases) -> "Shape":
        return self

    def metric(self, bases: Bases) -> Array:
        return metric_from_logs(bases.edges(self.basis), self.logs) * np.exp(self.log_scale)[..., None, None]

    def metric_change(self, bases: Bases, direction: Array) -> Array:
        """The metric's derivative as (a, b) move along ``direction``."""
        return metric_change(bases.edges(self.basis), self.logs, direction) * np.exp(self.log_scale)[..., None, None]

    def on_faces(self, faces: Array) -> "Shape":
        if self.logs.ndim == 1:
            return self
        return Shape(self.basis, self.logs[faces], np.asarray(self.log_scale)[faces])

    def stretch(self, bases: Bases, faces: Array) -> float:
        """The typical length in this metric, on these faces, of one unit along the surface."""
        log_scale = self.on_faces(faces).log_scale
        if self.basis == "chart":
            log_scale = log_scale + np.log(np.abs(inverse(bases.chart[faces])[1] / inverse(bases.compass[faces])[1]))
        return float(np.exp(np.mean(log_scale) / 2))

    def anisotropy(self) -> Anisotropy:
        angle, ratio = angle_and_ratio(self.logs)
        mean_range = np.exp(-np.asarray(self.log_scale) / 2)
        parts = angle, mean_range * np.sqrt(ratio), mean_range / np.sqrt(ratio)
        plain = [part if np.ndim(part) else float(part) for part in parts]
        return Anisotropy(plain[0], tuple(plain[1:]), self.basis)


@dataclass(frozen=True, eq=False)
class FaceMetrics:
    """A metric given face by face on the fit's mesh, where it is used to the last digit."""

    values: Array

    def as_shape(self, bases: Bases) -> Shape:
        return Shape.of_metric(bases, self.values)

    def metric(self, bases: Bases) -> Array:
        return self.values


def toward(angle: Array | float) -> Array:
    """The unit (a, b) of a field that is smoothest along ``angle``, in degrees."""
    return -np.stack([np.cos(np.radians(2 * angle)), np.sin(np.radians(2 * angle))], axis=-1)


def direction_and_ratio(bases: Bases, metric: Array, points: Array) -> tuple[Array, Array]:
    """A metric's long axis at each point, in degrees in the point's own compass frame, and its ranges' ratio."""
    faces = bases.surface.locate(bases.mesh, points).face
    angle, ratio = angle_and_ratio(logs_from_metric(bases.compass[faces], metric[faces]))
    # Near a pole the frame turns within one face, so go through the direction in space.
    in_face = np.column_stack([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    first, second = np.einsum("nix,njx,nj->in", bases.surface.frame(points), bases.frames[faces], in_face)
    return (np.degrees(np.arctan2(second, first)) + 90) % 180 - 90, ratio
