"""Polygons that cut the domain."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..gis import CrsLike, as_crs, has_jumps, is_placed, joined_across_date_line, same_system
from ..support.arrays import Array
from ..support.checks import as_number, check_choice
from ..support.errors import InputError, warn
from ..support.frames import coordinate_names_in, take_columns
from ..support.vectors import diameter
from ._nearness import nowhere_near
from ._outlines import LINE, POLYGON, Outlines, Shapes, read_each, together, without_long_edges
from ._regions import FULL_TURN, check_region

if TYPE_CHECKING:
    import shapely
    from pyproj import CRS

    from ._surface import Surface

_OUTLINE_REACH = 4.5  # in diameters of the data: a little beyond the plane's mesh
_MAX_OUTLINE_DISTANCE = 1.0  # likewise: outlines that lie farther from the data can hardly be meant for them
_LINE_WIDTH = 1e-4  # of the outlines' extent: a line becomes a barrier this wide on each side


class Mask:
    """Outlines that cut the domain, so that values travel around them and not through them.

    Parameters
    ----------
    outlines : path, mapping, GeoDataFrame, shapely geometry, or a list of them
        Polygons and lines: GeoJSON, a shapefile, a GeoPackage, GeoParquet, or a table of vertices. They are
        transformed to the surface's reference system if both have one, and are otherwise in its first two
        coordinates. Lines, such as faults, are barriers without area. On the globe they may cross the date line.
    keep : "outside" or "inside"
        The side of the polygons on which the field lives.
    tolerance : float, optional
        Data on the wrong side are moved to the outline if it is this close, in the surface's unit of length,
        and otherwise left out with a warning. Default: 0.5 % of the data's extent, 110 km on the whole Earth.
    crs : str, int or pyproj.CRS, optional
        The outlines' reference system. Default: their own; WGS 84 for GeoJSON that names none and holds degrees.

    Examples
    --------
    >>> import shapely
    >>> Mask(shapely.box(0, 0, 10, 10)).keeps([[5, 5], [365, 5], [20, 5]], period=360)
    array([False, False,  True])
    """

    crs: CRS | None = None
    sources: tuple[Shapes, ...] = ()
    """As they were read; none once the geometry is that of a fit. Not part of the released interface."""

    def __init__(
        self, outlines: Outlines, keep: str = "outside", tolerance: float | None = None, *, crs: CrsLike | None = None
    ) -> None:
        import shapely

        check_choice(keep, "keep", ("outside", "inside"))
        self.keep = keep
        self.tolerance = None if tolerance is None else as_number(tolerance, "tolerance", zero=True)
        sources = read_each(outlines)
        self.sources = tuple(sources if crs is None else (Shapes(each.parts, as_crs(crs)) for each in sources))
        parts, self.crs = together(list(self.sources))
        is_flat_ring = has_jumps(parts) & (shapely.area(parts) == 0) & (shapely.get_dimensions(parts) == POLYGON)
        # A ring along one parallel has an area only as the cap around its pole.
        self.geometry = _area(joined_across_date_line(parts) if is_flat_ring.any() else parts, keep)

    def keeps(self, points: ArrayLike, period: float | None = None) -> Array:
        """Tell which points are on the side that is kept.

        Parameters
        ----------
        points : (n, 2) array
            In the outlines' coordinates. A third column is ignored.
        period : float, optional
            That of the first coordinate: 360 for longitudes.

        Returns
        -------
        (n,) array of bool
        """
        import shapely

        named = coordinate_names_in(points, ("x", "y"))
        x, y = (np.asarray(points, float) if named is None else take_columns(points, named)).T[:2]
        geometry = self.geometry
        if period == FULL_TURN and self.sources and has_jumps(parts := together(list(self.sources)).parts).any():
            geometry = _area(joined_across_date_line(parts), self.keep)
        shapely.prepare(geometry)
        if period is None:
            inside = shapely.intersects_xy(geometry, x, y)
        else:
            west, _, east, _ = geometry.bounds
            x = west + (x - west) % period
            inside = shapely.intersects_xy(geometry, x, y)
            if east - west >= period:
                inside |= shapely.intersects_xy(geometry, x + period, y)
        return inside == (self.keep == "inside")

    @property
    def __geo_interface__(self) -> dict[str, object]:
        return self.geometry.__geo_interface__

    def __repr__(self) -> str:
        return f"Mask({self.geometry.geom_type}, keep={self.keep!r})"


def _area(parts: Array, keep: str) -> shapely.Geometry:
    """The polygons, with the lines as thin barriers on the side that is masked."""
    import shapely

    polygons = parts[shapely.get_dimensions(parts) == POLYGON]
    lines = parts[shapely.get_dimensions(parts) == LINE]
    if not len(polygons) and keep == "inside":
        raise InputError("The mask holds no polygon to keep. A line is one only if it ends where it began.")
    if not len(polygons) and not len(lines):
        raise InputError("The mask holds no polygon or line.")
    area = shapely.union_all(shapely.make_valid(polygons, method="structure", keep_collapsed=False))
    if len(lines):
        width = _LINE_WIDTH * float(np.hypot(*np.ptp(shapely.get_coordinates(parts), axis=0)))
        barriers = shapely.union_all(shapely.buffer(lines, width, cap_style="square", join_style="bevel"))
        if area.is_empty:
            area = barriers
        elif keep == "outside":
            area = area.union(barriers)
        else:
            area = area.difference(barriers)
    if area.is_empty:
        raise InputError("The mask's polygons have no area.")
    return area


def as_written(mask: Mask) -> Mask:
    """A copy whose geometry is final: no edge of it is taken to cross the date line."""
    final = copy.copy(mask)
    final.sources = ()
    return final


def mask_in_system(surface: Surface, given: Mask, points: Array) -> Mask:
    """A copy in the surface's coordinates, whole at least around these data."""
    import shapely

    mask = as_written(given)
    mask.crs = surface.system_for(given.crs)
    reach = _OUTLINE_REACH * (diameter(points) or 1.0)
    window = np.array([points.min(axis=0) - reach, points.max(axis=0) + reach])
    is_mixed = len({is_placed(each.crs) for each in given.sources}) > 1
    if is_mixed or any(each.crosses_date_line_on(surface) for each in given.sources):
        parts = np.concatenate([each.on(surface, window) for each in given.sources])
        mask.geometry = _area(parts, given.keep) if len(parts) else shapely.Polygon()
    elif is_placed(given.crs) and is_placed(mask.crs) and not same_system(given.crs, mask.crs):
        parts = without_long_edges(shapely.get_parts(given.geometry))
        mask.geometry = shapely.union_all(Shapes(parts, given.crs).on(surface, window))
    return mask


