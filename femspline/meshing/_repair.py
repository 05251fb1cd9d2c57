"""Turning the faces that files really hold into a clean triangulation, without renumbering a vertex."""

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from ..support.vectors import dot, norm
from ._connectivity import NEXT_CORNER, connected_parts, edge_keys
from ._polygons import Faces, polygon_groups, triangulate_polygons
from ._sites import first_of_site
from ._triangles import Triangles

_FLAT = 1e-7  # a face's height over its length, below which it has no area
_LAST_DIGIT = 1e-15  # of the largest coordinate


def repair(vertices: Array, polygons: Faces, *, merge: bool) -> Triangles:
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
    faces = faces[~flat]
    parents = parents[~flat]

    directed = np.sort((faces.astype(np.int64) << 32 | faces[:, NEXT_CORNER]).ravel())
    if (directed[1:] == directed[:-1]).any():  # never so on a clean, oriented manifold
        _, distinct = np.unique(np.sort(faces, axis=1), axis=0, return_index=True)
        kept = np.sort(distinct)
        counts["duplicate faces dropped"] = len(faces) - len(kept)
        faces = faces[kept]
        parents = parents[kept]
        flipped, junctions = _orient(faces)
        faces[flipped] = faces[flipped, ::-1]
        counts["non-manifold edges kept as junctions"] = junctions
        counts["faces turned to match their neighbours"] = int(flipped.sum())
    unused = np.bincount(faces.ravel(), minlength=len(vertices)) == 0
    counts["unused vertices ignored"] = int((unused & ~repeated).sum())
    repairs = tuple(f"{count:,} {what}" for what, count in counts.items() if count)
    return Triangles(vertices, faces, parents, merged_into, repairs, sum(len(numbers) for numbers, _ in groups))


def is_flat(vertices: Array, faces: Array) -> Array:
    origin = vertices.take(faces[:, 0], axis=0)
    first = vertices.take(faces[:, 1], axis=0) - origin
    second = vertices.take(faces[:, 2], axis=0) - origin
    longest = np.sqrt(np.maximum(dot(first, first), dot(second, second)))
    return norm(np.cross(first, second)) <= longest * (_FLAT * longest + _LAST_DIGIT * np.abs(vertices).max())


def _orient(faces: Array) -> tuple[Array, int]:
    """Which faces to turn over, and the number of non-manifold edges."""
    count = len(faces)
    start = faces.ravel()
    keys = edge_keys(start, faces[:, NEXT_CORNER].ravel())
    order = np.argsort(keys, kind="stable")
    _, first, sharing = np.unique(keys[order], return_index=True, return_counts=True)
    one = order[first[sharing == 2]]
    other = order[first[sharing == 2] + 1]
    # Node f is face f as it is and node f + count the same turned over; agreeing nodes are joined.
    clash = np.where(start[one] == start[other], count, 0)
    pairs = np.column_stack([one // 3, other // 3 + clash])
    label = connected_parts(2 * count, np.vstack([pairs, (pairs + count) % (2 * count)]))
    as_is = label[:count]
    turned = label[count:]
    votes = np.bincount(as_is, minlength=label.max() + 1)
    flipped = (votes[turned] > votes[as_is]) | ((votes[turned] == votes[as_is]) & (turned < as_is))
    return flipped, int((sharing > 2).sum())
