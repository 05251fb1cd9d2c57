"""From a request and the data to a prior."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...linalg import serial_blas
from ...support.arrays import TINY, Array
from ...support.errors import NumericalError
from ...support.forking import computed_once
from ...support.progress import Progress
from ...support.threads import Result, Task
from ...support.ties import first_of_least
from ..prior import Domain, FaceMetrics, Model, Term
from ._edges import are_planar, with_free_plane
from ._final_mesh import meshed, on_final_mesh
from ._folds import Candidate, Folds, GapFolds, HeldOut, Rows, independent_rows
from ._pilot_search import LEAST_EVIDENCE, MOST_PILOTED_SITES, piloted
from ._point import plain_variables
from ._request import Request
from ._scale_search import ScaleSearch
from ._search_problem import SearchProblem, Sites, may_be_singular
from ._spline_search import FITTED_TO_FOLDS, LEAST_TO_JUDGE, Splines, search_spline
from ._structure_tensor import MILD_RECIPE

_VARYING_MAY_TRAIL = 1.01  # on random folds: its error over that of a constant anisotropy, which was fitted to them
_HOPELESS = 1.015  # the middle recipe's score, from which the other recipes are not tried


@dataclass
class GapErrors:
    """What the chosen model's folds found in their blocks."""

    held_out: HeldOut
    rows: Rows
    distance: Array
    on_lines: bool
    on_contours: bool


class Optimism(NamedTuple):
    """By how much leave-one-out understates the errors of a varying model."""

    rms: float = 1.0
    tail: float = 1.0
    """Their 95 % quantile."""


@dataclass
class Choice:
    model: Model
    scores: dict[str, float] = field(default_factory=dict)
    """Each family's held-out RMSE over that of the first."""
    optimism: Optimism = field(default_factory=Optimism)
    gaps: GapErrors | None = None


def choose_prior(
    domain: Domain, sites: Sites, nodes: Array, given: FaceMetrics | None, request: Request, progress: Progress
) -> Choice:
    """``nodes`` are spread over the map, and ``given`` is the user's anisotropy."""
    with serial_blas(), ExitStack() as side_work:
        new_chooser = partial(_Chooser, domain, sites, nodes, given, request, progress, side_work)
        chooser = new_chooser(lean=not request.is_single_spline)  # such a fit must keep its result
        candidate = chooser.candidate()
        if chooser.needs_finer_mesh:
            chooser = new_chooser(lean=False)
            candidate = chooser.candidate()
        testing = chooser.ahead(partial(chooser.tested, candidate))
        if given is not None and not isinstance(request.scales, tuple):
            candidate = candidate._replace(model=candidate.model.with_metric(given))
        likelihood_only = request.likelihood_only and chooser.problem.is_searchable
        model = on_final_mesh(candidate, domain, sites, progress, likelihood_only=likelihood_only)
        domain.system_of(model.terms).prepare()
        return replace(testing.result(), model=model)


