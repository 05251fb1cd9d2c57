"""Maximum-entropy coordinates: φ_i ∝ w_i exp(β·z_i), with β minimising log Z by damped Newton steps."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...support.arrays import TINY, Array
from ...support.checks import as_finite, check_choice
from ...support.compiled import helper, kernel
from ...support.errors import InputError, listed
from ...support.threads import in_ranges

TOLERANCE = 1e-9  # of Σ φ z, for offsets of size one
_WALL = 1.0  # the stiffness of the bound on β
_FLAT = 1e-10  # of the neighbours' widest spread: a direction with less is dropped
_MOST_STEPS = 300  # on the hull's boundary the convergence is only linear
_MOST_HALVINGS = 60  # of a step; by then it is below rounding
_CONVERGED = 1e-15  # the gradient's length,
_NEARLY_CONVERGED = 1e-12  # or this, if it has stopped falling
_DIVERGED = 1e15  # |β|: the query is outside the hull
_LARGEST_RISE = 8.0  # of any weight's logarithm in one step
_MOST_LOWERINGS = 200  # of the priors of weights over their caps; most settle in a few
_AT_CAP = 1e-10  # how far a weight may be from its cap
_ARMIJO = 0.1  # the share of the promised descent that a step must achieve


def maxent(
    offsets: ArrayLike, priors: ArrayLike | None = None, *, method: str = "newton", outside: str = "raise"
) -> Array:
    """Find the weights φ ≥ 0 of greatest entropy with Σ φ_i = 1 and Σ φ_i z_i = 0.

    Parameters
    ----------
    offsets : (..., N, dim) array
        z_i: the neighbours as seen from the query, in any dimension.
    priors : (..., N) array, optional
        Non-negative weights that the entropy is relative to.
    method : "newton" or "explicit"
        "explicit" takes β = −(ZᵀZ)⁻¹ Zᵀ 1, which is close near the neighbours' centre.
    outside : "raise" or "nan"
        What a query outside its neighbours' convex hull gets. "explicit" does not test for it.

    Returns
    -------
    (..., N) array
        The weights.

    Examples
    --------
    >>> maxent([[-1.0], [3.0]]).round(12)
    array([0.75, 0.25])
    """
    check_choice(method, "method", ("newton", "explicit"))
    check_choice(outside, "outside", ("raise", "nan"))
    given = as_finite(offsets, "offsets")
    if given.ndim < 2 or 0 in given.shape[-2:]:
        raise InputError(f"offsets must have shape (..., N, dim); got {given.shape}.")
    try:
        weights = np.broadcast_to(1.0 if priors is None else as_finite(priors, "priors"), given.shape[:-1])
    except ValueError as error:
        raise InputError(f"priors must be finite and have shape {given.shape[:-1]} ({error}).") from None
    if (weights < 0).any() or not weights.any(axis=-1).all():
        raise InputError("priors must be non-negative, with a positive one for every query.")
    weights = weights.reshape(-1, given.shape[-2])
    whitened = _whiten(np.where(weights[..., None] > 0, given.reshape(*weights.shape, given.shape[-1]), 0.0))
    if method == "explicit":
        return _explicit(whitened, weights).reshape(given.shape[:-1])
    result, miss = _solve(whitened, _logarithm(weights))
    if (beyond := ~(miss <= TOLERANCE)).any():
        if outside == "raise":
            raise InputError(
                f"{beyond.sum()} queries lie outside the convex hull of their neighbours: "
                f"{listed(np.flatnonzero(beyond))}. "
                "Give neighbours that surround them, or outside='nan'."
            )
        result[beyond] = np.nan
    return result.reshape(given.shape[:-1])


def _whiten(offsets: Array) -> Array:
    """The weights survive any linear map: use one that makes the neighbours round and drops flat directions."""
    _, spread, axes = np.linalg.svd(offsets, full_matrices=False)
    scale = np.where(spread > _FLAT * spread[:, :1], 1 / np.maximum(spread, TINY), 0.0)
    return offsets @ axes.swapaxes(1, 2) * scale[:, None]


def _explicit(offsets: Array, priors: Array) -> Array:
    weighted = (priors[..., None] * offsets).swapaxes(1, 2)
    exponents = (offsets @ np.linalg.pinv(weighted @ offsets) @ -weighted.sum(axis=2, keepdims=True))[..., 0]
    weights = priors * np.exp(exponents - exponents.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


def _logarithm(values: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(values)


def _solve(offsets: Array, log_priors: Array, bound: float = np.inf) -> tuple[Array, Array]:
    """The weights, and by how much they miss the query.

    Beyond ``bound``, |β| meets a soft wall. The weights then exist everywhere, are continuous, and outside the
    hull stand for a point near its closest one.
    """
    count, size, dim = offsets.shape
    weights = np.empty((count, size))
    miss = np.empty(count)
    arguments = np.ascontiguousarray(offsets), np.array(log_priors, float, order="C"), float(bound), weights, miss

    def run(start: int, stop: int) -> None:
        _newton(start, stop, *arguments, np.empty((2, size)), np.empty((dim + 3, dim)))

    in_ranges(run, count, grain=1000)
    return weights, miss


def capped_weights(offsets: Array, priors: Array, bound: float, caps: Array) -> tuple[Array, Array]:
    """As ``_solve``, with the greatest entropy among weights that stay under their caps.

    A cap's multiplier lowers the logarithm of that neighbour's prior, and is found by ascent. Few queries need it.
    """
    log_priors = _logarithm(priors)
    weights, miss = _solve(offsets, log_priors, bound)
    rows = np.flatnonzero((weights > caps + _AT_CAP).any(axis=1))
    lowering = np.zeros((len(rows), priors.shape[1]))
    step = np.zeros_like(lowering)
    stride = np.ones_like(lowering)
    for _ in range(_MOST_LOWERINGS):
        if not len(rows):
            break
        excess = np.log((weights[rows] + _AT_CAP) / (caps[rows] + _AT_CAP)).clip(min=-_LARGEST_RISE)
        # A weight that balances the others hardly yields to its prior, so strides grow until one goes too far.
        stride = np.where(excess * step > 0, 1.5 * stride, np.maximum(stride / 3, 1))
        step = np.maximum(stride * excess, -lowering)
        lowering += step
        weights[rows], miss[rows] = _solve(offsets[rows], log_priors[rows] - lowering, bound)
        over = weights[rows] - caps[rows]
        is_unsettled = (np.where(lowering > 0, np.abs(over), over) > _AT_CAP).any(axis=1)
        rows = rows[is_unsettled]
        lowering, step, stride = (part[is_unsettled] for part in (lowering, step, stride))
    return weights, miss


@helper
def _wall_cost(beta: Array, step: Array, length: float, bound: float) -> float:
    square = 0.0
    for axis in range(len(beta)):
        square += (beta[axis] + length * step[axis]) ** 2
    return _WALL / 2 * (math.sqrt(square) - bound) ** 2 if square > bound * bound else 0.0


@helper
def _log_partition(logs: Array, rates: Array, length: float) -> float:
    top = -np.inf
    total = 0.0
    for i in range(len(logs)):
        if logs[i] + length * rates[i] > top:
            top = logs[i] + length * rates[i]
    for i in range(len(logs)):
        total += math.exp(logs[i] + length * rates[i] - top)
    return top + math.log(total)


@helper
def _solve_in_place(matrix: Array, side: Array) -> None:
    """Gaussian elimination on a positive definite matrix."""
    dim = len(side)
    for pivot in range(dim):
        for row in range(pivot + 1, dim):
            share = matrix[row, pivot] / matrix[pivot, pivot]
            side[row] -= share * side[pivot]
            for column in range(pivot, dim):
                matrix[row, column] -= share * matrix[pivot, column]
    for row in range(dim - 1, -1, -1):
        for column in range(row + 1, dim):
            side[row] -= matrix[row, column] * side[column]
        side[row] /= matrix[row, row]


@kernel
def _newton(
    start: int,
    stop: int,
    offsets: Array,
    log_priors: Array,
    bound: float,
    weights: Array,
    miss: Array,
    lines: Array,
    small: Array,
) -> None:
    size = offsets.shape[1]
    dim = offsets.shape[2]
    logs = lines[0]
    rates = lines[1]
    hessian = small[:dim]
    mean = small[dim]
    step = small[dim + 1]
    beta = small[dim + 2]
    for query in range(start, stop):
        z = offsets[query]
        phi = weights[query]
        for i in range(size):
            logs[i] = log_priors[query, i]
            rates[i] = 0.0
        for axis in range(dim):
            beta[axis] = step[axis] = 0.0
        length = 0.0
        level = _log_partition(logs, rates, 0.0)
        before = np.inf
        for _ in range(_MOST_STEPS):
            total = 0.0
            for i in range(size):
                logs[i] += length * rates[i] - level
                phi[i] = math.exp(logs[i])
                total += phi[i]
            reach = residual = slope = 0.0
            for axis in range(dim):
                beta[axis] += length * step[axis]
                mean[axis] = 0.0
                for i in range(size):
                    mean[axis] += phi[i] * z[i, axis] / total
                reach = reach + beta[axis] ** 2
                residual = residual + mean[axis] ** 2
            reach = math.sqrt(reach)
            miss[query] = math.sqrt(residual)
            spring = _WALL * (1 - bound / reach) if reach > bound else 0.0
            for axis in range(dim):
                step[axis] = -mean[axis] - spring * beta[axis]
                slope += step[axis] ** 2
            slope = math.sqrt(slope)
            if not slope > _CONVERGED or 0.9 * before < slope < _NEARLY_CONVERGED or reach > _DIVERGED:
                break
            before = slope
            trace = 0.0
            for row in range(dim):
                for column in range(row + 1):
                    entry = _WALL * bound / reach**3 * beta[row] * beta[column] if reach > bound else 0.0
                    for i in range(size):
                        entry += phi[i] * (z[i, row] - mean[row]) * (z[i, column] - mean[column])
                    hessian[row, column] = hessian[column, row] = entry
                trace += hessian[row, row]
            for axis in range(dim):  # on a face of the hull the Hessian tends to a singular one
                hessian[axis, axis] += spring + 1e-15 * trace + slope / (1e3 * (20 + reach))
            _solve_in_place(hessian, step)
            descent = rise = 0.0
            for axis in range(dim):
                descent += step[axis] * (mean[axis] + spring * beta[axis])
            for i in range(size):
                rates[i] = 0.0
                for axis in range(dim):
                    rates[i] += step[axis] * z[i, axis]
                if logs[i] + rates[i] > rise:
                    rise = logs[i] + rates[i]
            length = 1.0 if rise < _LARGEST_RISE else _LARGEST_RISE / rise
            wall = _wall_cost(beta, step, 0.0, bound)
            for _ in range(_MOST_HALVINGS):
                level = _log_partition(logs, rates, length)
                change = level + _wall_cost(beta, step, length, bound) - wall
                if change <= _ARMIJO * length * descent + 1e-14 * (1 + wall):
                    break
                length /= 2
        for i in range(size):
            phi[i] /= total
