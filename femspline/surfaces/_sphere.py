"""The sphere."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull, QhullError

from ..gis import CrsLike, as_crs, crs_name, in_degrees, is_placed, longitude_latitude
from ..meshing import Triangles, refine
from ..support.arguments import constructor_arguments
from ..support.arrays import Array
from ..support.checks import as_count, as_number
from ..support.errors import InputError, listed
from ..support.vectors import dot, norm, tilt, unit
from ._analytic import AnalyticSurface
from ._delaunay import Delaunay, SphericalDelaunay
from ._grids import grid_axis
from ._mesh import Mesh, finished_mesh
from ._regions import ANGLE_ROUNDING, FULL_TURN, Region, padded, shortest_arc

if TYPE_CHECKING:
    from pyproj import CRS

LONGITUDE_LIMIT = 720.0  # beyond two turns a number is no longitude
POLE = 90.0
_POLAR_CAP = 30.0  # data that all lie beyond this latitude get a grid of their cap, not of the globe
_AROUND_ONE_SITE = 10.0  # degrees: the grid of a single site
_NEAR_POLE = 1e-6  # of the radius: the chart's Jacobian is held finite within this distance of the axis
_OTHER_RADIUS = 1e-4  # of the radius: a mesh that stands farther off may be that of another sphere,
_ROUND_MESH = 0.02  # and is if its vertices' radii agree to this share
_FINEST_START = 4  # the level of the starting icosphere: 2,562 vertices
_THROUGH_CENTRE = 1e-9  # a face of the hull whose plane passes so close to the centre covers no part of the sphere


class Sphere(AnalyticSurface):
    """A sphere about the origin.

    Points are (longitude, latitude) in degrees, longitudes in any convention. The compass frame is (east, north).

    Parameters
    ----------
    radius : float
        It sets the unit of ranges, slopes and integrals: 6371 gives kilometres on the Earth, and 1 radians.
    crs : str, int or pyproj.CRS, optional
        The geographic system of the longitudes and latitudes, such as "EPSG:4326". It says which planet this is, and
        grids carry it. Without one, they are taken to be on the datum of whatever system they meet.

    Examples
    --------
    >>> Sphere(2.0).embed([[90, 0]]).round(12)
    array([[0., 2., 0.]])
    """

    coordinate_names = ("lon", "lat")
    axis_names = ("east", "north")
    period = FULL_TURN
    coordinate_attributes = (
        {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east", "axis": "X"},
        {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north", "axis": "Y"},
    )
    bases = ("compass", "chart")

    def __init__(self, radius: float = 1.0, crs: CrsLike | None = None) -> None:
        self._crs = None if crs is None else as_crs(crs)
        if self._crs is not None and not in_degrees(self._crs):
            raise InputError(
                f"{crs_name(self._crs)} is not in degrees east and north. For a projected system use Plane(crs=...)."
            )
        self._radius = as_number(radius, "radius")
        self.curvature = 1 / self._radius

    @property
    def radius(self) -> float:
        """The radius, as given."""
        return self._radius

    def icosphere(self, level: int) -> Mesh:
        """Make a uniform mesh of the sphere.

        Parameters
        ----------
        level : int
            How often the icosahedron's edges are halved.

        Returns
        -------
        Mesh
            With 10 × 4^level + 2 vertices.
        """
        return finished_mesh(self, _icosphere(as_count(level, "level", 0)).scaled(self.radius))

    def coordinates(self, positions: Array) -> Array:
        x, y, z = np.moveaxis(np.asarray(positions, float), -1, 0)
        return np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=-1))

    def starting_mesh(self, positions: Array, budget: int) -> Mesh:
        level = int(np.clip(np.log(budget / 40) / np.log(4), 0, _FINEST_START))  # within a quarter of the budget
        return Mesh.of_triangles(_icosphere(level).scaled(self.radius))

    def check_points(self, points: ArrayLike) -> Array:
        points = super().check_points(points)
        longitude, latitude = np.abs(points).T
        far = (longitude > LONGITUDE_LIMIT) | (latitude > LONGITUDE_LIMIT)
        if far.sum() > len(points) / 2:
            raise InputError(
                f"Coordinates such as {points[far][0].tolist()} are not degrees of longitude and latitude. "
                "For projected coordinates use Plane() or --surface plane."
            )
        if (beyond := latitude > POLE + ANGLE_ROUNDING).any():
            swap = " The columns look swapped: longitude comes first." if (longitude <= POLE).all() else ""
            raise InputError(
                f"Latitude must be within ±90°, and is {points[beyond][0, 1]:g} in row(s) "
                f"{listed(np.flatnonzero(beyond))}.{swap}"
            )
        return points

    def project(self, positions: Array) -> Array:
        return self.radius * unit(positions)

    def chart_jacobian(self, positions: Array) -> Array:
        east, north = np.moveaxis(self._frame(self.coordinates(positions)), 1, 0)
        distance = norm(positions)[:, None]
        from_axis = np.maximum(norm(positions[:, :2])[:, None], _NEAR_POLE * distance)
        return np.stack([-north / distance, east / from_axis], axis=1)

    def grid_region(self, points: Array) -> Region:
        west, east = shortest_arc(points[:, 0])
        south = float(points[:, 1].min())
        north = float(points[:, 1].max())
        if east - west > FULL_TURN / 2:
            return Region(-180.0, 180.0, south if south > _POLAR_CAP else -POLE, north if north < -_POLAR_CAP else POLE)
        fallback = max(east - west, north - south) or _AROUND_ONE_SITE
        south, north = padded(south, north, fallback)
        return Region(*padded(west, east, fallback), max(south, -POLE), min(north, POLE))

    def system_for(self, other: CRS | None) -> CRS | None:
        return longitude_latitude(other) if self.crs is None and is_placed(other) else self.crs

    def adopt(self, mesh: Mesh) -> Mesh:
        if self._deviation(mesh) > _OTHER_RADIUS * self.radius:
            given = mesh.triangles
            radii = norm(given.vertices[given.in_use])
            if np.ptp(radii) < _ROUND_MESH * radii.mean():
                moved = {**constructor_arguments(given), "vertices": self.project(given.vertices), "repairs": ()}
                mesh = Mesh.of_triangles(Triangles(**moved))
        return super().adopt(mesh)

    def normals(self, positions: Array) -> Array:
        return positions if self.radius == 1 else positions / self.radius

    def log_map_many(self, origins: Array, positions: Array) -> Array:
        start = self._embed(origins)
        chords = positions - start[:, None]
        tangent = chords @ self._frame(origins).swapaxes(1, 2)
        across = norm(tangent)
        length = self.radius * np.arctan2(across, self.radius + dot(chords, start[:, None]) / self.radius)
        tangent[across == 0] = [1.0, 0.0]  # to the antipode any direction serves
        return tangent * (length / np.where(across == 0, 1.0, across))[..., None]

    def transport_many(self, origins: Array, targets: Array) -> Array:
        there = self._embed(targets) / self.radius
        here = self._embed(origins) / self.radius
        carried = tilt(self._frame(targets), there[:, :, None], here[:, None, None])
        return np.einsum("nix,nkjx->nkij", self._frame(origins), carried)

    def geodesic_distances(self, first: Array, second: Array) -> Array:
        return 2 * self.radius * np.arctan2(norm(first - second), norm(first + second))

    def delaunay(self, points: Array) -> Delaunay | None:
        # The faces of the points' convex hull that look away from the centre.
        positions = self._embed(points)
        directions = positions / self.radius
        # The hull survives any affine map. Stretching a small cap to unit size keeps its digits.
        pole = unit(directions.mean(axis=0) + 1e-9)
        across = directions @ self._frame(self.coordinates(pole)).T
        local = np.column_stack([across, -dot(directions - pole, directions - pole) / 2])
        stretch = 1 / np.maximum(np.ptp(local, axis=0), 1e-30)
        stretched = local * stretch
        centre = np.array([0.0, 0.0, -1.0]) * stretch
        for corners in (stretched, np.vstack([stretched, centre])):  # points on one circle span no volume alone
            try:
                hull = ConvexHull(corners)
            except (QhullError, ValueError):
                continue
            outer = hull.equations[:, :3] @ centre + hull.equations[:, 3] < -_THROUGH_CENTRE
            faces = hull.simplices[outer & (hull.simplices < len(points)).all(axis=1)]
            if len(faces):
                a, b, c = directions[faces.T]
                inward = dot(np.cross(b - a, c - a), a) < 0
                faces[inward] = faces[inward, ::-1]
                return SphericalDelaunay(self, Triangles(positions, faces), np.arange(len(points)))
        return None

    def _embed(self, points: Array) -> Array:
        longitude = np.radians(points[..., 0])
        latitude = np.radians(points[..., 1])
        ring = self.radius * np.cos(latitude)
        positions = np.empty((*longitude.shape, 3))
        np.multiply(ring, np.cos(longitude), out=positions[..., 0])
        np.multiply(ring, np.sin(longitude), out=positions[..., 1])
        np.multiply(self.radius, np.sin(latitude), out=positions[..., 2])
        return positions

    def _frame(self, points: Array) -> Array:
        longitude = np.radians(points[..., 0])
        latitude = np.radians(points[..., 1])
        cos = np.cos(longitude)
        sin = np.sin(longitude)
        lift = np.sin(latitude)
        east = [-sin, cos, np.zeros_like(cos)]
        north = [-lift * cos, -lift * sin, np.cos(latitude)]
        return np.stack(east + north, axis=-1).reshape(*cos.shape, 2, 3)

    def _second_grid_axis(self, region: Region, step: float, *, is_given: bool) -> Array:
        latitudes = grid_axis(region.south, region.north, step, from_corner=is_given or region.height == 2 * POLE)
        return latitudes if is_given else latitudes[np.abs(latitudes) <= POLE]

    def _arguments(self) -> dict[str, object]:
        return {"radius": self.radius}


@cache
def _icosahedron() -> Triangles:
    """With a vertex at each pole, so that no face has its centre where the compass fails."""
    belt = np.column_stack([36.0 * np.arange(10), np.degrees(np.arctan(0.5)) * (-1) ** np.arange(10)])
    vertices = Sphere().embed(np.vstack([belt, [[0, POLE], [0, -POLE]]]))
    upper = np.arange(0, 10, 2)
    lower = upper + 1
    next_upper = np.roll(upper, -1)
    next_lower = np.roll(lower, -1)
    bands = [
        (upper, next_upper, np.full(5, 10)),
        (upper, lower, next_upper),
        (lower, next_lower, next_upper),
        (next_lower, lower, np.full(5, 11)),
    ]
    return Triangles(vertices, np.concatenate([np.column_stack(band) for band in bands]))


def _icosphere(level: int) -> Triangles:
    """Every edge is too long, so the budget alone ends the halving."""
    return refine(_icosahedron(), lambda positions: np.full(len(positions), 1e-30), unit, 10 * 4**level + 2)
