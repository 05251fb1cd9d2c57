"""Smaller meshes from a large one, by merging vertices."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ..support.arrays import Array
from ..support.vectors import dot, norm, unit
from ._connectivity import NEXT_CORNER, edge_ends, edge_keys
from ._triangles import Triangles, submesh

_SLIVER = 1e-3  # twice a merged face's area, seen along the old normal, over its longest side squared


def edge_graph(mesh: Triangles) -> sparse.csr_array:
    """The symmetric matrix of edge lengths."""
    keys = np.sort(edge_keys(mesh.faces, mesh.faces[:, NEXT_CORNER]).ravel())
    first, second = (end.astype(np.int32) for end in edge_ends(keys[np.r_[True, keys[1:] != keys[:-1]]]))
    lengths = norm(mesh.vertices[first] - mesh.vertices[second])
    ends = (np.r_[first, second], np.r_[second, first])
    return sparse.csr_array((np.tile(lengths, 2), ends), shape=(len(mesh.vertices),) * 2)


def mean_edges(graph: sparse.csr_array) -> Array:
    """Return the mean length of the edges at each vertex of an `edge_graph`."""
    return graph.sum(axis=1) / np.maximum(np.diff(graph.indptr), 1)


def coarsen(mesh: Triangles, shorter_than: float = np.inf) -> Triangles:
    """About a quarter of the vertices, wherever edges are that short. Merging follows edges, so no gap is bridged.

    A mesh that would keep no sound face comes back as it is.
    """
    graph = edge_graph(mesh)
    kept = _independent_vertices(graph, mesh.in_use, shorter_than)
    _, _, owner = dijkstra(graph, indices=np.flatnonzero(kept), min_only=True, return_predecessors=True)
    faces = owner[mesh.faces]
    sources = np.flatnonzero((faces != faces[:, NEXT_CORNER]).all(axis=1))
    _, distinct = np.unique(np.sort(faces[sources], axis=1), axis=0, return_index=True)
    sources = sources[distinct]
    faces = faces[sources]
    corners = mesh.vertices[faces]
    sides = corners - corners[:, NEXT_CORNER]
    upright = np.abs(dot(np.cross(sides[:, 0], sides[:, 1]), unit(mesh.area_vectors[sources])))
    sound = upright > _SLIVER * dot(sides, sides).max(axis=1)
    return submesh(mesh.vertices, faces[sound]) if sound.any() else mesh


def _independent_vertices(graph: sparse.csr_array, in_use: Array, shorter_than: float) -> Array:
    """A maximal set of vertices of which no two are joined by a short edge, by Luby's rounds."""
    count = len(in_use)
    short = graph.data < shorter_than
    row = np.repeat(np.arange(count), np.diff(graph.indptr))[short]
    column = graph.indices[short]
    priority = np.random.default_rng(0).permutation(count)
    undecided = in_use.copy()
    kept = np.zeros(count, bool)
    while undecided.any():
        winners = undecided.copy()
        winners[row[priority[column] > priority[row]]] = False
        kept |= winners
        undecided &= ~winners
        undecided[row[winners[column]]] = False
        live = undecided[row] & undecided[column]
        row = row[live]
        column = column[live]
    return kept
