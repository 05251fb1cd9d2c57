"""The geodesic boundary-value problem, by shooting, for many pairs of points at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from ...support.arrays import TINY, Array
from ...support.errors import NumericalError
from ...support.vectors import norm

_TOLERANCE = 1e-12  # of the integrator
_MISS = 1e-11  # of the coordinate distance
_BATCH = 128  # the integrator controls the error of a whole batch, so one must not hide among too many
_MOST_EVALUATIONS = 6000  # more mean that the path has run into a singularity
_MOST_SHOTS = 25  # Newton's method needs a handful if it converges at all
_NUDGE = 1e-6  # of the coordinate distance, for the Jacobian's finite differences
_JACOBIAN_TOLERANCE = 1e-8  # of the integrator: the Jacobian need not be exact

# The columns of the state that is integrated.
_DISPLACEMENT = 0
_VELOCITY = 1
_BASIS = slice(2, None)

Symbols = Callable[[Array], Array]


class Geodesics(NamedTuple):
    starts: Array
    """Their velocities at the origins."""
    transport: Array
    """Back along them, from the targets."""


def connect(symbols: Symbols, origins: Array, steps: Array, guesses: Array) -> Geodesics:
    """Those that reach ``origins + steps``."""
    starts = np.empty_like(steps)
    back = np.empty((*steps.shape, steps.shape[1]))
    for first in range(0, len(steps), _BATCH):
        rows = slice(first, first + _BATCH)
        try:
            starts[rows], back[rows] = _shoot(symbols, origins[rows], steps[rows], guesses[rows].copy())
        except (NumericalError, np.linalg.LinAlgError) as error:
            raise NumericalError(
                f"No geodesic was found between a pair of points, among those from {origins[first].tolist()} on: "
                f"{error} The points may be too far apart, or the path may leave the chart."
            ) from None
    return Geodesics(starts, back)


def _shoot(symbols: Symbols, origins: Array, steps: Array, starts: Array) -> tuple[Array, Array]:
    count, dim = steps.shape
    size = norm(steps)[:, None] + TINY
    jacobian = np.empty((count, dim, dim))
    before = 0.0
    for _ in range(_MOST_SHOTS):
        reached, forward = _integrate(symbols, origins, starts, size, _TOLERANCE)
        miss = (norm(reached - steps) / size[:, 0]).max()
        if miss < _MISS:
            return starts, np.linalg.inv(forward)
        if miss > 0.01 * before:  # keep the old Jacobian while it gains two digits a step
            jacobian = _jacobian(symbols, origins, starts, size)
        before = miss
        correction = np.linalg.solve(jacobian, (steps - reached)[..., None])[..., 0]
        starts += correction / np.maximum(2 * norm(correction)[:, None] / size, 1.0)
    raise NumericalError("shooting did not converge.")


def _jacobian(symbols: Symbols, origins: Array, starts: Array, size: Array) -> Array:
    """Of the end by the starting velocity. The plain shot is repeated, so that it shares the others' steps."""
    count, dim = starts.shape
    nudges = _NUDGE * size[:, None] * np.eye(dim + 1, dim, -1)
    nudged = (starts[:, None] + nudges).reshape(-1, dim)
    origins = np.repeat(origins, dim + 1, axis=0)
    ends, _ = _integrate(symbols, origins, nudged, np.repeat(size, dim + 1, axis=0), _JACOBIAN_TOLERANCE)
    ends = ends.reshape(count, dim + 1, dim)
    return (ends[:, 1:] - ends[:, :1]).swapaxes(1, 2) / (_NUDGE * size[:, None])


def _integrate(symbols: Symbols, origins: Array, starts: Array, size: Array, tolerance: float) -> tuple[Array, Array]:
    """The displacement at parameter 1, and the transport out to there. Lengths are carried in units of ``size``."""
    count, dim = starts.shape
    evaluations = 0

    def rates(_: float, flat: Array) -> Array:
        nonlocal evaluations
        evaluations += 1
        if evaluations > _MOST_EVALUATIONS:
            raise NumericalError("the integration stalled.")
        state = flat.reshape(count, dim, dim + 2)
        velocity = state[..., _VELOCITY]
        turning = np.einsum("nabc,nc->nab", symbols(origins + size * state[..., _DISPLACEMENT]), size * velocity)
        return np.concatenate([velocity[..., None], -turning @ state[..., _VELOCITY:]], axis=2).ravel()

    state = np.zeros((count, dim, dim + 2))
    state[..., _VELOCITY] = starts / size
    state[..., _BASIS] = np.eye(dim)
    solution = solve_ivp(rates, (0, 1), state.ravel(), "DOP853", [1.0], rtol=tolerance, atol=tolerance, first_step=0.5)
    if not solution.success:
        raise NumericalError("the integration failed.")
    state = solution.y.reshape(state.shape)
    return size * state[..., _DISPLACEMENT], state[..., _BASIS]
