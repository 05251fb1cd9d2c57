"""The cylinder."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._checks import Array, as_finite, as_number
from .._errors import InputError
from ._analytic import AnalyticSurface, flat_delaunay, lattice_faces
from ._base import Delaunay, Region, padded
from ._locator import Location
from ._plane import Plane
from ._refine import Triangles
from ._vectors import norm, unit


class Cylinder(AnalyticSurface):
    """A cylinder about the z axis. Points are (angle in degrees, z), z in the radius's unit.

    ``z_range`` is the stretch to grid and draw, by default the data's. The mesh reaches beyond both.
    """

    coordinate_names = ("angle", "z")
    _coordinate_attributes = ({"units": "degrees", "axis": "X"}, {"axis": "Y"})
    _axis_names = ("around", "along")
    _period = 360.0
    _unbounded = True

    def __init__(self, radius: float = 1.0, z_range: tuple[float, float] | None = None) -> None:
        self._radius = as_number(radius, "radius")
        self._curvature = 1 / self._radius
        self._geodesic_limit = np.pi * self._radius
        self._z_range = None
        if z_range is not None:
            ends = as_finite(z_range, "z_range")
            if ends.shape != (2,) or ends[0] == ends[1]:
                raise InputError(f"z_range must be two different numbers; got {z_range!r}.")
            self._z_range = (float(ends.min()), float(ends.max()))

    @property
    def radius(self) -> float:
        return self._radius

    @property
    def z_range(self) -> tuple[float, float] | None:
        return self._z_range

    def coordinates(self, positions: Array) -> Array:
        x, y, z = np.moveaxis(np.asarray(positions, float), -1, 0)
        return np.stack([np.degrees(np.arctan2(y, x)) % 360, z], axis=-1)

    def chart_jacobian(self, positions: Array) -> Array:
        """The Jacobian of (angle in radians, z)."""
        jacobian = self._frame(self.coordinates(positions))
        jacobian[:, 0] /= norm(positions[:, :2])[:, None]
        return jacobian

    def _parameters(self) -> dict[str, Any]:
        return {"radius": self.radius, "z_range": self.z_range}

    def _embed(self, points: Array) -> Array:
        angle = np.radians(points[..., 0])
        return np.stack([self.radius * np.cos(angle), self.radius * np.sin(angle), points[..., 1]], axis=-1)

    def _frame(self, points: Array) -> Array:
        angle, frames = np.radians(points[:, 0]), np.zeros((len(points), 2, 3))
        frames[:, 0, 0], frames[:, 0, 1], frames[:, 1, 2] = -np.sin(angle), np.cos(angle), 1.0
        return frames

    def _normals(self, positions: Array) -> Array:
        return unit(positions * [1.0, 1.0, 0.0])

    def _project(self, positions: Array) -> Array:
        return self.radius * self._normals(positions) + positions * [0.0, 0.0, 1.0]

    def _step(self, origins: Array, targets: Array) -> Array:
        turn = (targets[..., 0] - origins[..., 0] + 180) % 360 - 180
        return np.stack([self.radius * np.radians(turn), targets[..., 1] - origins[..., 1]], axis=-1)

    def _log_map(self, origins: Array, positions: Array) -> Array:
        return self._step(origins[:, None], self.coordinates(positions))

    def _geodesic_distances(self, first: Array, second: Array) -> Array:
        return norm(self._step(self.coordinates(first), self.coordinates(second)))

    def _coarse_mesh(self, positions: Array, budget: int) -> Triangles:
        """Rings, even over the data and ever wider apart beyond them. A slender hole gets tall faces."""
        heights, around = np.r_[positions[:, 2], self.z_range or ()], 2 * np.pi * self.radius
        length, gap = max(np.ptp(heights), around / 4), np.ptp(heights) / len(positions)
        columns = int(np.clip(np.sqrt(budget / 8 * around / length), 8, 32 if gap < around / 16 else 16))
        step = max(np.sqrt(0.75) * around / columns, gap / 3, 2.5 * length * columns / budget)
        inner = np.linspace(-0.5, 0.5, max(2, round(length / step) + 1)) * length
        beyond = np.cumsum(step * 1.3 ** np.arange(min(40, budget // (6 * columns))))
        outer = length / 2 + beyond[: np.searchsorted(beyond, max(around, length / 4)) + 1]
        levels = (heights.min() + heights.max()) / 2 + np.r_[-outer[::-1], inner, outer]
        rows = len(levels)
        row, column = np.divmod(np.arange(rows * columns), columns)
        # Tall faces stand in columns: staggered ones could not hold a field that is constant along the hole.
        stagger = 0.5 if step < 1.5 * around / columns else 0.0
        points = np.column_stack([360 * (column + row % 2 * stagger) / columns, levels[row]])
        faces = lattice_faces(rows, columns, periodic=True)
        return Triangles(self._embed(points), faces, np.arange(len(faces)))

    def _region(self, points: Array) -> Region:
        low, high = self.z_range or padded(float(points[:, 1].min()), float(points[:, 1].max()), self.radius)
        return 0.0, 360.0, low, high

    def _unrolled(self, points: Array) -> Array:
        return np.column_stack([self.radius * np.radians(points[:, 0] % 360), points[:, 1]])

    def _delaunay(self, points: Array) -> Delaunay | None:
        """Of three turns side by side. The same jitter on each makes them break a grid's ties alike."""
        unrolled, turn = self._unrolled(points), np.array([2 * np.pi * self.radius, 0.0])
        if np.ptp(points[:, 1]) == 0:
            return None
        jitter = np.zeros_like(unrolled)
        jitter[:, 0] = 1e-7 * self.radius * np.random.default_rng(0).random(len(points))
        copies = np.vstack([unrolled, unrolled - turn, unrolled + turn])
        return flat_delaunay(copies, np.tile(np.arange(len(points)), 3), np.tile(jitter, (3, 1)))

    def _locate_in_delaunay(self, delaunay: Delaunay, points: Array) -> Location:
        return Plane().locate(delaunay.mesh, self._unrolled(points))

    def _from_delaunay(self, positions: Array) -> Array:
        return np.column_stack([np.degrees(positions[:, 0] / self.radius), positions[:, 1]])

    def _delaunay_faces(self, points: Array) -> Array | None:
        if (delaunay := self._delaunay(points)) is None:
            return None
        faces = delaunay.mesh.faces
        leftmost = faces[np.arange(len(faces)), delaunay.mesh.vertices[faces, 0].argmin(axis=1)]
        return delaunay.datum[faces[leftmost < len(points)]]
