"""The anisotropy of a scale, in a form that suits any mesh of the surface."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...fem import (
    Anisotropy,
    Bedding,
    angle_and_ratio,
    anisotropy_on_faces,
    chart_edges,
    compass_edges,
    determinant_2x2,
    is_constant,
    logs_from_metric,
    metric_change,
    metric_from_logs,
)
from ...support.arrays import Array
from ...support.forking import cached_property
from ...support.vectors import norm
from ...surfaces import Mesh, Surface


class Bases:
    """Each face's edges in the compass and in the chart basis."""

    def __init__(self, surface: Surface, mesh: Mesh, frames: Array | None = None) -> None:
        self.surface = surface
        self.mesh = mesh
        self._frames = frames

    @cached_property
    def frames(self) -> Array:
        return self.surface.face_frames(self.mesh) if self._frames is None else self._frames

    @cached_property
    def compass(self) -> Array:
        return compass_edges(self.mesh.triangles, self.frames)

    @cached_property
    def chart(self) -> Array:
        return chart_edges(self.mesh.triangles, self.surface)

    @cached_property
    def chart_unit(self) -> float:
        """The length of one unit along the chart's first axis, so that λ means about the same in both bases."""
        return float(1 / norm(self.surface.chart_jacobian(self.mesh.triangles.centres[:1])[0, 0]))

    def edges(self, basis: str) -> Array:
        return self.compass if basis == "compass" else self.chart

    def on_mesh(self, mesh: Mesh, sources: Callable[[], Array]) -> "Bases":
        """Those of another mesh of the surface; ``sources`` gives the face of this one under each of its faces.

        On a user's mesh, strike and dip remain those of the real faces.
        """
        return Bases(self.surface, mesh, self.frames[sources()] if isinstance(self.surface, Mesh) else None)


class Metric(ABC):
    @abstractmethod
    def as_logs(self, bases: Bases) -> "LogMetric":
        """Return it on that mesh, in the form that can be moved to other meshes and saved."""

    @abstractmethod
    def tensors(self, bases: Bases) -> Array:
        """Return (f, 2, 2): the inner products of each face's two edges."""

    def on_other_mesh(self, bases: Bases, sources: Callable[[], Array]) -> "Metric":
        """``sources`` gives the face of the mesh of ``bases`` under each face of the other."""
        return self.as_logs(bases).on_faces(sources())


@dataclass(frozen=True, eq=False)
class LogMetric(Metric):
    """G = exp(log_scale) exp([[a, b], [b, −a]]) in a basis; ``logs`` is (a, b), once or for each face."""

    basis: str
    logs: Array
    log_scale: Array | float = 0.0

    @classmethod
    def isotropic(cls, bases: Bases, basis: str) -> "LogMetric":
        """Round in that basis, and with about the surface's own unit of length."""
        return cls(basis, np.zeros(2), 2 * np.log(bases.chart_unit) if basis == "chart" else 0.0)

    @classmethod
    def of_anisotropy(cls, bases: Bases, anisotropy: Anisotropy) -> "LogMetric":
        if is_constant(anisotropy):
            angle = anisotropy.angle
            along, across = anisotropy.ranges
        else:
            angle, along, across = anisotropy_on_faces(anisotropy, bases.mesh, bases.surface)
        logs = np.log(along / across)[..., None] * toward(angle)
        return cls(anisotropy.basis, logs, -np.log(along * across))

    def as_logs(self, bases: Bases) -> "LogMetric":
        return self

    def tensors(self, bases: Bases) -> Array:
        return metric_from_logs(bases.edges(self.basis), self.logs) * np.exp(self.log_scale)[..., None, None]

    def tensor_change(self, bases: Bases, direction: Array) -> Array:
        """The metric's derivative as (a, b) move along ``direction``."""
        return metric_change(bases.edges(self.basis), self.logs, direction) * np.exp(self.log_scale)[..., None, None]

    def on_faces(self, faces: Array) -> "LogMetric":
        if self.logs.ndim == 1:
            return self
        return LogMetric(self.basis, self.logs[faces], np.asarray(self.log_scale)[faces])

    def stretch(self, bases: Bases, faces: Array) -> float:
        """The typical length in this metric, on these faces, of one unit along the surface."""
        log_scale = self.on_faces(faces).log_scale
        if self.basis == "chart":
            area_ratio = determinant_2x2(bases.chart[faces]) / determinant_2x2(bases.compass[faces])
            log_scale = log_scale + np.log(np.abs(area_ratio))
        return float(np.exp(np.mean(log_scale) / 2))

    def anisotropy(self) -> Anisotropy:
        angle, ratio = angle_and_ratio(self.logs)
        mean_range = np.exp(-np.asarray(self.log_scale) / 2)
        along = mean_range * np.sqrt(ratio)
        across = mean_range / np.sqrt(ratio)
        return Anisotropy(_plain(angle), (_plain(along), _plain(across)), self.basis)


@dataclass(frozen=True, eq=False)
class FaceMetrics(Metric):
    """A metric given face by face on the fit's mesh, where it is used to the last digit."""

    values: Array

    def as_logs(self, bases: Bases) -> LogMetric:
        area_ratio = np.sqrt(np.abs(determinant_2x2(self.values))) / np.abs(determinant_2x2(bases.compass))
        return LogMetric("compass", logs_from_metric(bases.compass, self.values), np.log(area_ratio))

    def tensors(self, bases: Bases) -> Array:
        return self.values


@dataclass(frozen=True, eq=False)
class BeddedMetric(Metric):
    """The anisotropy of plane beds. It is given in space, and so suits any mesh."""

    bedding: Bedding

    def as_logs(self, bases: Bases) -> LogMetric:
        return FaceMetrics(self.tensors(bases)).as_logs(bases)

    def tensors(self, bases: Bases) -> Array:
        return self.bedding.metric(bases.mesh, bases.surface)

    def on_other_mesh(self, bases: Bases, sources: Callable[[], Array]) -> Metric:
        return self


def as_metric(anisotropy: Anisotropy | Bedding, bases: Bases) -> Metric:
    return BeddedMetric(anisotropy) if isinstance(anisotropy, Bedding) else LogMetric.of_anisotropy(bases, anisotropy)


def _plain(values: Array) -> Array | float:
    return values if np.ndim(values) else float(values)


def toward(angle: Array | float) -> Array:
    """The unit (a, b) of a field that is smoothest along ``angle``, in degrees."""
    return -np.stack([np.cos(np.radians(2 * angle)), np.sin(np.radians(2 * angle))], axis=-1)


def direction_and_ratio(bases: Bases, metric: Metric, points: Array) -> tuple[Array, Array]:
    """A metric's long axis at each point, in degrees in the point's own compass frame, and its ranges' ratio."""
    faces = bases.surface.locate(bases.mesh, points).face
    angle, ratio = angle_and_ratio(logs_from_metric(bases.compass[faces], metric.tensors(bases)[faces]))
    # Near a pole the frame turns within one face, so go through the direction in space.
    in_face = np.column_stack([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    first, second = np.einsum("nix,njx,nj->in", bases.surface.frame(points), bases.frames[faces], in_face)
    return (np.degrees(np.arctan2(second, first)) + 90) % 180 - 90, ratio
