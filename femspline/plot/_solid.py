"""A scene in three dimensions: triangles, lines, points and a camera, scaled to about the unit ball."""

from dataclasses import dataclass

import numpy as np

from .._checks import Array
from .._grids import grid_nodes
from ..surfaces import Mesh
from ..surfaces._vectors import norm, unit
from ._scene import GLYPH_COLOUR, Layer, Scene

_LIFT = 0.0015  # of lines and points above the surface


@dataclass
class Lines:
    segments: Array
    colour: str
    opacity: float
    width: float


@dataclass
class Solid:
    vertices: Array
    faces: Array
    lines: list[list[Lines]]
    """For each layer."""
    points: Array | None
    normals: Array
    """At the points."""
    two_sided: bool
    view: Array
    """Rows: right, up and toward the camera."""
    shaded: bool
    caption: str


def make_solid(scene: Scene) -> Solid:
    surface, support = scene.surface, scene.support
    if isinstance(support, Mesh):
        vertices, faces = support.vertices, support.faces
    else:
        vertices, faces = surface.embed(grid_nodes(support)), grid_faces(len(support[1]), len(support[0]))
    used = vertices[faces.ravel()]
    low, high = used.min(axis=0), used.max(axis=0)
    stretch, caption = np.ones(3), ""
    is_tube = surface.coordinate_names[0] == "angle"
    if is_tube and (slenderness := (high - low)[2] / (high - low)[:2].max()) > 6:
        stretch[2], caption = (
            3 / slenderness,
            f"z from {low[2]:.6g} to {high[2]:.6g}, compressed {slenderness / 3:.3g} times",
        )
    elif not isinstance(support, Mesh) and not scene.is_global:
        caption = ", ".join(
            f"{name} {axis[0]:.6g} to {axis[-1]:.6g}"
            for name, axis in zip(surface.coordinate_names, support, strict=True)
        )
    centre = (low + high) / 2
    scale = stretch / (norm((used - centre) * stretch).max() or 1.0)

    def placed(positions: Array, lift: float = _LIFT) -> Array:
        result = (positions - centre) * scale
        if isinstance(support, Mesh):
            return result
        return result + lift * unit(surface._normals(positions.reshape(-1, 3))).reshape(positions.shape)  # type: ignore[attr-defined]

    shared = [Lines(placed(glyphs, 2 * _LIFT), GLYPH_COLOUR, 1.0, 1.6) for glyphs in scene.glyphs]
    if not isinstance(support, Mesh):
        if scene.outlines is not None:
            inside = _within(scene, scene.outlines[:, 0]) & _within(scene, scene.outlines[:, 1])
            shared.append(
                Lines(
                    placed(surface.embed(scene.outlines[inside].reshape(-1, 2))).reshape(-1, 2, 3),
                    "#111111",
                    0.9,
                    1.5,
                )
            )
        if scene.is_global:
            shared.append(
                Lines(placed(surface.embed(_graticule().reshape(-1, 2))).reshape(-1, 2, 3), "#777777", 0.35, 1.0)
            )
    lines = [[*shared] for _ in scene.layers]
    if scene.contours:
        lines[0].append(Lines(placed(contour_segments(vertices, faces, scene.layers[0])), "#ffffff", 0.55, 1.1))
    positions = None if scene.points is None else surface.embed(scene.points)
    view = _view(scene, (used - centre) * scale, None if positions is None else (positions - centre) * scale, centre)
    normals = np.empty((0, 3))
    if positions is not None and scene.points is not None:
        normals = np.cross(*np.moveaxis(surface.frame(scene.points), 1, 0))
        hidden = ~_within(scene, scene.points) if not isinstance(support, Mesh) else np.zeros(len(positions), bool)
        positions = np.where(hidden[:, None], np.nan, placed(positions, 3 * _LIFT))
    lines = [[part for part in group if len(part.segments)] for group in lines]
    return Solid(
        placed(vertices, 0.0),
        faces,
        lines,
        positions,
        normals,
        isinstance(support, Mesh),
        view,
        isinstance(support, Mesh) or is_tube,
        caption,
    )


