"""A spline as a part of another estimator."""

from numpy.typing import ArrayLike

from ...estimator import Description
from ...io import State
from ...support.arrays import Array
from .._solution import Solution
from ..covariates import Covariates
from ._spline import Spline


class InnerSpline(Spline):
    """A spline that another estimator of this package holds, and looks into."""

    @property
    def solution(self) -> Solution:
        return self._fitted

    def mean_and_variance(self, points: Array, covariates: Covariates | None) -> tuple[Array, Array]:
        """Return the field's columns, and the variance that they share, in the posterior's unit."""
        mean, uncertainty = self._field_at(points, covariates, with_variance=True)
        return mean, uncertainty.variance

    def field_moments(
        self, points: Array, covariates: Covariates | None, sigma: ArrayLike | None, *, with_std: bool, with_noise: bool
    ) -> tuple[Array, Array, Array]:
        """Return the field's mean, its standard error, and that of what is asked for. The last two may be empty."""
        mean, uncertainty = self._field_at(points, covariates, with_variance=with_std)
        if not with_std:
            return mean, mean[:0], mean[:0]
        return mean, uncertainty.std(mean), uncertainty.std(mean, self._noise(mean, sigma) if with_noise else 0.0)

    def description(self, unit: str) -> Description:
        return self._described_in(unit)

    def parameters_to_save(self) -> State:
        return self._saved_parameters()

    def state_to_save(self) -> State:
        return self._saved_state()
