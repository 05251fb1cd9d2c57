"""The arrows, ticks and ellipses that are drawn over a field."""

import numpy as np
from scipy.spatial import cKDTree

from ...io import Nodes
from ...meshing import farthest_first
from ...support.arrays import Array
from ...support.vectors import norm
from ...surfaces import Surface, round_step
from ._scene import ArrowKey, Scene

_COUNT = 350  # glyphs
_COUNT_ON_GLOBE = 900  # half are on the far side
_MOST_CANDIDATES = 30_000  # nodes among which their sites are picked
ARROW = np.array([[[-0.5, 0.0], [0.5, 0.0], [0.22, 0.13], [0.5, 0.0], [0.22, -0.13]]])  # the shaft, then each barb
_STROKE = np.array([[[-0.35, 0.0], [0.35, 0.0]]])
_STAFF = np.array([[[0.4, 0], [-0.3, 0], [-0.3, 0.12], [-0.3, -0.12]]])
_LONGEST_ARROW = 2.5  # in spacings of the sites; nine in ten are under one, unless the longest would then pass this
_LONGEST_KEY = 2.0  # likewise
_ELLIPSE_RADIUS = 0.45  # likewise, so that neighbours do not touch


def glyph_sites(scene: Scene) -> tuple[Array, float]:
    """Evenly spaced points where the field is known, and their spacing."""
    candidates = scene.nodes()[np.isfinite(scene.layers[0].values)]
    candidates = np.random.default_rng(0).permutation(candidates)[:_MOST_CANDIDATES]
    positions = scene.surface.embed(candidates)
    chosen = farthest_first(positions, _COUNT_ON_GLOBE if scene.is_global else _COUNT)
    gap = cKDTree(positions[chosen]).query(positions)[0].max()
    return candidates[chosen], float(gap or np.ptp(positions, axis=0).max() / 20)


def add_arrows(
    scene: Scene, sites: Array, vectors: Array, size: float, units: str, scaled_to: Array | None = None
) -> None:
    """Add arrows on one scale, which the key states.

    In a film that scale suits ``scaled_to``, the vectors of all frames.
    """
    lengths = norm(vectors if scaled_to is None else scaled_to)
    typical = max(float(np.quantile(lengths, 0.9)), float(lengths.max()) / _LONGEST_ARROW) or 1.0
    scene.glyphs.append(_place(scene.surface, sites, _turned(ARROW, vectors * size / typical)))
    value = round_step(_LONGEST_KEY * typical)
    scene.arrow_key = ArrowKey(value * size / typical, f"{value:.3g} {units}".strip())


def ticks(surface: Surface, nodes: Nodes, azimuths: Array, size: float, *, has_sense: bool) -> Array:
    """Return marks for azimuths. An axis is a stroke, and a direction leads from a crossbar toward its azimuth.

    An arrow would mislead, since a wind's direction is that which it comes from.
    """
    directions = np.column_stack([np.sin(np.radians(azimuths)), np.cos(np.radians(azimuths))])
    directions = np.nan_to_num(nodes.turned(directions) if nodes.is_reprojected else directions)
    return _place(surface, nodes.nodes, _turned(_STAFF if has_sense else _STROKE, size * directions))


def ellipse_outlines(surface: Surface, sites: Array, directions: Array, ratio: Array, size: float) -> Array:
    turn = np.linspace(0, 2 * np.pi, 21)
    outline = np.stack(np.broadcast_arrays(np.cos(turn), np.sin(turn) / ratio[:, None]), axis=-1)
    return _place(surface, sites, _turned(outline, _ELLIPSE_RADIUS * size * directions))


def _place(surface: Surface, sites: Array, polylines: Array) -> Array:
    """Polylines (n, k, 2) in each site's frame, as segments on the surface."""
    lines = surface.embed(sites)[:, None] + polylines @ surface.frame(sites)
    lines = surface.project(lines.reshape(-1, 3)).reshape(lines.shape)
    return np.stack([lines[:, :-1], lines[:, 1:]], axis=2).reshape(-1, 2, 3)


def _turned(outline: Array, directions: Array) -> Array:
    """An outline (n or 1, k, 2), turned and scaled as the first axis would be to each direction."""
    return outline @ np.stack([directions, directions[:, ::-1] * [-1, 1]], axis=1)
