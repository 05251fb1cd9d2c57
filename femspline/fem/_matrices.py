"""Lumped mass and stiffness, assembled straight into a fixed pattern."""

import math

import numpy as np
from scipy import sparse

from ..meshing import Triangles
from ..support.arrays import Array
from ..support.checks import as_finite
from ..support.compiled import helper, kernel
from ..support.errors import InputError
from ..surfaces import MeshLike, as_mesh
from ._metrics import check_positive_definite
from ._patterns import Pattern, one_ring

_NO_TENSORS = np.empty((0, 2, 2))


def mass(mesh: MeshLike, metric: Array | None = None) -> sparse.csr_array:
    """Assemble the lumped mass matrix, with M_ii = Σ √det G_T / 6 over the faces at vertex i.

    Parameters
    ----------
    mesh : Mesh, trimesh.Trimesh or pyvista.PolyData
        With m vertices and f faces.
    metric : (f, 2, 2) array, optional
        G_T for each face. Default: the mesh's own.

    Returns
    -------
    (m, m) scipy.sparse.csr_array
        Diagonal: each vertex's share of the area.

    Examples
    --------
    >>> from femspline import Mesh
    >>> mass(Mesh([[0, 0], [3, 0], [0, 2]], [[0, 1, 2]])).diagonal()
    array([1., 1., 1.])
    """
    lumped, _ = _checked(mesh, metric)
    return sparse.diags_array(lumped, format="csr")


def stiffness(mesh: MeshLike, metric: Array | None = None) -> sparse.csr_array:
    """Assemble the stiffness matrix, F_ij = Σ ½ ω_iᵀ G_T⁻¹ ω_j √det G_T, with ω the reference triangle's gradients.

    Parameters
    ----------
    mesh : Mesh, trimesh.Trimesh or pyvista.PolyData
        With m vertices and f faces.
    metric : (f, 2, 2) array, optional
        G_T for each face. Default: the mesh's own.

    Returns
    -------
    (m, m) scipy.sparse.csr_array
        Symmetric, with rows that sum to zero. Every edge is stored, zero or not.
    """
    _, matrix = _checked(mesh, metric)
    return matrix


def _checked(candidate: MeshLike, metric: Array | None) -> tuple[Array, sparse.csr_array]:
    mesh = as_mesh(candidate).triangles
    if metric is not None:
        metric = as_finite(metric, "metric")
        if metric.shape != (len(mesh.faces), 2, 2):
            raise InputError(f"metric must have shape ({len(mesh.faces)}, 2, 2); got {metric.shape}.")
        check_positive_definite(metric, "metric")
    ring = one_ring(mesh)
    lumped, values = assemble(mesh, ring, metric)
    return lumped, ring.matrix(values)


def assemble(mesh: Triangles, ring: Pattern, metric: Array | None) -> tuple[Array, Array]:
    """The diagonal of M, and the values of F on the one-ring."""
    lumped = np.zeros(ring.size)
    values = np.zeros(len(ring.indices))
    tensors = _NO_TENSORS if metric is None else np.array(metric, order="C")
    _assemble(mesh.vertices, mesh.faces, tensors, _NO_TENSORS, ring.indptr, ring.indices, lumped, values)
    return lumped, values


def stiffness_change(mesh: Triangles, ring: Pattern, metric: Array, change: Array) -> Array:
    """The derivative of F's values along a change of the metric that keeps its determinant. F is then linear in it."""
    values = np.zeros(len(ring.indices))
    tensors = np.array(metric, order="C"), np.array(change, order="C")
    _assemble(mesh.vertices, mesh.faces, *tensors, ring.indptr, ring.indices, np.zeros(ring.size), values)
    return values


@helper
def _add_row(
    indptr: Array, indices: Array, values: Array, a: int, b: int, c: int, aa: float, ab: float, ac: float
) -> None:
    for slot in range(indptr[a], indptr[a + 1]):  # multiplying by the comparisons spares three branches
        column = indices[slot]
        values[slot] += aa * (column == a) + ab * (column == b) + ac * (column == c)


@kernel
def _assemble(
    vertices: Array,
    faces: Array,
    metric: Array,
    change: Array,
    indptr: Array,
    indices: Array,
    lumped: Array,
    values: Array,
) -> None:
    for face in range(len(faces)):
        a = faces[face, 0]
        b = faces[face, 1]
        c = faces[face, 2]
        if len(metric):
            g00 = metric[face, 0, 0]
            g01 = metric[face, 0, 1]
            g11 = metric[face, 1, 1]
            root = math.sqrt(max(g00 * g11 - g01 * g01, 1e-16 * g00 * g11))  # a sliver's may round to zero
        else:
            ux = vertices[a, 0] - vertices[c, 0]
            uy = vertices[a, 1] - vertices[c, 1]
            uz = vertices[a, 2] - vertices[c, 2]
            vx = vertices[b, 0] - vertices[c, 0]
            vy = vertices[b, 1] - vertices[c, 1]
            vz = vertices[b, 2] - vertices[c, 2]
            g00 = ux * ux + uy * uy + uz * uz
            g01 = ux * vx + uy * vy + uz * vz
            g11 = vx * vx + vy * vy + vz * vz
            root = math.sqrt((uy * vz - uz * vy) ** 2 + (uz * vx - ux * vz) ** 2 + (ux * vy - uy * vx) ** 2)
        if len(change):
            g00 = change[face, 0, 0]
            g01 = change[face, 0, 1]
            g11 = change[face, 1, 1]
        ab = -g01 / (2 * root)
        ac = (g01 - g11) / (2 * root)
        bc = (g01 - g00) / (2 * root)
        _add_row(indptr, indices, values, a, b, c, -ab - ac, ab, ac)
        _add_row(indptr, indices, values, b, c, a, -ab - bc, bc, ab)
        _add_row(indptr, indices, values, c, a, b, -ac - bc, ac, bc)
        lumped[a] += root / 6
        lumped[b] += root / 6
        lumped[c] += root / 6
