"""From a request and the data to a prior on the fit's own mesh."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...linalg import serial_blas
from ...support.arrays import Array
from ...support.progress import Progress
from ...support.threads import Task
from ...support.vectors import diameter
from ...surfaces import Cylinder, Mesh, Surface
from ..prior import Domain, Metric, Model, with_spacings
from ._beds import Beds, find_beds
from ._candidates import CANDIDATES
from ._evaluation import Freed, ModelEvaluation
from ._first_model import exact_plane, first_model, resumed_model
from ._folds import Folds, HeldOut
from ._judge import search
from ._optimiser import Optimum, minimise
from ._request import Request
from ._search_problem import SearchProblem, Sites
from ._smoothing import with_tested_smoothing
from ._structure_tensor import tensor_of_fit

_MAX_EDGE_MISMATCH = (
    1.25  # the factor by which the edges of a scale's mesh may differ from those that its range asks for
)
_EDGE_OVER_DETAIL = 0.35  # times the wavenumber that the smoothing lets pass: 18 edges to that wave
_ROUGHLY_SETTLED = 0.005  # deviance for each datum: enough to choose the order, before the search moves to a new mesh
_MAX_GAP_ERROR_OF_HIGHER_ORDER = (
    0.85  # on lines: the most that a higher order's error between them may be, over that of the lowest
)
_EDGE_OVER_RANGE = 1 / 16  # however little the smoothing lets pass


class Choice(NamedTuple):
    model: Model
    held_out: HeldOut | None = None
    """Its errors in the folds, if the data are enough for folds."""
    freedom: float = 0.0
    """The effective count of the parameters that were fitted, over the count of the data."""
    beds: Beds | None = None
    """Those that it follows, if they were estimated."""


class OtherMeshWanted(Exception):
    """The fit should start again, from what has been found, on a mesh that suits it.

    For a smooth field that is an even mesh, with edges no shorter than ``finest``.
    """

    def __init__(self, model: Model, finest: float, beds: Beds | None) -> None:
        super().__init__(model, finest, beds)
        self.model = model
        self.finest = finest
        self.beds = beds


def check_mesh(problem: SearchProblem, model: Model, beds: Beds | None = None) -> None:
    if problem.wants_other_mesh(model):
        finest = min(_EDGE_OVER_DETAIL / problem.passed_wavenumber(model), _EDGE_OVER_RANGE * model.scales[0].range)
        raise OtherMeshWanted(model, finest / problem.survey.stretch, beds)


def choose_prior(
    domain: Domain, sites: Sites, nodes: Array, given: Metric | None, request: Request, progress: Progress
) -> Choice:
    """``nodes`` are spread over the map, and ``given`` is the user's anisotropy."""
    metrics = [scale.metric for scale in request.scales.scales] if isinstance(request.scales, Model) else [given]
    users = tuple(filter(None, metrics))
    with serial_blas():
        problem = SearchProblem.for_likelihood(domain, sites, users)
        if not problem.is_searchable:  # the model then all but passes through the data
            smoothing = problem.nearly_exact(request.tension or 0.0) if request.smoothing is None else request.smoothing
            model = first_model(problem, request)
            if not isinstance(request.scales, Model):
                model = replace(model, scales=tuple(scale.within_reach(problem.survey) for scale in model.scales))
            model = model.with_stated_smoothing(smoothing) if request.smoothing else replace(model, smoothing=smoothing)
            check_mesh(problem, model)
            return Choice(_on_own_mesh(model, domain, sites))

        def make_folds() -> Folds:
            return Folds(problem if sites.are_few else SearchProblem.for_folds(domain, sites, users), nodes)

        if (plane := exact_plane(problem, request)) is not None:  # its errors are rounding, and must choose nothing
            request = request._replace(smoothing=plane.smoothing, anisotropy=None)
        request = with_found_beds(domain.surface, sites, request, progress)
        if (start := resumed_model(problem, request)).order == 2:  # beds need their mesh before anything is fitted
            check_mesh(problem, start, request.beds)
        with Task(make_folds) as folding:
            model, freedom = (plane, 0.0) if plane else _likeliest(problem, request, progress)
            folds = folding.result()
        if model.order > request.orders[0] and problem.on_lines and folds.are_enough:
            # Tracks are often filtered, and are then smooth whatever the field between them does.
            rough = _likeliest(problem, request._replace(orders=request.orders[:1]), progress)
            if folds.error_in_gaps(model) > _MAX_GAP_ERROR_OF_HIGHER_ORDER * folds.error_in_gaps(rough[0]):
                model, freedom = rough
        check_mesh(problem, model, request.beds)
        if model.bedding is not None:  # no anisotropy that is read off the map may take its place
            request = request._replace(anisotropy="bedding")
        if folds.are_enough and request.smoothing is None and len(model.scales) == 1 and not request.likelihood_only:
            model = with_tested_smoothing(folds.problem, model)
        final = _on_own_mesh(model, domain, sites)
        with Task(lambda: domain.system_of(final).prepare()) as preparing:
            progress("testing the fit in gaps")
            strength = folds.strength(model, request)
            preparing.result()
        whole = SearchProblem(domain, sites, users)
        with Task(lambda: folds.held_out(model, strength)) as testing:
            if strength:
                progress("following the direction of the features over the map")
                final = tensor_of_fit(whole, final, whole.fit(final))[0].applied(final, strength)
            held_out = testing.result()
        if request.likelihood_only and request.smoothing is None:
            progress("settling the noise level")
            no_belief = Freed(smoothing=True, terms=False, smoothing_std=1e3)
            evaluate = partial(ModelEvaluation, whole, no_belief)
            final = minimise(evaluate, final, settled=1e-5).model
        return Choice(final, held_out, freedom, request.beds if final.bedding else None)


