"""Grading a mesh to the data by splitting long edges."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from .._checks import Array
from ._sites import EXACT_SITE, group_sites, site_size
from ._vectors import norm

VERTEX_BUDGET = 400_000
_NEIGHBOUR = 4
_EDGE_OVER_GAP = 0.45


class Triangles(NamedTuple):
    vertices: Array
    faces: Array
    parents: Array
    """The face of the unrefined mesh that each face came from."""


Field = Callable[[Array], Array]


def edge_keys(first: Array, second: Array) -> Array:
    """One integer for each undirected edge."""
    return np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second)


def edge_ends(keys: Array) -> tuple[Array, Array]:
    return keys >> 32, keys & 0xFFFFFFFF


def refine(mesh: Triangles, size_at: Field, project: Field, budget: int) -> Triangles:
    """Split edges longer than the mean size at their ends, until none is or the budget is spent.

    The decision depends on the edge alone, so both its faces agree and no vertex is left hanging.
    Old vertices keep their numbers.
    """
    vertices, faces, parents = mesh
    size = size_at(vertices)
    finished = []
    while len(faces) and len(vertices) < budget:
        following = faces[:, [1, 2, 0]]
        corners = vertices.take(faces, axis=0)
        excess = 2 * norm(corners - corners[:, [1, 2, 0]]) / (size[faces] + size[following])
        marked = excess > 1
        edges, slot = np.unique(edge_keys(faces[marked], following[marked]), return_inverse=True)
        if len(edges) > (room := budget - len(vertices)):
            urgency = np.empty(len(edges))
            urgency[slot] = excess[marked]
            kept = np.zeros(len(edges), bool)
            kept[np.argpartition(-urgency, room)[:room]] = True
            marked[marked] = kept[slot]
            edges, slot = edges[kept], (np.cumsum(kept) - 1)[slot[kept[slot]]]
        middle = np.zeros_like(faces)
        middle[marked] = len(vertices) + slot
        first, second = edge_ends(edges)
        added = project((vertices[first] + vertices[second]) / 2)
        vertices, size = np.concatenate([vertices, added]), np.concatenate([size, size_at(added)])
        whole = ~(marked[:, 0] | marked[:, 1] | marked[:, 2])
        finished.append((faces[whole], parents[whole]))
        faces, parents = _split(vertices, faces[~whole], middle[~whole], marked[~whole], parents[~whole])
    finished.append((faces, parents))
    return Triangles(vertices, *(np.concatenate(part) for part in zip(*finished, strict=True)))


def _split(vertices: Array, faces: Array, middle: Array, marked: Array, parents: Array) -> tuple[Array, Array]:
    count = marked.sum(axis=1)
    # Turn each face so that its odd edge comes first: the only marked one, or the only unmarked one.
    turn = (np.argmax(marked == (count == 1)[:, None], axis=1)[:, None] + np.arange(3)) % 3
    nodes = np.hstack([np.take_along_axis(faces, turn, 1), np.take_along_axis(middle, turn, 1)])
    a, b, _, _, bc, ca = nodes.T
    # The margin settles the ties of symmetric faces, which rounding, and so the units, would otherwise settle.
    short = norm(vertices[a] - vertices[bc]) < 0.999 * norm(vertices[b] - vertices[ca])
    cases = (
        (count == 1, [[0, 3, 2], [3, 1, 2]]),
        ((count == 2) & short, [[5, 4, 2], [0, 1, 4], [0, 4, 5]]),
        ((count == 2) & ~short, [[5, 4, 2], [0, 1, 5], [1, 4, 5]]),
        (count == 3, [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]),
    )
    return (
        np.concatenate([nodes[rows][:, children].reshape(-1, 3) for rows, children in cases]),
        np.concatenate([np.repeat(parents[rows], len(children)) for rows, children in cases]),
    )


class Grading:
    """The edge length that the data ask for at any position."""

    def __init__(self, positions: Array, domain_size: float, exact: bool) -> None:
        detail = site_size(positions, EXACT_SITE) / 4 if exact else site_size(positions)
        self.finest = max(detail, 1e-10 * domain_size)
        sites = positions[group_sites(positions, self.finest)[0]]
        self._tree = cKDTree(sites, balanced_tree=False)
        self._ranks = [min(rank, len(sites)) for rank in (2, _NEIGHBOUR)]
        self._exact = exact and len(sites) > 1
        if len(sites) == 1:
            self.finest = 1e-2 * domain_size
        self.site_count = len(sites)

    def size(self, positions: Array, scale: float) -> Array:
        gaps = self._tree.query(positions, self._ranks, workers=-1 if len(positions) > 5000 else 1)[0]
        size = scale * _EDGE_OVER_GAP * gaps[:, 1]
        if self._exact:  # each datum needs vertices of its own
            size = np.minimum(size, _EDGE_OVER_GAP * gaps[:, 0])
        return np.maximum(size, self.finest * min(scale, 1.0))


def graded(mesh: Triangles, grading: Grading, project: Field, least: int, most: int) -> Triangles:
    """Refine to suit the data, scaling the edge lengths if the count would leave [least, most]."""

    def attempt(scale: float) -> Triangles:
        return refine(mesh, lambda positions: grading.size(positions, scale), project, most)

    # Evenly spread data take about this many vertices each; clusters are held back by the budget alone.
    scale = max(1.0, np.sqrt(11 * grading.site_count / most))
    result = attempt(scale)
    for _ in range(8):
        if len(result.vertices) >= 0.9 * least:
            break
        scale *= max(0.25, 0.97 * np.sqrt(len(result.vertices) / least))
        result = attempt(scale)
    return result
