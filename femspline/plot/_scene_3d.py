"""A scene in three dimensions: triangles, lines, points and a camera, scaled to about the unit ball."""

from dataclasses import dataclass

import numpy as np

from ..meshing import NEXT_CORNER, grid_faces
from ..support.arrays import Array
from ..support.vectors import norm, unit
from ..surfaces import AnalyticSurface, Cylinder, GridAxes, Mesh, Plane, Sphere, Surface
from ._camera import camera_axes
from ._colours import GLYPH_COLOUR, OUTLINE_COLOUR
from ._scene import Layer, Scene

_LIFT = 0.0015  # of lines above the surface, so that the faces do not hide them; glyphs and points lie higher
_SLENDER = 6.0  # a cylinder's length over its width, from which it is compressed
_COMPRESSED = 3.0  # to this ratio
_GRATICULE_STEP = 30  # degrees


@dataclass
class Lines:
    segments: Array
    colour: str
    opacity: float
    width: float


@dataclass
class Scene3D:
    vertices: Array
    faces: Array
    lines: list[list[Lines]]
    """For each layer."""
    points: Array | None
    """NaN for those outside the region."""
    normals: Array
    """At the points."""
    two_sided: bool
    view: Array
    """Rows: right, up and toward the camera."""
    shaded: bool
    caption: str


class _Stage:
    """The way from positions in space into the unit ball."""

    def __init__(self, scene: Scene, corners: Array) -> None:
        self._scene = scene
        low = corners.min(axis=0)
        high = corners.max(axis=0)
        size = high - low
        stretch = np.ones(3)
        self.caption = ""
        if isinstance(scene.surface, Cylinder) and size[2] / size[:2].max() > _SLENDER:
            slenderness = size[2] / size[:2].max()
            stretch[2] = _COMPRESSED / slenderness
            self.caption = f"z from {low[2]:.6g} to {high[2]:.6g}, compressed {slenderness / _COMPRESSED:.3g} times"
        elif isinstance(scene.support, GridAxes) and not scene.is_global:
            axes = zip(scene.surface.coordinate_names, scene.support, strict=True)
            self.caption = ", ".join(f"{name} {axis[0]:.6g} to {axis[-1]:.6g}" for name, axis in axes)
        self.centre = (low + high) / 2
        self._scale = stretch / (norm((corners - self.centre) * stretch).max() or 1.0)

    def placed(self, positions: Array) -> Array:
        return (positions - self.centre) * self._scale

    def lifted(self, positions: Array, lift: float = _LIFT) -> Array:
        """A mesh has no outside that we know of, so on it nothing is lifted."""
        surface = self._scene.surface
        if isinstance(surface, Mesh):
            return self.placed(positions)
        flat = positions.reshape(-1, 3)
        if isinstance(surface, AnalyticSurface):
            normals = unit(surface.normals(flat))
        else:
            normals = _normals(surface, surface.coordinates(flat))
        return self.placed(positions) + lift * normals.reshape(positions.shape)

    def on_surface(self, pieces: Array) -> Array:
        """Segments that are given in the surface's coordinates."""
        return self.lifted(self._scene.surface.embed(pieces.reshape(-1, 2))).reshape(-1, 2, 3)


def make_scene_3d(scene: Scene) -> Scene3D:
    surface = scene.surface
    support = scene.support
    if isinstance(support, Mesh):
        vertices = support.vertices
        faces = support.faces
    else:
        vertices = surface.embed(support.nodes())
        faces = grid_faces(*support.shape)
    corners = vertices[faces.ravel()]
    stage = _Stage(scene, corners)

    shared = _shared_lines(scene, stage)
    lines = [list(shared) for _ in scene.layers]
    if scene.contours:
        contours = stage.lifted(_contour_segments(vertices, faces, scene.layers[0]))
        lines[0].append(Lines(contours, "#ffffff", opacity=0.55, width=1.1))

    points = None
    normals = np.empty((0, 3))
    middle = np.zeros(3)
    if scene.points is not None:
        positions = surface.embed(scene.points)
        middle = stage.placed(positions).mean(axis=0)
        normals = _normals(surface, scene.points)
        points = stage.lifted(positions, 3 * _LIFT)
        if isinstance(support, GridAxes):
            points[~_within(support, surface.period, scene.points)] = np.nan
    return Scene3D(
        vertices=stage.placed(vertices),
        faces=faces,
        lines=[[part for part in group if len(part.segments)] for group in lines],
        points=points,
        normals=normals,
        two_sided=isinstance(support, Mesh),
        view=camera_axes(scene, stage.placed(corners), middle, stage.centre),
        shaded=not isinstance(surface, Sphere | Plane),  # their forms are known, and shade would falsify the colours
        caption=stage.caption,
    )


def _normals(surface: Surface, points: Array) -> Array:
    return np.cross(*np.moveaxis(surface.frame(points), 1, 0))


def _shared_lines(scene: Scene, stage: _Stage) -> list[Lines]:
    """Those that every layer shows."""
    lines = [Lines(stage.lifted(glyphs, 2 * _LIFT), GLYPH_COLOUR, opacity=1.0, width=1.6) for glyphs in scene.glyphs]
    if scene.outlines is not None and isinstance(scene.support, GridAxes):
        inside = _within(scene.support, scene.surface.period, scene.outlines).all(axis=1)
        lines.append(Lines(stage.on_surface(scene.outlines[inside]), OUTLINE_COLOUR, opacity=0.9, width=1.5))
    if scene.is_global:
        lines.append(Lines(stage.on_surface(_graticule()), "#777777", opacity=0.35, width=1.0))
    return lines


def _within(axes: GridAxes, period: float | None, points: Array) -> Array:
    along = points[..., 0] - axes.first.min()
    if period:
        along %= period
    in_first = (along >= 0) & (along <= np.ptp(axes.first) * (1 + 1e-9))
    return in_first & (points[..., 1] >= axes.second.min()) & (points[..., 1] <= axes.second.max())


def _graticule() -> Array:
    steps = np.arange(180)[:, None] + np.array([0, 1])
    meridians = [np.stack([np.full(steps.shape, lon), steps - 90], axis=-1) for lon in range(0, 360, _GRATICULE_STEP)]
    parallels = [np.stack([2 * steps, np.full(steps.shape, lat)], axis=-1) for lat in range(-60, 90, _GRATICULE_STEP)]
    return np.concatenate(meridians + parallels).astype(float)


def _contour_segments(vertices: Array, faces: Array, layer: Layer) -> Array:
    faces = faces[np.isfinite(layer.values[faces]).all(axis=1)]
    heights = layer.values[faces]
    lowest = heights.min(axis=1)
    highest = heights.max(axis=1)
    pieces = [np.empty((0, 2, 3))]
    for level in layer.levels:
        crossed = (lowest < level) & (highest >= level)
        above = heights[crossed] >= level
        face, edge = np.nonzero(above != above[:, NEXT_CORNER])  # two edges of each face
        start = faces[crossed][face, edge]
        end = faces[crossed][face, (edge + 1) % 3]
        share = (level - layer.values[start]) / (layer.values[end] - layer.values[start])
        pieces.append((vertices[start] + share[:, None] * (vertices[end] - vertices[start])).reshape(-1, 2, 3))
    return np.concatenate(pieces)
