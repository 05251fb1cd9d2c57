"""The table of ways to make a model richer."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from sys import maxsize

import numpy as np

from ...fem import logs_from_metric
from ...meshing import farthest_first, most_crowded
from ..prior import (
    FittedMetric,
    Model,
    Pilots,
)
from ._evaluation import Freed, ModelEvaluation
from ._first_model import first_model, with_higher_order
from ._judge import Candidate
from ._optimiser import Optimum
from ._request import MOST_SCALES, ORDERS, Request
from ._search_problem import FEW_SITES, SearchProblem

_MOST_PILOTS = 12  # twenty were no more accurate
_DEPARTURE_STD = 0.7  # the widest belief in the pilots' departure, in the logarithm of the ranges' ratio
_MOST_CHART_SITES = 100  # with more, a varying anisotropy does the chart's job, and has no singular poles


def second_scale(problem: SearchProblem, request: Request, best: Optimum[Model]) -> Model | None:
    """A short scale and a long one in place of a single one, which is a compromise between them."""
    if not _may_grow(request, best.model, 2):
        return None
    (single,) = best.model.scales
    has_room = single.order == 2 or single.range < problem.survey.extent / 6
    has_beds = request.anisotropy == "bedding"  # then the windows have already judged a second scale
    if has_beds or not has_room or problem.wants_other_mesh(best.model):
        return None
    start = first_model(problem, request, 2)
    if request.anisotropy_is_optional and problem.on_lines:  # a short scale is then seen in one direction only
        start = start.with_scale(0, metric=None)
    elif isinstance(single.metric, FittedMetric):
        start = start.with_scale(0, metric=single.metric).with_scale(1, metric=single.metric.inherited())
    start = start.with_scale(0, range=min(start.scales[0].range, single.range))
    return replace(best.model, scales=start.scales)


def third_scale(problem: SearchProblem, request: Request, best: Optimum[Model]) -> Model | None:
    """A weak scale between the two, or beyond them if there is more room there."""
    if not _may_grow(request, best.model, MOST_SCALES) or best.model.bedding is not None:
        return None
    short, long = best.model.scales
    extent = problem.survey.extent
    reach = min(long.range, extent)
    if long.is_spline or reach / short.range > extent / reach:
        weak = np.sqrt(short.amplitude * long.amplitude) / 6
        middle = replace(long, range=float(np.sqrt(short.range * reach)), amplitude=weak, tension=0.0)
        return replace(best.model, scales=(short, middle, replace(long, amplitude=long.amplitude / 2)))
    beyond = replace(long, range=max(extent / 2, 2 * long.range), amplitude=long.amplitude / 30)
    return replace(best.model, scales=(short, long, beyond))


def own_anisotropies(problem: SearchProblem, request: Request, best: Optimum[Model]) -> Model | None:
    """An anisotropy for each scale.

    A new scale is first judged with that of the others. Two anisotropies together can mimic one that varies, and a
    scale that is kept for that alone makes the map no better, and less steady.
    """
    model = best.model
    for number, scale in enumerate(model.scales):
        if isinstance(scale.metric, FittedMetric) and scale.metric.is_held:
            model = model.with_scale(number, metric=replace(scale.metric, is_held=False))
    return None if model is best.model else model


def dipping_beds(problem: SearchProblem, request: Request, best: Optimum[Model]) -> Model | None:
    """The beds that the windows have found, unless the search began with them."""
    if request.beds is None or best.model.bedding is not None:
        return None
    model = first_model(problem, request._replace(anisotropy="bedding", orders=(best.model.order,)))
    return replace(model, others=best.model.others)


def higher_order(problem: SearchProblem, request: Request, best: Optimum[Model], order: int) -> Model | None:
    """The same model at the next order. Several scales that were chosen freely are the mark of a rough field."""
    model = best.model
    is_next = order in request.orders and model.order == order - 1
    is_rough = request.scales is None and len(model.scales) > 1
    return with_higher_order(model, problem) if is_next and not is_rough else None


def plainly_higher_order(problem: SearchProblem, request: Request, best: Optimum[Model], order: int) -> Model | None:
    """The same, if a look at the data shows them smooth. Other rows would then only mimic that, and slowly."""
    model = higher_order(problem, request, best, order)
    return model if model is not None and problem.bends_smoothly else None


def possibly_higher_order(problem: SearchProblem, request: Request, best: Optimum[Model], order: int) -> Model | None:
    """The same, if that look showed nothing: noise can hide a smooth field from it.

    Contours are drawn smooth whatever the field between them does, so they cannot show an order.
    """
    model = higher_order(problem, request, best, order)
    return model if model is not None and not (problem.bends_smoothly or problem.on_contours) else None


def _may_grow(request: Request, model: Model, count: int) -> bool:
    return request.scales is None and not request.is_single_spline and len(model.scales) == count - 1


def other_direction(problem: SearchProblem, request: Request, best: Optimum[Model], degrees: float) -> Model | None:
    """The anisotropy turned by an angle. With few data the likelihood can have a peak in several directions."""
    metric = best.model.scales[0].metric
    return best.model.with_metric(metric.turned(degrees)) if isinstance(metric, FittedMetric) else None


def chart_basis(problem: SearchProblem, request: Request, best: Optimum[Model]) -> Model | None:
    """An anisotropy that is constant in the surface's chart, as in the paper of Sire, Pereira and Romary."""
    metric = best.model.scales[0].metric
    has_better = request.anisotropy_may_vary and len(problem.data) > _MOST_CHART_SITES
    has_better |= request.start is not None
    if not isinstance(metric, FittedMetric) or len(request.bases) == 1 or has_better:
        return None
    axes = problem.domain.surface.chart_jacobian(problem.positions)
    if np.linalg.norm(np.ptp(axes, axis=0)) < np.radians(1) * np.linalg.norm(axes[0]):
        return None  # over so small a region, what is constant in the chart is constant by the compass too
    bases = problem.domain.bases
    faces = problem.data.location.face
    logs = logs_from_metric(bases.chart[faces], metric.tensors(bases)[faces])
    return best.model.with_metric(FittedMetric(request.bases[1], logs.mean(axis=0)))


