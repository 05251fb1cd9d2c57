"""Metrics of determinant one, as G = exp([[a, b], [b, −a]]): two numbers with no bounds and no angle to wrap."""

import numpy as np

from .._checks import Array


def _hyperbolic(logs: Array) -> tuple[Array, Array, Array]:
    """ρ = |(a, b)|, cosh ρ and sinh ρ / ρ."""
    size = np.maximum(np.hypot(logs[..., 0], logs[..., 1]), 1e-30)
    return size, np.cosh(size), np.sinh(size) / size


def metric_from_logs(edges: Array, logs: Array) -> Array:
    """G_T = Eᵀ G E, for the faces' edges E in some basis and (a, b) in that basis."""
    _, cosh, sinhc = _hyperbolic(logs)
    return _on_edges(edges, cosh, sinhc[..., None] * logs)


def metric_change(edges: Array, logs: Array, direction: Array) -> Array:
    """The derivative of ``metric_from_logs`` as (a, b) move along ``direction``."""
    size, cosh, sinhc = _hyperbolic(logs)
    along = (logs * direction).sum(axis=-1)
    bend = np.where(size > 1e-4, (cosh - sinhc) / size**2, 1 / 3)  # the limit, where the quotient has no digits
    return _on_edges(edges, sinhc * along, sinhc[..., None] * direction + (bend * along)[..., None] * logs)


def _on_edges(edges: Array, mean: Array, deviator: Array) -> Array:
    """Eᵀ G E for G = mean I + [[p, q], [q, −p]], with (p, q) the deviator."""
    xx, xy, yy = mean + deviator[..., 0], deviator[..., 1], mean - deviator[..., 0]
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
