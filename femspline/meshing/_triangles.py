"""Vertices and faces, with the geometry that follows from them."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from ..support.arguments import constructor_arguments
from ..support.arrays import Array
from ..support.forking import cached_property
from ..support.vectors import diameter, dot, norm, unit
from ._connectivity import connected_parts, opposite_vertices
from ._location import Location
from ._locator import Locator
from ._morton import morton_order

Value = TypeVar("Value")

_OPEN = 0.1  # a part whose area, seen from above, exceeds this share of its whole area has an upper side
_CLOSED = 1e-6  # of area^1.5: a smaller volume is rounding
_CANCELLED = 1e-6  # the length below which blended unit normals have no direction left
_LEVEL = 1e-9  # the sine of the dip below which a face has no strike


class Triangles:
    """Never changed once made, so whatever is worked out from it is kept.

    ``parents`` gives each face's number in the user's list, and ``given_count`` that list's length. ``merged_into``
    gives the vertex that stands for each repeated one. ``repairs`` says in words how the user's mesh was changed.
    """

    def __init__(
        self,
        vertices: Array,
        faces: Array,
        parents: Array | None = None,
        merged_into: Array | None = None,
        repairs: tuple[str, ...] = (),
        given_count: int | None = None,
    ) -> None:
        self.vertices = np.ascontiguousarray(vertices, float)
        self.faces = np.ascontiguousarray(faces, np.int32)
        self.vertices.flags.writeable = False
        self.faces.flags.writeable = False
        self.parents = np.arange(len(faces)) if parents is None else parents
        self.merged_into = np.arange(len(vertices)) if merged_into is None else merged_into
        self.repairs = tuple(repairs)
        self.given_count = int(self.parents.max(initial=-1)) + 1 if given_count is None else given_count
        self._cache: dict[Hashable, Any] = {}

    def cached(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """Keep something that another layer has worked out for this mesh."""
        if key not in self._cache:
            self._cache.setdefault(key, make())  # another thread may have been quicker
        return self._cache[key]

    def closest(self, positions: Array) -> Location:
        """The closest point of the mesh to each position."""
        return self.cached("locator", lambda: Locator(self.vertices, self.faces)).locate(positions)

    def scaled(self, factor: float) -> "Triangles":
        return Triangles(factor * self.vertices, self.faces, self.parents)

    @cached_property
    def in_use(self) -> Array:
        """Whether a face names each vertex."""
        used = np.zeros(len(self.vertices), bool)
        used[self.faces.ravel()] = True
        return used

    @property
    def on_surface(self) -> Array:
        """Whether each vertex is in use, or repeats one that is."""
        return self.in_use[self.merged_into]

    @cached_property
    def rim(self) -> tuple[Array, Array]:
        """The edges that have one face: that face, and its corner opposite the edge."""
        faces, corners = np.nonzero(opposite_vertices(self.faces) < 0)
        return faces, corners

    @cached_property
    def extent(self) -> float:
        return diameter(self.vertices)

    @cached_property
    def incident_faces(self) -> tuple[Array, Array]:
        """The faces at each vertex, in compressed form."""
        starts = np.arange(0, self.faces.size + 1, 3, dtype=np.int32)
        shape = (len(self.faces), len(self.vertices))
        by_vertex = sparse.csr_array((np.ones(self.faces.size, np.int8), self.faces.ravel(), starts), shape).tocsc()
        return by_vertex.indptr, by_vertex.indices

    @cached_property
    def parts(self) -> Array:
        """Each vertex's connected part; an unused vertex is one of its own."""
        return connected_parts(len(self.vertices), self.faces)

    @cached_property
    def centres(self) -> Array:
        return self.vertices.take(self.faces, axis=0).mean(axis=1)

    @cached_property
    def edges(self) -> Array:
        """The paper's M_T: the (f, 3, 2) edges from each face's last corner."""
        corners = self.vertices.take(self.faces, axis=0)
        return (corners[:, :2] - corners[:, 2:]).swapaxes(1, 2)

    @cached_property
    def area_vectors(self) -> Array:
        """Each face's normal times its area: outward on a closed part, upward on an open one."""
        vectors = np.cross(self.edges[:, :, 0], self.edges[:, :, 1]) / 2
        part = self.parts[self.faces[:, 0]]
        upward = np.bincount(part, vectors[:, 2])
        area = np.bincount(part, norm(vectors))
        volume = np.bincount(part, dot(vectors, self.centres - self.centres.mean(axis=0)))
        outward = np.where(np.abs(volume) > _CLOSED * area**1.5, volume, 1)
        sense = np.where(np.abs(upward) > _OPEN * area, upward, outward)
        return vectors * np.where(sense < 0, -1.0, 1.0)[part, None]

    @cached_property
    def vertex_normals(self) -> Array:
        return unit(self.sum_to_vertices(self.area_vectors))

    def sum_to_vertices(self, face_values: Array) -> Array:
        columns = face_values.reshape(len(self.faces), -1).T
        sums = [np.bincount(self.faces.ravel(), np.repeat(column, 3), len(self.vertices)) for column in columns]
        return np.column_stack(sums).reshape(-1, *face_values.shape[1:])

    def smooth_normals(self, location: Location) -> Array:
        normals = location.interpolate(self.vertex_normals)
        return unit(np.where(norm(normals)[:, None] > _CANCELLED, normals, self.area_vectors[location.face]))

    def __reduce__(self) -> tuple[object, ...]:
        return Triangles, tuple(constructor_arguments(self).values())


def strike_and_dip(normals: Array) -> Array:
    """Strike by the right-hand rule, and down the dip. A level face takes the x and y axes."""
    strike = np.cross([0.0, 0.0, 1.0], normals)
    level = norm(strike) < _LEVEL
    strike[level] = [1.0, 0.0, 0.0]
    strike = unit(strike)
    dip = np.cross(strike, normals)
    dip[level] = [0.0, 1.0, 0.0]
    return np.stack([strike, dip], axis=1)


def submesh(vertices: Array, faces: Array) -> Triangles:
    """These faces, with only the vertices that they use."""
    used, renumbered = np.unique(faces, return_inverse=True)
    return Triangles(vertices[used], renumbered.reshape(-1, 3))


def in_spatial_order(mesh: Triangles) -> Triangles:
    """Renumbered so that neighbours in space are neighbours in memory, and without unused vertices."""
    order = morton_order(mesh.vertices.copy())  # a read-only array would have the kernel compiled a second time
    order = order[mesh.in_use[order]]
    rank = np.empty(len(mesh.vertices), np.int32)
    rank[order] = np.arange(len(order))
    faces = rank[mesh.faces]
    return Triangles(mesh.vertices[order], faces[np.argsort(faces[:, 0], kind="stable")])
