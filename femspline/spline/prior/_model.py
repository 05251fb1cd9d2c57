"""A prior in numbers: what the search varies, and what a saved file holds."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ._matern import variance_per_amplitude
from ._metrics import Metric

_EDGE_OVER_SHORTER_RANGE = 2.0  # finer detail is the shorter scale's
_EDGE_OVER_RANGE = 0.125  # eight edges to a range


@dataclass(frozen=True)
class Term:
    """One scale: a Matérn field or, with an infinite range, the spline."""

    range: float = np.inf
    amplitude: float = 1.0
    """How rough it is at short distances, relative to the shortest scale."""
    tension: float = 0.0
    """Of the spline."""
    metric: Metric | None = None
    spacing: float = 0.0
    """The edge length that its mesh needs; 0 is the fit's own mesh."""
    collar: float = 0.0
    """The width of the strip beyond the mesh's edge. Without one, the field flattens there."""
    trend: tuple[float, ...] = ()
    """Of the longest scale: the variances of a polynomial's coefficients, from degree 1 up; relative, as amplitudes."""

    @property
    def is_spline(self) -> bool:
        return self.range == np.inf

    @property
    def variance_per_amplitude(self) -> float:
        """The spline has no variance, so its amplitude stands for one."""
        return 1.0 if self.is_spline else variance_per_amplitude(self.range)

    @property
    def variance(self) -> float:
        return self.amplitude * self.variance_per_amplitude


@dataclass(frozen=True)
class Model:
    smoothing: float
    """The noise's variance at weight one, over the shortest scale's amplitude."""
    terms: tuple[Term, ...] = (Term(),)
    """Shortest first."""

    @property
    def tension(self) -> float:
        return self.terms[-1].tension

    @property
    def is_single_spline(self) -> bool:
        return self.terms[0].is_spline

    def with_term(self, number: int, **changes: Any) -> "Model":  # noqa: ANN401 (those of Term)
        terms = list(self.terms)
        terms[number] = replace(terms[number], **changes)
        return replace(self, terms=tuple(terms))

    def with_metric(self, metric: Metric | None) -> "Model":
        """Every scale with this anisotropy."""
        return replace(self, terms=tuple(replace(term, metric=metric) for term in self.terms))


def with_spacings(model: Model, extent: float, stretch: float = 1.0) -> Model:
    """Give each longer scale a mesh that resolves its own range, and the detail at which the one before it ends.

    ``extent`` is the data's and, like the ranges, is in a metric whose lengths are ``stretch`` times the surface's.
    """
    for number, (shorter, term) in enumerate(pairwise(model.terms), 1):
        spacing = min(_EDGE_OVER_SHORTER_RANGE * shorter.range, _EDGE_OVER_RANGE * min(term.range, extent))
        model = model.with_term(number, spacing=spacing / stretch)
    return model
