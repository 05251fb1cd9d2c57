"""A raster as a function of points, for covariates."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...gis import in_degrees, transform
from ...io import GridSource, open_gridded, within_valid_range
from ...support.arrays import Array
from ...support.checks import as_finite
from ...support.errors import InputError, listed
from ...surfaces import FULL_TURN, POLE, Cylinder, Sphere, Surface, SurfaceLike, as_surface, nowhere_near
from ...text import is_code, likely_codes, report_codes
from ._lattice import LatticeSimplex

_ON_EDGE = 1e-6  # of a cell


class Raster:
    """A raster or a NetCDF grid, such as a DEM, that can be sampled at a surface's points.

    It serves as ``covariates``, both in a fit and wherever the field is wanted. It is linear between the cells'
    centres, and NaN beyond the raster and in cells without data.

    Parameters
    ----------
    source : str, path, xarray.DataArray or rasterio dataset
        GeoTIFF, ESRI ASCII, Surfer, GXF, ZMAP+ or NetCDF, with straight rows and columns.
    surface : Surface
        Whose points will be asked about. They are transformed to the raster's reference system.
    field : str, optional
        The variable or the band, if there are several.
    missing : list of float
        Codes for no data that the file does not declare, such as -32768. Likely ones get a warning.
    classes : bool
        The cells hold codes of classes, such as of land use. A point then gets its cell's code, and a fit gives each
        class a level of its own.

    Attributes
    ----------
    name : str
        The field's; for a band without one, the file's.
    unit : str or None
        That of its values, if it is stated.

    Examples
    --------
    >>> import xarray
    >>> from femspline import Plane
    >>> dem = xarray.DataArray([[0.0, 2.0], [4.0, 6.0]], {"y": [0, 1000], "x": [0, 1000]})
    >>> Raster(dem, Plane())([[500, 500], [9000, 0]])
    array([ 3., nan])
    """

    def __init__(
        self,
        source: GridSource,
        surface: SurfaceLike,
        field: str | None = None,
        *,
        missing: Sequence[float] = (),
        classes: bool = False,
    ) -> None:
        gridded = open_gridded(source, field=field)
        dataset, self._source, name, place, others = gridded
        if others:
            raise InputError(f"{self._source} holds {listed([name, *others])}. Choose one as '{self._source}?{name}'.")
        if dataset[name].ndim != 2:
            raise InputError(f"In {self._source}, {name} runs along {listed(dataset[name].dims)}. Give a single map.")
        if not place.is_rectilinear or min(place.x.size, place.y.size) < 2:
            raise InputError(f"{self._source} has no straight rows and columns to sample. Warp it to a regular grid.")
        self.name = Path(self._source).name.split(".")[0] if name.startswith("band_") else name
        self._surface: Surface = as_surface(surface)
        self._crs = place.crs or gridded.system_on(self._surface)
        self._values = within_valid_range(dataset[name]).transpose(*place.x.dims, *place.y.dims).values.astype(float)
        self.unit: str | None = dataset[name].attrs.get("units")
        self.has_classes = bool(classes)
        for code in self._codes(as_finite(missing, "missing").ravel()):
            self._values[is_code(self._values, code)] = np.nan
        if not classes:
            report_codes(self._source, self._values.ravel("K"), item="cell", cure=" (missing in Raster)")
        elif (self._values % 1 > 0).any():
            raise InputError(f"{self._source} has fractions, which are no codes of classes. Was it resampled?")
        has_angles = in_degrees(self._crs) or (self._crs is None and isinstance(self._surface, Sphere | Cylinder))
        self._period = FULL_TURN if has_angles else None
        self._axes = [np.unwrap(place.x.values, period=FULL_TURN) if has_angles else place.x.values, place.y.values]
        self._edges = [_cell_edges(axis) for axis in self._axes]
        periods = {}
        if has_angles and np.ptp(self._edges[0]) >= FULL_TURN - np.diff(self._edges[0]).max() / 2:
            periods[0] = FULL_TURN
            if not isinstance(self._surface, Cylinder):
                self._edges[1] = _up_to_the_poles(self._edges[1])
        self._lattice = LatticeSimplex(self._axes, self._values, periods, outside="nearest")

    def __call__(self, points: ArrayLike) -> Array:
        """Sample the raster.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates; on a mesh, their x and y count.

        Returns
        -------
        (n,) array
        """
        given = self._surface.check_points(points)[:, :2]
        asked = transform(given, self._surface.system_for(self._crs), self._crs)
        located = asked.copy()
        if self._period:
            west = self._edges[0][0]
            located[:, 0] -= self._period * np.floor(
                (located[:, 0] - west) / self._period + _ON_EDGE / len(self._edges[0])
            )
        inside = np.ones(len(located), bool)
        for column, edges in zip(located.T, self._edges, strict=True):
            slack = _ON_EDGE * (edges[1] - edges[0])
            inside &= (column >= edges[0] - slack) & (column <= edges[-1] + slack)
        if len(located) > 2 and not inside.any():
            corners = np.array([[edges[0], edges[-1]] for edges in self._edges]).T
            raise InputError(nowhere_near(self._surface, f"{self._source} lies", corners, asked))
        values = np.full(len(located), np.nan)
        if not self.has_classes:
            values[inside] = self._lattice(located[inside])
        by_cell = inside & np.isnan(values)  # beside a hole too, the cell's own value holds
        values[by_cell] = self._values[tuple(self._cells(located[by_cell], axis) for axis in (0, 1))]
        return values

    def _codes(self, missing: Array) -> Array:
        return missing

    def _cells(self, located: Array, axis: int) -> Array:
        rank = np.searchsorted(self._edges[axis][1:-1], located[:, axis])
        return np.argsort(self._axes[axis])[rank]

    def __repr__(self) -> str:
        return f"Raster({self._source!r})"


class RasterBesideTable(Raster):
    """The codes for no data are a table's too, in which 0 may be one. Only those that stand out here apply."""

    def _codes(self, missing: Array) -> Array:
        likely = [] if not len(missing) else missing if self.has_classes else likely_codes(self._values.ravel("K"))
        return np.array([code for code in likely if is_code(missing, code).any()])


def _cell_edges(centres: Array) -> Array:
    """Return the edges of the cells with these centres, in rising order."""
    centres = np.sort(centres)
    middles = (centres[1:] + centres[:-1]) / 2
    return np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]


def _up_to_the_poles(edges: Array) -> Array:
    """A global grid that stops less than a row short of a pole covers it."""
    half_row = np.diff(edges).max() / 2
    south = min(edges[0], -POLE) if edges[0] - half_row <= -POLE else edges[0]
    north = max(edges[-1], POLE) if edges[-1] + half_row >= POLE else edges[-1]
    return np.r_[south, edges[1:-1], north]