class _Chooser:
    def __init__(
        self,
        domain: Domain,
        sites: Sites,
        nodes: Array,
        given: FaceMetrics | None,
        request: Request,
        progress: Progress,
        side_work: ExitStack,
        *,
        lean: bool,
    ) -> None:
        self.domain = domain
        self.sites = sites
        self.nodes = nodes
        self.given = given
        self.request = request
        self.progress = progress
        self.scores: dict[str, float] = {}
        metrics = [term.metric for term in request.scales] if isinstance(request.scales, tuple) else [given]
        self._given_metrics = tuple(metric.as_logs(domain.bases) for metric in metrics if metric is not None)
        self._base_score = 1.0  # the isotropic model's, which those of the anisotropic ones are multiplied by
        self._optimism: Optimism | None = None
        self._can_fold = len(sites.data) >= LEAST_TO_JUDGE and bool(sites.data.values.any())
        self._side_work = side_work
        self._lean = lean
        self.needs_finer_mesh = False

    def ahead(self, work: Callable[[], Result]) -> Task[Result]:
        """Begin on another core what will probably be needed. If no one asks for the result, an error is dropped."""
        return self._side_work.enter_context(Task(work))

    @computed_once
    def problem(self) -> SearchProblem:
        return SearchProblem.of_all_distances(self.domain, self.sites, self._given_metrics, lean=self._lean)

    @computed_once
    def folds(self) -> GapFolds:
        if self.sites.are_few:
            return GapFolds(self.problem, self.nodes)
        problem = SearchProblem.for_folds(self.domain, self.sites, self._given_metrics)
        return GapFolds(problem, self.nodes)

    @computed_once
    def _scale_search(self) -> ScaleSearch:
        return ScaleSearch(self.problem, self.request, self.progress)

    def candidate(self) -> Candidate:
        request = self.request
        if self._can_fold:
            self.ahead(lambda: self.folds)
        if self._is_plane():
            problem = self.problem
            spline = Term(tension=request.tension or 0.0, metric=problem.given)
            return Candidate(with_free_plane(problem, Model(problem.first_smoothing(request.smoothing), (spline,))))
        if request.is_single_spline:
            return self._spline()
        search = self._scale_search
        may_be_the_spline = request.scales in (None, 1)
        if not self.problem.is_searchable:
            return self._spline() if may_be_the_spline else Candidate(search.unsearched())
        if may_be_the_spline and search.tries_ranges:
            self.ahead(lambda: search.spline)
        models = []
        with may_be_singular(is_optional=may_be_the_spline):
            models = search.likely_models()
        if not models:
            return self._spline()

        def anisotropic(model: Model) -> Model | None:
            if not (request.anisotropy_is_optional or request.anisotropy == "constant"):
                return None
            with may_be_singular(is_optional=request.anisotropy_is_optional):
                # A scale that does not reach from one line to the next is seen in one direction only.
                return search.anisotropic(model, self.folds.line_spacing if self._judges else 0.0)
            return None

        with Task(lambda: anisotropic(models[-1])) as likeliest:  # the folds seldom overrule the likelihood
            isotropic = self._confirmed(models, search)
            constant = likeliest.result() if isotropic is models[-1] else None
        if isotropic is None:
            return self._spline()
        if isotropic is not models[-1]:
            constant = anisotropic(isotropic)
        chosen = self._anisotropy(isotropic, constant)
        if may_be_the_spline and request.anisotropy_is_optional and self._judges and search.sees_much_noise:
            return self._against_strong_anisotropy(chosen)
        return chosen

    def _is_plane(self) -> bool:
        request = self.request
        asks_for_more = request.scales not in (None, 1) or request.anisotropy in ("constant", "varying")
        return request.opens_edges and not asks_for_more and self.problem.is_searchable and are_planar(self.problem)

    def _against_strong_anisotropy(self, chosen: Candidate) -> Candidate:
        """Isotropic scales can take it for noise or for a short scale. The spline's search starts sharp, too."""
        with suppress(NumericalError):
            constant = self._search_spline().constant
            if constant is not None and self.folds.wins(rival := Candidate(constant), chosen):
                self.scores = {"scales": 1.0, "anisotropic spline": self.folds.score(rival, chosen)}
                return rival
        return chosen

    def _search_spline(self) -> Splines:
        whole = self.problem if self.sites.are_few else None
        return search_spline(whole, self.domain, self.sites, self._given_metrics, self.request, self.progress)

    def _confirmed(self, models: list[Model], search: ScaleSearch) -> Model | None:
        """The likelihood's choice, unless held-out error speaks against it. None stands for the spline."""
        if self.request.scales not in (None, 1) or not self._judges:
            return models[-1]
        self.progress("comparing the scales with the spline on held-out blocks")
        spline = Candidate(search.spline.model)
        best = Candidate(models[0])
        self.scores = {"spline": 1.0}
        for model in models:
            count = len(model.terms)
            self.scores[f"{count} scales" if count > 1 else "finite range"] = self.folds.score(Candidate(model), spline)
            if self.folds.score(Candidate(model), best) < 1:
                best = Candidate(model)
        if self.folds.wins(spline, best):
            return None
        self._base_score = self.folds.score(best, spline)
        return best.model

    def _spline(self) -> Candidate:
        found = self._search_spline()
        if self.request.is_single_spline or not self._judges:
            self.scores = found.scores
            self._base_score = found.isotropic_score
        else:  # its own scores are from leaving one out, and would not compare with those of the folds
            self.scores.setdefault("spline", 1.0)
        if not found.problem.is_searchable:
            return Candidate(found.isotropic)
        if self.request.is_single_spline and self._can_fold:
            return self._varying_on_random_folds(found.problem, found.isotropic, found.constant or found.isotropic)
        return self._anisotropy(found.isotropic, found.constant)

    @property
    def _judges(self) -> bool:
        return self._can_fold and len(self.folds.gaps.chosen) >= LEAST_TO_JUDGE // 2

    def _anisotropy(self, isotropic: Model, constant: Model | None) -> Candidate:
        request = self.request
        base = Candidate(isotropic)
        best = base if constant is None else Candidate(constant)
        if not self._judges:
            return Candidate(isotropic, MILD_RECIPE) if request.anisotropy == "varying" else best
        if constant is not None and request.anisotropy_is_optional:
            self.progress("testing the constant anisotropy on held-out blocks")
            score = self.folds.score(best, base)
            self.scores["constant anisotropy"] = score * self._base_score
            # It was fitted to all the folds, and along lines the data hardly tell what lies across them.
            holds = self.folds.wins(best, base) if self.folds.on_lines else score < FITTED_TO_FOLDS
            best = best if holds else base
        if request.anisotropy not in ("auto", "varying"):
            return best
        self.ahead(lambda: self._prepare_final_system(best.model))
        return self._against_pilots(self._against_structure_tensor(base, best), base, best)

    def _prepare_final_system(self, model: Model) -> None:
        final = meshed(model, self.domain, self.sites.data.location.face, self.sites.positions)
        self.domain.system_of(final.terms).prepare()

    def _against_pilots(self, chosen: Candidate, base: Candidate, stationary: Candidate) -> Candidate:
        """They vary the anisotropy of a single scale, since several take more data than they are meant for."""
        if len(self.sites.data) > MOST_PILOTED_SITES or self.request.scales not in (None, 1) or self.folds.on_lines:
            return chosen
        self.progress("trying pilot points")
        with suppress(NumericalError):
            model = stationary.model if len(stationary.model.terms) == 1 else self._scale_search.spline.model
            found = piloted(self.problem, model, plain_variables(model, smoothing=self.request.smoothing is None))
            if found is None:
                return chosen
            if self.problem.is_coarse:  # such a mesh shows that the direction turns, but understates by how much
                self.needs_finer_mesh = True
            elif found.evidence > LEAST_EVIDENCE:
                rival = Candidate(found.model)
                self.scores["pilot points"] = self.folds.score(rival, base) * self._base_score
                if self.folds.score(rival, chosen) < 1:
                    return rival
        return chosen

    def _against_structure_tensor(self, base: Candidate, best: Candidate) -> Candidate:
        request = self.request
        self.progress("trying varying anisotropy")
        with may_be_singular(is_optional=request.anisotropy_is_optional):
            candidates = self.folds.varying(base.model)
            _, middle, _ = candidates
            if request.anisotropy_is_optional and self.folds.trails(middle, best):
                return best
            if request.anisotropy_is_optional and self.folds.score(middle, best) > _HOPELESS:
                candidates = [middle]
            scores = [self.folds.score(candidate, base) for candidate in candidates]
            varying = candidates[first_of_least(scores)]
            self.scores["varying anisotropy"] = min(scores) * self._base_score
            # A constant anisotropy was fitted to all the folds, so it must lead by a little to be kept.
            if request.anisotropy == "varying" or (
                self.folds.wins(varying, base) and self.folds.score(varying, best) < 1 / FITTED_TO_FOLDS
            ):
                return varying
        return best

    def _varying_on_random_folds(self, problem: SearchProblem, isotropic: Model, best: Model) -> Candidate:
        """With smoothing and tension given, a fit must keep its result, and so its random folds."""
        if self.request.anisotropy not in ("auto", "varying"):
            return Candidate(best)
        self.progress("trying varying anisotropy")
        with may_be_singular(is_optional=self.request.anisotropy_is_optional):
            folds = Folds.at_random(problem)
            rows = independent_rows(np.arange(len(folds.sites)))
            base = folds.errors(Candidate(isotropic))
            candidates = folds.varying(isotropic)
            ratios = [rows.ratio(folds.errors(candidate), base) for candidate in candidates]
            varying = candidates[first_of_least(ratios)]
            self.scores["varying"] = min(ratios) * self._base_score
            errors = folds.errors(varying)
            if self.request.anisotropy == "varying" or (
                rows.wins(errors, base) and rows.ratio(errors, folds.errors(Candidate(best))) < _VARYING_MAY_TRAIL
            ):
                self._optimism = _optimism(folds.held_out(varying), rows)
                return varying
        return Candidate(best)

    def tested(self, candidate: Candidate) -> Choice:
        choice = Choice(candidate.model, self.scores, self._optimism or Optimism())
        if self._judges:
            self.progress("testing the error bars on held-out blocks")
            with suppress(NumericalError):
                held_out = self.folds.held_out(candidate)
                folds = self.folds
                choice.gaps = GapErrors(held_out, folds.gaps, folds.distance, folds.on_lines, folds.on_contours)
                if candidate.is_varying and self._optimism is None:
                    choice.optimism = _optimism(held_out, self.folds.near)
        return choice


def _optimism(held_out: HeldOut, rows: Rows) -> Optimism:
    honest = np.abs(held_out.standardised[rows.chosen])
    optimistic = np.abs(held_out.optimistic)
    if not len(honest):
        return Optimism()
    rms = np.sqrt(np.nanmean(honest**2) / (np.nanmean(optimistic**2) + TINY))
    tail = np.nanquantile(honest, 0.95) / (np.nanquantile(optimistic, 0.95) + TINY)
    return Optimism(max(float(rms), 1.0), max(float(tail), 1.0))
