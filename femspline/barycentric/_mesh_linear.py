"""Linear interpolation on the data's geodesic Delaunay triangles, held at the vertices of a finer mesh.

The Delaunay triangle around a point is, of all weights that reproduce the point, the one with the least weighted sum of
squared distances (Rajan). Each vertex solves that linear program in its own normal coordinates. No triangulation of the
whole surface is needed, which few data on a curved one do not have.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..estimator import report_distance
from ..fem import stiffness
from ..meshing import Unfolding
from ..support.arrays import TINY, Array, in_chunks
from ..support.errors import listed, warn
from ..surfaces import Mesh, Surface

_CANDIDATES = 32  # the nearest data, among which a vertex seeks its triangle
_SPARE_PAIRS = 700_000  # of a vertex and a candidate: a small mesh affords more, for triangles that reach across it
_VERTICES_PER_DATUM = 8  # from which a default mesh is fine enough
_LEAST_VERTICES = 6000
_CHUNK = 16_384  # vertices
_MOST_PIVOTS = 60  # a dozen are usual; any triangle on the way holds the vertex too
_FAR_CORNERS = 1e3 * np.array([[1.0, 0.1], [-0.6, 0.8], [-0.4, -0.9]])  # of the first triangle, in candidates' radii
_TIE_BREAK = 1e-6  # of the squared radius at a datum, so that all vertices cut a grid's cell along the same diagonal
_NO_WEIGHT = 1e-11
_DATA_WEIGHT = 1e6  # against the stiffness, which is about one
_RIDGE = 1e-12  # for data that the mesh cannot tell apart
_PASSES_THROUGH = 1e-6  # of the values' range


class MeshLinear:
    def __init__(self, surface: Surface, points: Array, values: Array) -> None:
        self._surface = surface
        is_few = _VERTICES_PER_DATUM * len(points) < _LEAST_VERTICES
        self._mesh = surface.triangulate(points, exact=True)
        if is_few and len(self._mesh.vertices) < _LEAST_VERTICES:
            self._mesh = surface.triangulate(points, _LEAST_VERTICES, exact=True)
        triangles = self._mesh.triangles
        location = surface.locate(self._mesh, points)
        design = location.matrix(len(triangles.vertices))
        columns = values.reshape(len(values), -1)
        self._range = columns.min(axis=0), columns.max(axis=0)
        centred = columns - self._range[0]

        candidates = min(len(points), max(_CANDIDATES, _SPARE_PAIRS // len(triangles.vertices)))
        unfolding = Unfolding(triangles, location.interpolate(triangles.vertices), candidates)
        field = _on_delaunay_triangles(unfolding, centred)
        has_data = np.isin(triangles.parts, triangles.parts[location.corners[:, 0]])
        self._is_filled = np.isnan(field[:, 0]) & has_data
        field = _filled(self._mesh, np.nan_to_num(field), self._is_filled, design, centred)
        # The data lie within faces, where the mesh rounds the triangles' corners off.
        overlap = splu((design @ design.T + _RIDGE * sparse.eye_array(len(points))).tocsc())
        field += design.T @ overlap.solve(centred - design @ field)
        if (missed := (np.abs(centred - design @ field) > _PASSES_THROUGH * centred.max(axis=0)).any(axis=1)).any():
            warn(
                f"The mesh is too coarse to pass through {missed.sum():,} close sites, and smooths them: those at "
                f"{listed(points[missed].tolist())}."
            )
        field[~has_data] = np.nan
        self._field = (field + self._range[0]).reshape(len(field), *values.shape[1:])

    def at(self, points: Array) -> tuple[Array, Array]:
        """The values, and which points no triangle of data holds."""
        location = self._surface.locate(self._mesh, points)
        if isinstance(self._surface, Mesh):
            report_distance(location.distance, self._surface, "points")
        is_outside = np.asarray(self._is_filled[location.corners].all(axis=1))
        return np.clip(location.interpolate(self._field), *self._range), is_outside


def _on_delaunay_triangles(unfolding: Unfolding, values: Array) -> Array:
    """At each vertex; NaN if its candidates do not surround it."""
    is_known = unfolding.source >= 0
    radii = np.where(is_known, unfolding.length, 0).max(axis=1, keepdims=True) + TINY
    reach = np.full(len(values), np.inf)
    np.minimum.at(reach, unfolding.source[is_known], np.broadcast_to(radii, is_known.shape)[is_known])
    tie_break = _TIE_BREAK * np.random.default_rng(0).random(len(values)) * reach**2

    def interpolate(rows: slice) -> Array:
        data = unfolding.source[rows]
        radius = radii[rows]
        costs = (unfolding.length[rows] ** 2 + tie_break[data]) / np.maximum(radius**2, TINY)
        slots, weights = _cheapest_triangles(unfolding.offsets_at_vertices(rows) / radius[..., None], costs)
        is_far = slots >= data.shape[1]
        is_held = np.where(is_far, weights, 0).max(axis=1) < _NO_WEIGHT
        corners = np.take_along_axis(data, np.where(is_far, 0, slots), axis=1)
        return np.where(is_held[:, None], np.einsum("vc,vck->vk", weights, values[corners]), np.nan)

    with np.errstate(over="ignore"):  # an unused vertex has no radius
        return in_chunks(interpolate, len(unfolding.source), _CHUNK)


def _cheapest_triangles(offsets: Array, costs: Array) -> tuple[Array, Array]:
    """The simplex method, for many origins at once. Slots beyond the offsets' are the far corners."""
    count, size = costs.shape
    places = np.concatenate([offsets, np.broadcast_to(_FAR_CORNERS, (count, 3, 2))], axis=1)
    places = np.concatenate([places, np.ones((count, size + 3, 1))], axis=2)
    costs = np.hstack([costs, np.broadcast_to((_FAR_CORNERS**2).sum(axis=1), (count, 3))])
    slots = np.tile(size + np.arange(3), (count, 1))
    weights = np.empty((count, 3))
    rows = np.arange(count)
    for _ in range(_MOST_PIVOTS):
        to_weights = np.linalg.inv(places[rows[:, None], slots[rows]])
        weights[rows] = to_weights[:, 2]
        plane = np.einsum("vxc,vc->vx", to_weights, costs[rows[:, None], slots[rows]])
        gains = np.einsum("vnx,vx->vn", places[rows], plane) - costs[rows]
        np.put_along_axis(gains, slots[rows], 0.0, axis=1)
        is_better = gains.max(axis=1) > _NO_WEIGHT
        entering = gains.argmax(axis=1)[is_better]
        rows = rows[is_better]
        if not len(rows):
            break
        shares = np.einsum("vx,vxc->vc", places[rows, entering], to_weights[is_better])
        room = np.where(shares > _NO_WEIGHT, weights[rows].clip(min=0) / np.maximum(shares, _NO_WEIGHT), np.inf)
        slots[rows, room.argmin(axis=1)] = entering
    weights[rows] = np.linalg.inv(places[rows[:, None], slots[rows]])[:, 2]
    return slots, weights


def _filled(mesh: Mesh, field: Array, is_open: Array, design: sparse.csr_array, values: Array) -> Array:
    """The harmonic field on the open vertices, held by the others and by the data."""
    if not is_open.any():
        return field
    matrix = (stiffness(mesh) + _DATA_WEIGHT * (design.T @ design))[is_open]
    loads = _DATA_WEIGHT * (design.T @ values)[is_open] - matrix @ field
    field[is_open] = splu(matrix[:, is_open].tocsc()).solve(loads)
    return field
