"""Simplicial interpolation on a rectilinear lattice: sort the fractional parts, and walk k + 1 nodes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...support.arrays import Array, in_chunks
from ...support.checks import as_finite, as_floats, as_number, check_choice
from ...support.compiled import kernel
from ...support.errors import InputError, listed
from ...support.threads import in_ranges

Periods: TypeAlias = Mapping[int, float] | Sequence[float | None]

COORDINATES_AT_ONCE = 2_000_000  # of the nodes at which a function is called
_ON_EDGE = 1e-12  # of an axis's length: a query so little beyond it is on it


class Lattice(ABC):
    """Axes with values at their nodes. A subclass says how a cell's nodes are blended."""

    def __init__(
        self,
        axes: Sequence[ArrayLike],
        values: ArrayLike | Callable[[Array], ArrayLike],
        periods: Periods | None = None,
        outside: str = "raise",
    ) -> None:
        check_choice(outside, "outside", ("raise", "nan", "nearest"))
        self._axes = [as_finite(axis, "An axis") for axis in axes]
        self._outside = outside
        given = dict(periods if isinstance(periods, Mapping) else enumerate(() if periods is None else periods))
        if not self._axes or given.keys() - set(range(len(self._axes))):
            raise InputError(
                f"There must be at least one axis, and periods must name axes from 0 to {len(self._axes) - 1}."
            )
        self._periods = np.array(
            [0.0 if given.get(n) is None else as_number(given[n], "A period") for n in range(len(self._axes))]
        )
        knots, nodes = zip(*map(_rising, range(len(self._axes)), self._axes, self._periods), strict=True)
        self._starts = np.cumsum([0, *map(len, knots)])
        self._knots = np.concatenate(knots)
        self._function = None
        self._table = np.empty((0, 0))
        strides = np.ones(len(knots), int)
        if callable(values):
            self._function = values
            self._node_positions = np.concatenate([axis[node] for axis, node in zip(self._axes, nodes, strict=True)])
        else:
            table = as_floats(values, "values")
            shape = tuple(map(len, self._axes))
            if table.shape[: len(shape)] != shape:
                raise InputError(f"The values' shape must start with that of the axes, {shape}; got {table.shape}.")
            self._value_shape = table.shape[len(shape) :]
            self._table = np.ascontiguousarray(table).reshape(int(np.prod(shape)), -1)
            strides = np.cumprod([1, *shape[:0:-1]])[::-1]
        self._offsets = np.concatenate([node * stride for node, stride in zip(nodes, strides, strict=True)])

    def __call__(self, points: ArrayLike) -> Array:
        """Interpolate at points.

        Parameters
        ----------
        points : (..., k) array
            In the axes' units.

        Returns
        -------
        array
            With the points' leading axes, then the values' trailing ones. A NaN among the values reaches only the
            queries that it has weight in.
        """
        given = as_finite(points, "points")
        dim = len(self._axes)
        given = given[:, None] if dim == 1 and given.ndim == 1 else given
        if given.shape[-1:] != (dim,):
            raise InputError(f"points must have shape (..., {dim}); got {given.shape}.")
        flat = np.ascontiguousarray(given.reshape(-1, dim))
        beyond = np.zeros(len(flat), bool)
        result = self._values_at(flat, beyond)
        if self._outside != "nearest" and beyond.any():
            if self._outside == "raise":
                raise InputError(
                    f"Points {listed(np.flatnonzero(beyond))} lie beyond the lattice. Give outside='nan' or 'nearest', "
                    "or the period of an axis that wraps."
                )
            result[beyond] = np.nan
        return result.reshape(given.shape[:-1] + result.shape[1:])

    @abstractmethod
    def _values_at(self, points: Array, beyond: Array) -> Array:
        """Also marks in ``beyond`` the points outside the lattice."""

    def _walk(self, points: Array, beyond: Array, table: Array, kept: int) -> tuple[Array, Array, Array]:
        """The simplicial interpolant of the table's columns; and for ``kept`` points, their cells and fractions."""
        dim = points.shape[1]
        result = np.empty((len(points), table.shape[1]))
        cells = np.empty((kept, dim), int)
        fractions = np.empty((kept, dim))
        lattice = (self._starts, self._knots, self._periods, self._offsets, table)

        def run(start: int, stop: int) -> None:
            work = (np.empty(dim + 1), np.empty(dim + 1, int))
            _interpolate(start, stop, points, *lattice, result, beyond, cells, fractions, *work)

        in_ranges(run, len(points), grain=20_000)
        return result, cells, fractions

    def _cells(self, points: Array, beyond: Array) -> tuple[Array, Array]:
        """Along each axis: the knot below each point, and the share of the way to the next."""
        _, cells, fractions = self._walk(points, beyond, np.empty((0, 0)), len(points))
        return cells, fractions

    def _weighted_sum(self, knots: Array, weights: Array) -> Array:
        """Over (q, N) nodes, given by their (q, N, k) knots."""
        if self._function is None:
            values = self._table[self._offsets[knots].sum(axis=2).ravel()].reshape(weights.size, *self._value_shape)
        else:
            nodes = self._node_positions[knots].reshape(-1, len(self._axes))
            values = as_floats(self._function(nodes), "The function's result")
        if values.shape[:1] != (weights.size,):
            raise InputError(
                f"The function must return one row for each of its {weights.size} nodes; got {values.shape}."
            )
        values = values.reshape(*weights.shape, *values.shape[1:])
        weights = weights.reshape(weights.shape + (1,) * (values.ndim - 2))
        return (weights * np.where(weights > 0, values, 0.0)).sum(axis=1)


