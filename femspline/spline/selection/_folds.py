"""Fitting candidates with sites held out, and saying which did better."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._checks import Array
from ..._progress import Progress
from ...surfaces._map_folds import map_folds, matching_weights
from ..posterior import Posterior, covariates_are_independent
from ..prior import Model, Shape
from ._structure import RECIPES, Recipe, Structure, Tensor
from ._study import Study

_FOLDS = 5
_ENOUGH_HELD_OUT = 8000  # sites; on large data the first folds are enough
_NEAR_SHARE = 10  # one site in so many is held out alone, beside the blocks
_CONFIDENT = 1.64  # standard errors; one-sided, one time in twenty
_MARGIN, _MARGIN_ON_LINES = 0.01, 0.03


class Candidate(NamedTuple):
    model: Model
    recipe: Recipe | None = None
    """If set, ``model`` is the pilot from which a varying anisotropy is made."""


class Rows(NamedTuple):
    """Some of the held-out rows, how much each counts, and the blocks within which errors are not independent."""

    chosen: Array
    weights: Array
    block: Array

    def ratio(self, errors: Array, reference: Array) -> float:
        """Of the RMSEs."""
        losses = (self.weights @ self._losses(each, reference, 2) + 1e-300 for each in (errors, reference))
        return float(np.sqrt(next(losses) / next(losses)))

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
        size = np.sqrt(np.mean(reference[self.chosen] ** 2, axis=0)) + 1e-300
        return np.asarray((np.abs(errors[self.chosen] / size) ** power).mean(axis=1))


def independent_rows(index: Array) -> Rows:
    return Rows(index, np.full(len(index), 1 / max(len(index), 1)), np.arange(len(index)))


class HeldOut(NamedTuple):
    """A candidate's errors at all the folds' held-out rows, in the study's units."""

    errors: Array
    standardised: Array
    variance: Array
    """Of the field, over the common variance."""
    noise: Array
    """Its variance, likewise."""
    flattered: Array
    """The standardised leave-one-out errors of the rows that the folds kept."""


class Folds:
    """``held`` says which sites each fold holds out. Errors come as one array: the folds' rows, one after another."""

    def __init__(self, study: Study, held: list[Array], progress: Progress) -> None:
        self.study = study
        self.progress = progress
        parts = study.parts
        possible = (rows & np.isin(parts, parts[~rows]) for rows in held)  # a part must keep some data
        self.held = [
            rows if covariates_are_independent(study.data.covariates[~rows], parts[~rows]) else np.zeros_like(rows)
            for rows in possible
        ]
        self.sites = np.concatenate([np.flatnonzero(rows) for rows in self.held])
        self._tensors: dict[tuple[int, Model], Tensor] = {}
        self._errors: dict[Candidate, Array] = {}

    @classmethod
    def at_random(cls, study: Study, progress: Progress) -> "Folds":
        fold = np.random.default_rng(0).permutation(len(study.data)) % _FOLDS
        return cls(study, [fold == number for number in range(_FOLDS)], progress)

    def errors(self, candidate: Candidate) -> Array:
        if candidate not in self._errors:
            self._errors[candidate] = np.concatenate([fit.residuals[held] for fit, held in self._fits(candidate)])
        return self._errors[candidate]

    def varying(self, pilot: Model) -> list[Candidate]:
        return [Candidate(pilot, recipe) for recipe in RECIPES]

    def held_out(self, candidate: Candidate) -> HeldOut:
        folds = [self._held_out(fit, held, candidate.recipe is not None) for fit, held in self._fits(candidate)]
        joined = HeldOut(*(np.concatenate(parts) for parts in zip(*folds, strict=True)))
        self._errors[candidate] = joined.errors
        return joined

    def _held_out(self, fit: Posterior, held: Array, is_flattered: bool) -> HeldOut:
        errors, variance = fit.residuals[held], (fit.data_variance + fit.route.unresolved)[held]
        noise = fit.route.smoothing / self.study.data.weights[held]
        standardised = errors / np.sqrt((variance + noise)[:, None] * fit.scale + 1e-300)
        flattered = errors[:0]
        if is_flattered:
            misses, spread = fit.leave_one_out()
            flattered = (misses / np.sqrt(spread[:, None] * fit.scale + 1e-300))[~held]
        return HeldOut(errors, standardised, variance, noise, flattered)

    def _fits(self, candidate: Candidate) -> Iterator[tuple[Posterior, Array]]:
        for number, held in enumerate(self.held):
            model = candidate.model
            if candidate.recipe is not None:
                model = model.with_shape(self._tensor(number, model).shape(candidate.recipe))
            yield self.study.fit(model, self.study.data.weights * ~held), held

    def _tensor(self, number: int, pilot: Model) -> Tensor:
        """The tensor comes from the data, so leave-one-out flatters it. Here each fold gets its own."""
        if (number, pilot) not in self._tensors:
            self.progress(f"trying varying anisotropy, fold {number + 1} of {len(self.held)}")
            weights = self.study.data.weights * ~self.held[number]

            def fit(shape: Shape) -> Posterior:
                return self.study.fit(pilot.with_shape(shape), weights)

            self._tensors[number, pilot] = self._structure(number).sharpened(self.study.fit(pilot, weights), fit)
        return self._tensors[number, pilot]

    def _structure(self, number: int) -> Structure:
        return Structure(self.study.domain, self.study.positions)


