"""Choosing the model. Likelihood sets the parameters within a family; held-out error chooses the family."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._errors import NumericalError
from .._progress import Progress
from ._optimise import LOWER, UPPER, Trial, maximise, trial
from ._posterior import Posterior
from ._shapes import Shape
from ._structure import RECIPES, Recipe, Structure
from ._study import Model, Sites, Study

_LEAST_FREEDOM = 3  # with fewer, nothing is searched
_LEAST_TO_JUDGE = 30  # held-out rows; with fewer, only the likelihood speaks
_FOLDS = 5
_CHANCE = 3.2  # the deviance that two idle parameters gain one time in five
_CHART_HANDICAP = 1.05  # the chart is singular at the poles, so it must lead the compass clearly
_NOISY = 10.0  # λ, in units of the spacing
_CONFIDENT = 1.64


class Request(NamedTuple):
    """What the user fixed; None is to be chosen."""

    smoothing: float | None
    tension: float | None
    anisotropy: str | None
    """If it is to be estimated: "constant", "varying", "auto", or "stationary" for none or constant."""
    bases: tuple[str, ...]
    likelihood_only: bool


@dataclass
class Choice:
    model: Model
    recipe: Recipe | None = None
    """If set, ``model`` is the pilot from which a varying anisotropy is made."""
    flattery: tuple[float, float] = (1.0, 1.0)
    """By how much leave-one-out understates the errors of a varying model: their RMS, and their 95 % quantile."""
    scores: dict[str, float] = field(default_factory=dict)
    """Each family's held-out RMSE over the plain spline's."""


def choose(make_study: Callable[[Sites], Study], sites: Sites, request: Request, progress: Progress) -> Choice:
    tune = request.smoothing is None
    while True:
        study = make_study(sites)
        unit = study.unit_smoothing(request.tension or 0.0)
        start = Model(
            0.02 * unit if request.smoothing is None else request.smoothing,
            request.tension or 0.0,
            study.given,
        )
        parts = len(np.unique(study.space.component[study.data.location.corners[:, 0]]))
        freedom = len(study.data) + study.data.scatter_count - parts - study.data.covariates.shape[1]
        if freedom < _LEAST_FREEDOM or not study.data.values.any() or len(study.data) < 2:
            return Choice(replace(start, smoothing=1e-5 * unit) if tune else start)
        progress(f"searching on {len(study.data):,} sites and {study.space.size:,} vertices")
        plain = maximise(study, start, tune)
        if not study.needs_wider_patches(plain.freedom):
            break
        sites = sites.thinned()

    choice, best, enough = Choice(plain.model, scores={"plain": 1.0}), plain, len(study.data) >= _LEAST_TO_JUDGE
    # A richer family may lead where the system is singular. Unless the user asked for it, it is then passed over.
    optional = request.anisotropy in ("auto", "stationary")
    if request.tension is None and enough:
        progress("trying tension")
        with suppress(NumericalError):
            tense = maximise(study, plain.model, tune, tension=True)
            choice.scores["tension"] = _ratio(tense.errors, plain.errors)
            # Tension pulls toward the mean in the gaps, where few held-out rows lie: ask for a clear gain.
            best = tense if _wins(tense.errors, plain.errors, margin=0.02) else plain
    likeliest = isotropic = best
    if tune and enough and not request.likelihood_only:
        progress("checking the smoothing on held-out error")
        best = isotropic = _retune_smoothing(study, likeliest)
    base_score = _ratio(isotropic.errors, plain.errors)
    if optional or request.anisotropy == "constant":
        candidates: dict[float, Trial] = {}
        for basis in request.bases:
            progress(f"trying constant anisotropy in the {basis} basis")
            with suppress(NumericalError) if optional or candidates else nullcontext():
                candidate = _constant(study, likeliest.model, tune, basis)
                if isotropic is not likeliest:
                    candidate = _retune_smoothing(study, candidate)._replace(gain=candidate.gain)
                ratio = _ratio(candidate.errors, isotropic.errors)
                choice.scores[f"constant ({basis})"] = ratio * base_score
                if not optional or (candidate.gain > _CHANCE and ratio < 0.99):
                    candidates[ratio * (_CHART_HANDICAP if basis == "chart" else 1)] = candidate
        best = candidates[min(candidates)] if candidates else isotropic
    choice.model = best.model
    if request.anisotropy == "varying" and not enough:
        choice.recipe = RECIPES[0]
    elif request.anisotropy in ("auto", "varying") and enough:
        with suppress(NumericalError) if optional else nullcontext():
            _try_varying(study, choice, isotropic.model, base_score, not optional, progress)
    return choice


def _constant(study: Study, isotropic: Model, tune: bool, basis: str) -> Trial:
    """An isotropic fit can take a strong anisotropy for noise; if it smooths much, try from a sharp fit too."""
    first, unit = maximise(study, isotropic, tune, basis=basis), study.unit_smoothing(isotropic.tension)
    if not tune or first.model.smoothing < _NOISY * unit:
        return first
    second = maximise(study, replace(isotropic, smoothing=0.02 * unit), tune, basis=basis)
    lead = first.deviance - second.deviance
    return second._replace(gain=first.gain + lead) if lead > 0 else first


def _losses(errors: Array, reference: Array, power: int) -> Array:
    """Each row's loss, with the columns made comparable."""
    return (np.abs(errors / (np.sqrt(np.mean(reference**2, axis=0)) + 1e-300)) ** power).mean(axis=1)