class LatticeSimplex(Lattice):
    """Piecewise linear interpolation in k dimensions from k + 1 values a query, where multilinear needs 2^k.

    With second derivatives within K and spacing μ, the error is at most k² K μ² / 8.

    Parameters
    ----------
    axes : k arrays
        The nodes along each axis, rising or falling.
    values : array or function
        An array whose first k axes match ``axes``, or a function from (n, k) nodes to (n, ...) values.
    periods : dict from axis number to period, or a list with None for no period, optional
        For the axes that wrap, in their own units.
    outside : "raise", "nan" or "nearest"
        What a query beyond the lattice gets.

    Examples
    --------
    >>> LatticeSimplex([[0, 180], [0, 1]], [[0, 0], [4, 4]], periods={0: 360})([[270, 0.5]])
    array([2.])
    """

    def _values_at(self, points: Array, beyond: Array) -> Array:
        if self._function is None:
            walked, _, _ = self._walk(points, beyond, self._table, kept=0)
            return walked.reshape(len(points), *self._value_shape)
        dim = points.shape[1]
        size = max(1, COORDINATES_AT_ONCE // (dim * dim + dim))
        return in_chunks(lambda rows: self._from_function(points[rows], beyond[rows]), len(points), size)

    def _from_function(self, points: Array, beyond: Array) -> Array:
        cells, fractions = self._cells(points, beyond)
        order = np.argsort(-fractions, axis=1)
        weights = -np.diff(np.take_along_axis(fractions, order, 1), axis=1, prepend=1.0, append=0.0)
        has_moved = np.argsort(order, axis=1)[:, None] < np.arange(points.shape[1] + 1)[:, None]  # an axis, at a step
        return self._weighted_sum(cells[:, None] + has_moved, weights)


def _rising(number: int, axis: Array, period: float) -> tuple[Array, Array]:
    """An axis's knots in rising order, closed around its period, and the node that each stands for."""
    steps = np.diff(axis.ravel())
    if axis.ndim != 1 or len(axis) < 2 or not ((steps > 0).all() or (steps < 0).all()):
        raise InputError(f"Axis {number} must be a list of at least 2 numbers that strictly rise or fall.")
    nodes = np.argsort(axis)
    knots = axis[nodes]
    if period and knots[-1] - knots[0] < period:
        return np.append(knots, knots[0] + period), np.append(nodes, nodes[0])
    return knots, nodes


@kernel
def _interpolate(
    start: int,
    stop: int,
    points: Array,
    starts: Array,
    knots: Array,
    periods: Array,
    offsets: Array,
    table: Array,
    result: Array,
    beyond: Array,
    cells: Array,
    fractions: Array,
    sorted_fractions: Array,
    moves: Array,
) -> None:
    dim = points.shape[1]
    for query in range(start, stop):
        node = 0
        for axis in range(dim):
            low = starts[axis]
            high = starts[axis + 1] - 1
            x = points[query, axis]
            first = knots[low]
            last = knots[high]
            if periods[axis] and not first <= x <= last:
                x = first + (x - first) % periods[axis]
            if not first <= x <= last:
                margin = _ON_EDGE * (last - first)
                beyond[query] |= not first - margin <= x <= last + margin
                x = first if x < first else last
            guess = low + int((x - first) / (last - first) * (high - low) * (1 - 1e-15))  # right on an even axis
            if knots[guess] <= x <= knots[guess + 1]:
                low = guess
            else:
                while high - low > 1:
                    middle = (low + high) >> 1
                    if knots[middle] <= x:
                        low = middle
                    else:
                        high = middle
            fraction = (x - knots[low]) / (knots[low + 1] - knots[low])
            place = axis
            if len(cells):
                cells[query, axis] = low
                fractions[query, axis] = fraction
            node += offsets[low]
            while place and sorted_fractions[place - 1] < fraction:
                sorted_fractions[place] = sorted_fractions[place - 1]
                moves[place] = moves[place - 1]
                place -= 1
            sorted_fractions[place] = fraction
            moves[place] = offsets[low + 1] - offsets[low]
        sorted_fractions[dim] = 0.0
        moves[dim] = 0
        for column in range(table.shape[1]):
            total = 0.0
            above = 1.0
            at = node
            for step in range(dim + 1):
                if above > sorted_fractions[step]:
                    total += (above - sorted_fractions[step]) * table[at, column]
                above = sorted_fractions[step]
                at = at + moves[step]
            result[query, column] = total
