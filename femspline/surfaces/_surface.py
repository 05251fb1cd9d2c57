"""What every surface can be asked."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from ..gis import metres_per_unit
from ..meshing import VERTEX_BUDGET, Location, graded
from ..support.arrays import Array
from ..support.checks import as_count, as_points
from ..support.errors import InputError
from ..support.vectors import diameter, norm
from ._grids import GridAxes, check_grid_size, check_spacing, default_step, grid_axis
from ._placing import in_own_system
from ._regions import Region, check_region, padded

if TYPE_CHECKING:
    from pyproj import CRS

    from ._mask import Mask
    from ._mesh import Mesh

LEAST_RESOLUTION = 12  # vertices: an icosahedron
_OFF_SURFACE = 0.01  # of a mesh's extent: a vertex farther from the surface is more than a faceting error


class Surface(ABC):
    """A surface that data live on. Subclass it to define your own.

    A subclass sets ``coordinate_names`` and implements four methods: `embed`, `coordinates`, `frame` and
    `starting_mesh`. The others have defaults that follow from those. A surface must not change once it is made.

    Attributes
    ----------
    coordinate_names : tuple of str
        The two columns of a point, as they are named in tables and grids.
    axis_names : tuple of str
        The two axes of `frame`, as they name the components of vectors and slopes. Default: ("x", "y").
    period : float or None
        That of the first coordinate, if it wraps. Regions may then cross its seam.

    Examples
    --------
    >>> import numpy as np
    >>> import femspline as fs
    >>> class Saddle(fs.surfaces.Surface):
    ...     coordinate_names = ("x", "y")
    ...
    ...     def embed(self, points):
    ...         x, y = self.check_points(points).T
    ...         return np.column_stack([x, y, x * y])
    ...
    ...     def coordinates(self, positions):
    ...         return positions[:, :2]
    ...
    ...     def frame(self, points):
    ...         x, y = self.check_points(points).T
    ...         first = np.column_stack([1 + 0 * y, 0 * y, y])
    ...         second = np.cross(np.column_stack([-y, -x, 1 + 0 * y]), first)
    ...         axes = np.stack([first, second], axis=1)
    ...         return axes / np.linalg.norm(axes, axis=2, keepdims=True)
    ...
    ...     def starting_mesh(self, positions, budget):
    ...         return fs.Mesh(self.embed([[-1, -1], [1, -1], [1, 1], [-1, 1]]), [[0, 1, 2, 3]])
    >>> model = fs.Spline(Saddle(), smoothing=0).fit([[-0.5, 0], [0.5, 0]], [1.0, 3.0])
    >>> model.predict([[0, 0]]).round(1)
    array([2.])
    """

    coordinate_names: tuple[str, ...]
    axis_names: tuple[str, str] = ("x", "y")
    period: float | None = None

    # What the other layers ask of the built-in surfaces; not part of the released interface.
    coordinate_attributes: tuple[dict[str, str], ...] = ({"axis": "X"}, {"axis": "Y"})  # by the CF conventions
    bases: tuple[str, ...] = ("compass",)  # in which a constant anisotropy means different things
    has_grid = True
    _crs: CRS | None = None
    is_bounded = True  # if not, its meshes reach beyond the part of interest
    _least_vertices = 10_000  # of a default mesh: enough for a smooth picture of a few data

    @property
    def crs(self) -> CRS | None:
        """The coordinate reference system, as a ``pyproj.CRS``, if a sphere or a plane was given one."""
        return self._crs

    @property
    def unit_in_metres(self) -> float | None:
        """That of its coordinates, if they are lengths and it is known. Not part of the released interface."""
        return metres_per_unit(self.crs)

    @abstractmethod
    def embed(self, points: ArrayLike) -> Array:
        """Place points in space.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates; (n, 3) on a mesh.

        Returns
        -------
        (n, 3) array
            Their positions, in the surface's unit of length.
        """

    @abstractmethod
    def coordinates(self, positions: Array) -> Array:
        """Find the points at positions in space: the inverse of `embed`.

        Parameters
        ----------
        positions : (n, 3) array
            On the surface, or a little off it as the centres of faces are. Those stand for a point close by.

        Returns
        -------
        (n, 2) array
            The points; (n, 3) on a mesh.
        """

    @abstractmethod
    def frame(self, points: ArrayLike) -> Array:
        """Give the compass frame, in which vectors, slopes and angles are stated.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates.

        Returns
        -------
        (n, 2, 3) array
            Two orthonormal tangent vectors at each point. Pictures show the side to which their cross product points.
        """

    @abstractmethod
    def starting_mesh(self, positions: Array, budget: int) -> Mesh:
        """Give a coarse mesh of the surface, which `triangulate` then refines around the data.

        Parameters
        ----------
        positions : (n, 3) array
            Those of the data, for a surface so large that only a part is meshed.
        budget : int
            The most vertices that the refined mesh may have. Stay well under it.

        Returns
        -------
        Mesh
            With its vertices on the surface. Where two edges of a seam meet, `Mesh` joins them.
        """

    def check_points(self, points: ArrayLike) -> Array:
        """Refuse what are not points of this surface. Extend it if the coordinates have limits.

        Parameters
        ----------
        points : (n, 2) array, or one point
            As the user gave them. A frame's columns are matched by name, and a GeoDataFrame's points are
            transformed to the surface's reference system.

        Returns
        -------
        (n, 2) array
            Finite floats.
        """
        return as_points(in_own_system(self, points), self.coordinate_names)

    def project(self, positions: Array) -> Array:
        """Move positions that are near the surface onto it.

        Parameters
        ----------
        positions : (n, 3) array
            Such as the middles of a mesh's edges.

        Returns
        -------
        (n, 3) array
        """
        return self.embed(self.coordinates(positions))

    def triangulate(
        self,
        points: ArrayLike,
        resolution: int | None = None,
        *,
        exact: bool = False,
        mask: Mask | None = None,
    ) -> Mesh:
        """Make a mesh that is fine where the points are dense.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates.
        resolution : int, optional
            About how many vertices. Default: as many as the points ask for, and at most 400,000.
        exact : bool
            Give each point vertices of its own, as exact interpolation needs.
        mask : Mask, optional
            What to cut out.

        Returns
        -------
        Mesh
        """
        # A Mesh is itself a Surface, so these modules import this one.
        from ._mask import mask_in_system
        from ._masked_mesh import masked_mesh
        from ._mesh import finished_mesh

        positions = self.embed(points)
        if not len(positions):
            raise InputError("There are no points to grade a mesh to.")
        most = VERTEX_BUDGET if resolution is None else as_count(resolution, "resolution", LEAST_RESOLUTION)
        least = self._least_vertices if resolution is None else most
        start = self.starting_mesh(positions, most).triangles
        mesh = finished_mesh(self, graded(start, positions, self.project, least=least, most=most, exact=exact))
        return mesh if mask is None else masked_mesh(self, mesh, mask_in_system(self, mask, self.check_points(points)))

    def locate(self, mesh: Mesh, points: ArrayLike) -> Location:
        """Find where points fall on a mesh of this surface.

        Parameters
        ----------
        mesh : Mesh
            Such as one from `triangulate`.
        points : (n, 2) array
            In the surface's coordinates. One beyond the mesh's edge goes to the closest point of the mesh.

        Returns
        -------
        Location
        """
        positions = self.embed(points)
        location = mesh.triangles.closest(positions)
        # That the flat faces stand off the curved surface is no fault of the points.
        along_surface = norm(positions - self.project(location.interpolate(mesh.vertices)))
        return location._replace(distance=np.minimum(location.distance, along_surface))

    def log_map(self, origins: ArrayLike, targets: ArrayLike) -> Array:
        """Give the direction and length of the geodesic from each origin to its target.

        The sphere, the cylinder and the plane have closed forms. Any other surface unfolds a mesh, which is exact
        where that is flat and of first order elsewhere.

        Parameters
        ----------
        origins, targets : (n, 2) array
            In the surface's coordinates.

        Returns
        -------
        (n, 2) array
            The geodesic's start in the origin's `frame`, as long as the geodesic.
        """
        origins, targets = np.broadcast_arrays(self.check_points(origins), self.check_points(targets))
        mesh = self.triangulate(np.vstack([origins, targets]))
        starts = self.embed(origins)
        on_mesh = mesh.log_map(starts, self.embed(targets))
        return np.einsum("nix,njx,nj->ni", self.frame(origins), mesh.frame(starts), on_mesh)

    def chart_jacobian(self, positions: Array) -> Array:
        """Give the Jacobian of the surface's raw chart, for anisotropy in the "chart" basis.

        The charts are (colatitude, azimuth) on the sphere, singular at the poles; (angle, z) on the cylinder; and
        (x, y) on the plane. Angles are in radians. Other surfaces have none unless they define it.

        Parameters
        ----------
        positions : (n, 3) array
            In space.

        Returns
        -------
        (n, 2, 3) array
            The derivatives of the two chart coordinates by x, y and z.
        """
        raise InputError(f"A {type(self).__name__} has no chart. Use basis='compass', or give the Jacobian.")

    def grid_region(self, points: Array) -> tuple[float, float, float, float]:
        """Give the region that grids and pictures of these data cover by default.

        Unless a surface says otherwise, it is the data's bounding box.

        Parameters
        ----------
        points : (n, 2) array
            The data's.

        Returns
        -------
        tuple of float
            (west, east, south, north): the least and greatest of the first coordinate, then of the second.
        """
        west, south = points.min(axis=0).tolist()
        east, north = points.max(axis=0).tolist()
        fallback = diameter(points) or 1.0
        return Region(*padded(west, east, fallback), *padded(south, north, fallback))

    def grid_axes(self, points: Array, spacing: ArrayLike | None = None, region: ArrayLike | None = None) -> GridAxes:
        """Give the nodes of a regular grid along each coordinate.

        Parameters
        ----------
        points : (n, 2) array
            The data's.
        spacing : float, or one for each axis, optional
            In the coordinates' units. Default: a round step, about 360 across.
        region : (west, east, south, north), optional
            The grid starts at its corner. Default: multiples of the spacing that cover `grid_region`.

        Returns
        -------
        tuple of two arrays
        """
        default = Region(*self.grid_region(points))
        bounds = default if region is None else check_region(region, self.period)
        steps = self._grid_steps(bounds, spacing)
        check_grid_size(bounds, steps)
        from_corner = region is not None or bounds.width == self.period
        first = grid_axis(bounds.west, bounds.east, steps[0], from_corner=from_corner)
        second = self._second_grid_axis(bounds, steps[1], is_given=region is not None)
        self.check_points([[first[0], second[0]], [first[-1], second[-1]]])
        return GridAxes(first, second)

    def system_for(self, other: CRS | None) -> CRS | None:
        """That to which coordinates in another system go, to lie on the surface. Not part of the released interface."""
        return self.crs

    def face_frames(self, mesh: Mesh) -> Array:
        """The compass frame at each face of a mesh of this surface. Not part of the released interface."""
        return self.frame(self.coordinates(mesh.triangles.centres))

    def adopt(self, mesh: Mesh) -> Mesh:
        """Check that a user's mesh discretises this surface. Not part of the released interface."""
        deviation = self._deviation(mesh)
        if deviation > self._allowed_deviation(mesh):
            raise InputError(
                f"The mesh does not lie on {self!r}: a vertex is {deviation:.3g} from it. "
                "Scale and centre the mesh, or use the mesh itself as the surface."
            )
        return mesh

    def _deviation(self, mesh: Mesh) -> float:
        """How far the mesh's vertices are from the surface, rounding included."""
        in_use = mesh.triangles.in_use
        vertices = mesh.vertices if in_use.all() else mesh.vertices[in_use]
        return float(norm(vertices - self.project(vertices)).max() + 1e-14 * np.abs(vertices).max())

    def _allowed_deviation(self, mesh: Mesh) -> float:
        return _OFF_SURFACE * mesh.triangles.extent

    def _grid_steps(self, region: Region, spacing: ArrayLike | None) -> tuple[float, float]:
        return check_spacing(default_step(max(region.width, region.height)) if spacing is None else spacing)

    def _second_grid_axis(self, region: Region, step: float, *, is_given: bool) -> Array:
        return grid_axis(region.south, region.north, step, from_corner=is_given)

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self

    def __repr__(self) -> str:
        return type(self).__name__
