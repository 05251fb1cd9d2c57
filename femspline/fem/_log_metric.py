"""Metrics of determinant one, as G = exp([[a, b], [b, −a]]): two numbers with no bounds and no angle to wrap."""

import numpy as np

from .._checks import Array
from ._patterns import Pattern

_CORNER_GRADIENTS = np.array([[1.0, 0.0, -1.0], [0.0, 1.0, -1.0]])


def _hyperbolic(logs: Array) -> tuple[Array, Array, Array]:
    """ρ = |(a, b)|, cosh ρ and sinh ρ / ρ."""
    size = np.maximum(np.hypot(logs[..., 0], logs[..., 1]), 1e-30)
    return size, np.cosh(size), np.sinh(size) / size


def metric_from_logs(edges: Array, logs: Array) -> Array:
    """G_T = Eᵀ G E, for the faces' edges E in some basis and (a, b) in that basis."""
    _, cosh, sinhc = _hyperbolic(logs)
    xx, xy, yy = cosh + sinhc * logs[..., 0], sinhc * logs[..., 1], cosh - sinhc * logs[..., 0]
    (ux, vx), (uy, vy) = edges.transpose(1, 2, 0)
    gx, gy = xx * ux + xy * uy, xy * ux + yy * uy
    mixed = gx * vx + gy * vy
    parts = [gx * ux + gy * uy, mixed, mixed, xx * vx * vx + 2 * xy * vx * vy + yy * vy * vy]
    return np.stack(parts, axis=-1).reshape(-1, 2, 2)


def inverse(edges: Array) -> tuple[Array, Array]:
    """The inverses of (f, 2, 2) matrices, and their determinants."""
    (a, b), (c, d) = edges.transpose(1, 2, 0)
    determinant = a * d - b * c
    return (np.stack([d, -b, -c, a], axis=-1) / determinant[:, None]).reshape(-1, 2, 2), determinant


def logs_from_metric(edges: Array, metric: Array) -> Array:
    """The (a, b) of each face's metric, whatever its scale."""
    back = inverse(edges)[0]
    tensor = back.swapaxes(1, 2) @ metric @ back
    parts = np.column_stack([tensor[:, 0, 0] - tensor[:, 1, 1], 2 * tensor[:, 0, 1]])
    size = np.maximum(np.hypot(*parts.T), 1e-300)
    return parts * (np.arctanh(np.minimum(size / (tensor[:, 0, 0] + tensor[:, 1, 1]), 1 - 1e-16)) / size)[:, None]


def angle_and_ratio(logs: Array) -> tuple[Array, Array]:
    """The direction of the longer range in degrees, within ±90, and the ratio of the ranges."""
    return np.degrees(np.arctan2(-logs[..., 1], -logs[..., 0] + 0.0)) / 2, np.exp(np.hypot(logs[..., 0], logs[..., 1]))


def basis_gradients(edges: Array) -> Array:
    """The (f, 2, 3) gradients of each face's three hat functions."""
    return inverse(edges)[0].swapaxes(1, 2) @ _CORNER_GRADIENTS


def slopes_by_logs(ring: Pattern, faces: Array, edges: Array, logs: Array, by_stiffness: Array) -> Array:
    """From the derivatives by F's entries to those by each face's (a, b)."""
    gradients = basis_gradients(edges)
    local = by_stiffness[ring.slots(faces[:, :, None], faces[:, None, :])]
    tensor = gradients @ local @ gradients.swapaxes(1, 2) * (np.abs(inverse(edges)[1]) / 2)[:, None, None]
    trace = tensor[:, 0, 0] + tensor[:, 1, 1]
    parts = np.column_stack([tensor[:, 0, 0] - tensor[:, 1, 1], tensor[:, 0, 1] + tensor[:, 1, 0]])
    logs = np.broadcast_to(logs, parts.shape)
    size, cosh, sinhc = _hyperbolic(logs)
    bend = np.where(size > 1e-4, (cosh - sinhc) / size**2, 1 / 3)
    return (trace * sinhc - bend * (logs * parts).sum(axis=1))[:, None] * logs - sinhc[:, None] * parts