def grid_faces(rows: int, columns: int) -> Array:
    corner = (np.arange(rows - 1)[:, None] * columns + np.arange(columns - 1)).ravel()
    return (corner[:, None, None] + [[0, 1, columns + 1], [0, columns + 1, columns]]).reshape(-1, 3)


def _within(scene: Scene, points: Array) -> Array:
    assert not isinstance(scene.support, Mesh)
    (west, east), (south, north) = ((axis.min(), axis.max()) for axis in scene.support)
    along = (points[:, 0] - west) % scene.surface._period if scene.surface._period else points[:, 0] - west
    return (along >= 0) & (along <= (east - west) * (1 + 1e-9)) & (points[:, 1] >= south) & (points[:, 1] <= north)


def _graticule() -> Array:
    steps = np.arange(180)[:, None] + np.array([0, 1])
    meridians = [np.stack([np.full(steps.shape, lon), steps - 90], axis=-1) for lon in range(0, 360, 30)]
    parallels = [np.stack([2 * steps, np.full(steps.shape, lat)], axis=-1) for lat in range(-60, 90, 30)]
    return np.concatenate(meridians + parallels).astype(float)


def contour_segments(vertices: Array, faces: Array, layer: Layer) -> Array:
    faces = faces[np.isfinite(layer.values[faces]).all(axis=1)]
    heights, pieces = layer.values[faces], [np.empty((0, 2, 3))]
    lowest, highest = heights.min(axis=1), heights.max(axis=1)
    for level in layer.levels:
        crossed = (lowest < level) & (highest >= level)
        above = heights[crossed] >= level
        face, edge = np.nonzero(above != above[:, [1, 2, 0]])  # two edges of each face
        start, end = faces[crossed][face, edge], faces[crossed][face, (edge + 1) % 3]
        share = (level - layer.values[start]) / (layer.values[end] - layer.values[start])
        pieces.append((vertices[start] + share[:, None] * (vertices[end] - vertices[start])).reshape(-1, 2, 3))
    return np.concatenate(pieces)


def _view(scene: Scene, corners: Array, data: Array | None, centre: Array) -> Array:
    """Face the data, with z up unless the camera looks along it."""
    middle = np.zeros(3) if data is None else data.mean(axis=0)
    if scene.is_global:
        toward = unit(middle) if norm(middle) > 0.05 else unit(np.array([0.7, -0.6, 0.35]))
        toward = unit(np.r_[unit(toward[:2] + 1e-9), np.clip(toward[2] / (norm(toward[:2]) + 1e-9), -0.75, 0.75)])
    elif scene.is_geographic:
        toward = unit(scene.surface.embed([[np.mean(axis) for axis in scene.support]])[0])  # type: ignore[union-attr]
        toward = np.array([0.0, 0.0, np.sign(centre[2])]) if np.ptp(scene.support[0]) > 300 else toward  # type: ignore[index]
    elif scene.surface.coordinate_names[0] == "angle":
        toward = unit(np.r_[unit(middle[:2] + 1e-9), 0.3])
    else:  # from where the surface looks largest, a little askew if it has depth
        sample = corners[:: 1 + len(corners) // 30_000]
        spread, axes = np.linalg.eigh(np.cov(sample.T))
        toward = axes[:, 0] * np.sign(axes[:, 0] @ (middle + [1e-3, 1e-3, 0.2]) or 1.0)
        if spread[0] > 1e-3 * spread[2]:
            toward = unit(toward + 0.55 * axes[:, 1] * (-1 if axes[1, 1] > 0 else 1) + 0.2 * axes[:, 2])
    up = np.array([0.0, 0.0, 1.0] if abs(toward[2]) < 0.999 else [0.0, 1.0, 0.0])
    right = unit(np.cross(up, toward))
    return np.array([right, np.cross(toward, right), toward])


def point_size(count: int) -> float:
    """In pixels."""
    return float(np.clip(230 / np.sqrt(max(count, 1)), 3.0, 11.0))
