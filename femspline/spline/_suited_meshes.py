"""Meshes that suit a model which the usual grading would serve badly: a smooth field, or dipping beds.

They are made for the data in a space that is warped until the field is about isotropic there, and are then warped back.
"""

from dataclasses import dataclass

import numpy as np

from ..fem import Bedding, metric_from_logs
from ..meshing import VERTEX_BUDGET, Triangles, evenly_graded, graded
from ..support.arrays import TINY, Array
from ..support.vectors import norm
from ..surfaces import Cylinder, Mask, Mesh, Plane, Surface, finished_mesh, masked_mesh
from .prior import FittedMetric, LogMetric, Model

_OVER_BUDGET = 3.0  # an even mesh comes in sizes that differ fourfold, so it may exceed a budget by so much
_SMOOTH_VERTEX_BUDGET = VERTEX_BUDGET // 3  # a factor of order 4 has three times the entries, and eight times the work
_LEAST_VERTICES = 6000
# Steep, thick beds need many vertices around the hole and few along it. So the hole is shortened, until
_SLOPE = 2.5  # the beds are no steeper than this, or
_THICKNESS = 7.0  # their range along it is only so many radii
_MOST_SQUEEZE = 0.5  # the share by which the rings may close up where the dip changes; at 1 they would cross
_STEEPEST = 30.0  # the slope of beds that a mesh follows: 88°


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
        stretch = self._stretch(positions)
        warped = (positions - self._lift(positions)) @ stretch
        most = budget or VERTEX_BUDGET
        if self.finest is not None:
            most = _SMOOTH_VERTEX_BUDGET if budget is None else int(_OVER_BUDGET * budget)
        start = self._starting_mesh(warped, stretch, most)
        if self.finest is None:
            least = budget or _LEAST_VERTICES
            made = graded(start, warped, surface.project, least=least, most=most, exact=self.exact)
        else:
            finest = self.finest * float(np.sqrt(np.linalg.det(stretch)))
            made = evenly_graded(start, warped, surface.project, finest=finest, most=most)
        level = made.vertices @ np.linalg.inv(stretch)
        mesh = finished_mesh(surface, Triangles(level + self._lift(level), made.faces, made.parents))
        return mesh if self.mask is None else masked_mesh(surface, mesh, self.mask)

    def _starting_mesh(self, warped: Array, stretch: Array, budget: int) -> Triangles:
        surface = self.surface
        if not isinstance(surface, Cylinder):
            return surface.starting_mesh(warped, budget).triangles
        # The mesh must still reach over the stretch that is to be drawn, and beyond the data all the way round.
        ends = np.r_[warped[:, 2] / stretch[2, 2], surface.z_range or ()]
        reach = 2 * surface.radius * float(norm(self._slopes(ends)).max())
        low, high = (ends.min() - reach) * stretch[2, 2], (ends.max() + reach) * stretch[2, 2]
        level = Cylinder(surface.radius, (low, high) if low < high else None)
        return level.starting_mesh(warped, budget).triangles

    def _stretch(self, positions: Array) -> Array:
        """Return a linear map of space that takes the surface to itself."""
        stretch = np.eye(3)
        metric = self.model.scales[0].metric
        if (bedding := self._bedding) is not None:
            slope = float(np.median(norm(self._slopes(positions[:, 2]))))
            rise = float(np.median(np.abs(bedding.poles_at(self.surface, positions[:, 2])[0][:, 2])))
            radii = self.model.scales[-1].range / (rise * float(norm(positions[0, :2])) + 1e-100)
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
        if (bedding := self._bedding) is None:
            return np.zeros((len(z), 2))
        assert isinstance(self.surface, Cylinder)
        knots = np.atleast_1d(0.0 if bedding.z is None else np.asarray(bedding.z, float))
        poles, _ = bedding.poles_at(self.surface, knots)
        slopes = -poles[:, :2] * poles[:, 2:] / (poles[:, 2:] ** 2 + (norm(poles)[:, None] / _STEEPEST) ** 2 + TINY)
        for knot, room in enumerate(_MOST_SQUEEZE * np.diff(knots) / self.surface.radius, 1):
            change = slopes[knot] - slopes[knot - 1]
            slopes[knot] = slopes[knot - 1] + change * min(1.0, room / (float(norm(change)) + 1e-100))
        return np.column_stack([np.interp(z, knots, column) for column in slopes.T])

    @property
    def _bedding(self) -> Bedding | None:
        return self.model.bedding if isinstance(self.surface, Cylinder) else None
