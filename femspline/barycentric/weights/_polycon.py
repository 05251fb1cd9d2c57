"""The canonical function of a plane region whose sides are straight or arcs of conics.

Seen from any pivot O, the region is a signed sum of sectors, one for each side from a to b. With ⟨…⟩ a determinant of
homogeneous coordinates, a straight side's is a triangle,

    ⟨O a b⟩² / (2 ⟨x a b⟩ ⟨x O a⟩ ⟨x b O⟩),

and a side on the conic xᵀ Q x = 0 adds the cap between the chord and the arc, which cancels the chord's pole:

    (2 ⟨O a b⟩ Oᵀ Q x − ⟨x a b⟩ Oᵀ Q O) / (2 xᵀ Q x ⟨x O a⟩ ⟨x b O⟩).

The poles on the spokes cancel in the sum. Each point gets a pivot whose spokes keep away from it, to lose no digits.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ...support.arrays import Array, in_chunks
from ...support.checks import as_finite
from ...support.errors import InputError
from ...support.vectors import dot, norm, unit
from ._homogeneous import as_cell_points

_OFF_CONIC = 1e-6  # of the conic's equation in the middle of the chord
_CHUNK = 16_384  # points


def canonical_polycon(
    vertices: ArrayLike, conics: Mapping[int, ArrayLike], points: ArrayLike, *, homogeneous: bool = False
) -> Array:
    """Give the canonical rational function of a plane region that is bounded by lines and conics.

    It has a pole on each side's line or conic, and adds up over the cells of a subdivision. Without conics it is
    `canonical`, and the region need not be convex.

    Parameters
    ----------
    vertices : (N, 2) array
        Anticlockwise around the region; clockwise, the function changes its sign. Side i runs from vertex i to the
        next. Two vertices are enough, as for a half disc.
    conics : dict from a side's number to a (3, 3) array
        Q, for a side on the curve (x, y, 1) Q (x, y, 1)ᵀ = 0. Either of its arcs gives the same function.
    points : (q, 2) array
        Anywhere.
    homogeneous : bool
        Vertices and points are (x, y, w), and stand for (x / w, y / w).

    Returns
    -------
    (q,) array
        In one over the unit of area.

    Examples
    --------
    The upper half of the unit disc has the function 1 / (y (1 − x² − y²)).

    >>> canonical_polycon([[1, 0], [-1, 0]], {0: np.diag([1, 1, -1])}, [[0.5, 0.5]]).round(12)
    array([4.])
    """
    columns = 3 if homogeneous else 2
    corners = as_finite(vertices, "vertices")
    if corners.ndim != 2 or corners.shape[1] != columns or len(corners) < (2 if conics else 3):
        raise InputError(
            f"vertices must have shape (N, {columns}): at least 3, or 2 with a conic; got {corners.shape}."
        )
    queries = as_cell_points(points, columns)
    matrices = _conic_matrices(conics, len(corners))
    size = 1.0
    if not homogeneous:  # about the region's centre and in its own unit, which keeps the determinants' digits
        centre = corners.mean(axis=0)
        size = float(np.ptp(corners, axis=0).max()) or 1.0
        to_given = np.block([[size * np.eye(2), centre[:, None]], [np.array([[0.0, 0.0, 1.0]])]])
        matrices = {side: to_given.T @ matrix @ to_given for side, matrix in matrices.items()}
        corners, queries = (np.column_stack([(at - centre) / size, np.ones(len(at))]) for at in (corners, queries))
    _check_sides(corners, matrices)
    with np.errstate(divide="ignore", invalid="ignore"):
        return in_chunks(lambda rows: _sum_of_sectors(corners, matrices, queries[rows]), len(queries), _CHUNK) / size**2


def _conic_matrices(conics: Mapping[int, ArrayLike], sides: int) -> dict[int, Array]:
    if not isinstance(conics, Mapping) or conics.keys() - set(range(sides)):
        raise InputError(f"conics must be a dict from the sides' numbers, 0 to {sides - 1}, to 3 × 3 matrices.")
    matrices = {side: as_finite(matrix, "A conic") for side, matrix in conics.items()}
    for side, matrix in matrices.items():
        if matrix.shape != (3, 3):
            raise InputError(f"The conic of side {side} must be a 3 × 3 matrix; got shape {matrix.shape}.")
    return {side: (matrix + matrix.T) / 2 for side, matrix in matrices.items()}


def _check_sides(corners: Array, matrices: dict[int, Array]) -> None:
    starts = unit(corners)
    ends = np.roll(starts, -1, axis=0)
    if not (lengths := norm(np.cross(starts, ends))).all():
        raise InputError(f"Side {lengths.argmin()} has no length: its two vertices are one point.")
    for side, matrix in matrices.items():
        start = starts[side]
        end = ends[side]
        if not max(abs(start @ matrix @ start), abs(end @ matrix @ end)) < _OFF_CONIC * abs(start @ matrix @ end):
            raise InputError(f"The conic of side {side} must pass through both its vertices, and curve between them.")


def _sum_of_sectors(corners: Array, matrices: dict[int, Array], points: Array) -> Array:
    pivots = _pivots(corners, points)
    chords = np.cross(corners, np.roll(corners, -1, axis=0))
    heights = points @ chords.T
    spans = pivots @ chords.T
    sectors = spans**2 / heights
    for side, matrix in matrices.items():
        polar = pivots @ matrix
        cap = 2 * spans[:, side] * dot(polar, points) - heights[:, side] * dot(polar, pivots)
        sectors[:, side] = cap / dot(points @ matrix, points)
    spokes = np.cross(points, pivots) @ corners.T
    return np.asarray((sectors / (-2 * spokes * np.roll(spokes, -1, axis=1))).sum(axis=1))


def _pivots(corners: Array, points: Array) -> Array:
    """For each point, one in the middle of the widest gap between the lines from it to the corners."""
    first = unit(np.cross(points, np.eye(3)[np.abs(points).argmin(axis=1)]))
    second = np.cross(unit(points), first)
    angles = np.sort(np.arctan2(second @ corners.T, first @ corners.T) % np.pi, axis=1)
    gaps = np.diff(angles, axis=1, append=angles[:, :1] + np.pi)
    middle = np.take_along_axis(angles + gaps / 2, gaps.argmax(axis=1)[:, None], axis=1)
    return np.asarray(np.cos(middle) * first + np.sin(middle) * second)