def with_found_beds(surface: Surface, sites: Sites, request: Request, progress: Progress) -> Request:
    is_required = request.anisotropy == "bedding"
    may_have_beds = request.anisotropy_is_optional and isinstance(surface, Cylinder | Mesh) and request.start is None
    if request.beds is None and not request.has_sought_beds and (is_required or may_have_beds):
        request = request._replace(beds=find_beds(surface, sites, progress, is_required=is_required))
    # On a cylinder the windows have weighed beds against every constant anisotropy. On a mesh the table does that.
    has_beds = request.beds is not None and request.anisotropy is not None and isinstance(surface, Cylinder)
    return request._replace(anisotropy="bedding") if has_beds else request


def _likeliest(problem: SearchProblem, request: Request, progress: Progress) -> tuple[Model, float]:
    """Return the best model of the table, and its effective count of parameters for each datum."""
    survey = problem.survey
    # Above order 2 a given λ has its meaning only with the range, so the range is first found with a free one.
    holds_smoothing = request.smoothing == 0 or (request.smoothing is not None and request.orders == (2,))
    searched = request if holds_smoothing or request.smoothing is None else request._replace(smoothing=None)
    freed = Freed(smoothing=not holds_smoothing, terms=not isinstance(request.scales, Model))
    evaluate = partial(ModelEvaluation, problem, freed)

    def suited_to_meshes(model: Model) -> Model:
        model = with_spacings(model, survey.extent, survey.stretch)
        bearable = tuple(scale.within_reach(survey) for scale in model.scales)
        return replace(model, scales=bearable) if freed.terms else model

    def fit(start: Model, to_beat: float) -> Optimum[Model]:
        """The longer scales' meshes follow their ranges, so a search that went far goes on with new ones."""
        settled = _ROUGHLY_SETTLED * len(problem.data) if problem.wants_other_mesh(start) else None
        found = minimise(evaluate, suited_to_meshes(start), to_beat=to_beat, settled=settled)
        suited = suited_to_meshes(found.model)
        now, wanted = (np.array([scale.spacing for scale in each.scales]) for each in (found.model, suited))
        is_off = (np.maximum(now, wanted) > _MAX_EDGE_MISMATCH * np.minimum(now, wanted)).any()
        return minimise(evaluate, suited, to_beat=to_beat) if is_off and found.cost < to_beat else found

    progress("learning the sizes and the directions of the features")
    rows = (row for row in CANDIDATES if survey.site_count in row.sites)
    table = [row._replace(propose=partial(row.propose, problem, searched)) for row in rows]
    best = search(fit, resumed_model(problem, searched), table, progress.remind)
    model = best.model if searched is request else best.model.with_stated_smoothing(request.smoothing or 0.0)
    if freed.terms:
        may_drop = request.anisotropy_is_optional
        model = model.with_terms([term.simplified(survey, may_drop=may_drop) for term in model.terms])
    return model, best.last.freedom / best.last.data_count


def _on_own_mesh(model: Model, domain: Domain, sites: Sites) -> Model:
    model = model.with_terms([term.on_mesh(domain) for term in model.terms])
    return meshed(model, domain, sites.data.location.face, sites.positions)


def meshed(model: Model, domain: Domain, faces: Array, positions: Array) -> Model:
    """Return the model with the meshes that its ranges ask for. ``faces`` and ``positions`` are those of the data."""
    if len(model.scales) == 1:
        return model
    metric = model.scales[0].metric
    stretch = 1.0 if metric is None else metric.as_logs(domain.bases).stretch(domain.bases, faces)
    return with_spacings(model, stretch * diameter(positions) or np.inf, stretch)
