"""What a fitted SpaceTimeSpline can be asked."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..estimator import (
    Prediction,
    Subject,
    answerable,
    check_error_options,
    check_level,
    determination,
    model_attributes,
    models_in,
    reach_on,
)
from ..gis import CrsLike
from ..io import GridSource, cube_dataset, grid_dataset, make_grid
from ..plot import Drawing, Film, Scene, SceneOptions, draw
from ..spline import Covariates, Encoded, InnerSpline, Kind
from ..support.arrays import Array
from ..support.bands import as_band, optional_band
from ..support.checks import as_rows
from ..support.errors import warn
from ..support.sources import Source
from ..text import Duration, Times
from ._attributes import SpaceTimeAttributes
from ._cubes import Cube, FieldMoments
from ._films import make_film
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
        mean : (n,) array, or (n, 2) for vectors
            In the values' unit. NaN where the field is masked, or on a part of the surface without data.
        std : (n,) or (n, 2) array
            Only with ``return_std``.
        """
        check_error_options(return_std=return_std, include_noise=include_noise, sigma=sigma)
        points, field = self._field_at(points, time, covariates, sigma, with_std=return_std, with_noise=include_noise)
        mean, std = field.quantity(self._observations.kind, points)
        return (self._like_values(mean), self._like_values(std)) if return_std else self._like_values(mean)

    def interval(
        self,
        points: ArrayLike,
        time: Times,
        level: float = 0.95,
        covariates: Covariates | None = None,
        *,
        include_noise: bool = False,
        sigma: ArrayLike | None = None,
    ) -> tuple[Array, Array]:
        """Give intervals that hold the true value with a given probability. They respect the transform and the bounds.

        Parameters
        ----------
        points, time : arrays
            As for `predict`.
        level : float
            That probability.
        covariates, include_noise, sigma : optional
            As for `predict`.

        Returns
        -------
        low, high : (n,) arrays
        """
        check_error_options(return_std=True, include_noise=include_noise, sigma=sigma)
        check_level(level)
        points, field = self._field_at(points, time, covariates, sigma, with_std=True, with_noise=include_noise)
        low, high = self._observations.kind.interval(points, field.mean, field.asked_std, level)
        return self._like_values(low), self._like_values(high)

    def probability(
        self,
        points: ArrayLike,
        time: Times,
        above: float | None = None,
        below: float | None = None,
        covariates: Covariates | None = None,
        *,
        include_noise: bool = False,
        sigma: ArrayLike | None = None,
    ) -> Array:
        """Give the probability that the true value lies above a level, below one, or between two.

        Parameters
        ----------
        points, time : arrays
            As for `predict`.
        above, below, covariates, include_noise, sigma : optional
            As for `Spline.probability`.

        Returns
        -------
        (n,) array
        """
        band = as_band(above, below)
        check_error_options(return_std=True, include_noise=include_noise, sigma=sigma)
        _, field = self._field_at(points, time, covariates, sigma, with_std=True, with_noise=include_noise)
        return self._like_values(self._observations.kind.probability(field.mean, field.asked_std, band))

    def _field_at(
        self,
        points: ArrayLike,
        time: Times,
        covariates: Covariates | None,
        sigma: ArrayLike | None,
        *,
        with_std: bool,
        with_noise: bool,
    ) -> tuple[Array, FieldMoments]:
        points = self._queries(points)
        if len(points) == 1:
            points = np.repeat(points, max(np.size(time), 1), axis=0)
        times = self._times_for(time, len(points))
        is_map = len(times) > 0 and times.min() == times.max()
        times = times[:1] if is_map else times
        return points, self.field(
            points, times, covariates, sigma, on_maps=is_map, with_std=with_std, with_noise=with_noise
        )

    def _like_values(self, one_map: Array) -> Array:
        return one_map[0] if self.is_vector else one_map.ravel()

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
        above: float | None = None,
        below: float | None = None,
        lazy: bool = False,
    ) -> xarray.Dataset:
        """Give the field on a regular grid at many times: a cube.

        Parameters
        ----------
        spacing, region, like, crs, max_distance, return_std, above, below : optional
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
        band = optional_band(above, below)
        check_error_options(return_std=return_std or band is not None, include_noise=include_noise)
        grid = make_grid(self.surface_, self.points_, spacing, region, like=like, crs=crs)
        asked = answerable(self, grid.points, reach_on(self.surface_, max_distance, grid), covariates)
        times = self.output_times(time, every)
        cube = Cube(self, asked, times, return_std=return_std, include_noise=include_noise, band=band, nodes=grid)
        attributes = model_attributes(self, grid, with_noise=include_noise, band=band)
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
        measured = self.values_.reshape(len(self.points_), -1)
        note = ""
        if observations.terms.each and options.covariates is None:
            effect = (observations.covariates - observations.covariate_mean) @ self.coefficients_
            measured = observations.kind.without(measured, effect[:, None])
            options = replace(options, covariates=Encoded(observations.covariate_mean))
            note = " at mean covariates"
        subject = Subject(measured, note=note, is_logarithmic=observations.kind.is_logarithmic, mask=self._mask)
        return make_film(self, subject, self._times, options)

    def output_times(self, time: Times, every: Duration | None) -> Array:
        """Return the times of the maps as numbers. Not part of the released interface."""
        return output_times(self._clock, self._times, self.correlation_time_, time, every)

    @property
    def kind(self) -> Kind:
        """Not part of the released interface."""
        return self._observations.kind

    def field(
        self,
        points: Array,
        times: Array,
        covariates: Covariates | None,
        sigma: ArrayLike | None = None,
        *,
        on_maps: bool,
        with_std: bool,
        with_noise: bool,
    ) -> FieldMoments:
        """With ``on_maps``, all points at every time; else each at its own. Not part of the released interface."""
        fitted = self._fitted
        observations = self._observations
        with_std |= observations.kind.is_bounded
        if isinstance(fitted, InnerSpline):
            if (times != self._times[0]).any():
                warn("The data are all of one time, so the field and its standard error are those of that time.")
            moments = fitted.field_moments(points, covariates, sigma, with_std=with_std, with_noise=with_noise)
            return FieldMoments(*(np.tile(each, (len(times) if on_maps else 1, 1, 1)) for each in moments))
        mean, variance, new_station = fitted.moments(points, times, covariates, on_maps=on_maps, with_variance=with_std)
        if variance is None:
            return FieldMoments(mean, mean[:, :0], mean[:, :0])
        factor = fitted.calibration.at(variance.ravel()).reshape(variance.shape)
        borrowed: Array | float = 0.0
        if models_in(covariates):
            trend = np.nan_to_num(observations.trend(points, covariates, np.isnan(mean[0, :, 0])))
            coefficients = (self.coefficients_ * observations.covariate_spread)[:, None]
            errors = observations.borrowed_errors(coefficients, covariates, points, trend)
            borrowed = sum((each.std[:, 0] ** 2 for each in errors), 0.0)
        noise: Array | float = 0.0
        if with_noise:
            weights = observations.weights_of_new(sigma, mean[..., :1].reshape(-1, 1))
            noise = new_station + fitted.problem.noise_variance / weights
        own, asked = (np.sqrt(factor**2 * (variance + more) + borrowed)[..., None] for more in (0.0, noise))
        return FieldMoments(mean, *(np.repeat(std, mean.shape[-1], axis=-1) for std in (own, asked)))
