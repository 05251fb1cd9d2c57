"""A prior in numbers: what the search varies, and what a saved file holds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, cast

from ...fem import Bedding
from ._metrics import BeddedMetric, Metric
from ._scale_term import ScaleTerm
from ._term import Term

_EDGE_OVER_SHORTER_RANGE = 2.0  # finer detail is the shorter scale's
_EDGE_OVER_RANGE = 0.125  # eight edges to a range


@dataclass(frozen=True)
class Model:
    smoothing: float
    """The noise's variance at weight one. Like the amplitudes, it is relative to the common variance."""
    scales: tuple[ScaleTerm, ...] = (ScaleTerm(),)
    """The scales, from the shortest range to the longest."""
    others: tuple[Term, ...] = ()
    """The terms that are no fields on the mesh, such as those of a trend."""

    @property
    def terms(self) -> tuple[Term, ...]:
        return (*self.scales, *self.others)

    @property
    def order(self) -> int:
        """The order of the shortest scale, which sets how smooth the whole field is."""
        return self.scales[0].order

    @property
    def stated_smoothing(self) -> float:
        """λ as the user sees it: over the shortest scale's roughness, so that its unit does not depend on the order."""
        return self.smoothing / self.scales[0].roughness

    def with_stated_smoothing(self, smoothing: float) -> "Model":
        return replace(self, smoothing=smoothing * self.scales[0].roughness)

    @property
    def bedding(self) -> Bedding | None:
        """The beds of the longest scale that follows any."""
        bedded = [scale.metric.bedding for scale in self.scales if isinstance(scale.metric, BeddedMetric)]
        return bedded[-1] if bedded else None

    @property
    def tension(self) -> float:
        return self.scales[-1].tension

    @property
    def is_single_spline(self) -> bool:
        return self.scales[0].is_spline

    def with_terms(self, terms: Sequence[Term]) -> "Model":
        """The same model with each of its terms replaced, in their order."""
        count = len(self.scales)
        return replace(self, scales=cast(tuple[ScaleTerm, ...], tuple(terms[:count])), others=tuple(terms[count:]))

    def with_scale(self, number: int, **changes: Any) -> "Model":  # noqa: ANN401 (those of ScaleTerm)
        scales = list(self.scales)
        scales[number] = replace(scales[number], **changes)
        return replace(self, scales=tuple(scales))

    def with_metric(self, metric: Metric | None) -> "Model":
        """Return the model with this anisotropy in every scale."""
        return replace(self, scales=tuple(replace(scale, metric=metric) for scale in self.scales))


def with_spacings(model: Model, extent: float, stretch: float = 1.0) -> Model:
    """Give each longer scale a mesh that resolves its own range, and the detail at which the one before it ends.

    ``extent`` is the data's and, like the ranges, is in a metric whose lengths are ``stretch`` times the surface's.
    """
    for number, (shorter, scale) in enumerate(pairwise(model.scales), 1):
        spacing = min(_EDGE_OVER_SHORTER_RANGE * shorter.range, _EDGE_OVER_RANGE * min(scale.range, extent))
        is_bedded = isinstance(scale.metric, BeddedMetric)  # however long its range, it is short across the beds
        model = model.with_scale(number, spacing=0.0 if is_bedded else spacing / stretch)
    return model