class GapFolds(Folds):
    """Each fold holds out blocks as wide as the map's gaps, and single sites among the rest."""

    def __init__(self, study: Study, nodes: Array, progress: Progress) -> None:
        count = len(study.data)
        used = min(_FOLDS, int(np.ceil(_FOLDS * _ENOUGH_HELD_OUT / count)))
        layout = map_folds(study.positions, study.data.values[:, 0], nodes, _FOLDS, used=used)
        self._has_blocks = layout.block.max() + 1 < count
        alone = np.random.default_rng(1).permutation(count) % _NEAR_SHARE if self._has_blocks else layout.fold
        super().__init__(study, [(layout.fold == number) | (alone == number) for number in range(used)], progress)
        fold = np.repeat(np.arange(used), [rows.sum() for rows in self.held])
        in_block = layout.fold[self.sites] == fold
        self.near = independent_rows(np.flatnonzero(~in_block if self._has_blocks else in_block))
        index = np.flatnonzero(in_block)
        self.distance = layout.distance[self.sites[index]]
        # The map's weights alone can rest on few blocks, so half the weight is spread evenly.
        weights = (matching_weights(self.distance, layout.map_distance) + 1 / len(index)) / 2 if len(index) else index
        self.gaps = Rows(index, weights, layout.block[self.sites[index]])
        self.on_lines = layout.on_lines
        self.on_contours = layout.on_contours
        # Between parallel lines, the median distance to the nearest is a quarter of their spacing.
        self.line_spacing = 4 * float(np.median(layout.map_distance)) if layout.on_lines else 0.0

    def score(self, candidate: Candidate, reference: Candidate) -> float:
        """The ratio of their errors: the geometric mean of that in the gaps and that among the data.

        Along a line, a single held-out site is like no node of the map, and only the gaps count.
        """
        errors = self.errors(candidate), self.errors(reference)
        in_gaps = self.gaps.ratio(*errors)
        return in_gaps if self.on_lines else float(np.sqrt(in_gaps * self.near.ratio(*errors)))

    def wins(self, candidate: Candidate, reference: Candidate) -> bool:
        """Whether the candidate is better beyond chance in the gaps or among the data, and better on the whole."""
        errors = self.errors(candidate), self.errors(reference)
        if self.on_lines:  # even a block leaves the ends of its lines as a guide, which the map's nodes lack
            return self.gaps.wins(*errors, margin=_MARGIN_ON_LINES)
        return self.score(candidate, reference) < 1 and (self.gaps.wins(*errors) or self.near.wins(*errors))

    def _structure(self, number: int) -> Structure:
        return Structure(self.study.domain, self.study.positions[~self.held[number]])
