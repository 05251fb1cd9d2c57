"""The attributes of a fitted SpaceTimeSpline."""

import math

import numpy as np

from ..estimator import Savable
from ..spline import InnerSpline, Observations
from ..support.arrays import Array
from ..support.errors import InputError
from ..surfaces import Mask, Mesh
from ..text import Clock
from ._fit import Fit
from ._process import Process, leading_process, leading_time


class SpaceTimeAttributes(Savable):
    gives_std = True

    _clock: Clock
    _times: Array
    _solution: Fit | InnerSpline
    """The spline, if the data are of one time."""

    @property
    def clock(self) -> Clock:
        """Not part of the released interface."""
        return self._clock

    @property
    def times_(self) -> Array:
        """The time of each row: ``datetime64`` in UTC, cftime's dates in other calendars, or numbers."""
        self._require_fitted()
        return self._clock.labels(self._times.copy())

    @property
    def processes_(self) -> tuple[Process, ...]:
        """The independent fields that the model sums. There are none if the data are of one time."""
        fitted = self._fitted
        return () if isinstance(fitted, InnerSpline) else fitted.problem.model.processes

    @property
    def order_(self) -> int:
        """The order of the strongest field that changes."""
        fitted = self._fitted
        return fitted.order_ if isinstance(fitted, InnerSpline) else leading_process(self.processes_).order

    @property
    def correlation_time_(self) -> float:
        """That of the strongest field that changes: in days, or in the unit of times that are numbers.

        It is infinite if nothing changes, and NaN if the data are of one time.
        """
        return float(leading_time(self.processes_)) if self.processes_ else math.nan

    @property
    def noise_std_(self) -> float:
        """The standard deviation of a measurement; with ``sigma`` given, the factor on it."""
        fitted = self._fitted
        return float(fitted.noise_std_ if isinstance(fitted, InnerSpline) else fitted.problem.model.noise)

    @property
    def fitted_covariates(self) -> dict[str, Array]:
        return self._observations.covariates_by_name

    @property
    def coefficients_(self) -> Array:
        """The effect of each covariate, in value units per unit of the covariate."""
        fitted = self._fitted
        return fitted.coefficients_ if isinstance(fitted, InnerSpline) else fitted.parts[0].covariate_coefficients()[0]

    @property
    def coefficients_std_(self) -> Array:
        """The standard errors of `coefficients_`."""
        fitted = self._fitted
        return (
            fitted.coefficients_std_ if isinstance(fitted, InnerSpline) else fitted.parts[0].covariate_coefficients()[1]
        )

    @property
    def mesh_(self) -> Mesh:
        """The mesh that the fields live on, with any mask cut out."""
        fitted = self._fitted
        return fitted.mesh_ if isinstance(fitted, InnerSpline) else fitted.problem.mesh

    @property
    def excluded_(self) -> Array:
        """The numbers of the rows that the mask, or a weight of zero, left out."""
        fitted = self._fitted
        if isinstance(fitted, InnerSpline):
            return fitted.excluded_
        return np.setdiff1d(np.arange(len(self.points_)), fitted.problem.observations.rows)

    @property
    def outliers_(self) -> Array:
        """The numbers of the rows that ``robust`` discounted."""
        fitted = self._fitted
        if isinstance(fitted, InnerSpline):
            return fitted.outliers_
        return np.sort(fitted.problem.observations.rows[fitted.problem.outliers])

    @property
    def is_vector(self) -> bool:  # type: ignore[override]
        return len(getattr(self, "value_names_", ())) == 2

    @property
    def is_bounded(self) -> bool:
        return self._observations.kind.is_bounded

    @property
    def is_logarithmic(self) -> bool:
        return self._observations.kind.is_logarithmic

    @property
    def _fitted(self) -> Fit | InnerSpline:
        self._require_fitted()
        return self._solution

    @property
    def _observations(self) -> Observations:
        fitted = self._fitted
        return fitted.solution.observations if isinstance(fitted, InnerSpline) else fitted.problem.observations

    @property
    def _mask(self) -> Mask | None:
        fitted = self._fitted
        return fitted.solution.mask if isinstance(fitted, InnerSpline) else fitted.problem.mask

    def _times_for(self, time: object, count: int) -> Array:
        times = self._clock.numbers(time)
        if len(times) not in (1, count):
            raise InputError(f"time must be one time, or one for each of the {count} points; got {len(times)}.")
        return np.broadcast_to(times, count).copy()
