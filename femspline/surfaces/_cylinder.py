"""The cylinder."""

import numpy as np
from numpy.typing import ArrayLike

from ..meshing import Location, Triangles, staggered_faces
from ..support.arrays import Array
from ..support.checks import as_finite, as_number
from ..support.errors import InputError
from ..support.vectors import norm, unit
from ..text import length_unit, metres_in
from ._analytic import AnalyticSurface
from ._delaunay import Delaunay, flat_triangulation
from ._grids import check_spacing, default_step, grid_axis, round_step
from ._mesh import Mesh
from ._plane import ROW_HEIGHT, Plane
from ._regions import FULL_TURN, Region, centred_angle, padded

_WIDENING = 1.3  # from each ring's step to the next, beyond the data
_MOST_OUTER_RINGS = 40  # on each side: that is 10⁵ steps
_MAX_STAGGERED_ASPECT = 1.5  # a face's height over its width, from which the rows are not staggered
_JITTER = 1e-7  # of the radius: far above rounding, far below any spacing
_MAX_SITES_FOR_MORE_TURNS = (
    10_000  # sites; a triangle's neighbours can reach beyond the next turn, and among so many hardly do
)
_LEAST_GRID_ROWS = 20  # square cells would leave a short, wide wall with too few,
_MOST_GRID_ROWS = 2000  # and a long borehole with too many