def pilot_points(problem: SearchProblem, request: Request, best: Optimum[Model]) -> Model | None:
    """An anisotropy that turns, for data too few to show their own contours.

    So many parameters always raise the likelihood. The belief in them therefore widens only as far as the gain that
    they promise exceeds what chance gives, and the departure fades to nothing as that excess does.
    """
    count = len(problem.data)
    metric = best.model.scales[0].metric
    if not request.anisotropy_may_vary or problem.on_lines or not isinstance(metric, FittedMetric):
        return None
    if metric.pilots is not None or problem.wants_other_mesh(best.model):
        return None
    rows = farthest_first(problem.positions, min(count // 4, _MOST_PILOTS), most_crowded(problem.positions))
    pilots = Pilots(problem.positions[rows], problem.domain.bases.frames[problem.data.location.face[rows]])
    widest = best.model.with_scale(0, metric=metric.with_pilots(pilots, _DEPARTURE_STD))
    evaluation = ModelEvaluation(problem, Freed(request.smoothing is None, terms=True), widest)
    gradient, curvature = evaluation.derivatives
    own = np.char.startswith(evaluation.names, "departure")
    covariance = np.linalg.inv(curvature)[np.ix_(own, own)]
    promised = gradient[own] @ covariance @ gradient[own] / 2
    by_chance = np.sum(1 - evaluation.belief_curvature[own] * np.diag(covariance))
    # The more data there are, the better the structure tensor does without pilots, and the more they must promise.
    needed = count * (0.1 + count / 1000)
    share = float(np.interp(promised - by_chance, [needed, 2 * needed], [0.0, 1.0]))
    return best.model.with_scale(0, metric=metric.with_pilots(pilots, share * _DEPARTURE_STD)) if share else None


def _order_rows(propose: Callable[..., Model | None]) -> Iterator[Candidate]:
    for order in ORDERS[1:]:
        yield Candidate(f"order {order}", partial(propose, order=order), range(FEW_SITES, maxsize), lead_per_datum=0.02)


CANDIDATES: tuple[Candidate, ...] = (
    # These have no more parameters than the model that they would replace.
    Candidate("another direction", partial(other_direction, degrees=60), range(FEW_SITES), lead=0.5),
    Candidate("a third direction", partial(other_direction, degrees=-60), range(FEW_SITES), lead=0.5),
    Candidate("an anisotropy that is constant in the chart", chart_basis, lead=0.5),
    *_order_rows(plainly_higher_order),
    Candidate("pilot points", pilot_points, range(50, 401)),
    Candidate("a second scale", second_scale, range(100, maxsize), lead=8.0, lead_per_datum=0.015),
    Candidate("a third scale", third_scale, range(500, 2000)),
    Candidate("a third scale", third_scale, range(2000, maxsize), lead_per_datum=0.03),  # it triples the wait
    Candidate("an anisotropy for each scale", own_anisotropies, range(100, 2000), lead=8.0),
    Candidate("dipping beds", dipping_beds, lead=8.0),
    *_order_rows(possibly_higher_order),
)
"""In the order in which they are tried. Each function takes the problem, the request and the best model so far."""
