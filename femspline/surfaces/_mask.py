"""Polygons that cut the domain."""

from __future__ import annotations

from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_number, check_choice
from .._errors import InputError

if TYPE_CHECKING:
    from ._base import Surface
    from ._mesh import Mesh

_LINE_WIDTH = 1e-4  # of the outlines' extent: a line becomes a barrier this wide on each side


class Mask:
    """Outlines that cut the domain, so that values travel around them and not through them.

    Parameters
    ----------
    outlines
        A GeoJSON file or mapping, a shapely geometry, or a list of them, in the surface's first two
        coordinates. Lines, such as faults, are barriers without area.
    keep : "outside" or "inside"
        The side of the polygons on which the field lives.
    tolerance : float, optional
        Data on the wrong side are moved to the outline if it is this close, in the surface's unit of length,
        and otherwise left out with a warning. Default: 0.5 % of the data's extent, 110 km on the whole Earth.
    """

    def __init__(self, outlines: Any, keep: str = "outside", tolerance: float | None = None) -> None:
        import shapely

        check_choice(keep, "keep", ("outside", "inside"))
        self.keep = keep
        self.tolerance = None if tolerance is None else as_number(tolerance, "tolerance", zero=True)
        parts = geometries(outlines)
        dimensions = shapely.get_dimensions(parts)
        if not (dimensions == 2).any() and (keep == "inside" or not (dimensions == 1).any()):
            raise InputError("The mask holds no polygon" + (" or line." if keep == "outside" else " to keep."))
        area = shapely.union_all(shapely.make_valid(parts[dimensions == 2], method="structure", keep_collapsed=False))
        if (dimensions == 1).any():
            width = _LINE_WIDTH * float(np.hypot(*np.ptp(shapely.get_coordinates(parts), axis=0)))
            lines = shapely.union_all(
                shapely.buffer(parts[dimensions == 1], width, cap_style="square", join_style="bevel")
            )
            area = lines if area.is_empty else area.union(lines) if keep == "outside" else area.difference(lines)
        if area.is_empty:
            raise InputError("The mask's polygons have no area.")
        self.geometry = area

    def keeps(self, points: ArrayLike, period: float | None = None) -> Array:
        """Whether each point is on the side that is kept. ``period`` is that of the first coordinate."""
        import shapely

        x, y = np.asarray(points, float).T[:2]
        shapely.prepare(self.geometry)
        if period is None:
            inside = shapely.intersects_xy(self.geometry, x, y)
        else:
            west, _, east, _ = self.geometry.bounds
            x = west + (x - west) % period
            inside = shapely.intersects_xy(self.geometry, x, y)
            if east - west >= period:
                inside |= shapely.intersects_xy(self.geometry, x + period, y)
        return inside == (self.keep == "inside")

    def _cut(self, surface: Surface, mesh: Mesh) -> Mesh:
        from ._cutting import cut

        return cut(surface, mesh, self)

    def __repr__(self) -> str:
        return f"Mask({self.geometry.geom_type}, keep={self.keep!r})"


def as_mask(candidate: Any, keep: str = "outside") -> Mask | None:
    return candidate if candidate is None or isinstance(candidate, Mask) else Mask(candidate, keep)


def geometries(source: Any) -> Array:
    """The single points, lines and polygons in anything that describes shapes."""
    import shapely

    if isinstance(source, str | PathLike):
        from ..io._geojson import read_geojson

        source = read_geojson(source)
    if isinstance(source, Mask):
        source = source.geometry
    if isinstance(source, shapely.Geometry):
        parts = shapely.get_parts(shapely.get_parts(shapely.force_2d(source)))
        if not np.isfinite(shapely.get_coordinates(parts)).all():
            raise InputError("The outlines have NaN or infinite coordinates.")
        return parts[~shapely.is_empty(parts)]
    source = getattr(source, "__geo_interface__", source)
    if isinstance(source, list | tuple):
        return np.concatenate([np.empty(0, object), *(geometries(item) for item in source if item is not None)])
    try:
        if source["type"] in ("FeatureCollection", "Feature"):
            return geometries(source["features"] if "features" in source else [source["geometry"]])
        return geometries(shapely.geometry.shape(source))
    except InputError:
        raise
    except (
        TypeError,
        KeyError,
        IndexError,
        ValueError,
        AttributeError,
        shapely.errors.ShapelyError,
    ) as error:
        raise InputError(f"Outlines must be GeoJSON or shapely polygons or lines ({error!r}).") from None


def segments(shapes: Any) -> Array:
    """The (n, 2, 2) straight pieces of lines and of polygons' rings."""
    import shapely

    parts = shapely.get_parts(shapes)
    lines = np.concatenate([shapely.get_rings(parts), parts[shapely.get_dimensions(parts) == 1]])
    points, line = shapely.get_coordinates(lines, return_index=True)
    joined = line[1:] == line[:-1]
    return np.stack([points[:-1][joined], points[1:][joined]], axis=1)
