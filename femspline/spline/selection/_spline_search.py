"""Choosing a single spline: its smoothing, tension and constant anisotropy, by likelihood and leave-one-out error."""

from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ..._checks import Array
from ..._errors import NumericalError
from ..._progress import Progress
from ..._ties import first_of_least
from ..prior import Domain, Model, Term
from ._folds import independent_rows
from ._request import Request
from ._spline_likelihood import LOWER, UPPER, Trial, maximise, trial
from ._study import NEARLY_EXACT, NOISY, Given, Sites, Study

LEAST_TO_JUDGE = 30  # held-out rows; with fewer, only the likelihood speaks
_CHANCE = 3.2  # the deviance that two idle parameters gain one time in five
_CHART_HANDICAP = 1.05  # the chart is singular at the poles, so it must lead the compass clearly


@dataclass
class Splines:
    study: Study
    isotropic: Model
    constant: Model | None = None
    """With a constant anisotropy, if the data show one or the user asked for it."""
    scores: dict[str, float] = field(default_factory=dict)
    """Each family's leave-one-out RMSE over the plain spline's."""
    isotropic_score: float = 1.0


def search_spline(
    whole: Study | None, real: Domain, sites: Sites, given: Given, request: Request, progress: Progress
) -> Splines:
    """``whole`` is a study of all the sites, if they are few enough."""
    tune, tension = request.smoothing is None, request.tension or 0.0
    while True:
        study = whole or Study.of_patches(real, sites, given)
        unit = study.unit_smoothing(tension)
        smoothing = 0.02 * unit if request.smoothing is None else request.smoothing
        start = Model(smoothing, (Term(tension=tension, shape=study.given),))
        if not study.is_searchable:
            return Splines(study, replace(start, smoothing=NEARLY_EXACT * unit) if tune else start)
        progress(f"searching for a spline on {len(study.data):,} sites and {study.domain.space.size:,} vertices")
        plain = maximise(study, start, tune)
        if not study.needs_wider_patches(plain.freedom):
            break
        sites = sites.thinned()

    best, scores, enough = plain, {"plain": 1.0}, len(study.data) >= LEAST_TO_JUDGE
    # A richer family may lead where the system is singular. Unless the user asked for it, it is then passed over.
    optional = request.anisotropy_is_optional
    if request.tension is None and enough:
        progress("trying tension")
        with suppress(NumericalError):
            tense = maximise(study, plain.model, tune, tension=True)
            scores["tension"] = _ratio(tense.errors, plain.errors)
            # Tension pulls toward the mean in the gaps, where no left-out row lies: ask for a clear gain.
            best = tense if _wins(tense.errors, plain.errors, margin=0.02) else plain
    likeliest = isotropic = best
    if tune and enough and not request.likelihood_only:
        progress("checking the smoothing on held-out error")
        isotropic = _retune_smoothing(study, likeliest)
    found = Splines(study, isotropic.model, None, scores, _ratio(isotropic.errors, plain.errors))
    if optional or request.anisotropy == "constant":
        candidates: list[Model] = []
        ratios = []
        for basis in request.bases:
            progress(f"trying constant anisotropy in the {basis} basis")
            with suppress(NumericalError) if optional or candidates else nullcontext():
                candidate = _constant(study, likeliest.model, tune, basis)
                if isotropic is not likeliest:
                    candidate = _retune_smoothing(study, candidate)._replace(gain=candidate.gain)
                ratio = _ratio(candidate.errors, isotropic.errors)
                scores[f"constant ({basis})"] = ratio * found.isotropic_score
                if not optional or (candidate.gain > _CHANCE and ratio < 0.99):
                    candidates.append(candidate.model)
                    ratios.append(ratio * (_CHART_HANDICAP if basis == "chart" else 1))
        found.constant = candidates[first_of_least(ratios)] if candidates else None
    return found


def _constant(study: Study, isotropic: Model, tune: bool, basis: str) -> Trial:
    """An isotropic fit can take a strong anisotropy for noise; if it smooths much, try from a sharp fit too."""
    first, unit = maximise(study, isotropic, tune, basis=basis), study.unit_smoothing(isotropic.tension)
    if not tune or first.model.smoothing < NOISY * unit:
        return first
    second = maximise(study, replace(isotropic, smoothing=0.02 * unit), tune, basis=basis)
    lead = first.deviance - second.deviance
    return second._replace(gain=first.gain + lead) if lead > 0 else first


def _ratio(errors: Array, reference: Array) -> float:
    return independent_rows(np.arange(len(errors))).ratio(errors, reference)


def _wins(errors: Array, reference: Array, margin: float) -> bool:
    return independent_rows(np.arange(len(errors))).wins(errors, reference, margin)


def _retune_smoothing(study: Study, likeliest: Trial) -> Trial:
    """Leave the likelihood's λ only for a clear gain: it is the steadier judge unless the model is wrong."""
    best = likeliest
    for factor in (4.0, 0.25):
        for _ in range(6):
            model = replace(best.model, smoothing=factor * best.model.smoothing)
            if (
                not LOWER[0] + 6 * (factor < 1)
                < np.log(model.smoothing / study.unit_smoothing(model.tension))
                < UPPER[0]
            ):
                break
            try:
                candidate = trial(model, study.fit(model))
            except NumericalError:
                break
            if _ratio(candidate.errors, best.errors) > 0.9998:
                break
            best = candidate
        if best is not likeliest:
            break
    return best if _wins(best.errors, likeliest.errors, margin=0.001) else likeliest
