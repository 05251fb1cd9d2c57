"""Metrics of determinant one, as G = exp([[a, b], [b, −a]]): two numbers with no bounds and no angle to wrap."""

import numpy as np

from ..support.arrays import TINY, Array

_NEARLY_ROUND = 1e-4  # the ρ below which (cosh ρ − sinh ρ / ρ) / ρ² has no digits, and its limit stands in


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
    bend = np.where(size > _NEARLY_ROUND, (cosh - sinhc) / size**2, 1 / 3)
    return _on_edges(edges, sinhc * along, sinhc[..., None] * direction + (bend * along)[..., None] * logs)


def _on_edges(edges: Array, mean: Array, deviator: Array) -> Array:
    """Eᵀ G E for G = mean I + [[p, q], [q, −p]], with (p, q) the deviator."""
    xx = mean + deviator[..., 0]
    xy = deviator[..., 1]
    yy = mean - deviator[..., 0]
    (ux, vx), (uy, vy) = edges.transpose(1, 2, 0)
    gx = xx * ux + xy * uy
    gy = xy * ux + yy * uy
    mixed = gx * vx + gy * vy
    parts = [gx * ux + gy * uy, mixed, mixed, xx * vx * vx + 2 * xy * vx * vy + yy * vy * vy]
    return np.stack(parts, axis=-1).reshape(-1, 2, 2)


def inverse_2x2(matrices: Array) -> Array:
    (a, b), (c, d) = matrices.transpose(1, 2, 0)
    return (np.stack([d, -b, -c, a], axis=-1) / determinant_2x2(matrices)[:, None]).reshape(-1, 2, 2)


def determinant_2x2(matrices: Array) -> Array:
    (a, b), (c, d) = matrices.transpose(1, 2, 0)
    return a * d - b * c


def logs_from_metric(edges: Array, metric: Array) -> Array:
    """The (a, b) of each face's metric, whatever its scale."""
    back = inverse_2x2(edges)
    tensor = back.swapaxes(1, 2) @ metric @ back
    parts = np.column_stack([tensor[:, 0, 0] - tensor[:, 1, 1], 2 * tensor[:, 0, 1]])
    size = np.maximum(np.hypot(*parts.T), TINY)
    return parts * (np.arctanh(np.minimum(size / (tensor[:, 0, 0] + tensor[:, 1, 1]), 1 - 1e-16)) / size)[:, None]


def angle_and_ratio(logs: Array) -> tuple[Array, Array]:
    """The direction of the longer range in degrees, within ±90, and the ratio of the ranges."""
    a, b = np.moveaxis(logs, -1, 0)
    return np.degrees(np.arctan2(-b, -a + 0.0)) / 2, np.exp(np.hypot(a, b))  # −0 would turn no anisotropy by 90°
