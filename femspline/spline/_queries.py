"""What a fitted spline can be asked."""

import warnings
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..estimator import Fields, Prediction, Subject, check_error_options, named_fields
from ..fem import Anisotropy, vertex_gradients
from ..plot import SceneOptions
from ..support.arrays import Array
from ..support.checks import as_count
from ..support.errors import FemsplineWarning
from ..support.frames import covariate_function
from ..surfaces import Mesh, Outlines
from ._attributes import SplineAttributes
from ._draws import conditional_draws
from ._integrals import Estimate, integral
from ._log_likelihood import Likelihood
from ._observations import Covariates
from ._summary import report_untested
from .prior import direction_and_ratio

_CHUNK = 1 << 21  # points at a time; their locations take about 100 MB


class SplineQueries(SplineAttributes):
    def predict(
        self,
        points: ArrayLike,
        covariates: Covariates | None = None,
        return_std: bool = False,  # noqa: FBT001, FBT002 (released as positional)
        include_noise: bool = False,  # noqa: FBT001, FBT002
        sigma: ArrayLike | None = None,
    ) -> Prediction:
        """Give the field at points.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates; (n, 3) on a mesh.
        covariates : (n, q) array, one row for all, or a function of points, optional
            Needed if the fit had them. A frame's columns are matched by name.
        return_std : bool
            Also give the field's standard error.
        include_noise : bool
            Make that the standard error of a new measurement.
        sigma : float or (n,) array, optional
            The stated error of those new measurements. Default: the median of the fit's.

        Returns
        -------
        mean : (n,) or (n, k) array
            In the values' unit. NaN where the field is masked, or on a part of the surface without data.
        std : (n,) or (n, k) array
            Only with ``return_std``. 95 % of true values lie within 1.96 of these of the mean.

        Examples
        --------
        >>> import numpy as np
        >>> import femspline as fs
        >>> points = np.random.default_rng(0).random((60, 2))
        >>> model = fs.Spline(fs.Plane(), resolution=1000).fit(points, np.sin(4 * points[:, 0]))
        >>> mean, std = model.predict([[0.5, 0.5], [1.2, 0.5]], return_std=True)
        >>> float(mean[0].round(1)), bool(std[1] > std[0])
        (0.9, True)
        """
        points = self._queries(points)
        check_error_options(return_std=return_std, include_noise=include_noise, sigma=sigma)
        solution = self._solution
        trend = solution.trend(points, covariates)
        mean = np.empty((len(points), solution.mean.total.shape[1]))
        variance = np.empty(len(points) if return_std else 0)
        distance = np.empty(len(points))
        for start in range(0, len(points), _CHUNK):
            rows = slice(start, start + _CHUNK)
            location = solution.locate(points[rows])
            mean[rows] = solution.observations.restore(solution.latent(points[rows], location, trend[rows]))
            distance[rows] = location.distance
            if return_std:
                with solution.posterior() as posterior:
                    variance[rows] = posterior.variance(location, trend[rows])
        solution.report_far(distance, mean)
        report_untested(solution, points, np.isfinite(mean[:, 0]))
        if not return_std:
            return self._like_values(mean)
        noise = self.smoothing_ / solution.observations.weights_of_new(sigma, mean) if include_noise else 0.0
        return self._like_values(mean), self._like_values(solution.std(mean, variance, noise))

    def components(self, points: ArrayLike) -> Array:
        """Give each scale's part of the field: the residual fields, and last the regional one.

        With `constant_`, and the covariates times `coefficients_`, they sum to `predict`; with the log transform, to
        its logarithm.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates.

        Returns
        -------
        (n, scales) array, or (n, k, scales)
            Shortest first, in the values' unit.
        """
        points = self._queries(points)
        solution = self._solution
        location = solution.locate(points)
        total = solution.latent(points, location)
        solution.report_far(location.distance, total)
        shorter = [np.where(np.isnan(total), np.nan, location.interpolate(part)) for part in solution.mean.shorter]
        parts = np.stack([*shorter, total - sum(shorter) - solution.constant()], axis=-1)
        return parts[:, 0] if self.values_.ndim == 1 else parts

    def sample(
        self,
        points: ArrayLike,
        size: int = 1,
        seed: int | np.random.Generator | None = None,
        covariates: Covariates | None = None,
    ) -> Array:
        """Draw fields that agree with the data: conditional simulations.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates.
        size : int
            How many draws.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same draws.
        covariates : optional
            As for `predict`.

        Returns
        -------
        (size, n) array, or (size, n, k)
            In the values' unit.
        """
        points = self._queries(points)
        draws = conditional_draws(
            self._solution, points, as_count(size, "size"), np.random.default_rng(seed), covariates
        )
        return self._like_values(draws)

    def gradient(self, points: ArrayLike) -> Array:
        """Give the field's slope.

        The faces' slopes are averaged to the vertices, so it is continuous. Covariates are held at their mean.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates.

        Returns
        -------
        (n, 2) array, or (n, k, 2)
            In the compass frame, in value units per unit of length: per radian on the default sphere.
        """
        points = self._queries(points)
        solution = self._solution
        location = solution.locate(points)
        in_space = location.interpolate(vertex_gradients(solution.mesh.triangles, solution.mean.total))
        mean = solution.observations.restore(solution.latent(points, location))
        solution.report_far(location.distance, mean)
        factor = mean if solution.observations.log else np.where(np.isnan(mean), np.nan, 1.0)
        slopes = self.surface_.frame(points) @ in_space * factor[:, None]
        return slopes[:, :, 0] if self.values_.ndim == 1 else slopes.swapaxes(1, 2)

    def integrate(self, region: Outlines | None = None, covariates: Covariates | None = None) -> Estimate:
        """Integrate the field over a region.

        Parameters
        ----------
        region : (west, east, south, north), or polygons as for Mask, optional
            Default: the whole surface; on the plane and the cylinder, the extent of `grid`.
        covariates : one row, or a function of points, optional
            Needed if the fit had them.

        Returns
        -------
        Estimate
            In value units times the surface's unit of area: steradians on the default sphere.
        """
        return self._integral(region, covariates, average=False)

    def mean(self, region: Outlines | None = None, covariates: Covariates | None = None) -> Estimate:
        """Average the field over a region, by area.

        Parameters
        ----------
        region, covariates : optional
            As for `integrate`.

        Returns
        -------
        Estimate
            In the values' unit.
        """
        return self._integral(region, covariates, average=True)

    def loo_residuals(self) -> Array:
        """Give each value minus its prediction from all the other rows, with the parameters as they are.

        Returns
        -------
        (n,) or (n, k) array
            With the log transform, differences of logarithms. A row that did not enter the fit has NaN.
        """
        solution = self._fitted
        residuals = np.full(solution.observations.values.shape, np.nan)
        with solution.posterior() as posterior:
            residuals[solution.observations.rows] = posterior.leave_one_out().errors
        return self._like_values(residuals)

    def log_likelihood(
        self,
        smoothing: float | None = None,
        tension: float | None = None,
        anisotropy: Anisotropy | None = None,
        *,
        return_gradient: bool = False,
    ) -> Any:  # noqa: ANN401 (a number, or with its gradient)
        """Give the restricted log likelihood, with σ² profiled out.

        With several scales, their ranges and the ratios of their variances stay as they are.

        Parameters
        ----------
        smoothing : float, optional
            λ. Default, here and below: as fitted.
        tension : float, optional
            κ of the scale that is the spline.
        anisotropy : Anisotropy, optional
            It goes to all scales.
        return_gradient : bool
            Also give the derivatives.

        Returns
        -------
        value : float
            The log likelihood.
        gradient : dict
            Only with ``return_gradient``: by ``log_smoothing``, ``log_tension``, ``angle`` (degrees) and
            ``log_ratio`` (of the ranges, at a fixed product). The last two change every face and scale alike.
        """
        likelihood = Likelihood(self._fitted, smoothing, tension, anisotropy)
        return likelihood.with_gradient() if return_gradient else likelihood.value()

    def anisotropy_at(self, points: ArrayLike) -> tuple[Array, Array]:
        """Give the shortest scale's anisotropy at points.

        Parameters
        ----------
        points : (n, 2) array
            In the surface's coordinates.

        Returns
        -------
        angle : (n,) array
            The direction in which the field is smoothest, in degrees from the compass frame's first axis toward its
            second.
        ratio : (n,) array
            The range along that direction over the range across it.
        """
        points = self._queries(points)
        metric = self._solution.model.terms[0].metric
        if metric is None:
            return np.zeros(len(points)), np.ones(len(points))
        return direction_and_ratio(self._solution.new_bases(), metric, points)

    def display_mesh(self) -> Mesh:
        return self.mesh_

    def vertex_fields(self, mesh: Mesh, *, return_std: bool, **options: object) -> Fields:
        at_mean = self._solution.observations.covariate_mean if self.covariate_names_ else None
        covariates = cast(Covariates | None, options.setdefault("covariates", at_mean))
        if options.keys() != {"covariates"} or covariate_function(covariates):
            with warnings.catch_warnings():  # a default mesh reaches far beyond the data
                warnings.filterwarnings("ignore", ".*than any fold could test", FemsplineWarning)
                return super().vertex_fields(mesh, return_std=return_std, **options)
        return named_fields(self.value_names_, *self._solution.at_vertices(covariates, return_std=return_std))

    def _subject(self, options: SceneOptions) -> Subject:
        solution = self._solution
        observations = solution.observations
        subject = Subject(
            observations.values, is_logarithmic=observations.log, mask=solution.mask, anisotropy_at=self.anisotropy_at
        )
        if options.covariates is not None:
            return replace(subject, predict_options={"covariates": options.covariates})
        if not self.covariate_names_:
            return subject
        effect = solution.trend(self.points_, observations.covariates) @ solution.mean.coefficients
        return replace(
            subject,
            measured=observations.values / np.exp(effect) if observations.log else observations.values - effect,
            predict_options={"covariates": observations.covariate_mean},
            note=" at mean covariates",
        )

    def _integral(self, region: Outlines | None, covariates: Covariates | None, *, average: bool) -> Estimate:
        solution = self._fitted
        has_own_edge = self._arguments["mesh"] is not None or (
            solution.mask is not None and solution.mask.keep == "inside"
        )
        if region is None and not self.surface_.is_bounded and not has_own_edge:
            region = self.surface_.grid_region(self.points_)
        value, std = integral(solution, region, covariates, average=average)
        return Estimate(self._like_values(value), self._like_values(std))
