"""Smaller meshes from a large one, by merging vertices."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from .._checks import Array
from ._mesh import Mesh
from ._refine import edge_ends, edge_keys
from ._vectors import dot, norm, unit


def edge_graph(mesh: Mesh) -> sparse.csr_array:
    """The symmetric matrix of edge lengths."""
    keys = np.sort(edge_keys(mesh.faces, mesh.faces[:, [1, 2, 0]]).ravel())
    first, second = (end.astype(np.int32) for end in edge_ends(keys[np.r_[True, keys[1:] != keys[:-1]]]))
    lengths = norm(mesh.vertices[first] - mesh.vertices[second])
    ends = np.r_[first, second], np.r_[second, first]
    return sparse.csr_array((np.tile(lengths, 2), ends), shape=(len(mesh.vertices),) * 2)


def submesh(vertices: Array, faces: Array) -> Mesh:
    used, renumbered = np.unique(faces, return_inverse=True)
    return Mesh._trusted(vertices[used], renumbered.reshape(-1, 3))


def coarsen(mesh: Mesh, shorter_than: float = np.inf) -> Mesh:
    """About a quarter of the vertices, wherever edges are that short. Merging follows edges, so no gap is bridged."""
    graph = edge_graph(mesh)
    count = len(mesh.vertices)
    row, column = np.repeat(np.arange(count), np.diff(graph.indptr)), graph.indices
    short = graph.data < shorter_than
    row, column = row[short], column[short]
    priority = np.random.default_rng(0).permutation(count)
    undecided, kept = mesh._in_use.copy(), np.zeros(count, bool)
    while undecided.any():  # Luby's rounds give a maximal set of vertices of which no two are joined
        winners = undecided.copy()
        winners[row[priority[column] > priority[row]]] = False
        kept |= winners
        undecided &= ~winners
        undecided[row[winners[column]]] = False
        live = undecided[row] & undecided[column]
        row, column = row[live], column[live]
    owner = dijkstra(graph, indices=np.flatnonzero(kept), min_only=True, return_predecessors=True)[2]
    faces = owner[mesh.faces]
    sources = np.flatnonzero((faces != faces[:, [1, 2, 0]]).all(axis=1))
    sources = sources[np.unique(np.sort(faces[sources], axis=1), axis=0, return_index=True)[1]]
    faces = faces[sources]
    corners = mesh.vertices[faces]
    sides = corners - corners[:, [1, 2, 0]]
    upright = np.abs(dot(np.cross(sides[:, 0], sides[:, 1]), unit(mesh._area_vectors[sources])))
    sound = upright > 1e-3 * dot(sides, sides).max(axis=1)
    return submesh(mesh.vertices, faces[sound]) if sound.any() else mesh
