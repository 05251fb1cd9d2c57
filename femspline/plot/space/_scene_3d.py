"""A scene in three dimensions: triangles, lines, points, labels and a camera, scaled to about the unit ball."""

from dataclasses import dataclass

import numpy as np

from ...gis import crs_name, is_placed
from ...meshing import Crossings, grid_faces, level_crossings
from ...support.arrays import Array
from ...support.vectors import norm, unit
from ...surfaces import AnalyticSurface, Cylinder, GridAxes, Mesh, Plane, Sphere, Surface
from ..scenes import (
    COAST_COLOUR,
    HATCH_COLOUR,
    OUTLINE_COLOUR,
    ArrowKey,
    Scene,
    ink_on,
    marker_diameters,
    within,
)
from ._axes_3d import Guides, guides
from ._camera import camera_axes

_LIFT = 0.0015  # of lines above the surface, so that the faces do not hide them; points lie higher,
_ABOVE_POINTS = 4 * _LIFT  # and outlines and glyphs higher still
_SLENDER = 6.0  # a cylinder's length over its width, from which it is compressed
_COMPRESSED = 3.0  # to this ratio
_POINTS_PER_UNIT = 250.0  # typographic ones, at the usual size of a picture
_HATCH_SPACING = 0.022  # in the unit ball


@dataclass
class Lines:
    segments: Array
    colour: str
    opacity: float
    width: float
    halo: Array | None = None
    """The same segments a little lower. Drawn pale and wider, they keep a dark line visible on a dark field."""


class Stage:
    """The way from positions in space into the unit ball."""

    def __init__(self, scene: Scene, corners: Array) -> None:
        self._surface = scene.surface
        self.box = np.array([corners.min(axis=0), corners.max(axis=0)])
        size = self.box[1] - self.box[0]
        stretch = np.ones(3)
        if isinstance(scene.surface, Cylinder) and size[2] / size[:2].max() > _SLENDER:
            stretch[2] = _COMPRESSED / (size[2] / size[:2].max())
        self.centre = self.box.mean(axis=0)
        self.scale = stretch / (norm((corners - self.centre) * stretch).max() or 1.0)

    def placed(self, positions: Array) -> Array:
        return (positions - self.centre) * self.scale

    def lifted(self, positions: Array, lift: float = _LIFT) -> Array:
        """A mesh has no outside that we know of, so on it nothing is lifted."""
        surface = self._surface
        if isinstance(surface, Mesh) or not positions.size:
            return self.placed(positions)
        flat = positions.reshape(-1, 3)
        if isinstance(surface, AnalyticSurface):
            normals = unit(surface.normals(flat))
        else:
            normals = _normals(surface, surface.coordinates(flat))
        return self.placed(positions) + lift * normals.reshape(positions.shape)

    def on_surface(self, points: Array, lift: float = _LIFT) -> Array:
        """Points or segments that are given in the surface's coordinates."""
        return self.lifted(self._surface.embed(points.reshape(-1, 2)), lift).reshape(*points.shape[:-1], 3)


