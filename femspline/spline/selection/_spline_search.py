"""Choosing a single spline: its smoothing, tension and constant anisotropy, by likelihood and leave-one-out error."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ...support.errors import NumericalError
from ...support.progress import Progress
from ...support.ties import first_of_least
from ...support.vectors import norm
from ..prior import Domain, Model, Term
from ._edges import opened
from ._folds import independent_rows
from ._request import Request
from ._search_problem import NEARLY_EXACT, NOISY, Given, SearchProblem, Sites, may_be_singular
from ._spline_likelihood import LEAST_LOG_SMOOTHING, MOST_LOG_SMOOTHING, Trial, likeliest_spline, trial

LEAST_TO_JUDGE = 30  # held-out rows; with fewer, only the likelihood speaks
FITTED_TO_FOLDS = 0.99  # the score that a constant anisotropy must reach, since it was fitted to the held-out rows too
_CHANCE = 3.2  # the deviance that two idle parameters gain one time in five
_CHART_HANDICAP = 1.05  # the chart is singular at the poles, so it must lead the compass clearly
_SAME_CHART = 0.02  # the relative change of its axes over the data, as across one degree
_TENSION_MARGIN = 0.02  # tension pulls toward the mean in the gaps, where no left-out row lies: ask for a clear gain
_RETUNING_FACTOR = 4.0  # on λ, at each step
_MOST_RETUNING_STEPS = 6  # so λ moves by at most a factor of 4,096
_LEAST_RETUNED = LEAST_LOG_SMOOTHING + 6  # lowering λ beyond this changes no error
_STILL_GAINING = 0.9998  # the ratio of errors from one step to the next
_RETUNING_MARGIN = 0.001  # of the RMSE; the gain must also be beyond chance


@dataclass
class Splines:
    problem: SearchProblem
    isotropic: Model
    constant: Model | None = None
    """With a constant anisotropy, if the data show one or the user asked for it."""
    scores: dict[str, float] = field(default_factory=dict)
    """Each family's leave-one-out RMSE over the plain spline's."""
    isotropic_score: float = 1.0


def search_spline(
    whole: SearchProblem | None, real: Domain, sites: Sites, given: Given, request: Request, progress: Progress
) -> Splines:
    """``whole`` is a search problem of all the sites, if they are few enough."""
    tunes = request.smoothing is None
    tension = request.tension or 0.0
    while True:
        problem = whole or SearchProblem.of_patches(real, sites, given)
        unit = problem.unit_smoothing(tension)
        smoothing = problem.first_smoothing(request.smoothing, tension)
        start = Model(smoothing, (Term(tension=tension, metric=problem.given),))
        if request.opens_edges:
            start = opened(problem, start)
        if not problem.is_searchable:
            return Splines(problem, replace(start, smoothing=NEARLY_EXACT * unit) if tunes else start)
        progress(f"searching for a spline on {len(problem.data):,} sites and {problem.domain.space.size:,} vertices")
        plain = likeliest_spline(problem, start, smoothing=tunes)
        if not problem.needs_wider_patches(plain.freedom):
            break
        sites = sites.thinned()

    likeliest = plain
    scores = {"plain": 1.0}
    enough = len(problem.data) >= LEAST_TO_JUDGE
    if request.tension is None and enough:
        progress("trying tension")
        with suppress(NumericalError):
            tense = likeliest_spline(problem, plain.model, smoothing=tunes, tension=True)
            scores["tension"] = _ratio(tense, plain)
            likeliest = tense if _wins(tense, plain, _TENSION_MARGIN) else plain
    isotropic = likeliest
    if tunes and enough and not request.likelihood_only:
        progress("checking the smoothing on held-out error")
        isotropic = _retune_smoothing(problem, likeliest)
    found = Splines(problem, isotropic.model, scores=scores, isotropic_score=_ratio(isotropic, plain))
    if request.anisotropy_is_optional or request.anisotropy == "constant":
        _add_constant_anisotropy(found, likeliest, isotropic, request, progress)
    return found


def _add_constant_anisotropy(
    found: Splines, likeliest: Trial, isotropic: Trial, request: Request, progress: Progress
) -> None:
    optional = request.anisotropy_is_optional
    candidates: list[Model] = []
    ratios = []
    for basis in _distinct_bases(found.problem, request):
        progress(f"trying constant anisotropy in the {basis} basis")
        with may_be_singular(is_optional=optional or bool(candidates)):
            candidate = _constant(found.problem, likeliest.model, basis, tunes=request.smoothing is None)
            if isotropic is not likeliest:
                candidate = _retune_smoothing(found.problem, candidate)._replace(gain=candidate.gain)
            ratio = _ratio(candidate, isotropic)
            found.scores[f"constant ({basis})"] = ratio * found.isotropic_score
            if not optional or (candidate.gain > _CHANCE and ratio < FITTED_TO_FOLDS):
                candidates.append(candidate.model)
                ratios.append(ratio * _CHART_HANDICAP if basis == "chart" else ratio)
    if candidates:
        found.constant = candidates[first_of_least(ratios)]


def _distinct_bases(problem: SearchProblem, request: Request) -> tuple[str, ...]:
    """Over a small region, what is constant in the chart is constant by the compass too."""
    if len(request.bases) == 1:
        return request.bases
    axes = problem.domain.surface.chart_jacobian(problem.positions)
    change = norm(np.ptp(axes, axis=0)) / norm(axes[0])
    return request.bases if change.max() > _SAME_CHART else request.bases[:1]


def _constant(problem: SearchProblem, isotropic: Model, basis: str, *, tunes: bool) -> Trial:
    """An isotropic fit can take a strong anisotropy for noise; if it smooths much, try from a sharp fit too."""
    first = likeliest_spline(problem, isotropic, smoothing=tunes, basis=basis)
    unit = problem.unit_smoothing(isotropic.tension)
    if not tunes or first.model.smoothing < NOISY * unit:
        return first
    sharp = replace(isotropic, smoothing=problem.first_smoothing(tension=isotropic.tension))
    second = likeliest_spline(problem, sharp, smoothing=True, basis=basis)
    lead = first.deviance - second.deviance
    return second._replace(gain=first.gain + lead) if lead > 0 else first


def _ratio(candidate: Trial, reference: Trial) -> float:
    return independent_rows(np.arange(len(candidate.errors))).ratio(candidate.errors, reference.errors)


def _wins(candidate: Trial, reference: Trial, margin: float) -> bool:
    return independent_rows(np.arange(len(candidate.errors))).wins(candidate.errors, reference.errors, margin)


def _retune_smoothing(problem: SearchProblem, likeliest: Trial) -> Trial:
    """Leave the likelihood's λ only for a clear gain: it is the steadier judge unless the model is wrong."""
    best = _walk(problem, likeliest, _RETUNING_FACTOR, LEAST_LOG_SMOOTHING)
    if best is likeliest:
        best = _walk(problem, likeliest, 1 / _RETUNING_FACTOR, _LEAST_RETUNED)
    return best if _wins(best, likeliest, _RETUNING_MARGIN) else likeliest


def _walk(problem: SearchProblem, best: Trial, factor: float, least: float) -> Trial:
    """Multiply λ by the factor for as long as the leave-one-out error falls."""
    for _ in range(_MOST_RETUNING_STEPS):
        model = replace(best.model, smoothing=factor * best.model.smoothing)
        if not least < np.log(model.smoothing / problem.unit_smoothing(model.tension)) < MOST_LOG_SMOOTHING:
            break
        try:
            candidate = trial(model, problem.fit(model))
        except NumericalError:
            break
        if _ratio(candidate, best) > _STILL_GAINING:
            break
        best = candidate
    return best
