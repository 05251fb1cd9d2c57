"""The sphere."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull, QhullError

from .._checks import Array, as_count, as_number
from .._errors import InputError, listed
from ._analytic import AnalyticSurface
from ._base import Delaunay, Region, padded, shortest_arc
from ._mesh import Mesh
from ._refine import Triangles, refine
from ._vectors import dot, norm, tilt, unit

LONGITUDE_LIMIT = 720.0  # beyond two turns a number is no longitude


class Sphere(AnalyticSurface):
    """A sphere about the origin. Points are (longitude, latitude) in degrees, longitudes in any convention.

    Examples
    --------
    >>> Sphere(2.0).embed([[90, 0]]).round(12)
    array([[0., 2., 0.]])
    """

    coordinate_names = ("lon", "lat")
    _coordinate_attributes = (
        {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east", "axis": "X"},
        {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north", "axis": "Y"},
    )
    _axis_names = ("east", "north")
    _period = 360.0
    _chart_is_distorted = True

    def __init__(self, radius: float = 1.0) -> None:
        self._radius = as_number(radius, "radius")
        self._curvature = 1 / self._radius
        self._geodesic_limit = np.pi * self._radius

    @property
    def radius(self) -> float:
        return self._radius

    def icosphere(self, level: int) -> Mesh:
        """The uniform mesh with 10 × 4^level + 2 vertices."""
        triangles = _icosphere(as_count(level, "level", 0))
        return self._finish_mesh(triangles._replace(vertices=self.radius * triangles.vertices))

    def coordinates(self, positions: Array) -> Array:
        x, y, z = np.moveaxis(np.asarray(positions, float), -1, 0)
        return np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=-1))

    def chart_jacobian(self, positions: Array) -> Array:
        """The Jacobian of (colatitude, azimuth), in radians. It is singular at the poles."""
        east, north = np.moveaxis(self._frame(self.coordinates(positions)), 1, 0)
        distance = norm(positions)[:, None]
        from_axis = np.maximum(norm(positions[:, :2])[:, None], 1e-6 * distance)
        return np.stack([-north / distance, east / from_axis], axis=1)

    def _parameters(self) -> dict[str, Any]:
        return {"radius": self.radius}

    def _check(self, points: ArrayLike) -> Array:
        points = super()._check(points)
        longitude, latitude = np.abs(points[:, 0]), np.abs(points[:, 1])
        if (far := (longitude > LONGITUDE_LIMIT) | (latitude > LONGITUDE_LIMIT)).mean() > 0.5 if len(points) else False:
            raise InputError(
                f"Coordinates such as {points[far][0].tolist()} are not degrees of longitude and latitude. "
                "For projected coordinates use Plane() or --surface plane."
            )
        if (beyond := latitude > 90 + 1e-9).any():
            swap = " The columns look swapped: longitude comes first." if (longitude <= 90).all() else ""
            raise InputError(
                f"Latitude must be within ±90°, and is {points[beyond][0, 1]:g} in row(s) "
                f"{listed(np.flatnonzero(beyond))}.{swap}"
            )
        return points

    def _embed(self, points: Array) -> Array:
        longitude, latitude = np.radians(points[..., 0]), np.radians(points[..., 1])
        positions, ring = np.empty((*longitude.shape, 3)), self.radius * np.cos(latitude)
        np.multiply(ring, np.cos(longitude), out=positions[..., 0])
        np.multiply(ring, np.sin(longitude), out=positions[..., 1])
        np.multiply(self.radius, np.sin(latitude), out=positions[..., 2])
        return positions

    def _frame(self, points: Array) -> Array:
        longitude, latitude = np.radians(points[..., 0]), np.radians(points[..., 1])
        cos, sin, lift = np.cos(longitude), np.sin(longitude), np.sin(latitude)
        parts = [-sin, cos, np.zeros_like(cos), -lift * cos, -lift * sin, np.cos(latitude)]
        return np.stack(parts, axis=-1).reshape(*cos.shape, 2, 3)

    def _normals(self, positions: Array) -> Array:
        return positions if self.radius == 1 else positions / self.radius

    def _project(self, positions: Array) -> Array:
        return self.radius * unit(positions)

    def _log_map(self, origins: Array, positions: Array) -> Array:
        start = self._embed(origins)
        chords = positions - start[:, None]
        tangent = chords @ self._frame(origins).swapaxes(1, 2)
        across = norm(tangent)
        length = self.radius * np.arctan2(across, self.radius + dot(chords, start[:, None]) / self.radius)
        tangent[across == 0] = 1.0, 0.0  # to the antipode any direction serves
        return tangent * (length / np.where(across == 0, 1.0, across))[..., None]

    def _transport(self, origins: Array, targets: Array) -> Array:
        there, here = self._embed(targets) / self.radius, self._embed(origins) / self.radius
        carried = tilt(self._frame(targets), there[:, :, None], here[:, None, None])
        return np.einsum("nix,nkjx->nkij", self._frame(origins), carried)

    def _geodesic_distances(self, first: Array, second: Array) -> Array:
        return 2 * self.radius * np.arctan2(norm(first - second), norm(first + second))

    def _adopt(self, mesh: Mesh) -> Mesh:
        if self._deviation(mesh) > 1e-4 * self.radius:  # a mesh of any sphere about the origin serves
            radii = norm(mesh.vertices[mesh._in_use])
            if np.ptp(radii) < 0.02 * radii.mean():
                mesh = Mesh._trusted(self._project(mesh.vertices), mesh.faces, mesh._parents, mesh._merged_into)
        return super()._adopt(mesh)

    def _coarse_mesh(self, positions: Array, budget: int) -> Triangles:
        triangles = _icosphere(int(np.clip(np.log(budget / 40) / np.log(4), 0, 4)))
        return triangles._replace(vertices=self.radius * triangles.vertices)

    def _region(self, points: Array) -> Region:
        west, east = shortest_arc(points[:, 0])
        south, north = float(points[:, 1].min()), float(points[:, 1].max())
        if east - west > 180:  # all longitudes; the globe, unless the data keep to a polar cap
            return -180.0, 180.0, south if south > 30 else -90.0, north if north < -30 else 90.0
        fallback = max(east - west, north - south) or 10.0
        south, north = padded(south, north, fallback)
        return *padded(west, east, fallback), max(south, -90.0), min(north, 90.0)

    def _delaunay(self, points: Array) -> Delaunay | None:
        positions = self._embed(points)
        directions = positions / self.radius
        # The hull survives any affine map. Stretching a small cap to unit size keeps its digits.
        pole = unit(directions.mean(axis=0) + 1e-9)
        across = directions @ self._frame(self.coordinates(pole)).T
        local = np.column_stack([across, -dot(directions - pole, directions - pole) / 2])
        stretch = 1 / np.maximum(np.ptp(local, axis=0), 1e-30)
        centre = np.array([0.0, 0.0, -1.0]) * stretch
        for extra in (
            centre[None][:0],
            centre[None],
        ):  # points on one circle need the centre to span a volume
            try:
                hull = ConvexHull(np.vstack([local * stretch, extra]))
            except (QhullError, ValueError):
                continue
            outer = hull.equations[:, :3] @ centre + hull.equations[:, 3] < -1e-9
            faces = hull.simplices[outer & (hull.simplices < len(points)).all(axis=1)]
            if len(faces):
                corners = directions[faces]
                inward = dot(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), corners[:, 0]) < 0
                faces[inward] = faces[inward, ::-1]
                return Delaunay(Mesh._trusted(positions, faces), np.arange(len(points)))
        return None


@cache
def _icosahedron() -> Triangles:
    """With a vertex at each pole, so that no face has its centre where the compass fails."""
    rings = np.column_stack([36.0 * np.arange(10), np.degrees(np.arctan(0.5)) * (-1) ** np.arange(10)])
    vertices = Sphere()._embed(np.vstack([rings, [[0, 90], [0, -90]]]))
    upper, lower, ring = np.arange(0, 10, 2), np.arange(1, 10, 2), np.full(5, 10)
    bands = [
        (upper, upper + 2, ring),
        (upper, lower, upper + 2),
        (lower, lower + 2, upper + 2),
        (lower + 2, lower, ring),
    ]
    faces = np.concatenate([np.column_stack(band) for band in bands]) % 10
    faces[:5, 2], faces[15:, 2] = 10, 11
    return Triangles(vertices, faces.astype(np.int32), np.arange(20))


def _icosphere(level: int) -> Triangles:
    return refine(_icosahedron(), lambda at: np.full(len(at), 1e-30), unit, 10 * 4**level + 2)
