"""The model from which a search starts."""

from dataclasses import replace

import numpy as np

from ...meshing import site_means
from ...support.arrays import labels
from ...support.vectors import diameter, norm
from ...surfaces import Sphere
from ..prior import (
    USUAL_RANGE,
    BeddedMetric,
    FittedMetric,
    Metric,
    Model,
    ScaleTerm,
    Survey,
    TrendTerm,
    variance_per_amplitude,
)
from ._beds import MATERN_RANGE, Beds
from ._request import Request
from ._search_problem import SearchProblem

_COLLAR_WIDTH = 3.0  # in spacings of the data
_WIDEST_COLLAR = 0.15  # of their extent
_ON_PLANE = 1e-7  # of the values' spread
_LEAST_FOR_RANGE = 15  # sites; fewer get the spline
_FINEST_DETAIL = 2.5  # the highest wavenumber that data show, times their spacing
_POLE_RADIUS = 5.0  # in spacings of the data


def first_model(problem: SearchProblem, request: Request, count: int | None = None) -> Model:
    """Return the simplest model that the request allows, or one of ``count`` scales.

    The ranges are spread from a few spacings to half the extent. A given tension makes the longest scale the spline.
    """
    smoothing = problem.first_smoothing(request.smoothing, request.tension or 0.0)
    if isinstance(request.scales, Model):
        return replace(request.scales, smoothing=smoothing)
    survey = problem.survey
    is_free = count is None and request.scales is None and not request.is_single_spline
    has_background = (
        request.anisotropy == "bedding" and request.beds is not None and request.beds.background is not None
    )
    count = count or request.scales or (2 if is_free and has_background else 1)
    shortest = min(6 * survey.spacing, USUAL_RANGE * survey.extent / 3 ** (count - 1))
    ranges = np.geomspace(USUAL_RANGE * survey.extent, shortest, count)[::-1]
    scales = (ScaleTerm(float(size), amplitude=0.1**number) for number, size in enumerate(ranges))
    model = Model(smoothing, tuple(scales))
    shows_no_range = len(problem.data) < _LEAST_FOR_RANGE or not problem.is_searchable
    # With few data a spline of higher order would swing wildly, so that keeps its range.
    if request.tension is not None or (shows_no_range and count == 1 and request.orders[0] == 2):
        model = model.with_scale(-1, range=np.inf, tension=request.tension or 0.0)
    is_fitted = request.anisotropy is not None and problem.is_searchable
    model = model.with_metric(FittedMetric.isotropic(request.bases[0]) if is_fitted else problem.given)
    if request.beds is not None and request.anisotropy == "bedding":
        model = _with_beds(model, request.beds, request)
    while model.order < request.orders[0]:
        model = with_higher_order(model, problem)
    return _with_open_edges(model, survey) if request.opens_edges else model


def _with_beds(model: Model, beds: Beds, request: Request) -> Model:
    """Let the longest scale follow the beds, and start from what the windows have found."""
    longest = model.scales[-1]
    longest = replace(longest, metric=BeddedMetric(beds.bedding), range=np.inf if longest.is_spline else beds.range)
    amplitude = beds.std**2 / variance_per_amplitude(beds.range, 2)
    scales = [*model.scales[:-1], longest]
    if len(scales) == 2 and (background := beds.background) is not None:
        short = min(MATERN_RANGE * float(np.sqrt(background.around * background.along)), beds.range / 3)
        metric = FittedMetric("compass", np.array([np.log(background.along / background.around), 0.0]))
        relative = amplitude / (background.std**2 / variance_per_amplitude(short, 2))
        amplitude /= relative
        scales = [replace(scales[0], range=short, metric=metric), replace(longest, amplitude=min(relative, 1.0))]
    smoothing = beds.noise**2 / amplitude if request.smoothing is None else model.smoothing
    return replace(model, smoothing=smoothing, scales=tuple(scales))


def resumed_model(problem: SearchProblem, request: Request) -> Model:
    """Return the model that a search on another mesh has found, if there was one, and else the first model."""
    first = first_model(problem, request)
    if request.start is None or isinstance(request.scales, Model):
        return first
    if request.start.bedding is not None:
        return request.start
    if first.bedding is not None and problem.given is None:
        return first
    metric = first.scales[0].metric
    is_fitted = isinstance(metric, FittedMetric) and isinstance(request.start.scales[0].metric, FittedMetric)
    return request.start if is_fitted else request.start.with_metric(metric)


def with_higher_order(model: Model, problem: SearchProblem) -> Model:
    """Keep each scale's variance, and its power at the finest detail that the data show of it."""
    wavenumber = min(problem.passed_wavenumber(model), _FINEST_DETAIL / problem.survey.spacing)
    scales = []
    for scale in model.scales:
        scales.append(replace(scale.with_higher_order(wavenumber), metric=_smooth_at_poles(scale.metric, problem)))
        wavenumber = _FINEST_DETAIL / scales[-1].range
    return replace(model, scales=tuple(scales))


def _smooth_at_poles(metric: Metric | None, problem: SearchProblem) -> Metric | None:
    if not (isinstance(problem.domain.surface, Sphere) and isinstance(metric, FittedMetric)) or metric.basis == "chart":
        return metric
    radius = _POLE_RADIUS * problem.survey.spacing
    return replace(metric, pole_radius=radius) if norm(problem.positions[:, :2]).min() < radius else metric


def _with_open_edges(model: Model, survey: Survey) -> Model:
    """Add collars, and a trend of degree 2: a third and a fourth gained nothing.

    The likelihood is no judge of a collar: if a field is rougher along a coast, it favours a bare edge's swollen
    variance. So the width follows from the data's spacing, and longer scales bend over longer distances.
    """
    for number in range(len(model.scales)):
        spacing = survey.spacing if number == 0 else float(np.sqrt(survey.spacing * survey.extent))
        width = min(_COLLAR_WIDTH * spacing, _WIDEST_COLLAR * survey.extent)
        model = model.with_scale(number, collar=width / survey.stretch)
    return replace(model, others=(TrendTerm.for_survey(survey, 1), TrendTerm.for_survey(survey, 2)))


def exact_plane(problem: SearchProblem, request: Request) -> Model | None:
    """Return a model with a free slope if the values are linear in position and in the covariates.

    Such data leave nothing to search by, and a few of them could not outweigh the belief in a small trend.
    """
    if (
        not request.opens_edges
        or request.scales not in (None, 1)
        or request.anisotropy in ("constant", "varying", "bedding")
    ):
        return None
    data = problem.data
    part = labels(problem.parts)
    columns = np.hstack([problem.positions / diameter(problem.positions), data.covariates, data.values])
    terms, values = np.split(columns - site_means(part, columns)[part], [-data.values.shape[1]], axis=1)
    slopes, _, rank, _ = np.linalg.lstsq(terms, values, rcond=_ON_PLANE)
    if part.max() + 1 + rank >= len(data) or np.abs(values - terms @ slopes).max() > _ON_PLANE:
        return None
    spline = first_model(problem, request._replace(tension=request.tension or 0.0, anisotropy=None))
    free_slope = TrendTerm.for_survey(problem.survey, 1, log_variance=21.0)  # it shrinks a slope by some 10⁻⁹
    return replace(spline, others=(free_slope,))
