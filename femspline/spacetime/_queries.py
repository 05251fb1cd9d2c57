"""What a fitted SpaceTimeSpline can be asked."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..estimator import Prediction, answerable, check_error_options, determination, model_attributes, reach_on
from ..gis import CrsLike
from ..io import GridSource, cube_dataset, grid_dataset, make_grid
from ..plot import Drawing, Film, Scene, SceneOptions, draw
from ..spline import Covariates, InnerSpline
from ..support.arrays import Array
from ..support.checks import as_rows
from ..support.errors import warn
from ..support.sources import Source
from ..text import Duration, Times
from ._attributes import SpaceTimeAttributes
from ._cubes import Cube
from ._films import Shown, make_film
from ._steps import output_times

if TYPE_CHECKING:
    import xarray


class SpaceTimeQueries(SpaceTimeAttributes):
    def predict(
        self,
        points: ArrayLike,
        time: Times,
        covariates: Covariates | None = None,
        *,
        return_std: bool = False,
        include_noise: bool = False,
        sigma: ArrayLike | None = None,
    ) -> Prediction:
        """Give the field at any places and times.

        At the site of a station it includes that station's own part, so it fills the station's missing days.

        Parameters
        ----------
        points : (n, 2) array, or one point
            In the surface's coordinates. One point serves for all the times.
        time : (n,) array, or one time for all
            Dates or numbers, as in the fit.
        covariates, return_std, include_noise, sigma : optional
            As for `Spline.predict`. Away from the stations, a new measurement has a station's own part too.

        Returns
        -------
        mean : (n,) array
            In the values' unit. NaN where the field is masked, or on a part of the surface without data.
        std : (n,) array
            Only with ``return_std``.
        """
        points = self._queries(points)
        check_error_options(return_std=return_std, include_noise=include_noise, sigma=sigma)
        if len(points) == 1:
            points = np.repeat(points, max(np.size(time), 1), axis=0)
        times = self._times_for(time, len(points))
        is_map = len(times) > 0 and times.min() == times.max()
        mean, std = self.answers(
            points,
            times[:1] if is_map else times,
            covariates,
            on_maps=is_map,
            return_std=return_std,
            include_noise=include_noise,
            sigma=sigma,
        )
        return mean.ravel() if std is None else (mean.ravel(), std.ravel())

    def score(self, points: ArrayLike, values: ArrayLike, time: Times) -> float:
        """Give the coefficient of determination of the predictions.

        Parameters
        ----------
        points, values, time : arrays
            The true values, and their places and times.

        Returns
        -------
        float
        """
        predicted = self.predict(points, time)
        return determination(as_rows(self._plain(values), len(predicted), "values").reshape(predicted.shape), predicted)

    def grid(
        self,
        spacing: ArrayLike | str | None = None,
        region: ArrayLike | None = None,
        *,
        time: Times = None,
        every: Duration | None = None,
        like: GridSource | None = None,
        crs: CrsLike | None = None,
        max_distance: float | str | None = None,
        covariates: Covariates | None = None,
        return_std: bool = False,
        include_noise: bool = False,
        lazy: bool = False,
    ) -> xarray.Dataset:
        """Give the field on a regular grid at many times: a cube.

        Parameters
        ----------
        spacing, region, like, crs, max_distance, return_std : optional
            As for `Spline.grid`.
        time : times, optional
            Those of the maps; one time gives a plain grid. Default: the data's own if they have few, else round steps.
        every : float, str or timedelta, optional
            Instead, a step such as "1D", "6h" or "1M". It runs over the record, or from the first ``time`` to the last.
        covariates, include_noise : optional
            As for `predict`.
        lazy : bool
            Compute nothing yet: the cube is backed by Dask, and `femspline.io.write_grid` streams it to a file.

        Returns
        -------
        xarray.Dataset
            With a CF time axis before the grid's.
        """
        self._require_fitted()
        check_error_options(return_std=return_std, include_noise=include_noise)
        grid = make_grid(self.surface_, self.points_, spacing, region, like=like, crs=crs)
        asked = answerable(self, grid.points, reach_on(self.surface_, max_distance, grid), covariates)
        cube = Cube(self, asked, self.output_times(time, every), return_std=return_std, include_noise=include_noise)
        attributes = model_attributes(self, grid, with_noise=include_noise)
        fields = cube.lazy_fields() if lazy else cube.fields()
        dataset = cube_dataset(lambda one: grid_dataset(grid, one, attributes), fields, self.clock.labels(cube.times))
        is_one_time = time is not None and every is None and np.ndim(time) == 0
        return dataset.isel(time=0) if is_one_time else dataset

    def plot(self, path: Source | None = None, **options: Any) -> Drawing:  # noqa: ANN401 (those of draw)
        """Draw the field: an .html page has a time slider, a .gif is animated, and other pictures show one time.

        Parameters
        ----------
        path : str or path, optional
            As for `Spline.plot`, or a .gif.
        **options
            Those of `femspline.plot.draw`, such as ``time``, ``every`` and ``std=True``.

        Returns
        -------
        object or None
            As `Spline.plot` does.
        """
        self._require_fitted()
        return draw(self, path, **options)

    def scene(self, options: SceneOptions) -> Scene | Film:
        """What a picture of the model shows. Not part of the released interface."""
        observations = self._observations
        measured = self.values_.ravel()
        note = ""
        if observations.covariate_names and options.covariates is None:
            effect = (observations.covariates - observations.covariate_mean) @ self.coefficients_
            measured = observations.kind.without(measured, effect)
            options = replace(options, covariates=observations.covariate_mean)
            note = " at mean covariates"
        return make_film(
            self, Shown(self._times, measured, note, observations.kind.is_logarithmic, self._mask), options
        )

    def output_times(self, time: Times, every: Duration | None) -> Array:
        """As numbers. Not part of the released interface."""
        return output_times(self._clock, self._times, self.correlation_time_, time, every)

    def answers(
        self,
        points: Array,
        times: Array,
        covariates: Covariates | None,
        *,
        on_maps: bool,
        return_std: bool,
        include_noise: bool,
        sigma: ArrayLike | None = None,
    ) -> tuple[Array, Array | None]:
        """With ``on_maps``, (times, points); else each point at its own time. Not part of the released interface."""
        fitted = self._fitted
        if isinstance(fitted, InnerSpline):
            if (times != self._times[0]).any():
                warn("The data are all of one time, so the field and its standard error are those of that time.")
            result = fitted.predict(points, covariates, return_std, include_noise, sigma if include_noise else None)
            rows = len(times) if on_maps else 1, 1
            return (np.tile(result[0], rows), np.tile(result[1], rows)) if return_std else (np.tile(result, rows), None)
        observations = self._observations
        moments = (fitted.on_maps if on_maps else fitted.at)(points, times, covariates, with_variance=return_std)
        mean = moments.mean + observations.offset
        if (variance := moments.variance) is None:
            return observations.kind.moments(points, mean, None)
        factor = fitted.calibration.at(variance.ravel()).reshape(variance.shape)
        if include_noise:
            weights = observations.weights_of_new(sigma, mean.reshape(-1, 1))
            variance = variance + moments.new_station + fitted.problem.noise_variance / weights
        return observations.kind.moments(points, mean, factor * np.sqrt(variance))
