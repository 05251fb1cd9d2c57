"""The terms of an integral, and what they add up to."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ..meshing import Location
from ..support.arrays import TINY, Array


class Sums(NamedTuple):
    """Over the points of a quadrature. Those of several pieces add up, field by field."""

    value: Array
    by_variance: Array
    """Its derivative by the logarithm of the model's variance."""
    area: float
    blank_area: float
    """That without data, which is left out."""
    variance: Array
    """Of the value, in the posterior's unit."""
    weighted_variance: float
    """The sum of the points' variances times their weights."""
    weight: float
    """The sum of those weights. The uncertain places weigh most, since they set the error of the sum."""
    area_in_band: Array | float
    """The expected area on which the quantity lies in a band, if one is asked about."""
    borrowed_variance: Array | float
    """What the errors of covariates that are fitted models add to the value's variance, in its own unit."""


class Summands(NamedTuple):
    """The terms of an integral, at those points of a quadrature where the field is known."""

    is_known: Array
    """For all its points."""
    location: Location
    trend: Array
    areas: Array
    blank_area: float
    values: Array
    by_variance: Array
    sensitivities: Array
    """The derivatives of the sum by the field there; one column if all have the same."""
    area_in_band: Array | float
    borrowed_variance: Array | float

    def sums(self, variance: Array, at_points: Array) -> Sums:
        """``variance`` is that of the sum, and ``at_points`` are the variances of its terms."""
        weights = self.areas * np.sqrt(at_points) + TINY
        area = float(self.areas.sum())
        value, by_variance = self.areas @ self.values, self.areas @ self.by_variance
        return Sums(
            value,
            by_variance,
            area,
            self.blank_area,
            variance,
            weights @ at_points,
            weights.sum(),
            self.area_in_band,
            self.borrowed_variance,
        )


Summer: TypeAlias = Callable[[Location, Array], Summands]
"""Takes the points of a quadrature, and their areas."""