def _ratio(errors: Array, reference: Array) -> float:
    return float(
        np.sqrt((_losses(errors, reference, 2).mean() + 1e-300) / (_losses(reference, reference, 2).mean() + 1e-300))
    )


def _wins(errors: Array, reference: Array, margin: float = 0.01) -> bool:
    """Whether the RMSE is lower by the margin, and by more than chance.

    A few wild rows can hide a real gain in the squares, so one in absolute errors counts too.
    """

    def significant(power: int) -> bool:
        gain = _losses(reference, reference, power) - _losses(errors, reference, power)
        return bool(gain.mean() > _CONFIDENT * gain.std() / np.sqrt(len(gain)))

    return _ratio(errors, reference) < 1 - margin and (significant(2) or significant(1))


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


def _try_varying(
    study: Study, choice: Choice, base: Model, base_score: float, forced: bool, progress: Progress
) -> None:
    """The tensor comes from the data, so leave-one-out flatters it. Here each fold gets its own."""
    data = study.data
    structure = Structure(study.space, study.bases, study.positions)
    fold = np.random.default_rng(0).permutation(len(data)) % _FOLDS
    component = study.space.component[data.location.corners[:, 0]]
    errors = np.zeros((1 + len(RECIPES), *data.values.shape))
    constant_errors, tensors, trainings = np.zeros_like(errors[0]), [], []
    for number in range(_FOLDS):
        progress(f"trying varying anisotropy, fold {number + 1} of {_FOLDS}")
        held = (fold == number) & np.isin(component, component[fold != number])
        weights = data.weights * ~held

        def fit(shape: Shape | None, weights: Array = weights) -> Posterior:
            return study.fit(replace(base, shape=shape), weights)

        pilot = fit(base.shape)
        tensors.append(structure.sharpened(pilot, fit))
        trainings.append(weights)
        errors[0, held] = pilot.residuals[held]
        constant_errors[held] = (pilot if choice.model is base else study.fit(choice.model, weights)).residuals[held]
        for slot, recipe in enumerate(RECIPES, 1):
            errors[slot, held] = fit(tensors[-1].shape(recipe)).residuals[held]
    ratios = [_ratio(candidate, errors[0]) for candidate in errors[1:]]
    winner = int(np.argmin(ratios))
    choice.scores["varying"] = ratios[winner] * base_score
    # A constant anisotropy was fitted to all the folds, so it must lead by a little to be kept.
    if not (forced or (_wins(errors[1 + winner], errors[0]) and _ratio(errors[1 + winner], constant_errors) < 1.01)):
        return
    honest, flattered = [], []
    for tensor, weights in zip(tensors, trainings, strict=True):
        posterior = study.fit(replace(base, shape=tensor.shape(RECIPES[winner])), weights)
        misses, variance = posterior.leave_one_out()
        variance += (weights == 0) * posterior.route.smoothing / data.weights
        standardised = misses / np.sqrt(variance[:, None] * posterior.scale + 1e-300)
        honest.append(standardised[weights == 0])
        flattered.append(standardised[weights > 0])
    choice.recipe, choice.model = RECIPES[winner], base
    held_out, seen = np.abs(np.concatenate(honest)), np.abs(np.concatenate(flattered))
    rms = np.sqrt(np.nanmean(held_out**2) / (np.nanmean(seen**2) + 1e-300))
    choice.flattery = (
        max(float(rms), 1.0),
        max(float(np.nanquantile(held_out, 0.95) / (np.nanquantile(seen, 0.95) + 1e-300)), 1.0),
    )
