"""Faces with any number of corners: checking them, and cutting them into triangles."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import TINY, Array
from ..support.checks import as_floats, as_points
from ..support.errors import InputError, listed
from ..support.vectors import dot, norm, unit

Faces: TypeAlias = ArrayLike | Sequence[Sequence[int]] | Sequence[Array]
"""Rows of vertex numbers, which may differ in length."""

_MOST_CLIPPED = 16  # corners; clipping ears costs their cube, and needs no import for the usual quads


class RawMesh(NamedTuple):
    """A mesh as a file or another library has it, before repair."""

    vertices: Array
    faces: Array | list[Array]
    vertex_fields: Mapping[str, Array] = {}


class PolygonGroup(NamedTuple):
    """The polygons that have one number of corners."""

    numbers: Array
    corners: Array


def as_vertices(given: ArrayLike) -> Array:
    """A checked (n, 3) copy; two columns are a flat mesh."""
    vertices = as_floats(given, "vertices")
    if vertices.ndim == 2 and vertices.shape[1] == 2:
        vertices = np.column_stack([vertices, np.zeros(len(vertices))])
    vertices = as_points(vertices, ("x", "y", "z"), "vertices").copy()
    if len(vertices) < 3:
        raise InputError(f"A mesh needs at least 3 vertices; got {len(vertices)}.")
    return vertices


def ragged_faces(corners: Array, sizes: Array) -> Array | list[Array]:
    """Faces from all their corners in a row and the number that each has."""
    if not len(sizes):
        return []
    if sizes.min() < 3:
        raise InputError(f"Face {sizes.argmin()} has fewer than three corners: the mesh is damaged or truncated.")
    return corners.reshape(len(sizes), -1) if np.ptp(sizes) == 0 else np.split(corners, np.cumsum(sizes)[:-1])


def polygon_groups(faces: Faces, vertex_count: int) -> list[PolygonGroup]:
    """The checked polygons, from the fewest corners up."""
    try:
        groups = _by_size(faces)
    except (TypeError, ValueError):
        raise InputError("faces must be a non-empty list of rows of vertex numbers.") from None
    for numbers, corners in groups:
        if corners.ndim != 2 or corners.shape[1] < 3 or not len(corners):
            raise InputError(f"faces must have shape (n, 3), or more columns for polygons; got {corners.shape}.")
        if corners.dtype.kind not in "iu" and (corners.dtype.kind != "f" or (corners != corners.round()).any()):
            raise InputError("faces must hold whole vertex numbers.")
        if corners.min() < 0 or corners.max() >= vertex_count:
            wrong = numbers[((corners < 0) | (corners >= vertex_count)).any(axis=1)]
            raise InputError(
                f"Faces {listed(wrong)} name vertices out of range: there are {vertex_count}, counted from 0."
            )
    return [PolygonGroup(numbers, corners.astype(np.int32)) for numbers, corners in groups]


def _by_size(faces: Faces) -> list[PolygonGroup]:
    if isinstance(faces, np.ndarray) and faces.dtype != object:
        return [PolygonGroup(np.arange(len(faces)), faces)]
    polygons = list(cast(Iterable[Array], faces))
    sizes = np.fromiter(map(len, polygons), int)
    flat = np.concatenate(polygons)
    starts = np.cumsum(sizes) - sizes
    groups = []
    for size in np.unique(sizes):
        numbers = np.flatnonzero(sizes == size)
        groups.append(PolygonGroup(numbers, flat[starts[numbers, None] + np.arange(size)]))
    return groups


def triangulate_polygons(vertices: Array, polygons: Array) -> Array:
    """From (n, k) corners to (n, k − 2, 3), so that concave polygons come out right."""
    size = polygons.shape[1]
    if size <= _MOST_CLIPPED:
        return _clip_ears(vertices, polygons)
    corners, is_done = _constrained_delaunay(vertices[polygons])
    triangles = np.empty((len(polygons), size - 2, 3), polygons.dtype)
    triangles[is_done] = np.take_along_axis(polygons[is_done, None], corners, axis=2)
    if not is_done.all():
        triangles[~is_done] = _clip_ears(vertices, polygons[~is_done])
    return triangles


def _constrained_delaunay(outlines: Array) -> tuple[Array, Array]:
    """The triangles' corners within each polygon that does not cross itself, and which polygons those are."""
    import shapely

    count, size, _ = outlines.shape
    centred = outlines - outlines.mean(axis=1, keepdims=True)
    normals = unit(np.cross(centred, np.roll(centred, -1, axis=1)).sum(axis=1))
    first_axis = unit(np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)]))
    flat = centred @ np.stack([first_axis, np.cross(normals, first_axis)], axis=2)
    numbers = np.broadcast_to(np.arange(size), (count, size))
    shapes = shapely.polygons(np.dstack([flat, numbers]))  # each corner's number travels as its height
    pieces = shapely.constrained_delaunay_triangles(np.where(shapely.is_valid(shapes), shapes, None))
    is_done = shapely.get_num_geometries(pieces) == size - 2
    rings = shapely.get_coordinates(pieces[is_done], include_z=True)[:, 2].reshape(-1, size - 2, 4)
    return np.sort(rings[:, :, :3].astype(int), axis=2), is_done  # in rising order they turn as the polygon does


def _clip_ears(vertices: Array, polygons: Array) -> Array:
    """From all polygons at once."""
    ears = []
    rows = np.arange(len(polygons))
    while (size := polygons.shape[1]) > 3:
        here = vertices[polygons] - vertices[polygons[:, :1]]
        before = np.roll(here, 1, axis=1)
        after = np.roll(here, -1, axis=1)
        normal = np.cross(here, after).sum(axis=1)[:, None]
        # Twice the signed area of each ear over its squared perimeter: negative at a reflex corner.
        sides = ((before, here), (here, after), (after, before))
        perimeter = sum(norm(end - start) for start, end in sides) + np.sqrt(TINY)
        quality = dot(np.cross(here - before, after - here), normal) / perimeter**2
        concave = np.flatnonzero((quality < 0).any(axis=1))
        for shift in range(2, size - 1) if len(concave) else ():  # an ear must hold no other corner
            other = np.roll(here[concave], -shift, axis=1)
            turns = [dot(np.cross((b - a)[concave], other - a[concave]), normal[concave]) for a, b in sides]
            quality[concave] = np.where(np.min(turns, axis=0) >= 0, np.minimum(quality[concave], 0), quality[concave])
        tip = quality.argmax(axis=1)
        ears.append(polygons[rows[:, None], (tip[:, None] + [-1, 0, 1]) % size])
        polygons = polygons[np.arange(size) != tip[:, None]].reshape(-1, size - 1)
    return np.stack([*ears, polygons], axis=1)
