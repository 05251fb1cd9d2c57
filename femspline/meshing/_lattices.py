"""The faces of regular lattices of vertices, numbered row by row."""

import numpy as np

from ..support.arrays import Array


def grid_faces(rows: int, columns: int) -> Array:
    """Each cell of a rectangular grid, cut in two."""
    corner = (np.arange(rows - 1)[:, None] * columns + np.arange(columns - 1)).ravel()
    return (corner[:, None, None] + [[0, 1, columns + 1], [0, columns + 1, columns]]).reshape(-1, 3)


def staggered_faces(rows: int, columns: int, *, periodic: bool) -> Array:
    """Those of a lattice whose odd rows are shifted by half a step. Periodic rows close on themselves."""
    cells = columns if periodic else columns - 1
    row, column = np.meshgrid(np.arange(rows - 1), np.arange(cells), indexing="ij")
    a = row * columns + column
    b = row * columns + (column + 1) % columns
    c = a + columns
    d = b + columns
    even = (row % 2 == 0)[..., None]
    lower = np.where(even, np.stack([a, b, c], -1), np.stack([a, d, c], -1))
    upper = np.where(even, np.stack([b, d, c], -1), np.stack([a, b, d], -1))
    return np.concatenate([lower, upper]).reshape(-1, 3).astype(np.int32)
