"""Fitting candidates with sites held out, and saying which did better."""

from typing import NamedTuple

import numpy as np

from ...estimator import LEAST_BLOCKS_PER_FOLD, map_folds, matching_weights
from ...support.arrays import TINY, Array
from ...support.threads import in_threads
from ..posterior import covariates_are_independent
from ..prior import Model, Prior
from ._pilot_metric import PilotMetric
from ._pilot_search import with_own_pilots
from ._search_problem import SearchProblem
from ._structure_tensor import RECIPES, Recipe, StructureTensors, Tensor

_FOLDS = 5  # each keeps four fifths of the data
_EARLY_FOLDS = 2
_FAR_BEHIND = 1.012  # the score if the other folds were to tie: 3 % in two of five
_ENOUGH_HELD_OUT = 8000  # sites; on large data the first folds are enough
_NEAR_SHARE = 10  # one site in so many is held out alone, beside the blocks
_CONFIDENT = 1.64  # standard errors; one-sided, one time in twenty
_MARGIN = 0.01  # of the RMSE: a smaller gain is not worth a richer model
_MARGIN_ON_LINES = 0.03  # there a block is an easier test than the map
_LEAST_BLOCKS_USED = 24  # with fewer, chance picks the model


class Candidate(NamedTuple):
    model: Model
    recipe: Recipe | None = None
    """If set, ``model`` gives the first fit, from which a varying anisotropy is made."""

    @property
    def has_pilots(self) -> bool:
        return isinstance(self.model.terms[0].metric, PilotMetric)

    @property
    def is_varying(self) -> bool:
        """Whether its anisotropy follows the data so closely that leaving one out is no test."""
        return self.recipe is not None or self.has_pilots


class Rows(NamedTuple):
    """Some of the held-out rows, how much each counts, and the blocks within which errors are not independent."""

    chosen: Array
    weights: Array
    block: Array

    def ratio(self, errors: Array, reference: Array) -> float:
        """Of the RMSEs."""
        loss = self.weights @ self._losses(errors, reference, 2) + TINY
        reference_loss = self.weights @ self._losses(reference, reference, 2) + TINY
        return float(np.sqrt(loss / reference_loss))

    def wins(self, errors: Array, reference: Array, margin: float = _MARGIN) -> bool:
        """Whether the RMSE is lower by the margin, and by more than chance.

        A few wild rows can hide a real gain in the squares, so one in absolute errors counts too.
        """

        def significant(power: int) -> bool:
            gains = self._losses(reference, reference, power) - self._losses(errors, reference, power)
            mean = self.weights @ gains
            return bool(mean > _CONFIDENT * np.linalg.norm(np.bincount(self.block, self.weights * (gains - mean))))

        return self.ratio(errors, reference) < 1 - margin and (significant(2) or significant(1))

    def _losses(self, errors: Array, reference: Array, power: int) -> Array:
        """Each row's loss, with the columns made comparable."""
        size = np.sqrt(np.mean(reference[self.chosen] ** 2, axis=0)) + TINY
        return np.asarray((np.abs(errors[self.chosen] / size) ** power).mean(axis=1))


def independent_rows(index: Array) -> Rows:
    return Rows(index, np.full(len(index), 1 / max(len(index), 1)), np.arange(len(index)))


class HeldOut(NamedTuple):
    """A candidate's errors at all the folds' held-out rows, in the search problem's units."""

    errors: Array
    standardised: Array
    variance: Array
    """Of the field, over the common variance."""
    noise: Array
    """Its variance, likewise."""
    optimistic: Array
    """The standardised leave-one-out errors of the rows that the folds kept."""


class _Fitted(NamedTuple):
    """A candidate in one fold."""

    model: Model
    field: Array
    errors: Array
    """At the held-out sites."""


