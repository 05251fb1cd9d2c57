"""The lines that tell the reader where a map lies: the Earth's coasts, and the user's own outlines."""

from functools import cache
from importlib.resources import files

import numpy as np

from ...gis import is_earth, is_placed, longitude_latitude, mean_radius, transform
from ...support.arrays import Array
from ...support.errors import InputError, warn
from ...support.vectors import norm
from ...surfaces import (
    GridAxes,
    Mask,
    Outlines,
    Plane,
    Shapes,
    Sphere,
    Surface,
    centred_angle,
    globe_radius,
    read_each,
    segments,
)
from ._scene import Scene, SceneOptions, picture_grid, within

_OUTLINE_STEPS = 360  # across the outlines, so that long segments follow the surface
_ON_CUT = 1e-6  # degrees
_COAST_DETAIL = 600  # steps across the map: a pixel or two each
_LONGEST_PIECE = 0.3  # of the map; a longer one has jumped a projection's seam
_SAME_DEGREE = 0.01


def add_coast_and_outlines(
    scene: Scene, options: SceneOptions, data_surface: Surface, mask: Mask | None = None
) -> None:
    """Add the user's outlines to the scene.

    By default it gets coasts instead, if the data are known to be on the Earth.
    """
    outlines = mask if options.outlines is None else options.outlines
    grid = scene.support
    _check_lines(scene.surface, options)
    if not isinstance(grid, GridAxes):
        return
    if outlines is not None:
        scene.outlines = _outline_segments(scene.surface, grid, _drawn_shapes(outlines, data_surface, scene.surface))
        if options.outlines is not None and not within(grid, scene.surface.period, scene.outlines).any():
            warn("No outline lies within the picture. Check their reference system, and the data's.")
    has_radius = isinstance(data_surface, Sphere) and data_surface.radius != 1  # which outweighs any label
    is_on_earth = _is_on_earth(data_surface if has_radius else scene.surface)
    if options.coast or (options.coast is None and is_on_earth and options.outlines is None):
        scene.coast = _coast_segments(scene.surface, grid)


def _check_lines(surface: Surface, options: SceneOptions) -> None:
    if options.coast and not (isinstance(surface, Sphere) or is_placed(surface.crs)):
        raise InputError("Coastlines need longitudes and latitudes, or a plane with a reference system (--input-crs).")
    if options.outlines is not None and not surface.has_grid:
        raise InputError("Outlines are not drawn on a mesh. Leave them out.")


def check_picture(surface: Surface, data: Array, options: SceneOptions) -> None:
    """Refuse what cannot be drawn, without a fit."""
    if surface.has_grid:
        surface, _ = picture_grid(surface, data, options)
    elif options.region is not None or options.spacing is not None or options.crs is not None:
        raise InputError("A mesh is drawn whole, on its own vertices. It takes no region, grid or reference system.")
    _check_lines(surface, options)
    if options.outlines is not None:
        _checked_outlines(options.outlines)


def _is_on_earth(surface: Surface) -> bool:
    return is_earth(globe_radius(surface) if isinstance(surface, Sphere) else mean_radius(surface.crs))


def _checked_outlines(outlines: Outlines) -> list[Shapes]:
    import shapely

    sources = [Shapes(parts[shapely.get_dimensions(parts) > 0], crs) for parts, crs in read_each(outlines)]
    if not any(len(each.parts) for each in sources):
        raise InputError("The outlines hold no polygon or line.")
    return [each for each in sources if len(each.parts)]


def _drawn_shapes(outlines: Outlines, data_surface: Surface, map_surface: Surface) -> list[Shapes]:
    """Outlines without a reference system are in the data's."""
    own = data_surface.system_for(map_surface.crs)
    return [Shapes(parts, crs or own) for parts, crs in _checked_outlines(outlines)]


def _outline_segments(surface: Surface, grid: GridAxes, shapes: list[Shapes]) -> Array:
    """Return the outlines as (n, 2, 2) segments in the surface's coordinates."""
    import shapely

    corners = np.array([[axis.min(), axis.max()] for axis in grid]).T
    parts = np.concatenate([each.on(surface, corners) for each in shapes])
    if not len(parts):
        return np.zeros((0, 2, 2))
    extent = np.ptp(shapely.get_coordinates(parts), axis=0).max()
    step = min(extent, np.ptp(corners, axis=0).max()) / _OUTLINE_STEPS
    pieces = segments(shapely.segmentize(parts, max(step, extent / _OUTLINE_STEPS**2)))
    if isinstance(surface, Plane):
        return pieces
    # Polygons are cut at the date line and closed through the poles, where there is no coast.
    artificial = (np.abs(np.abs(pieces) - [180, 90]) < _ON_CUT).all(axis=1).any(axis=1)
    return pieces[~artificial]


@cache
def _coastlines() -> tuple[Array, Array]:
    """Return the coastlines' vertices in degrees, and the number of the line that each is on."""
    with files("femspline").joinpath("data/coastlines.npz").open("rb") as file, np.load(file) as stored:
        points = np.cumsum(stored["steps"].T, axis=0) * stored["scale"] + stored["origin"]
        return points, np.repeat(np.arange(len(stored["lengths"])), stored["lengths"])


def comes_back(plane: Plane, on_map: Array, degrees: Array) -> Array:
    """Return which projected points lie at the degrees that they came from. Far from its zone a projection folds."""
    return norm(centred_angle(transform(on_map, plane.crs, longitude_latitude(plane.crs)) - degrees)) < _SAME_DEGREE


def _coast_segments(surface: Surface, grid: GridAxes) -> Array:
    """Return the coasts that are in view, with no more detail than a picture shows."""
    degrees, line = _coastlines()
    extent = max(np.ptp(axis) for axis in grid)
    points = degrees
    if isinstance(surface, Plane):
        points = transform(degrees, longitude_latitude(surface.crs), surface.crs)
    shown = within(grid, surface.period, points)
    if isinstance(surface, Plane):
        shown[shown] = comes_back(surface, points[shown], degrees[shown])
    shown = (shown | np.roll(shown, 1) | np.roll(shown, -1)) & np.isfinite(points[:, 0])  # up to the frame
    rows = np.flatnonzero(shown)
    stretch = np.cumsum(np.r_[True, (np.diff(rows) > 1) | (np.diff(line[rows]) > 0)])[: len(rows)]
    points = points[rows]
    cells = np.floor(points * _COAST_DETAIL / extent)
    is_end = (np.diff(stretch, prepend=0) != 0) | (np.diff(stretch, append=0) != 0)
    kept = is_end | (np.diff(cells, axis=0, prepend=cells[:1]) != 0).any(axis=1)
    points = points[kept]
    pieces = np.stack([points[:-1], points[1:]], axis=1)[np.diff(stretch[kept]) == 0]
    length = norm(pieces[:, 1] - pieces[:, 0])
    return pieces[(length > 0) & (length < _LONGEST_PIECE * extent)]
