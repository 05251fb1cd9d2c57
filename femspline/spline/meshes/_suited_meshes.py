"""Meshes that suit a model which the usual grading would serve badly: a smooth field, or dipping beds.

They are made for the data in a space that is warped until the field is about isotropic there, and are then warped back.
"""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ...fem import Bedding, metric_from_logs
from ...meshing import VERTEX_BUDGET, Triangles, evenly_graded, graded
from ...support.arrays import TINY, Array
from ...support.vectors import norm
from ...surfaces import Cylinder, Mask, Mesh, Plane, Surface, finished_mesh, masked_mesh
from ..prior import FittedMetric, LogMetric, Model

_OVER_BUDGET = 3.0  # an even mesh comes in sizes that differ fourfold, so it may exceed a budget by so much
_SMOOTH_VERTEX_BUDGET = VERTEX_BUDGET // 3  # a factor of order 4 has three times the entries, and eight times the work
_LEAST_VERTICES = 6000
# Steep, thick beds need many vertices around the hole and few along it. So the hole is shortened, until
_SLOPE = 2.5  # the beds are no steeper than this, or
_THICKNESS = 7.0  # their range along it is only so many radii
_MOST_SQUEEZE = 0.5  # the share by which the rings may close up where the dip changes; at 1 they would cross
_MAX_BED_SLOPE = 30.0  # the slope of beds that a mesh follows: 88°


@dataclass(frozen=True)
class Mesher:
    surface: Surface
    mask: Mask | None
    model: Model
    finest: float | None
    """The shortest edge of an even mesh; None for the usual grading."""
    exact: bool

    def __call__(self, positions: Array, budget: int | None) -> Mesh:
        """Return a mesh for these data, of about so many vertices."""
        surface = self.surface
        warp = Warp.for_model(surface, self.model, positions)
        warped = warp.forward(positions)
        most = budget or VERTEX_BUDGET
        if self.finest is not None:
            most = _SMOOTH_VERTEX_BUDGET if budget is None else int(_OVER_BUDGET * budget)
        start = warp.starting_mesh(warped, most)
        if self.finest is None:
            least = budget or _LEAST_VERTICES
            made = graded(start, warped, surface.project, least=least, most=most, exact=self.exact)
        else:
            finest = self.finest * float(np.sqrt(np.linalg.det(warp.stretch)))
            made = evenly_graded(start, warped, surface.project, finest=finest, most=most)
        return warp.finished(made, self.mask)


@dataclass(frozen=True, eq=False)
class Warp:
    """A map of space that takes the surface to itself. By default it changes nothing."""

    surface: Surface
    bedding: Bedding | None = None
    """The beds that it makes level."""
    stretch: Array = field(default_factory=lambda: np.eye(3))

    @classmethod
    def for_model(cls, surface: Surface, model: Model, positions: Array) -> Self:
        level = cls(surface, model.bedding if isinstance(surface, Cylinder) else None)
        return replace(level, stretch=level._stretch_for(model, positions))

    def forward(self, positions: Array) -> Array:
        return (positions - self._lift(positions)) @ self.stretch

    def finished(self, warped: Triangles, mask: Mask | None) -> Mesh:
        """Return a mesh that was made in the warped space, taken back and with the mask cut out."""
        level = warped.vertices @ np.linalg.inv(self.stretch)
        mesh = finished_mesh(self.surface, Triangles(level + self._lift(level), warped.faces, warped.parents))
        return mesh if mask is None else masked_mesh(self.surface, mesh, mask)

    def starting_mesh(self, warped: Array, budget: int) -> Triangles:
        surface = self.surface
        stretch = self.stretch
        if not isinstance(surface, Cylinder):
            return surface.starting_mesh(warped, budget).triangles
        # The mesh must still reach over the stretch that is to be drawn, and beyond the data all the way round.
        ends = np.r_[warped[:, 2] / stretch[2, 2], surface.z_range or ()]
        reach = 2 * surface.radius * float(norm(self._slopes(ends)).max())
        low, high = (ends.min() - reach) * stretch[2, 2], (ends.max() + reach) * stretch[2, 2]
        level = Cylinder(surface.radius, (low, high) if low < high else None)
        return level.starting_mesh(warped, budget).triangles

    def _stretch_for(self, model: Model, positions: Array) -> Array:
        stretch = np.eye(3)
        metric = model.scales[0].metric
        if (bedding := self.bedding) is not None:
            slope = float(np.median(norm(self._slopes(positions[:, 2]))))
            rise = float(np.median(np.abs(bedding.poles_at(self.surface, positions[:, 2])[0][:, 2])))
            radii = model.scales[-1].range / (rise * float(norm(positions[0, :2])) + 1e-100)
            stretch[2, 2] = min(1.0, max(_SLOPE / (slope + TINY), _THICKNESS / radii))
        elif isinstance(self.surface, Cylinder | Plane) and isinstance(metric, FittedMetric | LogMetric):
            logs = metric.coefficients[:2] if isinstance(metric, FittedMetric) else metric.logs
            if metric.basis == "compass" and logs.ndim == 1:
                stretch[:2, :2] = metric_from_logs(np.eye(2)[None], logs / 2)[0]
                if isinstance(self.surface, Cylinder):
                    (around, _), (_, along) = stretch[:2, :2] @ stretch[:2, :2]
                    stretch = np.diag([1.0, 1.0, np.sqrt(along / around)])
        return stretch

    def _lift(self, positions: Array) -> Array:
        """Return the step along z from where a bed meets the hole's axis to where it meets the wall."""
        return np.outer(np.einsum("nx,nx->n", self._slopes(positions[:, 2]), positions[:, :2]), [0.0, 0.0, 1.0])

    def _slopes(self, z: Array) -> Array:
        """Return the slopes along x and y of the mesh's rings, which are the beds' as far as a mesh can follow them."""
        if (bedding := self.bedding) is None:
            return np.zeros((len(z), 2))
        assert isinstance(self.surface, Cylinder)
        knots = np.atleast_1d(0.0 if bedding.z is None else np.asarray(bedding.z, float))
        poles, _ = bedding.poles_at(self.surface, knots)
        slopes = (
            -poles[:, :2] * poles[:, 2:] / (poles[:, 2:] ** 2 + (norm(poles)[:, None] / _MAX_BED_SLOPE) ** 2 + TINY)
        )
        for knot, room in enumerate(_MOST_SQUEEZE * np.diff(knots) / self.surface.radius, 1):
            change = slopes[knot] - slopes[knot - 1]
            slopes[knot] = slopes[knot - 1] + change * min(1.0, room / (float(norm(change)) + 1e-100))
        return np.column_stack([np.interp(z, knots, column) for column in slopes.T])