class Folds:
    """``held`` says which sites each fold holds out. Errors come as one array: the folds' rows, one after another."""

    def __init__(self, problem: SearchProblem, held: list[Array]) -> None:
        self.problem = problem
        parts = problem.parts
        possible = (rows & np.isin(parts, parts[~rows]) for rows in held)  # a part must keep some data
        self.held = [
            rows if covariates_are_independent(problem.data.covariates[~rows], parts[~rows]) else np.zeros_like(rows)
            for rows in possible
        ]
        self.sites = np.concatenate([np.flatnonzero(rows) for rows in self.held])
        self._problems = [problem.without(rows) for rows in self.held]
        self._tensors: dict[tuple[int, Model], Tensor] = {}
        self._fitted: dict[tuple[int, Candidate], _Fitted] = {}

    @classmethod
    def at_random(cls, problem: SearchProblem) -> "Folds":
        fold = np.random.default_rng(0).permutation(len(problem.data)) % _FOLDS
        return cls(problem, [fold == number for number in range(_FOLDS)])

    def errors(self, candidate: Candidate, count: int | None = None) -> Array:
        """Of the first ``count`` folds, or of all. They are fitted side by side."""
        numbers = range(len(self.held))[:count]
        if missing := [number for number in numbers if (number, candidate) not in self._fitted]:
            prior = self._shared_prior(candidate)
            in_threads(lambda number: self._fit_and_keep(number, candidate, prior), missing)
        return np.concatenate([self._fitted[number, candidate].errors for number in numbers])

    def varying(self, first: Model) -> list[Candidate]:
        return [Candidate(first, recipe) for recipe in RECIPES]

    def held_out(self, candidate: Candidate) -> HeldOut:
        prior = self._shared_prior(candidate)
        folds = in_threads(lambda number: self._held_out(number, candidate, prior), range(len(self.held)))
        return HeldOut(*(np.concatenate(parts) for parts in zip(*folds, strict=True)))

    def _held_out(self, number: int, candidate: Candidate, prior: Prior | None) -> HeldOut:
        fit = self._problems[number].fit(self._own_model(number, candidate), prior)
        held = self.held[number]
        errors = fit.residuals[held]
        variance = (fit.data_variance + fit.route.unresolved)[held]
        noise = fit.route.smoothing / self.problem.data.weights[held]
        standardised = errors / np.sqrt((variance + noise)[:, None] * fit.common_variance + TINY)
        optimistic = errors[:0]
        if candidate.is_varying:
            misses, spread = fit.leave_one_out()
            optimistic = (misses / np.sqrt(spread[:, None] * fit.common_variance + TINY))[~held]
        return HeldOut(errors, standardised, variance, noise, optimistic)

    def _shared_prior(self, candidate: Candidate) -> Prior | None:
        return None if candidate.is_varying else self.problem.prior(candidate.model)

    def _fit_and_keep(self, number: int, candidate: Candidate, prior: Prior | None = None) -> _Fitted:
        """The factor is let go, since it is large."""
        if (number, candidate) not in self._fitted:
            model = self._own_model(number, candidate)
            fit = self._problems[number].fit(model, prior)
            self._fitted[number, candidate] = _Fitted(model, fit.field, fit.residuals[self.held[number]])
        return self._fitted[number, candidate]

    def _own_model(self, number: int, candidate: Candidate) -> Model:
        """A varying anisotropy comes from the data, so leave-one-out flatters it. Here each fold gets its own."""
        if (number, candidate) in self._fitted:
            return self._fitted[number, candidate].model
        if candidate.recipe is not None:
            return candidate.model.with_metric(self._tensor(number, candidate.model).metric(candidate.recipe))
        return with_own_pilots(self._problems[number], candidate.model) if candidate.has_pilots else candidate.model

    def _tensor(self, number: int, first: Model) -> Tensor:
        if (number, first) not in self._tensors:
            problem = self._problems[number]
            structure = StructureTensors(problem.domain, self._guides(number), problem.data.location.face)
            self._tensors[number, first] = structure.sharpened(
                self._fit_and_keep(number, Candidate(first)).field,
                lambda metric: problem.fit(first.with_metric(metric)).field,
            )
        return self._tensors[number, first]

    def _guides(self, number: int) -> Array:
        """The sites whose spacing sets how far a fold's structure tensor is averaged."""
        return self.problem.positions


class GapFolds(Folds):
    """Each fold holds out blocks as wide as the map's gaps, and single sites among the rest."""

    def __init__(self, problem: SearchProblem, nodes: Array) -> None:
        count = len(problem.data)
        used = min(_FOLDS, int(np.ceil(_FOLDS * _ENOUGH_HELD_OUT / count)))
        least = max(LEAST_BLOCKS_PER_FOLD, _LEAST_BLOCKS_USED // used)
        matched = map_folds(problem.positions, problem.data.values[:, 0], nodes, _FOLDS, least_blocks_per_fold=least)
        self._has_blocks = matched.block.max() + 1 < count
        alone = np.random.default_rng(1).permutation(count) % _NEAR_SHARE if self._has_blocks else matched.fold
        super().__init__(problem, [(matched.fold == number) | (alone == number) for number in range(used)])
        fold = np.repeat(np.arange(used), [rows.sum() for rows in self.held])
        in_block = matched.fold[self.sites] == fold
        self.near = independent_rows(np.flatnonzero(~in_block if self._has_blocks else in_block))
        index = np.flatnonzero(in_block)
        self.distance = matched.distance[self.sites[index]]
        # The map's weights alone can rest on few blocks, so half the weight is spread evenly.
        weights = np.zeros(0)
        if len(index):
            weights = (matching_weights(self.distance, matched.map_distance) + 1 / len(index)) / 2
        self.gaps = Rows(index, weights, matched.block[self.sites[index]])
        self.on_lines = matched.on_lines
        self.on_contours = matched.on_contours
        # Between parallel lines, the median distance to the nearest is a quarter of their spacing.
        self.line_spacing = 4 * float(np.median(matched.map_distance)) if matched.on_lines else 0.0

    def score(self, candidate: Candidate, reference: Candidate) -> float:
        """The ratio of their errors: the geometric mean of that in the gaps and that among the data.

        Along a line, a single held-out site is like no node of the map, and only the gaps count.
        """
        return self._score(self.errors(candidate), self.errors(reference))

    def trails(self, candidate: Candidate, reference: Candidate) -> bool:
        """Whether it is so far behind after the first folds that the others are not worth fitting."""
        early = self.errors(candidate, _EARLY_FOLDS)
        full = self.errors(reference)
        return len(early) < len(full) and self._score(np.concatenate([early, full[len(early) :]]), full) > _FAR_BEHIND

    def _score(self, *errors: Array) -> float:
        in_gaps = self.gaps.ratio(*errors)
        return in_gaps if self.on_lines else float(np.sqrt(in_gaps * self.near.ratio(*errors)))

    def wins(self, candidate: Candidate, reference: Candidate) -> bool:
        """Whether the candidate is better beyond chance in the gaps or among the data, and better on the whole."""
        errors = self.errors(candidate), self.errors(reference)
        if self.on_lines:  # even a block leaves the ends of its lines as a guide, which the map's nodes lack
            return self.gaps.wins(*errors, margin=_MARGIN_ON_LINES)
        return self.score(candidate, reference) < 1 and (self.gaps.wins(*errors) or self.near.wins(*errors))

    def _guides(self, number: int) -> Array:
        return self.problem.positions[~self.held[number]]
