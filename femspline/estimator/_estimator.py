"""The base of every interpolant."""

from __future__ import annotations

import inspect
from collections.abc import Collection
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..gis import CrsLike, feature_frame
from ..io import GridSource, grid_dataset, make_grid
from ..plot import Drawing, Scene, SceneOptions, draw
from ..support.arrays import Array, scattered
from ..support.bands import optional_band
from ..support.checks import as_rows
from ..support.errors import InputError, listed
from ..support.frames import frame_names, take_columns
from ..support.sources import Source
from ..surfaces import Mesh, Outlines, Region, Surface
from ._blanking import blanked_fields, reach_on
from ._contours import contour_layer
from ._fields import Fields, check_field, model_attributes, require_probability, turned_vectors
from ._saving import Savable
from ._scenes import Subject, model_scene
from ._scoring import determination
from ._testers import Refitter, Tester

if TYPE_CHECKING:
    import pandas
    import pyvista
    import xarray

Prediction: TypeAlias = Any
"""An array; with ``return_std``, a pair of arrays."""

_DISPLAY_VERTICES = 40_000  # edges of a few pixels in a picture


class Estimator(Savable):
    """A subclass implements ``fit`` and ``predict``, and gets scores, grids, pictures and files."""

    def predict(self, points: ArrayLike) -> Prediction:
        raise NotImplementedError

    def score(self, points: ArrayLike, values: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Give the coefficient of determination of the predictions.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates.
        values : (n,) or (n, k) array
            The true values there.
        sample_weight : (n,) array, optional
            Each row's weight in the score.

        Returns
        -------
        float
            R², averaged over the columns. For directions it is that of their unit vectors.
        """
        predicted = self.predict(points)
        if np.ndim(values) == 2 and set(frame_names(values) or ()) == set(self.value_names_):
            values = take_columns(values, self.value_names_)
        truth = as_rows(self._plain(values), len(predicted), "values", self._most_value_axes).reshape(predicted.shape)
        if (period := self.period) is not None:
            truth, predicted = (np.exp(2j * np.pi * angles / period) for angles in (truth, predicted))
        return determination(truth, predicted, sample_weight)

    def grid(
        self,
        spacing: ArrayLike | str | None = None,
        region: ArrayLike | None = None,
        *,
        like: GridSource | None = None,
        crs: CrsLike | None = None,
        max_distance: float | str | None = None,
        return_std: bool = False,
        above: float | None = None,
        below: float | None = None,
        **options: object,
    ) -> xarray.Dataset:
        """Give the field on a regular grid.

        Parameters
        ----------
        spacing : float or str, or one for each axis, optional
            In the grid's coordinates, or with a unit: "5km", or on the sphere "30m" for arc minutes. Default: a round
            step, about 360 across.
        region : (west, east, south, north), optional
            Default: what suits the data; the whole globe if they spread over more than half of it.
        like : str, path, xarray object or rasterio dataset, optional
            Instead of those: a raster or a NetCDF grid to match cell for cell, in its own reference system.
        crs : str, int or pyproj.CRS, optional
            The grid's reference system, such as "EPSG:3031". The field is evaluated at that grid's own nodes, and a
            vector also gets its components along the grid's axes. Default: the surface's.
        max_distance : float or str, optional
            Nodes farther than this from all data are NaN. With a unit, such as "200km"; or in that of a projected
            grid, of the surface, or on the unit sphere in degrees.
        return_std : bool
            Give each variable a ``_std`` beside it, if the method has standard errors.
        above, below : float, optional
            Give each variable a ``_probability`` beside it, as from `~femspline.Spline.probability`.
        **options
            Go to ``predict``, such as ``covariates``. Nodes where a function of points gives none are NaN.

        Returns
        -------
        xarray.Dataset
            A variable for each column of values, by the CF conventions.

        Examples
        --------
        >>> import femspline as fs
        >>> model = fs.RBF(fs.Plane(), "thin_plate", smoothing=0).fit([[0, 0], [2, 0], [0, 1]], [0, 2, 10])
        >>> model.grid(1)["value"].values.round(9) + 0
        array([[ 0.,  1.,  2.],
               [10., 11., 12.]])
        """
        surface = self._mappable_surface()
        self._check_options(options)
        grid = make_grid(surface, self.points_, spacing, region, like=like, crs=crs)
        reach = reach_on(surface, max_distance, grid)
        band = optional_band(above, below)
        fields = blanked_fields(self, grid.points, reach, return_std=return_std, band=band, **options)
        attributes = model_attributes(self, grid, with_noise=bool(options.get("include_noise")), band=band)
        return grid_dataset(grid, fields | turned_vectors(self, grid, fields), attributes)

    def contours(
        self,
        levels: ArrayLike | None = None,
        *,
        step: float | None = None,
        region: Outlines | None = None,
        field: str | None = None,
        max_distance: float | str | None = None,
        **options: object,
    ) -> pandas.DataFrame:
        """Give the contour lines of the prediction. They end at masks and faults, and are cut at the date line.

        Parameters
        ----------
        levels : float, or a list of them, optional
            In the values' unit. Default: about ten round ones.
        step : float, optional
            Instead: the contour interval. The levels are its multiples.
        region : (west, east, south, north), or polygons as for Mask, optional
            Default: that of `grid`, or all within a mask that is kept.
        field : str, optional
            Which column of values; by default the first.
        max_distance : float or str, optional
            As for `grid`: the lines end that far from the data.
        **options
            Go to ``predict``, such as ``covariates``.

        Returns
        -------
        pandas.DataFrame, or geopandas.GeoDataFrame if that is installed
            A row for each line, with its ``level`` and its ``geometry``: a shapely ``LineString`` in the surface's
            coordinates, with z on a mesh. `femspline.io.write_features` writes it.
        """
        surface = self._mappable_surface()
        self._check_options(options)
        if self.period is not None or self.class_names is not None:
            raise InputError("Directions and classes have no contours, since their values have no order.")
        name = check_field(self, field)
        reach = reach_on(surface, max_distance)
        region = self.mapped_region() if region is None else region
        return feature_frame(contour_layer(self, levels, step, field=name, region=region, reach=reach, options=options))

    def to_pyvista(self, *, return_std: bool | None = None, **options: object) -> pyvista.PolyData:
        """Give a mesh of the surface with the field at its vertices.

        Parameters
        ----------
        return_std : bool, optional
            Add the standard error. Default: if the method has one.
        **options
            Go to ``predict``, such as ``covariates``.

        Returns
        -------
        pyvista.PolyData
            With a point array for each column of values.
        """
        self._mappable_surface()
        self._check_options(options)
        mesh = self.display_mesh()
        result = mesh.to_pyvista()
        fields = self.vertex_fields(mesh, return_std=self.gives_std if return_std is None else return_std, **options)
        for name, values in fields.items():
            result.point_data[name] = values
        return result

    def plot(self, path: Source | None = None, **options: Any) -> Drawing:  # noqa: ANN401 (those of draw)
        """Draw the field.

        Parameters
        ----------
        path : str or path, optional
            A .png, an interactive .html page, or a map in .pdf or .svg. Without one, a window opens, or a notebook
            shows the picture.
        **options
            Those of `femspline.plot.draw`, such as ``std=True``, ``cmap``, ``limits``, ``title`` and ``ax``.

        Returns
        -------
        object or None
            With ``show=False`` and no path, the ``pyvista.Plotter`` or matplotlib ``Figure``; ``ax`` if it was given.
        """
        self._require_fitted()
        return draw(self, path, **options)

    def scene(self, options: SceneOptions) -> Scene:
        """What a picture of the model shows. Not part of the released interface."""
        self._mappable_surface()
        if options.time is not None or options.every is not None:
            raise InputError(f"time and every are for a SpaceTimeSpline. A {type(self).__name__} has one time.")
        if options.strain:
            raise InputError("Only a VectorSpline has a strain rate to draw.")
        if options.covariates is not None:
            self._check_options({"covariates": options.covariates})
        if options.band is not None:
            require_probability(self)
        return model_scene(self, self._subject(options), options)

    def fitted_to_rows(self, rows: Array) -> Self:
        """Return a like model of some of the rows. Not part of the released interface."""
        model = type(self)(**{**self._arguments, "surface": self.surface_})
        return model.fit(self.points_[rows], self.values_[rows], **self._fit_options(rows))

    def _fit_options(self, rows: Array) -> dict[str, Any]:
        """Return what the fit was given for these rows, beside their points and values."""
        return {}

    def _tester(self, column: int) -> Tester:
        self._mappable_surface()
        return Refitter(self, column)

    def display_mesh(self) -> Mesh:
        """The mesh on which the field is shown. Not part of the released interface."""
        return self.surface_.triangulate(self.points_, _DISPLAY_VERTICES)

    def vertex_fields(self, mesh: Mesh, *, return_std: bool, **options: object) -> Fields:
        """The fields at the vertices of ``display_mesh``. Not part of the released interface."""
        used = mesh.triangles.in_use
        fields = blanked_fields(
            self, self.surface_.coordinates(mesh.vertices[used]), None, return_std=return_std, **options
        )
        return {name: scattered(values, used)[mesh.triangles.merged_into] for name, values in fields.items()}

    def _mappable_surface(self) -> Surface:
        self._require_fitted()
        return self.surface_

    def mapped_region(self) -> Region | None:
        """Return the region of the default grid; None if a mesh or a mask says where the field ends.

        Not part of the released interface.
        """
        if self.has_own_edge or not self.surface_.has_grid:
            return None
        return Region(*self.surface_.grid_region(self.points_))

    def _check_options(self, options: Collection[str]) -> None:
        known = [name for name in inspect.signature(self.predict).parameters if name not in ("points", "return_std")]
        if unknown := set(options) - set(known):
            others = f"it takes {listed(known)}" if known else "it takes none"
            raise InputError(f"{type(self).__name__}.predict has no option {listed(sorted(unknown))}; {others}.")

    def _subject(self, options: SceneOptions) -> Subject:
        return Subject(self.values_.reshape(len(self.values_), -1))
