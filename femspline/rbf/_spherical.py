"""The exact spline on the sphere."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, optimize, special
from scipy.spatial.distance import cdist

from ..estimator import (
    UNMEASURED,
    Description,
    Estimator,
    Prediction,
    amounts,
    check_error_options,
    disagreeing_rows,
    report_unknown_variance,
)
from ..io import State
from ..meshing import group_sites, site_means
from ..support.arrays import Array
from ..support.checks import as_count, as_number_or_auto, as_sigma, as_weights, weighted_sigma
from ..support.errors import SITE_CONFLICT, ConflictError, InputError, NumericalError
from ..support.quantities import errors_in_unit_of
from ..support.threads import in_threads
from ..support.ties import first_of_least, varies
from ..surfaces import Sphere

_MOST_SITES = 6000  # their matrix takes 290 MB
_SAME_SITE = 1e-7  # radians: 64 cm on the Earth
_SHIFT = 1 / (4 * np.pi)  # any constant may be added to an intrinsic kernel; this one makes it positive definite
_ENTRIES_AT_ONCE = 4_000_000  # of the kernel, in predicting
_ENTRIES_PER_THREAD = 200_000  # enough work to outweigh starting it
_LOG_SMOOTHINGS = np.linspace(0, 38, 77)  # over the least that rounding allows
_NEARLY_EXACT = 6  # the trial among those that stands for interpolating
_MIN_DEVIANCE_GAIN_OF_NOISE = 3.84  # the 95th percentile of the deviance gain when there is no noise
_UNIT = Sphere()


class SphericalSpline(Estimator):
    """The spline on the unit sphere, by ordinary kriging with its closed-form kernel.

    That is, at the angle γ::

        k(γ) = [Li₂((1 + cos γ) / 2) + 1 − π²/6] / 4π = Σ (2l + 1) P_l(cos γ) / (4π l² (l + 1)²)

    It is what ``Spline`` converges to without tension or anisotropy, with the same λ. It takes at most
    6,000 sites.

    Parameters
    ----------
    smoothing : float or "auto"
        λ; "auto" maximises the restricted likelihood, and 0 interpolates.
    degree : int, optional
        Cut the series off at this degree, in place of the closed form.
    surface : Sphere
        For the radius of its meshes, and the reference system of its grids. λ is that of the unit sphere all the same.
    n_jobs : int, optional
        The most cores to use, as for `Spline`.

    Attributes
    ----------
    smoothing_ : float
        The λ that was used.

    Examples
    --------
    >>> SphericalSpline(smoothing=0).fit([[179, 0], [-179, 0]], [1.0, 3.0]).predict([[180, 0]]).round(9)
    array([2.])
    """

    gives_std = True

    _saved_name = "SphericalSpline"

    def __init__(
        self,
        smoothing: float | str = "auto",
        degree: int | None = None,
        *,
        surface: Sphere = _UNIT,
        n_jobs: int | None = None,
    ) -> None:
        if isinstance(smoothing, Sphere):
            raise InputError("SphericalSpline takes its sphere by keyword, as surface=.")
        self.surface = surface
        self.smoothing = smoothing
        self.degree = degree
        self.n_jobs = n_jobs

    def fit(
        self,
        points: ArrayLike,
        values: ArrayLike,
        sigma: ArrayLike | None = None,
        *,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Fit the field to measurements.

        Parameters
        ----------
        points : (n, 2) array
            Longitude and latitude, in degrees.
        values : (n,) or (n, k) array
            The columns share their smoothing.
        sigma : float or (n,) array, optional
            Each row's standard error, up to a common factor that is estimated.
        sample_weight : (n,) array, optional
            As for `Spline.fit`.

        Returns
        -------
        self
        """
        sigma = errors_in_unit_of(sigma, values)
        return self._fit(points, values, sigma, as_number_or_auto(self.smoothing, "smoothing"), sample_weight)

    def _fit(
        self,
        points: ArrayLike,
        values: ArrayLike,
        sigma: ArrayLike | None,
        smoothing: float | None,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        points, values = self._begin_fit(points, values)
        if not isinstance(self.surface_, Sphere):
            raise InputError("The spherical spline works on the sphere alone. Use Spline.")
        self._degree = None if self.degree is None else as_count(self.degree, "degree")
        self._sigma = None if sigma is None else as_sigma(sigma, len(points)).copy()
        if sample_weight is not None:
            given = as_weights(sample_weight, len(points))
            errors = weighted_sigma(np.ones(len(points)) if self._sigma is None else self._sigma, given)
            points, values, self._sigma = (each[given > 0] for each in (points, values, errors))
        positions = _UNIT.embed(points)
        columns = values.reshape(len(values), -1)
        groups = self._ordered_sites(
            points, positions, lambda at: group_sites(at, None if smoothing == 0 else _SAME_SITE)
        )
        first, site = groups
        if len(first) > _MOST_SITES:
            raise InputError(
                f"SphericalSpline takes at most {_MOST_SITES:,} sites, and got {len(first):,}: its cost "
                "grows with their cube. Use Spline (--method spline), which converges to it."
            )
        if smoothing == 0 and (conflicts := disagreeing_rows(columns, groups)).size:
            raise ConflictError(SITE_CONFLICT, conflicts)
        weights = np.ones(len(points)) if self._sigma is None else self._sigma**-2.0
        self._offset = np.median(columns, axis=0)
        self._typical_weight = float(np.median(weights))
        means = site_means(site, columns - self._offset, weights)
        site_weights = np.bincount(site, weights)
        scatter = weights @ (columns - self._offset - means[site]) ** 2
        self._centres = positions[first]
        kernel = self._kernel(self._centres)
        if smoothing is None:
            replicates = len(np.unique(np.column_stack([site, columns]), axis=0)) - len(first)
            varying = varies(columns)
            smoothing = _likeliest(kernel, means[:, varying], site_weights, scatter[varying], replicates)
        self.smoothing_ = smoothing
        kernel += _SHIFT
        kernel[np.diag_indices_from(kernel)] += smoothing / site_weights
        try:
            self._factor = linalg.cholesky(kernel, lower=True, overwrite_a=True, check_finite=False)
        except linalg.LinAlgError:
            raise NumericalError(
                "The kernel matrix is singular: sites are too close, or too many for the degree. Use some smoothing."
            ) from None
        self._ones = self._whiten(np.ones(len(first)))
        whitened = self._whiten(means)
        self._level = self._ones @ whitened / (self._ones @ self._ones)
        whitened -= self._ones[:, None] * self._level
        self._coefficients = linalg.solve_triangular(self._factor, whitened, lower=True, trans=1, check_finite=False)
        freedom = (len(points) if smoothing else len(first)) - 1
        minimum = (whitened**2).sum(axis=0) + (scatter / smoothing if smoothing else 0.0)
        self._common_variance = minimum / freedom if freedom else np.full_like(minimum, np.nan)
        return self._end_fit(points, values)

    def predict(
        self,
        points: ArrayLike,
        return_std: bool = False,  # noqa: FBT001, FBT002 (released as positional)
        include_noise: bool = False,  # noqa: FBT001, FBT002
    ) -> Prediction:
        """Give the field at points.

        Parameters
        ----------
        points : (n, 2) array
            Longitude and latitude, in degrees.
        return_std : bool
            Also give the field's standard error.
        include_noise : bool
            Make that the standard error of a new measurement, of the fit's median weight.

        Returns
        -------
        mean : (n,) or (n, k) array
            In the values' unit.
        std : (n,) or (n, k) array
            Only with ``return_std``.
        """
        points = self._queries(points)
        check_error_options(return_std=return_std, include_noise=include_noise)
        positions = _UNIT.embed(points)
        shape = (len(points), *self.values_.shape[1:])
        mean = np.empty((len(points), len(self._level)))
        variance = np.empty(len(points))
        step = max(1, _ENTRIES_AT_ONCE // len(self._centres))
        for start in range(0, len(points), step):
            rows = slice(start, start + step)
            kernel = self._kernel(positions[rows]) + _SHIFT
            mean[rows] = kernel @ self._coefficients + self._level + self._offset
            if return_std:
                whitened = self._whiten(kernel.T)
                unknown_mean = (1 - self._ones @ whitened) ** 2 / (self._ones @ self._ones)
                variance[rows] = self._profile(np.zeros(1)) + _SHIFT - (whitened**2).sum(axis=0) + unknown_mean
        if not return_std:
            return mean.reshape(shape)
        report_unknown_variance(self._common_variance)
        variance = np.maximum(variance, 0)
        if include_noise:
            variance += self.smoothing_ / self._typical_weight
        return mean.reshape(shape), np.sqrt(variance[:, None] * self._common_variance).reshape(shape)

    def _whiten(self, columns: Array) -> Array:
        return linalg.solve_triangular(self._factor, columns, lower=True, check_finite=False)

    def _kernel(self, positions: Array) -> Array:
        blocks = np.array_split(positions, 1 + len(positions) * len(self._centres) // _ENTRIES_PER_THREAD)
        return np.vstack(
            in_threads(lambda block: self._profile(cdist(block, self._centres, "sqeuclidean") / 4), blocks)
        )

    def _profile(self, haversine: Array) -> Array:
        """The kernel by sin²(γ/2), which keeps its digits at short range."""
        if self._degree is None:
            return (special.spence(haversine) + 1 - np.pi**2 / 6) / (4 * np.pi)  # spence(x) is Li₂(1 − x)
        degrees = np.arange(1.0, self._degree + 1)
        series = np.r_[0.0, (2 * degrees + 1) / (degrees * (degrees + 1)) ** 2]
        return np.polynomial.legendre.legval(1 - 2 * haversine, series) / (4 * np.pi)

    def _describe(self) -> Description:
        std = np.sqrt(self._common_variance * self.smoothing_)
        scatter = amounts(std, self._unit) if self._sigma is None else f"{amounts(std)} times their sigma"
        findings = {"typical error": UNMEASURED, "noise": f"measurements scatter about the field by {scatter}"}
        return Description(findings, parameters=lambda: {"smoothing": f"{self.smoothing_:.4g}"})

    def _fit_options(self, rows: Array) -> dict[str, Any]:
        return {"sigma": None if self._sigma is None else self._sigma[rows]}

    def _saved_state(self) -> State:
        return {"sigma": self._sigma, "smoothing": self.smoothing_}

    def _restore(self, points: Array, values: Array, state: State) -> None:
        self._fit(points, values, state["sigma"], state["smoothing"])


def _likeliest(kernel: Array, means: Array, weights: Array, scatter: Array, replicates: int) -> float:
    """Return the smoothing λ of greatest restricted likelihood. One tridiagonal reduction serves every trial."""
    root = np.sqrt(weights)
    count = len(weights)
    scaled = root[:, None] * (kernel + _SHIFT) * root
    least = 1e-14 * np.trace(scaled)
    if count + replicates < 4 or count < 2 or not means.size:
        return 1e3 * float(least)
    size = int(linalg.lapack.dsytrd_lwork(count, lower=1)[0])
    reflectors, diagonal, off_diagonal, factors, _ = linalg.lapack.dsytrd(scaled.T, lower=1, lwork=size, overwrite_a=1)
    sides = root[:, None] * np.column_stack([np.ones(count), means])
    sides[1:] = linalg.lapack.dormqr("L", "T", reflectors[1:, :-1], factors, sides[1:], 64 * count)[0]

    def deviance(log_smoothing: float) -> float:
        pivots, _, solved, failed = linalg.lapack.dptsv(diagonal + np.exp(log_smoothing), off_diagonal, sides)
        if failed:
            return np.inf
        ones = sides[:, 0] @ solved[:, 0]
        crossed = sides[:, 0] @ solved[:, 1:]
        minimum = (sides[:, 1:] * solved[:, 1:]).sum(axis=0) - crossed**2 / ones + scatter * np.exp(-log_smoothing)
        determinant = np.log(pivots).sum() + np.log(ones) + replicates * log_smoothing
        return float((count + replicates - 1) * np.log(np.maximum(minimum, 1e-300)).mean() + determinant)

    trials = np.log(least) + _LOG_SMOOTHINGS
    deviances = np.array([deviance(trial) for trial in trials])
    if deviances[_NEARLY_EXACT] < deviances.min() + _MIN_DEVIANCE_GAIN_OF_NOISE:
        return float(np.exp(trials[_NEARLY_EXACT]))
    best = first_of_least(deviances - deviances.min() + 1)
    bounds = trials[max(best - 1, 0)], trials[min(best + 1, len(trials) - 1)]
    return float(np.exp(optimize.minimize_scalar(deviance, bounds=bounds, method="bounded").x))
