"""A triangle mesh, as a surface of its own or as the discretisation of another."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._checks import Array, as_floats, as_points
from .._errors import InputError
from ._base import Surface
from ._locator import Location, Locator
from ._refine import Triangles
from ._repair import repair
from ._sites import components
from ._vectors import dot, norm, unit

if TYPE_CHECKING:
    from ._neighbourhoods import Neighbourhoods

Value = TypeVar("Value")


class Mesh(Surface):
    """Any triangulated surface. Points are (x, y, z), and are moved to the closest point on it.

    The vertices keep their numbers. Polygons are cut into triangles, repeated vertices are joined, and
    duplicate and flat faces are dropped; ``repairs`` says what was done.

    Parameters
    ----------
    vertices : (n, 3) array, or (n, 2) for a flat mesh
    faces : (f, k) array of vertex numbers from 0, or a list of polygons of any sizes
    merge : bool
        Whether vertices at the same place are one. False keeps deliberate cuts open.

    Examples
    --------
    >>> Mesh([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], [[0, 1, 2, 3]]).repairs
    ('1 polygons cut into triangles',)
    """

    coordinate_names = ("x", "y", "z")
    _axis_names = ("strike", "dip")
    _least_vertices = 1000

    def __init__(self, vertices: ArrayLike, faces: Any, *, merge: bool = True) -> None:
        vertices = as_floats(vertices, "vertices")
        if vertices.ndim == 2 and vertices.shape[1] == 2:
            vertices = np.column_stack([vertices, np.zeros(len(vertices))])
        vertices = as_points(vertices, self.coordinate_names, "vertices").copy()
        if len(vertices) < 3:
            raise InputError(f"A mesh needs at least 3 vertices; got {len(vertices)}.")
        self._set(vertices, *repair(vertices, faces, merge))

    @classmethod
    def _trusted(
        cls,
        vertices: Array,
        faces: Array,
        parents: Array | None = None,
        merged_into: Array | None = None,
        repairs: tuple[str, ...] = (),
    ) -> Mesh:
        """A mesh that needs no repair."""
        mesh = cls.__new__(cls)
        mesh._set(vertices, faces, parents, merged_into, repairs)
        return mesh

    def _set(
        self,
        vertices: Array,
        faces: Array,
        parents: Array | None,
        merged_into: Array | None,
        repairs: tuple[str, ...],
    ) -> None:
        self._vertices = np.ascontiguousarray(vertices, float)
        self._faces = np.ascontiguousarray(faces, np.int32)
        self._vertices.flags.writeable = self._faces.flags.writeable = False
        self._parents = np.arange(len(faces)) if parents is None else parents  # in the user's numbering
        self._merged_into = np.arange(len(vertices)) if merged_into is None else merged_into
        self._repairs = tuple(repairs)
        self._cache: dict[Hashable, Any] = {}

    @classmethod
    def read(cls, path: str | PathLike[str], *, merge: bool = True) -> Mesh:
        """Read STL, OBJ, PLY, OFF, VTK, VTP, the surface of a VTU, or GOCAD TSurf."""
        from ..io import read_mesh

        return read_mesh(path, merge=merge)

    @property
    def vertices(self) -> Array:
        """The (n, 3) vertices, as they were given."""
        return self._vertices

    @property
    def faces(self) -> Array:
        """The (f, 3) triangles, after repair."""
        return self._faces

    @property
    def repairs(self) -> tuple[str, ...]:
        """What was repaired, in words."""
        return self._repairs

    def embed(self, points: ArrayLike) -> Array:
        return self.locate(self, points).interpolate(self.vertices)

    def coordinates(self, positions: Array) -> Array:
        return np.array(positions, float)

    def frame(self, points: ArrayLike) -> Array:
        return strike_and_dip(self._smooth_normals(self.locate(self, points)))

    def log_map(self, origins: ArrayLike, targets: ArrayLike) -> Array:
        from ._unfolding import log_map

        return log_map(self, self._check(origins), self._check(targets))

    def locate(self, mesh: Mesh, points: ArrayLike) -> Location:
        return mesh._locator(None, 0.0, float).locate(self._check(points))

    def to_pyvista(self) -> Any:
        """The mesh as a ``pyvista.PolyData``."""
        import pyvista

        return pyvista.PolyData.from_regular_faces(self.vertices.copy(), self.faces.astype(np.int64))

    @property
    def _own_mesh(self) -> Mesh:
        return self

    def _cached(self, key: Hashable, make: Callable[[], Value]) -> Value:
        if key not in self._cache:
            self._cache[key] = make()
        return self._cache[key]

    def _locator(self, owner: Hashable, curvature: float, slack: Callable[[], float]) -> Locator:
        return self._cached(("locator", owner), lambda: Locator(self.vertices, self.faces, curvature, slack()))

    @cached_property
    def _in_use(self) -> Array:
        used = np.zeros(len(self.vertices), bool)
        used[self.faces.ravel()] = True
        return used

    @cached_property
    def _incident_faces(self) -> tuple[Array, Array]:
        """The faces at each vertex, in compressed form."""
        corners = np.arange(0, self.faces.size + 1, 3, dtype=np.int32)
        shape = (len(self.faces), len(self.vertices))
        by_vertex = sparse.csr_array((np.ones(self.faces.size, np.int8), self.faces.ravel(), corners), shape).tocsc()
        return by_vertex.indptr, by_vertex.indices

    @cached_property
    def _components(self) -> Array:
        """Each vertex's connected component; an unused vertex is one of its own."""
        return components(len(self.vertices), self.faces)

    @cached_property
    def _centres(self) -> Array:
        return self.vertices.take(self.faces, axis=0).mean(axis=1)

    @cached_property
    def _edges(self) -> Array:
        """The paper's M_T: the (f, 3, 2) edges from each face's last corner."""
        corners = self.vertices.take(self.faces, axis=0)
        return (corners[:, :2] - corners[:, 2:]).swapaxes(1, 2)

    @cached_property
    def _area_vectors(self) -> Array:
        """Each face's normal times its area: outward on a closed component, upward on an open one."""
        vectors = np.cross(self._edges[:, :, 0], self._edges[:, :, 1]) / 2
        part = self._components[self.faces[:, 0]]
        upward, area = np.bincount(part, vectors[:, 2]), np.bincount(part, norm(vectors))
        volume = np.bincount(part, dot(vectors, self._centres - self._centres.mean(axis=0)))
        sense = np.where(np.abs(upward) > 0.1 * area, upward, np.where(np.abs(volume) > 1e-6 * area**1.5, volume, 1))
        return vectors * np.where(sense < 0, -1.0, 1.0)[part, None]

    @cached_property
    def _vertex_normals(self) -> Array:
        return unit(self._sum_to_vertices(self._area_vectors))

    def _sum_to_vertices(self, face_values: Array) -> Array:
        columns = face_values.reshape(len(self.faces), -1).T
        sums = [np.bincount(self.faces.ravel(), np.repeat(column, 3), len(self.vertices)) for column in columns]
        return np.column_stack(sums).reshape(-1, *face_values.shape[1:])

    def _smooth_normals(self, location: Location) -> Array:
        normals = location.interpolate(self._vertex_normals)
        return unit(np.where(norm(normals)[:, None] > 1e-6, normals, self._area_vectors[location.face]))

    def _coarse_mesh(self, positions: Array, budget: int) -> Triangles:
        return Triangles(self.vertices, self.faces, self._parents)

    def _finish_mesh(self, triangles: Triangles) -> Mesh:
        if len(triangles.vertices) == len(self.vertices) and len(triangles.faces) == len(self.faces):
            return self
        merged_into = np.r_[self._merged_into, np.arange(len(self.vertices), len(triangles.vertices))]
        return Mesh._trusted(*triangles, merged_into, self.repairs)

    def _project(self, positions: Array) -> Array:
        return positions

    def _face_frames(self, mesh: Mesh) -> Array:
        return strike_and_dip(unit(mesh._area_vectors))

    def _neighbourhoods(self, points: Array, count: int | None, compact: bool) -> Neighbourhoods:
        from ._unfolding import UnfoldedNeighbourhoods

        return UnfoldedNeighbourhoods(self, points, count, compact)

    def _parameters(self) -> dict[str, Any]:
        return {
            "vertices": self.vertices,
            "faces": self.faces,
            "parents": self._parents,
            "merged_into": self._merged_into,
            "repairs": self.repairs,
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return Mesh._trusted, tuple(self._parameters().values())

    def __repr__(self) -> str:
        return f"Mesh({len(self.vertices):,} vertices, {len(self.faces):,} faces)"


def strike_and_dip(normals: Array) -> Array:
    """Strike by the right-hand rule, and down the dip. A level face takes the x and y axes."""
    strike = np.cross([0.0, 0.0, 1.0], normals)
    level = norm(strike) < 1e-9
    strike[level] = 1.0, 0.0, 0.0
    strike = unit(strike)
    dip = np.cross(strike, normals)
    dip[level] = 0.0, 1.0, 0.0
    return np.stack([strike, dip], axis=1)
