"""Turning the faces that files really hold into a clean triangulation, without renumbering a vertex."""

from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from .._errors import InputError, listed
from ._refine import edge_keys
from ._sites import components, first_of_site
from ._vectors import dot, norm


class Repaired(NamedTuple):
    faces: Array
    parents: Array
    merged_into: Array
    notes: tuple[str, ...]


def ragged_faces(corners: Array, sizes: Array) -> Any:
    """Faces for ``Mesh``, from all their corners in a row and the number that each has."""
    if not len(sizes):
        return []
    if sizes.min() < 3:
        raise InputError(f"Face {sizes.argmin()} has fewer than three corners: the mesh is damaged or truncated.")
    return corners.reshape(len(sizes), -1) if np.ptp(sizes) == 0 else np.split(corners, np.cumsum(sizes)[:-1])


def polygon_groups(faces: Any, vertex_count: int) -> list[tuple[Array, Array]]:
    """The polygons' numbers and their corners, one array for each number of corners."""
    try:
        if isinstance(faces, np.ndarray) and faces.dtype != object:
            groups = [(np.arange(len(faces)), faces)]
        else:
            sizes = np.fromiter(map(len, faces), int)
            flat, starts = np.concatenate(list(faces)), np.cumsum(sizes) - sizes
            rows = [np.flatnonzero(sizes == size) for size in np.unique(sizes)]
            groups = [(row, flat[starts[row, None] + np.arange(sizes[row[0]])]) for row in rows]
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
    return [(numbers, corners.astype(np.int32)) for numbers, corners in groups]


def triangulate_polygons(vertices: Array, polygons: Array) -> Array:
    """Clip ears, from all polygons at once, so that concave ones come out right: (n, k) to (n, k − 2, 3)."""
    ears = []
    rows = np.arange(len(polygons))
    while (size := polygons.shape[1]) > 3:
        here = vertices[polygons] - vertices[polygons[:, :1]]
        before, after = np.roll(here, 1, axis=1), np.roll(here, -1, axis=1)
        normal = np.cross(here, after).sum(axis=1)[:, None]
        # Twice the signed area of each ear over its squared perimeter: negative at a reflex corner.
        sides = ((before, here), (here, after), (after, before))
        perimeter = sum(norm(end - start) for start, end in sides) + 1e-150
        quality = dot(np.cross(here - before, after - here), normal) / perimeter**2
        concave = np.flatnonzero((quality < 0).any(axis=1))
        for shift in range(2, size - 1 if len(concave) else 0):
            other = np.roll(here[concave], -shift, axis=1)
            turns = [dot(np.cross((b - a)[concave], other - a[concave]), normal[concave]) for a, b in sides]
            quality[concave] = np.where(np.min(turns, axis=0) >= 0, np.minimum(quality[concave], 0), quality[concave])
        tip = quality.argmax(axis=1)
        ears.append(polygons[rows[:, None], (tip[:, None] + [-1, 0, 1]) % size])
        polygons = polygons[np.arange(size) != tip[:, None]].reshape(-1, size - 1)
    return np.stack([*ears, polygons], axis=1)


def repair(vertices: Array, polygons: Any, merge: bool) -> Repaired:
    groups = polygon_groups(polygons, len(vertices))
    faces = np.concatenate([triangulate_polygons(vertices, corners).reshape(-1, 3) for _, corners in groups])
    parents = np.concatenate([np.repeat(numbers, corners.shape[1] - 2) for numbers, corners in groups])
    counts = {"polygons cut into triangles": sum(len(rows) for rows, corners in groups if corners.shape[1] > 3)}

    merged_into = first_of_site(vertices) if merge else np.arange(len(vertices))
    repeated = merged_into != np.arange(len(vertices))
    if repeated.any():
        faces = merged_into.astype(np.int32)[faces]
    counts["repeated vertices merged"] = int(repeated.sum())

    flat = is_flat(vertices, faces)
    counts["faces without area dropped"] = int(flat.sum())
    if flat.all():
        raise InputError("The mesh has no face with an area.")
    faces, parents = faces[~flat], parents[~flat]

    directed = np.sort((faces.astype(np.int64) << 32 | faces[:, [1, 2, 0]]).ravel())
    if (directed[1:] == directed[:-1]).any():  # never so on a clean, oriented manifold
        kept = np.sort(np.unique(np.sort(faces, axis=1), axis=0, return_index=True)[1])
        counts["duplicate faces dropped"] = len(faces) - len(kept)
        faces, parents = faces[kept], parents[kept]
        flipped, counts["non-manifold edges kept as junctions"] = _orient(faces)
        faces[flipped] = faces[flipped, ::-1]
        counts["faces turned to match their neighbours"] = int(flipped.sum())
    unused = np.bincount(faces.ravel(), minlength=len(vertices)) == 0
    counts["unused vertices ignored"] = int((unused & ~repeated).sum())
    return Repaired(faces, parents, merged_into, tuple(f"{n:,} {what}" for what, n in counts.items() if n))


def is_flat(vertices: Array, faces: Array) -> Array:
    origin = vertices.take(faces[:, 0], axis=0)
    first, second = (vertices.take(faces[:, corner], axis=0) - origin for corner in (1, 2))
    longest = np.sqrt(np.maximum(dot(first, first), dot(second, second)))
    return norm(np.cross(first, second)) <= longest * (1e-7 * longest + 1e-15 * np.abs(vertices).max())


def _orient(faces: Array) -> tuple[Array, int]:
    """Which faces to turn over, and the number of non-manifold edges."""
    count = len(faces)
    start, end = faces.ravel(), faces[:, [1, 2, 0]].ravel()
    keys = edge_keys(start, end)
    order = np.argsort(keys, kind="stable")
    _, first, sharing = np.unique(keys[order], return_index=True, return_counts=True)
    one, other = order[first[sharing == 2]], order[first[sharing == 2] + 1]
    clash = count * (start[one] == start[other])
    # Node f is face f as it is and node f + count the same turned over; agreeing nodes are joined.
    pairs = np.column_stack([one // 3, other // 3 + clash])
    label = components(2 * count, np.vstack([pairs, (pairs + count) % (2 * count)]))
    votes = np.bincount(label[:count], minlength=label.max() + 1)
    as_is, turned = label[:count], label[count:]
    flipped = (votes[turned] > votes[as_is]) | ((votes[turned] == votes[as_is]) & (turned < as_is))
    return flipped, int((sharing > 2).sum())
