"""From a request and the data to a prior."""

from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..._checks import Array
from ..._errors import NumericalError
from ..._progress import Progress
from ..._ties import first_of_least
from ...linalg._thread_pools import serial_blas
from ..prior import Domain, FaceMetrics, Model
from ._folds import Candidate, Folds, GapFolds, HeldOut, Rows, independent_rows
from ._real_mesh import on_real_mesh
from ._request import Request
from ._scale_search import ScaleSearch
from ._spline_search import LEAST_TO_JUDGE, Splines, search_spline
from ._structure import RECIPES
from ._study import Sites, Study

_FITTED_TO_FOLDS = 0.99  # the score that a constant anisotropy must reach
_HOPELESS = 1.015  # the middle recipe's score, from which the other recipes are not tried


@dataclass
class GapErrors:
    """What the chosen model's folds found in their blocks."""

    held_out: HeldOut
    rows: Rows
    distance: Array
    on_lines: bool
    on_contours: bool


@dataclass
class Choice:
    model: Model
    scores: dict[str, float] = field(default_factory=dict)
    """Each family's held-out RMSE over that of the first."""
    flattery: tuple[float, float] = (1.0, 1.0)
    """By how much leave-one-out understates the errors of a varying model: their RMS, and their 95 % quantile."""
    gaps: GapErrors | None = None


def choose(
    domain: Domain, sites: Sites, nodes: Array, given: FaceMetrics | None, request: Request, progress: Progress
) -> Choice:
    """``nodes`` are spread over the map, and ``given`` is the user's anisotropy."""
    chooser = _Chooser(domain, sites, nodes, given, request, progress)
    with serial_blas():
        candidate = chooser.candidate()
        choice = chooser.tested(candidate)
    if given is not None and not isinstance(request.scales, tuple):
        candidate = candidate._replace(model=candidate.model.with_shape(given))
    likelihood_only = request.likelihood_only and chooser.study.is_searchable
    choice.model = on_real_mesh(candidate, domain, sites, progress, likelihood_only=likelihood_only)
    return choice


