"""A polynomial in space on each connected part of the surface, whose terms of one degree share a variance.

No penalty of the form K M⁻¹ K lets a plane pass an edge at no cost, so an open surface has it as a component. The
second degree gives a bay without data the regional field's bending. Neither has any detail that could cross a barrier.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING, Self

import numpy as np
from scipy import sparse

from ...fem import FunctionSpace, Pattern
from ...meshing import Location
from ...support.arrays import Array
from ...support.forking import cached_property
from ._component import Component, Derivative, Unknowns
from ._term import Belief, Survey, Term

if TYPE_CHECKING:
    from ._domain import Domain
    from ._model import Model

_NO_DEPTH = 1e-9  # of the mesh's extent: along such an axis it is flat
_USUAL_TREND = -4.0  # the logarithm of its variance, in the unit of ``_log_unit``


class PolynomialUnknowns(Unknowns):
    """Each part's coefficients of one degree. Lengths are over the mesh's extent, so they are as large as values."""

    def __init__(self, space: FunctionSpace, degree: int) -> None:
        mesh = space.mesh
        centres = space.part_sums(mesh.vertices, space.areas) / space.part_sums(space.areas[:, None])
        offsets = (mesh.vertices - centres[space.part]) / mesh.extent
        # Along each part's principal axes, so that a nearly flat one loses no digits to terms that nearly cancel.
        products = space.part_sums((offsets[:, :, None] * offsets[:, None]).reshape(-1, 9))
        offsets = np.einsum("mx,mxi->mi", offsets, np.linalg.eigh(products.reshape(-1, 3, 3))[1][space.part])
        self.unit = mesh.extent**degree
        self._terms = _monomials(offsets[:, np.abs(offsets).max(axis=0) > _NO_DEPTH], degree)
        count = self._terms.shape[1]
        self._columns = count * space.part[:, None] + np.arange(count, dtype=np.int32)
        self.positions = np.repeat(centres, count, axis=0)

    @cached_property
    def pattern(self) -> Pattern:
        return Pattern.diagonal_only(self.size)

    def design(self, location: Location) -> sparse.csr_array:
        return self._rows(location.interpolate(self._terms), self._columns[location.corners[:, 0]])

    def at_vertices(self, columns: Array) -> Array:
        return np.asarray(self._rows(self._terms, self._columns) @ columns)

    def _rows(self, terms: Array, columns: Array) -> sparse.csr_array:
        starts = np.arange(0, terms.size + 1, terms.shape[1], dtype=np.int32)
        return sparse.csr_array((terms.ravel(), columns.ravel(), starts), shape=(len(terms), self.size))


def _monomials(offsets: Array, degree: int) -> Array:
    """Weighted so that their covariance is (x · y)^degree, which no rotation changes."""
    columns = []
    for axes in combinations_with_replacement(range(offsets.shape[1]), degree):
        orders = math.factorial(degree) / math.prod(map(math.factorial, Counter(axes).values()))
        columns.append(math.sqrt(orders) * offsets[:, axes].prod(axis=1))
    return np.column_stack(columns)


class Trend(Component):
    is_local = False

    def __init__(self, unknowns: PolynomialUnknowns, variance: float) -> None:
        self.unknowns = unknowns
        self._variance = variance * unknowns.unit**2

    @property
    def diagonal(self) -> Array:
        return np.full(self.unknowns.size, 1 / self._variance)

    def entries(self) -> Array:
        return self.diagonal

    def apply(self, columns: Array) -> Array:
        return columns / self._variance

    def log_determinant(self) -> float:
        return float(-self.unknowns.size * np.log(self._variance))

    def covariance(self, loads: Array) -> Array:
        return self._variance * loads

    def derivative(self, parameter: str) -> Derivative:
        if parameter != "log_trend":
            return super().derivative(parameter)
        return Derivative(
            lambda covariance: -covariance.sum() / self._variance,
            lambda columns: -self.apply(columns),
            -self.unknowns.size,
        )


@dataclass(frozen=True)
class TrendTerm(Term):
    degree: int
    variance: float
    """Of its coefficients; relative, as the scales' amplitudes are."""

    saved_name = "trend"

    @classmethod
    def for_survey(cls, survey: Survey, degree: int, log_variance: float = _USUAL_TREND) -> Self:
        return cls(degree, float(np.exp(_log_unit(survey, degree) + log_variance)))

    def unknowns(self, domain: Domain) -> PolynomialUnknowns:
        return domain.shared((PolynomialUnknowns, self.degree), lambda: PolynomialUnknowns(domain.space, self.degree))

    def component(self, domain: Domain) -> Trend:
        return Trend(self.unknowns(domain), self.variance)

    def parameters(self, survey: Survey, model: Model) -> dict[str, Belief]:
        unit = _log_unit(survey, self.degree)
        belief = Belief(np.log(self.variance), lower=unit - 17, upper=unit + 17, mean=unit + _USUAL_TREND, std=3.0)
        return {"log_trend": belief}

    def with_parameters(self, values: Mapping[str, float]) -> Self:
        return replace(self, variance=float(np.exp(values["log_trend"])))


def trend_variances(model: Model) -> list[float]:
    """Return those of the model's trend, from degree 1 up."""
    return [term.variance for term in model.others if isinstance(term, TrendTerm)]


def _log_unit(survey: Survey, degree: int) -> float:
    """Return the log variance of a trend that changes as much over the data as a spline of amplitude one."""
    return float(2 * np.log(survey.extent * (survey.stretch / survey.extent) ** degree))
