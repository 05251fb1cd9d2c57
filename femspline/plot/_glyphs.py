"""Arrows and ellipses, as segments in space."""

import numpy as np

from .._checks import Array
from .._grids import grid_nodes
from ..surfaces import Mesh, Surface
from ..surfaces._vectors import norm
from ._scene import Scene

_COUNT, _COUNT_ON_GLOBE = 350, 900


def glyph_sites(scene: Scene) -> tuple[Array, float]:
    """Evenly spaced points where the field is known, and their spacing."""
    support, surface = scene.support, scene.surface
    known = np.isfinite(scene.layers[0].values)
    candidates = (support.vertices if isinstance(support, Mesh) else grid_nodes(support))[known]
    candidates = np.random.default_rng(0).permutation(candidates)[:30_000]
    positions, chosen = surface.embed(candidates), [0]
    gap = norm(positions - positions[0])
    for _ in range(min(len(positions), _COUNT_ON_GLOBE if scene.is_global else _COUNT) - 1):  # farthest first
        chosen.append(int(gap.argmax()))
        gap = np.minimum(gap, norm(positions - positions[chosen[-1]]))
    return candidates[chosen], float(gap.max() or np.ptp(positions, axis=0).max() / 20)


def _place(surface: Surface, sites: Array, shapes: Array) -> Array:
    """Polylines (n, k, 2) in each site's frame, as segments on the surface."""
    lines = surface.embed(sites)[:, None] + shapes @ surface.frame(sites)
    lines = surface._project(lines.reshape(-1, 3)).reshape(lines.shape)
    return np.stack([lines[:, :-1], lines[:, 1:]], axis=2).reshape(-1, 2, 3)


def _turned(outline: Array, directions: Array) -> Array:
    """An outline (n or 1, k, 2), turned and scaled as the first axis would be to each direction."""
    return outline @ np.stack([directions, directions[:, ::-1] * [-1, 1]], axis=1)


def arrows(surface: Surface, sites: Array, vectors: Array, size: float) -> Array:
    typical = float(np.quantile(norm(vectors), 0.9)) or 1.0
    vectors = vectors * size / np.maximum(norm(vectors) / 1.5, typical)[:, None]
    outline = np.array([[[-0.5, 0.0], [0.5, 0.0], [0.22, 0.13], [0.5, 0.0], [0.22, -0.13]]])
    return _place(surface, sites, _turned(outline, vectors))


def ellipse_outlines(surface: Surface, sites: Array, angle: Array, ratio: Array, size: float) -> Array:
    turn = np.linspace(0, 2 * np.pi, 21)
    outline = np.stack(np.broadcast_arrays(np.cos(turn), np.sin(turn) / ratio[:, None]), axis=-1)
    directions = np.column_stack([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    return _place(surface, sites, _turned(outline, 0.45 * size * directions))
