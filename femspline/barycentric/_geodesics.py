"""The geodesic boundary-value problem, by shooting, for many pairs of points at once."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp

from .._checks import Array
from .._errors import NumericalError
from ..surfaces._vectors import norm

_TOLERANCE = 1e-12  # of the integrator
_MISS = 1e-11  # of the coordinate distance
_BATCH = 128  # the integrator controls the error of a whole batch, so one must not hide among too many
_MOST_EVALUATIONS = 6000

Symbols = Callable[[Array], Array]


def connect(symbols: Symbols, origins: Array, steps: Array, guesses: Array) -> tuple[Array, Array]:
    """The starting velocities that reach ``origins + steps``, and the transport back along those geodesics."""
    starts, back = np.empty_like(steps), np.empty((*steps.shape, steps.shape[1]))
    for first in range(0, len(steps), _BATCH):
        rows = slice(first, first + _BATCH)
        try:
            starts[rows], back[rows] = _shoot(symbols, origins[rows], steps[rows], guesses[rows].copy())
        except (NumericalError, np.linalg.LinAlgError) as error:
            raise NumericalError(
                f"No geodesic was found between a pair of points, among those from {origins[first].tolist()} on: "
                f"{error} The points may be too far apart, or the path may leave the chart."
            ) from None
    return starts, back


def _shoot(symbols: Symbols, origins: Array, steps: Array, starts: Array) -> tuple[Array, Array]:
    count, dim = steps.shape
    size = norm(steps)[:, None] + 1e-300
    jacobian, before = np.empty((count, dim, dim)), 0.0
    for _ in range(25):
        reached, forward = _integrate(symbols, origins, starts, size, _TOLERANCE)
        miss = (norm(reached - steps) / size[:, 0]).max()
        if miss < _MISS:
            return starts, np.linalg.inv(forward)
        if miss > 0.01 * before:  # keep the old Jacobian while it gains two digits a step
            nudges = 1e-6 * size[:, None] * np.eye(dim + 1, dim, -1)
            many = (np.repeat(part, dim + 1, axis=0) for part in (origins, size))
            ends = _integrate(symbols, next(many), (starts[:, None] + nudges).reshape(-1, dim), next(many), 1e-8)[0]
            ends = ends.reshape(count, dim + 1, dim)
            jacobian = (ends[:, 1:] - ends[:, :1]).swapaxes(1, 2) / (1e-6 * size[:, None])
        before, correction = miss, np.linalg.solve(jacobian, (steps - reached)[..., None])[..., 0]
        starts += correction / np.maximum(2 * norm(correction)[:, None] / size, 1.0)
    raise NumericalError("shooting did not converge.")


def _integrate(symbols: Symbols, origins: Array, starts: Array, size: Array, tolerance: float) -> tuple[Array, Array]:
    """The displacement at parameter 1, and the transport out to there. Lengths are carried in units of ``size``."""
    count, dim = starts.shape
    evaluations = 0

    def rates(_: float, flat: Array) -> Array:
        nonlocal evaluations
        if (evaluations := evaluations + 1) > _MOST_EVALUATIONS:
            raise NumericalError("the integration stalled.")
        state = flat.reshape(count, dim, dim + 2)  # columns: displacement, velocity, the transported basis
        turning = np.einsum("nabc,nc->nab", symbols(origins + size * state[..., 0]), size * state[..., 1])
        return np.concatenate([state[..., 1:2], -turning @ state[..., 1:]], axis=2).ravel()

    state = np.zeros((count, dim, dim + 2))
    state[..., 1], state[..., 2:] = starts / size, np.eye(dim)
    solution = solve_ivp(rates, (0, 1), state.ravel(), "DOP853", [1.0], rtol=tolerance, atol=tolerance, first_step=0.5)
    if not solution.success:
        raise NumericalError("the integration failed.")
    state = solution.y.reshape(state.shape)
    return size * state[..., 0], state[..., 2:]
