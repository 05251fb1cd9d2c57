"""The error that the field takes over from a covariate which is itself a fitted model."""

from typing import NamedTuple

import numpy as np

from ...estimator import ModelCovariate, models_in
from ...support.arrays import Array
from ...surfaces import by_area
from ._terms import Slope, Terms

_SUMMED_POINTS = 5000
_DRAWS = 200  # they give a standard error to 5 %


class BorrowedError(NamedTuple):
    model: ModelCovariate
    points: Array
    std: Array
    """(n, k), with a sign: how far the field moves when the covariate is off by one standard error."""

    def draws(self, count: int, random: np.random.Generator) -> Array:
        """Return (count, n, k) draws."""
        return self.model.standard_draws(self.points, count, random)[:, :, None] * self.std

    def variance_of_sum(self, areas: Array, loads: Array, random: np.random.Generator) -> Array:
        """Return the variance of a sum over the points, whose derivatives by the field are the (n, k) ``loads``."""
        rows, sampled_areas = by_area(areas, _SUMMED_POINTS)
        draws = self._replace(points=self.points[rows], std=self.std[rows]).draws(_DRAWS, random)
        sums = (draws * loads[rows] * (sampled_areas / areas[rows])[:, None]).sum(axis=1)
        return np.asarray(np.mean(sums**2, axis=0))


def borrowed_errors(
    terms: Terms, coefficients: Array, covariates: object, points: Array, columns: Array
) -> list[BorrowedError]:
    """``columns`` are the terms' at the points, and ``coefficients`` are for those as they are.

    The covariate was uncertain at the data too, and the fit has counted that as a part of the field. So only the
    variance beyond that is added.
    """
    models = models_in(covariates)
    if len(models) == len(terms.each) == 1:  # one covariate cannot be mistaken, whatever its name
        models = dict(zip(terms.names, models.values(), strict=True))
    errors = []
    for term, own in terms.with_columns():
        model = models.get(term.name)
        if isinstance(term, Slope) and model is not None and model.has_errors:
            variance = model.std(points, of_logarithm=term.is_logarithmic) ** 2
            step = np.sqrt(np.maximum(variance - term.usual_variance, 0))
            change = term.columns(columns[:, own.start] + step) - term.columns(columns[:, own.start] - step)
            errors.append(BorrowedError(model, points, change @ coefficients[own] / 2))
    return errors