class _Chooser:
    def __init__(
        self,
        domain: Domain,
        sites: Sites,
        nodes: Array,
        given: FaceMetrics | None,
        request: Request,
        progress: Progress,
    ) -> None:
        self.domain = domain
        self.sites = sites
        self.nodes = nodes
        self.given = given
        self.request = request
        self.progress = progress
        self.scores: dict[str, float] = {}
        shapes = [term.shape for term in request.scales] if isinstance(request.scales, tuple) else [given]
        self._given_shapes = tuple(shape.as_shape(domain.bases) for shape in shapes if shape is not None)
        self._base_score = 1.0  # the isotropic model's, which those of the anisotropic ones are multiplied by
        self._flattery: tuple[float, float] | None = None
        self._can_fold = len(sites.data) >= LEAST_TO_JUDGE and bool(sites.data.values.any())

    @cached_property
    def study(self) -> Study:
        return Study.of_all_distances(self.domain, self.sites, self._given_shapes)

    @cached_property
    def folds(self) -> GapFolds:
        study = self.study if self.sites.are_few else Study.for_folds(self.domain, self.sites, self._given_shapes)
        return GapFolds(study, self.nodes, self.progress)

    def candidate(self) -> Candidate:
        request = self.request
        if request.is_single_spline:
            return self._spline()
        search = ScaleSearch(self.study, request, self.progress)
        may_be_the_spline = request.scales in (None, 1)
        if not self.study.is_searchable:
            return self._spline() if may_be_the_spline else Candidate(search.unsearched())
        models = []
        with suppress(NumericalError) if may_be_the_spline else nullcontext():
            models = search.likely_models()
        isotropic = self._confirmed(models, search) if models else None
        if isotropic is None:
            return self._spline()
        constant = None
        if request.anisotropy_is_optional or request.anisotropy == "constant":
            with suppress(NumericalError) if request.anisotropy_is_optional else nullcontext():
                # A scale that does not reach from one line to the next is seen in one direction only.
                constant = search.anisotropic(isotropic, self.folds.line_spacing if self._judges else 0.0)
        chosen = self._anisotropy(isotropic, constant)
        if may_be_the_spline and request.anisotropy_is_optional and self._judges and search.sees_much_noise:
            return self._against_strong_anisotropy(chosen)
        return chosen

    def _against_strong_anisotropy(self, chosen: Candidate) -> Candidate:
        """Isotropic scales can take it for noise or for a short scale. The spline's search starts sharp, too."""
        with suppress(NumericalError):
            constant = self._search_spline().constant
            if constant is not None and self.folds.wins(rival := Candidate(constant), chosen):
                self.scores = {"scales": 1.0, "anisotropic spline": self.folds.score(rival, chosen)}
                return rival
        return chosen

    def _search_spline(self) -> Splines:
        whole = self.study if self.sites.are_few else None
        return search_spline(whole, self.domain, self.sites, self._given_shapes, self.request, self.progress)

    def _confirmed(self, models: list[Model], search: ScaleSearch) -> Model | None:
        """The likelihood's choice, unless held-out error speaks against it. None stands for the spline."""
        if self.request.scales not in (None, 1) or not self._judges:
            return models[-1]
        self.progress("comparing the scales with the spline on held-out blocks")
        spline, best = Candidate(search.spline.model), Candidate(models[0])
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
            self.scores, self._base_score = found.scores, found.isotropic_score
        else:  # its own scores are from leaving one out, and would not compare with those of the folds
            self.scores.setdefault("spline", 1.0)
        if not found.study.is_searchable:
            return Candidate(found.isotropic)
        if self.request.is_single_spline and self._can_fold:
            return self._released_varying(found.study, found.isotropic, found.constant or found.isotropic)
        return self._anisotropy(found.isotropic, found.constant)

    @property
    def _judges(self) -> bool:
        return self._can_fold and len(self.folds.gaps.chosen) >= LEAST_TO_JUDGE // 2

    def _anisotropy(self, isotropic: Model, constant: Model | None) -> Candidate:
        request, base = self.request, Candidate(isotropic)
        best = base if constant is None else Candidate(constant)
        if not self._judges:
            return Candidate(isotropic, RECIPES[0]) if request.anisotropy == "varying" else best
        if constant is not None and request.anisotropy_is_optional:
            self.progress("testing the constant anisotropy on held-out blocks")
            score = self.folds.score(best, base)
            self.scores["constant anisotropy"] = score * self._base_score
            # It was fitted to all the folds, and along lines the data hardly tell what lies across them.
            holds = self.folds.wins(best, base) if self.folds.on_lines else score < _FITTED_TO_FOLDS
            best = best if holds else base
        if request.anisotropy not in ("auto", "varying"):
            return best
        with suppress(NumericalError) if request.anisotropy_is_optional else nullcontext():
            candidates = self.folds.varying(isotropic)
            if request.anisotropy_is_optional and self.folds.score(candidates[1], best) > _HOPELESS:
                candidates = candidates[1:2]
            scores = [self.folds.score(candidate, base) for candidate in candidates]
            varying = candidates[first_of_least(scores)]
            self.scores["varying anisotropy"] = min(scores) * self._base_score
            # A constant anisotropy was fitted to all the folds, so it must lead by a little to be kept.
            if request.anisotropy == "varying" or (
                self.folds.wins(varying, base) and self.folds.score(varying, best) < 1 / _FITTED_TO_FOLDS
            ):
                return varying
        return best

    def _released_varying(self, study: Study, isotropic: Model, best: Model) -> Candidate:
        """With smoothing and tension given, a fit must keep its result, and so its random folds."""
        if self.request.anisotropy not in ("auto", "varying"):
            return Candidate(best)
        with suppress(NumericalError) if self.request.anisotropy_is_optional else nullcontext():
            folds = Folds.at_random(study, self.progress)
            rows, base = independent_rows(np.arange(len(folds.sites))), folds.errors(Candidate(isotropic))
            candidates = folds.varying(isotropic)
            ratios = [rows.ratio(folds.errors(candidate), base) for candidate in candidates]
            varying = candidates[first_of_least(ratios)]
            self.scores["varying"] = min(ratios) * self._base_score
            errors = folds.errors(varying)
            if self.request.anisotropy == "varying" or (
                rows.wins(errors, base) and rows.ratio(errors, folds.errors(Candidate(best))) < 1.01
            ):
                self._flattery = _flattery(folds.held_out(varying), rows)
                return varying
        return Candidate(best)

    def tested(self, candidate: Candidate) -> Choice:
        choice = Choice(candidate.model, self.scores, self._flattery or (1.0, 1.0))
        if self._judges:
            self.progress("testing the error bars on held-out blocks")
            with suppress(NumericalError):
                held_out = self.folds.held_out(candidate)
                folds = self.folds
                choice.gaps = GapErrors(held_out, folds.gaps, folds.distance, folds.on_lines, folds.on_contours)
                if candidate.recipe is not None and self._flattery is None:
                    choice.flattery = _flattery(held_out, self.folds.near)
        return choice


def _flattery(held_out: HeldOut, rows: Rows) -> tuple[float, float]:
    honest, flattered = np.abs(held_out.standardised[rows.chosen]), np.abs(held_out.flattered)
    if not len(honest):
        return 1.0, 1.0
    rms = np.sqrt(np.nanmean(honest**2) / (np.nanmean(flattered**2) + 1e-300))
    tail = np.nanquantile(honest, 0.95) / (np.nanquantile(flattered, 0.95) + 1e-300)
    return max(float(rms), 1.0), max(float(tail), 1.0)