class Cylinder(AnalyticSurface):
    """A cylinder about the z axis, such as a borehole's wall.

    Points are (angle in degrees, z). The compass frame is (around, along).

    Parameters
    ----------
    radius : float
        In the unit of z.
    z_range : (low, high), optional
        The stretch to grid and draw, by default the data's. The mesh reaches beyond both.
    depth : bool
        Whether z grows downward. Pictures then have the least z at the top, and grids say so. It changes no result.
    unit : str, optional
        That of z, such as "ft", for labels and for lengths that are given with a unit. Default: not known.

    Examples
    --------
    >>> Cylinder(2.0).embed([[90, 5]]).round(12)
    array([[0., 2., 5.]])
    """

    coordinate_names = ("angle", "z")
    axis_names = ("around", "along")
    period = FULL_TURN
    is_bounded = False
    _depth = False
    _unit: str | None = None

    def __init__(
        self,
        radius: float = 1.0,
        z_range: tuple[float, float] | None = None,
        *,
        depth: bool = False,
        unit: str | None = None,
    ) -> None:
        if unit is not None and not metres_in(str(unit)):
            raise InputError(f"unit must be one of length, such as 'm' or 'ft'; got {unit!r}.")
        self._depth = bool(depth)
        self._unit = unit
        about_z = {"long_name": "depth", "positive": "down"} if depth else {}
        about_z |= {} if self.unit_in_metres is None else {"units": length_unit(self.unit_in_metres)}
        self.coordinate_attributes = ({"units": "degrees"}, about_z)  # CF would take an axis X for a longitude
        self._radius = as_number(radius, "radius")
        self.curvature = 1 / self._radius
        self._z_range = None
        if z_range is not None:
            ends = as_finite(z_range, "z_range")
            if ends.shape != (2,) or ends[0] == ends[1]:
                raise InputError(f"z_range must be two different numbers; got {z_range!r}.")
            self._z_range = (float(ends.min()), float(ends.max()))

    @property
    def radius(self) -> float:
        """The radius, in the unit of z."""
        return self._radius

    @property
    def z_range(self) -> tuple[float, float] | None:
        """The lowest and highest z to grid and draw, if they were given."""
        return self._z_range

    @property
    def depth(self) -> bool:
        """Whether z grows downward."""
        return self._depth

    @property
    def unit(self) -> str | None:
        """That of z and of the radius, if it is known."""
        return self._unit

    @property
    def unit_in_metres(self) -> float | None:
        return None if self._unit is None else metres_in(self._unit)

    def coordinates(self, positions: Array) -> Array:
        x, y, z = np.moveaxis(np.asarray(positions, float), -1, 0)
        return np.stack([np.degrees(np.arctan2(y, x)) % FULL_TURN, z], axis=-1)

    def starting_mesh(self, positions: Array, budget: int) -> Mesh:
        # Rings, even over the data and ever wider apart beyond them. A slender hole gets tall faces.
        heights = np.r_[positions[:, 2], self.z_range or ()]
        around = 2 * np.pi * self.radius
        length = max(np.ptp(heights), around / 4)
        gap = np.ptp(heights) / len(positions)
        most_columns = 32 if gap < around / 16 else 16
        columns = int(np.clip(np.sqrt(budget / 8 * around / length), 8, most_columns))
        # Equilateral faces, unless the data are sparser than that or the rings would take 40 % of the budget.
        step = max(ROW_HEIGHT * around / columns, gap / 3, 2.5 * length * columns / budget)
        inner = np.linspace(-0.5, 0.5, max(2, round(length / step) + 1)) * length
        beyond = np.cumsum(step * _WIDENING ** np.arange(min(_MOST_OUTER_RINGS, budget // (6 * columns))))
        outer = length / 2 + beyond[: np.searchsorted(beyond, max(around, length / 4)) + 1]
        levels = (heights.min() + heights.max()) / 2 + np.r_[-outer[::-1], inner, outer]
        row, column = np.divmod(np.arange(len(levels) * columns), columns)
        # Tall faces stand in columns: staggered ones could not hold a field that is constant along the hole.
        stagger = 0.5 if step < _MAX_STAGGERED_ASPECT * around / columns else 0.0
        points = np.column_stack([FULL_TURN * (column + row % 2 * stagger) / columns, levels[row]])
        return Mesh.of_triangles(Triangles(self._embed(points), staggered_faces(len(levels), columns, periodic=True)))

    def project(self, positions: Array) -> Array:
        return self.radius * self.normals(positions) + positions * [0.0, 0.0, 1.0]

    def chart_jacobian(self, positions: Array) -> Array:
        jacobian = self._frame(self.coordinates(positions))
        jacobian[:, 0] /= norm(positions[:, :2])[:, None]
        return jacobian

    def grid_region(self, points: Array) -> Region:
        low, high = self.z_range or padded(float(points[:, 1].min()), float(points[:, 1].max()), self.radius)
        return Region(0.0, FULL_TURN, low, high)

    def normals(self, positions: Array) -> Array:
        return unit(positions * [1.0, 1.0, 0.0])

    def log_map_many(self, origins: Array, positions: Array) -> Array:
        return self._step(origins[:, None], self.coordinates(positions))

    def way_to_cut_locus(self, offsets: Array) -> Array:
        return super().way_to_cut_locus(offsets[..., :1])

    def geodesic_distances(self, first: Array, second: Array) -> Array:
        return norm(self._step(self.coordinates(first), self.coordinates(second)))

    def delaunay(self, points: Array) -> Delaunay | None:
        # Of several turns side by side. The same jitter on each makes them break a grid's ties alike.
        if np.ptp(points[:, 1]) == 0:
            return None
        unrolled = _unrolled(points, self.radius)
        turn = np.array([2 * np.pi * self.radius, 0.0])
        jitter = np.zeros_like(unrolled)
        jitter[:, 0] = _JITTER * self.radius * np.random.default_rng(0).random(len(points))
        turns = (0, -1, 1, -2, 2) if len(points) < _MAX_SITES_FOR_MORE_TURNS else (0, -1, 1)
        triangles = flat_triangulation(
            np.vstack([unrolled + number * turn for number in turns]), np.tile(jitter, (len(turns), 1))
        )
        datum = np.tile(np.arange(len(points)), len(turns))
        return None if triangles is None else _UnrolledDelaunay(self, triangles, datum)

    def _embed(self, points: Array) -> Array:
        angle = np.radians(points[..., 0])
        return np.stack([self.radius * np.cos(angle), self.radius * np.sin(angle), points[..., 1]], axis=-1)

    def _frame(self, points: Array) -> Array:
        angle = np.radians(points[:, 0])
        frames = np.zeros((len(points), 2, 3))
        frames[:, 0, 0] = -np.sin(angle)
        frames[:, 0, 1] = np.cos(angle)
        frames[:, 1, 2] = 1.0
        return frames

    def _step(self, origins: Array, targets: Array) -> Array:
        turn = centred_angle(targets[..., 0] - origins[..., 0])
        return np.stack([self.radius * np.radians(turn), targets[..., 1] - origins[..., 1]], axis=-1)

    def _grid_steps(self, region: Region, spacing: ArrayLike | None) -> tuple[float, float]:
        """Return a grid's steps in degrees and in length. One number is degrees, and gives about square cells."""
        if spacing is None:
            return default_step(region.width), default_step(region.height)
        around, along = check_spacing(spacing)
        if not np.ndim(spacing):
            arc = self.radius * np.radians(min(around, FULL_TURN / 2))
            along = round_step(float(np.clip(arc, region.height / _MOST_GRID_ROWS, region.height / _LEAST_GRID_ROWS)))
        return around, along

    def _second_grid_axis(self, region: Region, step: float, *, is_given: bool) -> Array:
        return grid_axis(region.south, region.north, step, from_corner=True)

    def _arguments(self) -> dict[str, object]:
        return {"radius": self.radius, "z_range": self.z_range}


def _unrolled(points: Array, radius: float) -> Array:
    return np.column_stack([radius * np.radians(points[:, 0] % FULL_TURN), points[:, 1]])


class _UnrolledDelaunay(Delaunay):
    """On the plane, with the data's own turn first among the vertices."""

    surface: Cylinder

    @property
    def data_faces(self) -> Array:
        faces = self.mesh.faces
        leftmost = faces[np.arange(len(faces)), self.mesh.vertices[faces, 0].argmin(axis=1)]
        return self.datum[faces[leftmost <= self.datum.max()]]

    def points_at(self, location: Location) -> Array:
        positions = location.interpolate(self.mesh.vertices)
        return np.column_stack([np.degrees(positions[:, 0] / self.surface.radius), positions[:, 1]])

    def unrolled_offsets(self, location: Location, vertices: Array) -> Array:
        return (self.mesh.vertices[vertices] - location.interpolate(self.mesh.vertices)[:, None])[..., :2]

    def _locate_on(self, mesh: Mesh, points: Array) -> Location:
        return Plane().locate(mesh, _unrolled(points, self.surface.radius))
