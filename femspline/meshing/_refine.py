"""Refining a mesh by splitting its long edges."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..support.arrays import Array
from ..support.vectors import norm
from ._connectivity import NEXT_CORNER, edge_ends, edge_keys
from ._triangles import Triangles

Field: TypeAlias = Callable[[Array], Array]
"""A function of (n, 3) positions."""

_CLEARLY_SHORTER = (
    0.999  # settles the ties of symmetric faces, which rounding, and so the units, would settle otherwise
)

# A face's children, by its corners 0, 1, 2 and the middles 3, 4, 5 of the edges that start at them.
_HALVES = [[0, 3, 2], [3, 1, 2]]
_THIRDS_FROM_FIRST_CORNER = [[5, 4, 2], [0, 1, 4], [0, 4, 5]]
_THIRDS_FROM_SECOND_CORNER = [[5, 4, 2], [0, 1, 5], [1, 4, 5]]
_QUARTERS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]


def refine(mesh: Triangles, size_at: Field, project: Field, budget: int) -> Triangles:
    """Split edges longer than the mean size at their ends, until none is or there are ``budget`` vertices.

    The decision depends on the edge alone, so both its faces agree and no vertex is left hanging.
    Old vertices keep their numbers, and ``project`` puts new ones on the surface.
    """
    vertices = mesh.vertices
    faces = mesh.faces
    parents = mesh.parents
    size = size_at(vertices)
    finished_faces = []
    finished_parents = []
    while len(faces) and len(vertices) < budget:
        following = faces[:, NEXT_CORNER]
        corners = vertices.take(faces, axis=0)
        excess = 2 * norm(corners - corners[:, NEXT_CORNER]) / (size[faces] + size[following])
        marked = excess > 1
        edges, slot = np.unique(edge_keys(faces[marked], following[marked]), return_inverse=True)
        room = budget - len(vertices)
        if len(edges) > room:
            urgency = np.empty(len(edges))
            urgency[slot] = excess[marked]
            kept = np.zeros(len(edges), bool)
            kept[np.argpartition(-urgency, room)[:room]] = True
            marked[marked] = kept[slot]
            edges = edges[kept]
            slot = (np.cumsum(kept) - 1)[slot[kept[slot]]]
        middle = np.zeros_like(faces)
        middle[marked] = len(vertices) + slot
        first, second = edge_ends(edges)
        added = project((vertices[first] + vertices[second]) / 2)
        vertices = np.concatenate([vertices, added])
        size = np.concatenate([size, size_at(added)])
        whole = ~(marked[:, 0] | marked[:, 1] | marked[:, 2])
        finished_faces.append(faces[whole])
        finished_parents.append(parents[whole])
        faces, parents = _split(vertices, faces[~whole], middle[~whole], marked[~whole], parents[~whole])
    return Triangles(vertices, np.concatenate([*finished_faces, faces]), np.concatenate([*finished_parents, parents]))


def _split(vertices: Array, faces: Array, middle: Array, marked: Array, parents: Array) -> tuple[Array, Array]:
    count = marked.sum(axis=1)
    # Turn each face so that its odd edge comes first: the only marked one, or the only unmarked one.
    turn = (np.argmax(marked == (count == 1)[:, None], axis=1)[:, None] + np.arange(3)) % 3
    nodes = np.hstack([np.take_along_axis(faces, turn, 1), np.take_along_axis(middle, turn, 1)])
    a, b, _, _, bc, ca = nodes.T
    short = norm(vertices[a] - vertices[bc]) < _CLEARLY_SHORTER * norm(vertices[b] - vertices[ca])
    cases = (
        (count == 1, _HALVES),
        ((count == 2) & short, _THIRDS_FROM_FIRST_CORNER),
        ((count == 2) & ~short, _THIRDS_FROM_SECOND_CORNER),
        (count == 3, _QUARTERS),
    )
    return (
        np.concatenate([nodes[rows][:, children].reshape(-1, 3) for rows, children in cases]),
        np.concatenate([np.repeat(parents[rows], len(children)) for rows, children in cases]),
    )
