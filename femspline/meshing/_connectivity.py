"""Edges and connected parts, from vertex numbers alone."""

import numpy as np

from ..support.arrays import Array
from ..support.compiled import kernel

NEXT_CORNER = [1, 2, 0]
PREVIOUS_CORNER = [2, 0, 1]


def edge_keys(first: Array, second: Array) -> Array:
    """One integer for each undirected edge."""
    return np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second)


def edge_ends(keys: Array) -> tuple[Array, Array]:
    return keys >> 32, keys & 0xFFFFFFFF


def opposite_vertices(faces: Array) -> Array:
    """For each corner of each face, the vertex beyond the opposite edge; −1 on the boundary."""
    keys = edge_keys(faces[:, NEXT_CORNER], faces[:, PREVIOUS_CORNER]).ravel()
    order = np.argsort(keys)
    shared = np.flatnonzero(np.diff(keys[order]) == 0)
    one = order[shared]
    other = order[shared + 1]
    beyond = np.full(len(keys), -1)
    beyond[one] = faces.ravel()[other]
    beyond[other] = faces.ravel()[one]
    return beyond.reshape(-1, 3)


def connected_parts(count: int, groups: Array) -> Array:
    """The connected part of each of ``count`` nodes, where each row of ``groups`` joins its nodes."""
    labels = np.arange(count, dtype=np.int32)
    _label(np.array(groups, np.int32, order="C"), labels)
    return labels


@kernel
def _label(groups: Array, leader: Array) -> None:
    """Union-find, in which a node's leader always has a lower number; then leaders become labels from 0."""
    for group in range(len(groups)):
        lowest = np.int64(-1)
        for member in range(groups.shape[1]):
            root = np.int64(groups[group, member])
            while leader[root] != root:
                leader[root] = leader[leader[root]]
                root = np.int64(leader[root])
            if 0 <= lowest < root:
                leader[root] = lowest
            else:
                if lowest >= 0:
                    leader[lowest] = root
                lowest = root
    found = 0
    for node in range(len(leader)):
        if leader[node] == node:
            leader[node] = found
            found = found + 1
        else:
            leader[node] = leader[leader[node]]