@dataclass
class Scene3D:
    vertices: Array
    faces: Array
    lines: list[Lines]
    """Those that every panel shows: coasts, outlines and axes."""
    glyphs_and_contours: list[Lines]
    """Of the first layer."""
    contours: Crossings | None
    """Those contours as they cross the faces, in space."""
    hatched_faces: Array
    points: Array | None
    """NaN for those outside the region."""
    normals: Array
    """At the points."""
    two_sided: bool
    view: Array
    """Rows: right, up and toward the camera."""
    shaded: bool
    remarks: list[str]
    glyph_colour: str
    guides: Guides
    arrow_key: ArrowKey | None
    stage: Stage

    def field_lines(self, view: Array) -> list[Lines]:
        """Return the lines that only the first layer has. Its hatching is straight and even as seen from the view."""
        diagonal = self.vertices @ unit(view[1] - view[0])
        stripes = level_crossings(self.vertices, self.hatched_faces, diagonal, np.arange(-1, 1, _HATCH_SPACING))
        if not len(stripes.level):
            return self.glyphs_and_contours
        segments = self.stage.lifted(stripes.positions / self.stage.scale + self.stage.centre)
        return [*self.glyphs_and_contours, Lines(segments, HATCH_COLOUR, opacity=1.0, width=1.5)]

    def marker_radii(self, points: Array) -> Array:
        """Return those of the markers at these of its points, in the unit ball."""
        return marker_diameters(points * _POINTS_PER_UNIT) / 2 / _POINTS_PER_UNIT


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
    stage = Stage(scene, corners)

    points = None
    normals = np.empty((0, 3))
    middle = np.zeros(3)
    if scene.points is not None:
        positions = surface.embed(scene.points)
        middle = stage.placed(positions).mean(axis=0)
        normals = _normals(surface, scene.points)
        points = stage.lifted(positions, 3 * _LIFT)
        if isinstance(support, GridAxes):
            points[~within(support, surface.period, scene.points)] = np.nan
    if scene.focus is not None:
        middle = stage.placed(scene.focus)
    view = camera_axes(scene, stage.placed(corners), middle, stage.centre)
    axes = guides(scene, stage.on_surface, stage.placed, stage.box, view)
    key = scene.arrow_key
    main = scene.layers[0]
    known = faces[np.isfinite(main.values[faces]).all(axis=1)]
    contours = level_crossings(vertices, known, main.values, main.contour_levels) if scene.contours else None
    hatched = known[:0]
    if scene.uncertain is not None and scene.is_hatched:
        hatched = known[scene.uncertain[known].sum(axis=1) >= 2]
    return Scene3D(
        vertices=stage.placed(vertices),
        faces=faces,
        lines=[part for part in _shared_lines(scene, stage, axes) if len(part.segments)],
        glyphs_and_contours=[part for part in _glyphs_and_contours(scene, stage, contours) if len(part.segments)],
        contours=contours,
        hatched_faces=hatched,
        points=points,
        normals=normals,
        two_sided=isinstance(support, Mesh),
        view=view,
        shaded=not isinstance(surface, Sphere | Plane),  # their forms are known, and shade would falsify the colours
        remarks=_remarks(scene, stage),
        glyph_colour=scene.layers[0].glyph_colour,
        guides=axes,
        arrow_key=None if key is None else key._replace(length=key.length * stage.scale[0]),
        stage=stage,
    )


def _normals(surface: Surface, points: Array) -> Array:
    return np.cross(*np.moveaxis(surface.frame(points), 1, 0))


def _remarks(scene: Scene, stage: Stage) -> list[str]:
    remarks = []
    if stage.scale[2] != stage.scale[0]:
        remarks.append(f"The length is compressed {stage.scale[0] / stage.scale[2]:.3g} times.")
    if isinstance(scene.surface, Plane) and scene.surface.crs is not None and is_placed(scene.surface.crs):
        remarks.append(f"Coordinates are in {crs_name(scene.surface.crs)}.")
    return remarks + scene.remarks


def _shared_lines(scene: Scene, stage: Stage, axes: Guides) -> list[Lines]:
    """Return the lines that every panel shows: coasts, outlines and axes."""
    lines = []
    for pieces, colour, width in ((scene.coast, COAST_COLOUR, 1.1), (scene.outlines, OUTLINE_COLOUR, 1.5)):
        if pieces is not None and isinstance(scene.support, GridAxes):
            inside = within(scene.support, scene.surface.period, pieces).all(axis=1)
            segments, halo = (
                stage.on_surface(pieces[inside], lift) for lift in (_ABOVE_POINTS, _ABOVE_POINTS - _LIFT / 2)
            )
            lines.append(Lines(segments, colour, opacity=1.0, width=width, halo=halo))
    lines.append(Lines(axes.graticule, "#777777", opacity=0.35, width=1.0))
    lines.append(Lines(axes.ticks, OUTLINE_COLOUR, opacity=1.0, width=1.0))
    return lines


def _glyphs_and_contours(scene: Scene, stage: Stage, contours: Crossings | None) -> list[Lines]:
    layer = scene.layers[0]
    lines = [
        Lines(stage.lifted(each, _ABOVE_POINTS), layer.glyph_colour, opacity=1.0, width=1.6) for each in scene.glyphs
    ]
    if contours is not None:
        inks = ink_on(layer.colours(layer.contour_levels))
        for ink in np.unique(inks):
            own = contours.positions[inks[contours.level] == ink]
            lines.append(Lines(stage.lifted(own), str(ink), opacity=0.5, width=1.1))
    return lines
