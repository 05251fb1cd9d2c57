"""One scale of the field in numbers: a Matérn field or, with an infinite range, the spline."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from ...support.arrays import Array
from ._component import Component, Derivative
from ._fitted_metric import FittedMetric
from ._matern import Matern, squared_wavenumber, variance_per_amplitude
from ._mesh_field import MeshField, VertexUnknowns
from ._metrics import Metric
from ._term import Belief, Survey, Term
from ._thin_plate import ThinPlate

if TYPE_CHECKING:
    from ._domain import Domain
    from ._model import Model

_LEAST_RANGE_RATIO = 3.0  # of a range over the next shorter one
_MAX_RANGE_OVER_EXTENT = 2.0  # extents of the data: a longer range cannot be told from the spline's
_USUAL_AMPLITUDE = -3.0  # the logarithm, for a longer scale of order 2, relative to the shortest
# Only κ^(2 × order) tells the field's constant part from the level, and rounding must not swamp it.
_LONGEST_RANGE = {2: np.inf, 3: 250.0, 4: 80.0}  # in edges, by the order
USUAL_RANGE = 0.5  # extents of the data, for the longest scale


@dataclass(frozen=True)
class ScaleTerm(Term):
    range: float = np.inf
    amplitude: float = 1.0
    """How rough it is at short distances: its spectrum there is this over the wavenumber to the power 2 × order."""
    tension: float = 0.0
    """Of the spline."""
    metric: Metric | None = None
    spacing: float = 0.0
    """The edge length that its mesh needs; 0 is the fit's own mesh."""
    collar: float = 0.0
    """The width of the strip beyond the mesh's edge. Without one, the field flattens there."""
    order: int = 2
    """The derivative that is penalised."""

    @property
    def is_spline(self) -> bool:
        return self.range == np.inf

    @property
    def variance_per_amplitude(self) -> float:
        """The spline has no variance, so its amplitude stands for one."""
        return 1.0 if self.is_spline else variance_per_amplitude(self.range, self.order)

    @property
    def variance(self) -> float:
        return self.amplitude * self.variance_per_amplitude

    @property
    def roughness(self) -> float:
        """The amplitude of a field of order 2 with this range and variance. The spline's is its own."""
        return self.amplitude if self.is_spline else self.variance / variance_per_amplitude(self.range, 2)

    def with_higher_order(self, wavenumber: float) -> Self:
        """Return a field of the next order, with the same variance, and the same power at this wavenumber."""
        if self.is_spline:
            return replace(self, order=self.order + 1, amplitude=self.amplitude * wavenumber**2)
        smoothness = self.order - 1
        shift = squared_wavenumber(self.range, self.order)
        factor = wavenumber**2 + shift
        new_shift = (shift**smoothness * factor * smoothness / self.order) ** (1 / self.order)
        new_range = float(np.sqrt(8 * self.order / new_shift))
        return replace(self, order=self.order + 1, amplitude=self.amplitude * factor, range=new_range)

    def unknowns(self, domain: Domain) -> VertexUnknowns:
        return domain.unknowns(self.spacing, self.order)

    def component(self, domain: Domain) -> MeshField:
        unknowns = self.unknowns(domain)
        metric = self.metric
        if metric is not None and (coarse := domain.coarse_mesh(self.spacing)) is not None:
            metric = metric.on_other_mesh(domain.bases, lambda: coarse.sources)
        tensors = None if metric is None else metric.tensors(domain.bases_for(self.spacing))
        if self.is_spline:
            return ThinPlate(unknowns, tensors, self.amplitude, self.tension, self.collar)
        return Matern(unknowns, tensors, self.amplitude, self.range, self.collar)

    def parameters(self, survey: Survey, model: Model) -> dict[str, Belief]:
        beliefs = {} if self.is_spline else {"log_range": self._range_belief(survey, model)}
        if self is not model.scales[0]:  # the first amplitude is the common variance, which needs no search
            # A longer scale is firmly believed to be the smoother one, since its mesh cannot carry the finest detail.
            value = np.log(self.amplitude)
            first = np.log(model.scales[0].amplitude)
            smoothness = self.order - 1
            usual = first + smoothness * _USUAL_AMPLITUDE
            std = smoothness * (0.6 if value > usual else 6.0)
            beliefs["log_amplitude"] = Belief(value, first - 22.0 * smoothness, first, usual, std)
        return beliefs | (self.metric.parameters(survey) if isinstance(self.metric, FittedMetric) else {})

    def with_parameters(self, values: Mapping[str, float]) -> Self:
        return replace(
            self,
            range=float(np.exp(values.get("log_range", np.inf))),
            amplitude=float(np.exp(values["log_amplitude"])) if "log_amplitude" in values else self.amplitude,
            metric=self.metric.with_parameters(values) if isinstance(self.metric, FittedMetric) else self.metric,
        )

    def derivatives(self, component: Component, domain: Domain, names: Sequence[str]) -> list[Derivative]:
        directions = self.metric.directions(domain.bases) if isinstance(self.metric, FittedMetric) else {}
        of_metric = {}
        if directions:
            found = self.metric_derivatives(component, domain, list(directions.values()))
            of_metric = dict(zip(directions, found, strict=True))
        return [of_metric.get(name) or component.derivative(name) for name in names]

    def simplified(self, survey: Survey, *, may_drop: bool) -> Self:
        metric = self.metric.shrunk() if may_drop and isinstance(self.metric, FittedMetric) else self.metric
        is_boundless = (
            self.order == 2 and self.range > _MAX_RANGE_OVER_EXTENT * survey.extent
        )  # a higher order needs its range
        return replace(self, range=np.inf if is_boundless else self.range, metric=metric)

    def on_mesh(self, domain: Domain) -> Self:
        is_fitted = isinstance(self.metric, FittedMetric)
        return replace(self, metric=self.metric.as_logs(domain.bases)) if self.metric and is_fitted else self

    def metric_derivatives(self, field: Component, domain: Domain, directions: Sequence[Array]) -> list[Derivative]:
        """Return the derivatives as the metric's (a, b) move along each direction.

        A direction is one pair, or one for each face.
        """
        assert isinstance(field, MeshField) and self.metric is not None
        metric = self.metric.as_logs(domain.bases)
        if (coarse := domain.coarse_mesh(self.spacing)) is not None:
            metric = metric.on_faces(coarse.sources)
            directions = [direction if direction.ndim == 1 else direction[coarse.sources] for direction in directions]
        by_a, by_b = (metric.tensor_change(domain.bases_for(self.spacing), axis) for axis in np.eye(2))
        changes = (by_a * each[..., 0, None, None] + by_b * each[..., 1, None, None] for each in directions)
        return [field.metric_derivative(change) for change in changes]

    def within_reach(self, survey: Survey) -> Self:
        """Return it with a range that its mesh can bear."""
        return self if self.is_spline else replace(self, range=min(self.range, self._longest_range(survey)))

    def _longest_range(self, survey: Survey) -> float:
        return _LONGEST_RANGE[self.order] * (self.spacing * survey.stretch or survey.edge)

    def _range_belief(self, survey: Survey, model: Model) -> Belief:
        """Return the belief in the range.

        In one step it may come halfway to its neighbours, so that the scales keep their order.
        """
        value = np.log(self.range)
        margin = np.log(_LEAST_RANGE_RATIO)
        shorter = [(np.log(other.range) + value + margin) / 2 for other in model.scales if other.range < self.range]
        longer = [(np.log(other.range) + value - margin) / 2 for other in model.scales if other.range > self.range]
        lower = max([np.log(1.5 * survey.spacing), *shorter])
        upper = min([np.log(2 * _MAX_RANGE_OVER_EXTENT * survey.extent) - margin * len(longer), *longer])
        if self.order > 2:  # the variance goes as range^2ν, so the steps must be shorter
            lower = max(lower, value - 2 / (self.order - 1))
            upper = min(upper, value + 2 / (self.order - 1), np.log(self._longest_range(survey)))
        if longer:
            return Belief(value, lower, upper, mean=np.log(survey.spacing * survey.extent) / 2, std=3.0)
        # Too long a range carries a slope across the map. No datum lies where that does harm, so only the belief can
        # prevent it, and it is firmer on that side.
        usual = np.log(USUAL_RANGE * survey.extent)
        return Belief(value, lower, upper, mean=usual, std=1.0 if value > usual else 2.0)
