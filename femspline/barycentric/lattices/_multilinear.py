"""Multilinear interpolation on a lattice, and the spacing at which it and the simplicial one reach an error."""

import numpy as np

from ...support.arrays import Array, in_chunks
from ...support.checks import as_count, as_number, check_choice
from ...support.errors import InputError
from ._lattice import COORDINATES_AT_ONCE, Lattice

_MOST_AXES = 20  # a query then takes a million values


class LatticeMultilinear(Lattice):
    """Interpolation in k dimensions from all 2^k nodes of a query's cell. It is linear along each axis.

    With second derivatives within K and spacing μ, the error is at most k K μ² / 8.

    Parameters
    ----------
    axes, values, periods, outside
        As for `LatticeSimplex`.

    Examples
    --------
    >>> LatticeMultilinear([[0, 1], [0, 1]], [[0, 0], [0, 4]])([[0.5, 0.5]])
    array([1.])
    """

    def _values_at(self, points: Array, beyond: Array) -> Array:
        dim = points.shape[1]
        if dim > _MOST_AXES:
            raise InputError(f"With {dim} axes, each query would take 2^{dim} values. Use LatticeSimplex.")
        is_upper = np.arange(2**dim)[:, None] >> np.arange(dim) & 1

        def blend(rows: slice) -> Array:
            cells, fractions = self._cells(points[rows], beyond[rows])
            weights = np.where(is_upper, fractions[:, None], 1 - fractions[:, None]).prod(axis=2)
            return self._weighted_sum(cells[:, None] + is_upper, weights)

        return in_chunks(blend, len(points), max(1, COORDINATES_AT_ONCE // is_upper.size))


def lattice_spacing(error: float, curvature: float, dim: int, method: str = "simplex") -> float:
    """Give the widest spacing of a cubic lattice at which interpolation is sure to stay within an error.

    The simplicial interpolant needs a lattice √dim times finer than the multilinear one.

    Parameters
    ----------
    error : float
        The largest that is allowed, in the values' unit.
    curvature : float
        K: a bound on the size of every second derivative, mixed ones too.
    dim : int
        k, the number of axes.
    method : "simplex" or "multilinear"
        For `LatticeSimplex` or for `LatticeMultilinear`.

    Returns
    -------
    float
        In the axes' unit.

    Examples
    --------
    >>> lattice_spacing(0.5, curvature=1, dim=4), lattice_spacing(0.5, 1, 4, "multilinear")
    (0.5, 1.0)
    """
    check_choice(method, "method", ("simplex", "multilinear"))
    axes = as_count(dim, "dim")
    growth = axes**2 if method == "simplex" else axes
    return float(np.sqrt(8 * as_number(error, "error") / (growth * as_number(curvature, "curvature"))))
