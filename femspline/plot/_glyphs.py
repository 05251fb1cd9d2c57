"""The lines that are drawn over a field: outlines, arrows and ellipses."""

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from ..support.vectors import norm
from ..surfaces import Outlines, Surface, geometries, segments
from ._scene import Scene

_COUNT = 350  # glyphs
_COUNT_ON_GLOBE = 900  # half are on the far side
_MOST_CANDIDATES = 30_000  # nodes among which their sites are picked
_ARROW = np.array([[[-0.5, 0.0], [0.5, 0.0], [0.22, 0.13], [0.5, 0.0], [0.22, -0.13]]])  # the shaft, then each barb
_LONGEST_ARROW = 1.5  # in spacings of the sites; nine in ten are under one
_ELLIPSE_RADIUS = 0.45  # likewise, so that neighbours do not touch
_OUTLINE_STEPS = 360  # across the outlines, so that long segments follow the surface
_ON_CUT = 1e-6  # degrees


def outline_segments(outlines: Outlines) -> Array:
    """(n, 2, 2), in the surface's coordinates."""
    import shapely

    parts = geometries(outlines)
    parts = parts[shapely.get_dimensions(parts) > 0]
    if not len(parts):
        raise InputError("The outlines hold no polygon or line.")
    extent = np.ptp(shapely.get_coordinates(parts), axis=0).max()
    pieces = segments(shapely.segmentize(parts, extent / _OUTLINE_STEPS))
    # Polygons are cut at the date line and closed through the poles, where there is no coast.
    artificial = (np.abs(np.abs(pieces) - [180, 90]) < _ON_CUT).all(axis=1).any(axis=1)
    return pieces[~artificial]


def glyph_sites(scene: Scene) -> tuple[Array, float]:
    """Evenly spaced points where the field is known, and their spacing."""
    candidates = scene.nodes()[np.isfinite(scene.layers[0].values)]
    candidates = np.random.default_rng(0).permutation(candidates)[:_MOST_CANDIDATES]
    positions = scene.surface.embed(candidates)
    chosen = [0]
    gap = norm(positions - positions[0])
    for _ in range(min(len(positions), _COUNT_ON_GLOBE if scene.is_global else _COUNT) - 1):  # farthest first
        chosen.append(int(gap.argmax()))
        gap = np.minimum(gap, norm(positions - positions[chosen[-1]]))
    return candidates[chosen], float(gap.max() or np.ptp(positions, axis=0).max() / 20)


def arrows(surface: Surface, sites: Array, vectors: Array, size: float) -> Array:
    typical = float(np.quantile(norm(vectors), 0.9)) or 1.0
    vectors = vectors * size / np.maximum(norm(vectors) / _LONGEST_ARROW, typical)[:, None]
    return _place(surface, sites, _turned(_ARROW, vectors))


def ellipse_outlines(surface: Surface, sites: Array, angle: Array, ratio: Array, size: float) -> Array:
    turn = np.linspace(0, 2 * np.pi, 21)
    outline = np.stack(np.broadcast_arrays(np.cos(turn), np.sin(turn) / ratio[:, None]), axis=-1)
    directions = np.column_stack([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    return _place(surface, sites, _turned(outline, _ELLIPSE_RADIUS * size * directions))


def _place(surface: Surface, sites: Array, polylines: Array) -> Array:
    """Polylines (n, k, 2) in each site's frame, as segments on the surface."""
    lines = surface.embed(sites)[:, None] + polylines @ surface.frame(sites)
    lines = surface.project(lines.reshape(-1, 3)).reshape(lines.shape)
    return np.stack([lines[:, :-1], lines[:, 1:]], axis=2).reshape(-1, 2, 3)


def _turned(outline: Array, directions: Array) -> Array:
    """An outline (n or 1, k, 2), turned and scaled as the first axis would be to each direction."""
    return outline @ np.stack([directions, directions[:, ::-1] * [-1, 1]], axis=1)