def mask_on(surface: Surface, candidate: Outlines | None, points: Array) -> Mask | None:
    """A fit's own mask, in the surface's coordinates. The user is told if it lies nowhere near the data."""
    if candidate is None:
        return None
    import shapely

    given = candidate if isinstance(candidate, Mask) else Mask(candidate)
    mask = mask_in_system(surface, given, points)
    west, south = points[:, :2].min(axis=0)
    east, north = points[:, :2].max(axis=0)
    turns = (-surface.period, 0, surface.period) if surface.period else (0,)
    boxes = [shapely.box(west + turn, south, east + turn, north) for turn in turns]
    if shapely.dwithin(mask.geometry, boxes, _MAX_OUTLINE_DISTANCE * diameter(points[:, :2])).any():
        return mask
    message = nowhere_near(surface, "The mask lies", np.reshape(given.geometry.bounds, (2, 2)), points)
    if mask.keep == "inside":
        raise InputError(f"All data lie on the masked side. {message}")
    warn(message)
    return None if mask.geometry.is_empty else mask


def region_mask(region: Outlines, surface: Surface, points: Array) -> Mask:
    """The inside of (west, east, south, north), or of polygons. The points are the data."""
    import shapely

    if isinstance(region, tuple | list | np.ndarray) and all(np.isscalar(bound) for bound in region):
        west, east, south, north = check_region(region, surface.period)
        return as_written(Mask(shapely.box(west, south, east, north), keep="inside"))
    return mask_in_system(surface, region if isinstance(region, Mask) else Mask(region, keep="inside"), points)
