"""Positions whose straight distances stand for those along a mesh, across neither its folds nor its cuts."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..meshing import Location, Triangles, edge_graph, farthest_first
from ..support.arrays import Array
from ..support.vectors import norm

_LANDMARKS = 40  # of each connected part
_AXES = 5  # a closed surface with arms needs more than three
_FLAT = 1e-6  # of the largest eigenvalue: a smaller one is no axis
_APART = 100  # extents of the mesh, between its connected parts


def unrolled(mesh: Triangles, location: Location) -> Array:
    """Landmark multidimensional scaling (de Silva and Tenenbaum) of the shortest paths along the edges."""
    graph = edge_graph(mesh)
    placed = np.zeros((len(mesh.vertices), _AXES + 1))
    used = np.unique(location.corners)
    for part in np.unique(mesh.parts[used]):
        own = used[mesh.parts[used] == part]
        landmarks = farthest_first(mesh.vertices[own], _LANDMARKS)
        squares = dijkstra(graph, directed=False, indices=own[landmarks])[:, own] ** 2
        squares -= squares[:, landmarks].mean(axis=1, keepdims=True)
        spectrum, axes = np.linalg.eigh((squares[:, landmarks].mean(axis=0) - squares[:, landmarks]) / 2)
        kept = np.flatnonzero(spectrum > _FLAT * spectrum[-1])[-_AXES:]
        placed[own, : len(kept)] = squares.T @ (axes[:, kept] / np.sqrt(spectrum[kept])) / 2
    # Paths along edges zigzag, so the scale is taken from the edges at the data.
    edges = location.corners, np.roll(location.corners, 1, axis=1)
    true, found = (norm(positions[edges[0]] - positions[edges[1]]) for positions in (mesh.vertices, placed))
    placed /= np.mean(found / true)
    placed[:, -1] = _APART * mesh.extent * mesh.parts
    return location.interpolate(placed)
