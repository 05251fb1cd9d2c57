"""Polygons that cut the domain."""

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array
from ..support.checks import as_number, check_choice
from ..support.errors import InputError
from ._outlines import LINE, POLYGON, Outlines, geometries
from ._regions import check_region

_LINE_WIDTH = 1e-4  # of the outlines' extent: a line becomes a barrier this wide on each side


class Mask:
    """Outlines that cut the domain, so that values travel around them and not through them.

    Parameters
    ----------
    outlines : path, mapping, shapely geometry, or a list of them
        GeoJSON or shapely polygons and lines, in the surface's first two coordinates. Lines, such as faults, are
        barriers without area.
    keep : "outside" or "inside"
        The side of the polygons on which the field lives.
    tolerance : float, optional
        Data on the wrong side are moved to the outline if it is this close, in the surface's unit of length,
        and otherwise left out with a warning. Default: 0.5 % of the data's extent, 110 km on the whole Earth.

    Examples
    --------
    >>> import shapely
    >>> Mask(shapely.box(0, 0, 10, 10)).keeps([[5, 5], [365, 5], [20, 5]], period=360)
    array([False, False,  True])
    """

    def __init__(self, outlines: Outlines, keep: str = "outside", tolerance: float | None = None) -> None:
        import shapely

        check_choice(keep, "keep", ("outside", "inside"))
        self.keep = keep
        self.tolerance = None if tolerance is None else as_number(tolerance, "tolerance", zero=True)
        parts = geometries(outlines)
        polygons = parts[shapely.get_dimensions(parts) == POLYGON]
        lines = parts[shapely.get_dimensions(parts) == LINE]
        if not len(polygons) and (keep == "inside" or not len(lines)):
            raise InputError("The mask holds no polygon" + (" or line." if keep == "outside" else " to keep."))
        area = shapely.union_all(shapely.make_valid(polygons, method="structure", keep_collapsed=False))
        if len(lines):
            width = _LINE_WIDTH * float(np.hypot(*np.ptp(shapely.get_coordinates(parts), axis=0)))
            barriers = shapely.union_all(shapely.buffer(lines, width, cap_style="square", join_style="bevel"))
            if area.is_empty:
                area = barriers
            else:
                area = area.union(barriers) if keep == "outside" else area.difference(barriers)
        if area.is_empty:
            raise InputError("The mask's polygons have no area.")
        self.geometry = area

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

    @property
    def __geo_interface__(self) -> dict[str, object]:
        return self.geometry.__geo_interface__

    def __repr__(self) -> str:
        return f"Mask({self.geometry.geom_type}, keep={self.keep!r})"


def as_mask(candidate: Outlines | None) -> Mask | None:
    return candidate if candidate is None or isinstance(candidate, Mask) else Mask(candidate)


def region_mask(region: Outlines, period: float | None) -> Mask:
    """The inside of (west, east, south, north), or of polygons."""
    import shapely

    if isinstance(region, Mask):
        return region
    if isinstance(region, tuple | list | np.ndarray) and all(np.isscalar(bound) for bound in region):
        west, east, south, north = check_region(region, period)
        region = shapely.box(west, south, east, north)
    return Mask(region, keep="inside")
