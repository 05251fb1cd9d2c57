"""What the tiles need of the model beyond the search on the sample: its beds, and metrics that suit any mesh."""

from dataclasses import replace
from functools import cache

import numpy as np

from ...fem import Anisotropy, Bedding
from ...meshing import Location
from ...support.arrays import TINY, Array
from ...support.vectors import norm
from ...surfaces import Cylinder, Mesh
from .._job import Job
from .._solution import Solution
from ..prior import BeddedMetric, FaceMetrics, LogMetric, Metric, Model, ScaleTerm, as_metric
from ..selection import Request, Sites, with_found_beds


def with_beds(job: Job, request: Request, location: Location, positions: Array) -> Request:
    """Beds are sought among all the rows, since a sample would not show how their dip changes along a hole."""
    if request.needs_search and isinstance(job.surface, Cylinder | Mesh):
        data = job.observations.data(location)
        scaled = replace(data, values=data.values / (data.values.std(axis=0) + TINY))
        request = with_found_beds(job.surface, Sites(scaled, positions), request, job.progress)
    return request._replace(has_sought_beds=True)


def bedded_model(job: Job, request: Request) -> Model | None:
    """Return a model with the beds that were found or given, which tells a mesh how to follow them."""
    if request.beds is not None:
        return Model(0.0, (ScaleTerm(request.beds.range, metric=BeddedMetric(request.beds.bedding)),))
    if isinstance(request.scales, Model) and request.scales.bedding is not None:
        return request.scales
    given = [(np.inf, job.anisotropy), *((scale.range, scale.anisotropy) for scale in job.scales or ())]
    bedded = [ScaleTerm(size, metric=BeddedMetric(each)) for size, each in given if isinstance(each, Bedding)]
    return Model(0.0, (bedded[-1],)) if bedded else None


def for_any_mesh(pilot: Solution, given: Anisotropy | Bedding | None) -> Model:
    """Return its model without the metrics that belong to the faces of its own mesh."""
    bases = pilot.new_bases()

    @cache
    def portable(metric: Metric | None) -> Metric | None:
        if isinstance(metric, FaceMetrics) and given is not None:
            return as_metric(given, bases)
        if isinstance(metric, LogMetric) and metric.logs.ndim > 1:  # it is constant, but fades toward the poles
            face = norm(metric.logs).argmax()
            return LogMetric(metric.basis, metric.logs[face], float(np.asarray(metric.log_scale)[face]))
        return metric

    return replace(
        pilot.model, scales=tuple(replace(each, metric=portable(each.metric)) for each in pilot.model.scales)
    )
