"""The plane."""

import numpy as np

from ..gis import CrsLike, as_crs, crs_name
from ..meshing import Triangles, staggered_faces
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.vectors import diameter, norm
from ._analytic import AnalyticSurface
from ._delaunay import Delaunay, flat_triangulation
from ._mesh import Mesh

ROW_HEIGHT = float(np.sqrt(0.75))  # of equilateral triangles with sides of one
_REACH = 4.0  # half the mesh's width, in diameters of the data: its edge flattens the field
_MOST_COLUMNS = 17  # of the starting lattice: its step is then half the data's diameter
_AROUND_ONE_SITE = 1e3  # the least diameter taken for a single site, which has none


class Plane(AnalyticSurface):
    """The plane z = 0, for projected coordinates.

    Points are (x, y), both in the same unit of length. The compass frame is (x, y).

    Parameters
    ----------
    crs : str, int or pyproj.CRS, optional
        Their reference system, such as "EPSG:32611". Masks, rasters and frames in other systems are then transformed
        to it, and grids carry it.

    Examples
    --------
    >>> Plane().log_map([[1, 1]], [[4, 5]])
    array([[3., 4.]])
    """

    coordinate_names = ("x", "y")
    is_bounded = False

    def __init__(self, crs: CrsLike | None = None) -> None:
        self._crs = None if crs is None else as_crs(crs)
        if self._crs is not None and self._crs.is_geographic:
            raise InputError(f"{crs_name(self._crs)} is in angles, and so belongs to the sphere, not to the plane.")

    def coordinates(self, positions: Array) -> Array:
        return np.array(np.asarray(positions, float)[..., :2])

    def starting_mesh(self, positions: Array, budget: int) -> Mesh:
        columns = int(np.clip(np.sqrt(budget / 4), 3, _MOST_COLUMNS))
        rows = round(columns / ROW_HEIGHT)
        row, column = np.divmod(np.arange(rows * columns), columns)
        lattice = np.column_stack([column + row % 2 / 2, row * ROW_HEIGHT])
        step = 2 * _REACH * (diameter(positions) or max(_AROUND_ONE_SITE, np.abs(positions).max())) / (columns - 1)
        centre = (positions.min(axis=0) + positions.max(axis=0))[:2] / 2
        vertices = self._embed(centre + step * (lattice - lattice.mean(axis=0)))
        return Mesh.of_triangles(Triangles(vertices, staggered_faces(rows, columns, periodic=False)))

    def project(self, positions: Array) -> Array:
        return positions * [1.0, 1.0, 0.0]

    def chart_jacobian(self, positions: Array) -> Array:
        return self._frame(positions)

    def normals(self, positions: Array) -> Array:
        return np.tile([0.0, 0.0, 1.0], (len(positions), 1))

    def log_map_many(self, origins: Array, positions: Array) -> Array:
        return positions[..., :2] - origins[:, None]

    def geodesic_distances(self, first: Array, second: Array) -> Array:
        return norm(first - second)

    def delaunay(self, points: Array) -> Delaunay | None:
        triangles = flat_triangulation(points)
        return None if triangles is None else Delaunay(self, triangles, np.arange(len(points)))

    def _embed(self, points: Array) -> Array:
        return np.concatenate([points, np.zeros((*points.shape[:-1], 1))], axis=-1)

    def _frame(self, points: Array) -> Array:
        return np.tile(np.eye(2, 3), (len(points), 1, 1))
