"""How values at the vertices give a field within the faces: flat, or with the curvature that the neighbours show."""

import numpy as np
from scipy import sparse

from ..meshing import Location, Triangles
from ..support.arrays import TINY, Array
from ._function_space import FunctionSpace
from ._gradients import vertex_gradients

_RIDGE = 1e-3  # on the curvature in a vertex's quadratic, which fewer than five neighbours do not determine


class LinearElement:
    """The field is flat within each face."""

    is_curved = False

    def __init__(self, mesh: Triangles) -> None:
        self.mesh = mesh

    def matrix(self, location: Location) -> sparse.csr_array:
        """Return the matrix from the values at the vertices to those at the points."""
        return location.matrix(len(self.mesh.vertices))

    def values(self, location: Location, fields: Array) -> Array:
        """Take (m, ...) values at the vertices to (n, ...) at the points."""
        return location.interpolate(fields)

    def gradients(self, location: Location, fields: Array) -> Array:
        """Take (m, k) values at the vertices to (n, 3, k) gradients in space, which are continuous."""
        return location.interpolate(vertex_gradients(self.mesh, fields))


class CurvedElement(LinearElement):
    """u(x) = Σ bᵢ (uᵢ + ½ gᵢ · (x − xᵢ)), with b the barycentric weights and gᵢ the gradient at corner i.

    This is continuous, linear in the vertices' values, and exact for a quadratic if the gradients are. A point depends
    on its face's corners and on their neighbours, all of which lie within three edges of one another.
    """

    is_curved = True

    def matrix(self, location: Location) -> sparse.csr_array:
        return super().matrix(location) + self._half_steps(location) @ self._to_gradients

    def values(self, location: Location, fields: Array) -> Array:
        flat = location.interpolate(fields)
        bulge = self._half_steps(location) @ (self._to_gradients @ fields.reshape(len(fields), -1))
        return flat + np.reshape(bulge, flat.shape)

    def gradients(self, location: Location, fields: Array) -> Array:
        return self.values(location, (self._to_gradients @ fields).reshape(len(fields), 3, -1))

    def _half_steps(self, location: Location) -> sparse.csr_array:
        """(n, 3m): the weights ½ bᵢ (x − xᵢ) of the gradients' components."""
        corners = self.mesh.vertices.take(location.corners, axis=0)
        corners -= corners[:, :1].copy()  # the coordinates may be far larger than a face
        steps = np.einsum("nc,ncx->nx", location.weights, corners)[:, None] - corners
        steps *= location.weights[:, :, None] / 2
        columns = 3 * location.corners[:, :, None] + np.arange(3, dtype=np.int32)
        starts = np.arange(0, steps.size + 1, 9, dtype=np.int32)
        return sparse.csr_array((steps.ravel(), columns.ravel(), starts), (len(steps), 3 * len(self.mesh.vertices)))

    @property
    def _to_gradients(self) -> sparse.csr_array:
        return self.mesh.cached("gradients of quadratics", lambda: _quadratic_gradients(self.mesh))


def element_for(mesh: Triangles, order: int) -> LinearElement:
    """Return the element for a field of this order. One of order 2 is too rough to have a curvature."""
    return CurvedElement(mesh) if order > 2 else LinearElement(mesh)


def _quadratic_gradients(mesh: Triangles) -> sparse.csr_array:
    """(3m, m): the gradient at each vertex of the quadratic through it that fits its neighbours best.

    A mean of the faces' gradients would be exact only among symmetric neighbours, and slivers would spoil it.
    """
    ring = FunctionSpace(mesh).one_ring
    rows = ring.rows

    def by_vertex(terms: Array) -> Array:
        """The sums of the terms' outer products over each vertex's neighbours."""
        count = terms.shape[1]
        sums = np.empty((ring.size, count, count))
        for first, second in zip(*np.triu_indices(count), strict=True):
            sums[:, first, second] = np.add.reduceat(terms[:, first] * terms[:, second], ring.indptr[:-1])
            sums[:, second, first] = sums[:, first, second]
        return sums

    # The faces' normals may point either way, so the tangent plane comes from their outer products.
    normals = mesh.area_vectors
    outer = normals[:, :, None] * normals[:, None] / (np.linalg.norm(normals, axis=1)[:, None, None] + TINY)
    axes = np.linalg.eigh(mesh.sum_to_vertices(outer))[1][:, :, :2]
    edges = mesh.vertices[ring.indices] - mesh.vertices[rows]
    # In coordinates in which the neighbours are spread evenly, long and thin faces do as well as round ones.
    spreads, turns = np.linalg.eigh(by_vertex(np.einsum("ex,exi->ei", edges, axes[rows])))
    spreads = np.maximum(spreads, 1e-12 * spreads[:, 1:]) + ~mesh.in_use[:, None]
    axes = axes @ turns / np.sqrt(spreads)[:, None]
    x, y = np.einsum("ex,exi->ie", edges, axes[rows])
    terms = np.column_stack([x, y, x * x, np.sqrt(2) * x * y, y * y])
    inverses = np.linalg.inv(by_vertex(terms) + np.diag([1e-14, 1e-14, _RIDGE, _RIDGE, _RIDGE]))
    weights = np.einsum("exi,ei->ex", axes[rows], np.einsum("eit,et->ei", inverses[:, :2][rows], terms))
    weights[ring.diagonal] = -np.add.reduceat(weights, ring.indptr[:-1])
    places = (3 * rows[:, None] + np.arange(3, dtype=np.int32)).ravel(), np.repeat(ring.indices, 3)
    return sparse.csr_array((weights.ravel(), places), (3 * ring.size, ring.size))
