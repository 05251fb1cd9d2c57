"""Fitting a model with sites held out: in blocks as wide as the map's gaps, and singly among the rest.

The likelihood cannot judge an anisotropy that is read off a fit to the same data, nor does leaving one site out ever
meet a gap. So the folds set the strength of such an anisotropy, and test the error bars.
"""

from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from ...estimator import LEAST_BLOCKS_PER_FOLD, map_folds, matching_weights
from ...support.arrays import TINY, Array
from ...support.errors import NumericalError
from ...support.threads import in_threads
from ..posterior import Posterior, covariates_are_independent
from ..prior import Model, Prior
from ._request import Request
from ._search_problem import FEW_SITES, SearchProblem
from ._structure_tensor import Tensor, tensor_of_fit

_FOLDS = 5  # each keeps four fifths of the data
_ENOUGH_HELD_OUT = 8000  # sites; on large data the first folds are enough
# The belief in the strength of a varying anisotropy, which decides where the folds' errors are too few to.
_USUAL_STRENGTH = 0.3
_STRENGTH_STD = 0.35
_PRICE_OF_VARYING = 0.03  # the share of the squared error that it must save on many data, where it doubles the wait
_FULL_STRENGTH = 0.75  # an estimate over this counts as full, and one under the usual strength as none


class HeldOut(NamedTuple):
    """A model's errors at the sites in the folds' blocks, in the units of the values that it was fitted to."""

    errors: Array
    variance: Array
    """Of the field, over the common variance."""
    noise: Array
    """Its variance, likewise."""
    positions: Array
    block: Array
    distance: Array
    """To the nearest site that the fold kept."""
    on_lines: bool
    on_contours: bool
    optimism: float
    """The factor by which leaving one site out understates the errors."""


class _FoldFit(NamedTuple):
    held: Array
    stationary: Posterior
    tensor: Tensor | None
    varying_errors: Array
    """At the held-out sites, with a varying anisotropy of full strength."""


class Folds:
    """Errors come as one array: the folds' held-out sites, one fold after another."""

    def __init__(self, problem: SearchProblem, nodes: Array) -> None:
        self.problem = problem
        self.are_enough = False
        self._fits: list[_FoldFit] = []
        count = len(problem.data)
        if count < FEW_SITES:
            return
        used = min(_FOLDS, int(np.ceil(_FOLDS * _ENOUGH_HELD_OUT / count)))
        least = LEAST_BLOCKS_PER_FOLD * max(1, (_FOLDS - 1) // used)
        matched = map_folds(problem.positions, problem.data.values[:, 0], nodes, _FOLDS, least_blocks_per_fold=least)
        has_blocks = matched.block.max() + 1 < count
        alone = (matched.lot * 2 * _FOLDS).astype(int) if has_blocks else matched.fold  # a tenth in each fold
        self._matched = matched
        self._held = [_possible(problem, (matched.fold == number) | (alone == number)) for number in range(used)]
        fold, self._sites = np.nonzero(self._held)
        self._in_block = matched.fold[self._sites] == fold
        self._is_single = self._in_block ^ has_blocks
        self.are_enough = self._in_block.sum() >= FEW_SITES / 2

    def strength(self, model: Model, request: Request) -> float:
        """Fit the model in each fold, and return the strength of a varying anisotropy, from 0 to 1."""
        least = _USUAL_STRENGTH if request.anisotropy == "varying" else 0.0
        if self.are_enough:
            with suppress(NumericalError):
                fit = partial(self._fit, model, self.problem.prior(model), may_vary=request.anisotropy_may_vary)
                self._fits = in_threads(fit, self._held)
        if not (self._fits and request.anisotropy_may_vary):
            return least
        without = np.concatenate([fit.stationary.residuals[fit.held] for fit in self._fits])
        return max(self._best_strength(without, np.concatenate([fit.varying_errors for fit in self._fits])), least)

    def error_in_gaps(self, model: Model) -> float:
        """Return the model's mean absolute error in the blocks."""
        prior = self.problem.prior(model)
        errors = in_threads(lambda held: self.problem.without(held).fit(model, prior).residuals[held], self._held)
        return float(np.abs(np.concatenate(errors)[self._in_block]).mean())

    def held_out(self, model: Model, strength: float) -> HeldOut | None:
        """Return the errors of the model, with a varying anisotropy of the strength that the folds gave."""
        fits, self._fits = self._fits, []  # their factors are large
        try:
            parts = in_threads(partial(self._tested, model, strength), fits)
        except NumericalError:
            parts = []
        if not parts:
            return None
        errors, variance, noise, sizes, flattered = map(np.concatenate, zip(*parts, strict=True))
        optimism = 1.0
        if flattered.size and self._is_single.any():
            optimism = max(float(sizes[self._is_single].mean() / (np.nanmean(flattered) + TINY)), 1.0) ** strength
        matched = self._matched
        rows = self._in_block
        sites = self._sites[rows]
        of_sites = matched.block[sites], matched.distance[sites], matched.on_lines, matched.on_contours
        return HeldOut(errors[rows], variance[rows], noise[rows], self.problem.positions[sites], *of_sites, optimism)

    def _fit(self, model: Model, prior: Prior, held: Array, *, may_vary: bool) -> _FoldFit:
        """A varying anisotropy comes from the data, so each fold makes its own."""
        problem = self.problem.without(held)
        stationary = problem.fit(model, prior)
        tensor, varying = tensor_of_fit(problem, model, stationary) if may_vary else (None, stationary)
        return _FoldFit(held, stationary, tensor, varying.residuals[held])

    def _tested(self, model: Model, strength: float, fold: _FoldFit) -> tuple[Array, ...]:
        """Return the errors at the held-out sites, their two variances, and their sizes in standard errors.

        Last come the sizes at the other sites when each is left out, if a varying anisotropy flatters those.
        """
        held = fold.held
        fit = fold.stationary
        if strength and fold.tensor is not None:
            fit = self.problem.without(held).fit(fold.tensor.applied(model, strength))

        def sizes(errors: Array, variance: Array) -> Array:
            return np.asarray(np.abs(errors) / np.sqrt(variance[:, None] * fit.common_variance + TINY))

        errors = fit.residuals[held]
        variance = (fit.data_variance + fit.route.unresolved)[held]
        noise = fit.route.smoothing / self.problem.data.weights[held]
        flattered = sizes(*fit.leave_one_out())[~held] if strength else errors[:0]
        return errors, variance, noise, sizes(errors, variance + noise), flattered

    def _best_strength(self, without: Array, with_it: Array) -> float:
        """From the held-out errors without a varying anisotropy, and with one of full strength.

        The errors are taken to change linearly between the two, so the best strength follows by least squares: once in
        the gaps, and once at the single sites. These estimates and the belief count by their precisions.
        """
        change = with_it - without
        squares = (without**2 + with_it**2) / 2
        group = np.where(self._in_block, self._matched.block[self._sites], len(self._matched.block) + self._sites)
        estimates = []
        for row_weights in self._row_weights():
            weights = _robust(row_weights, squares)
            gains = -np.einsum("nk,nk,nk->n", weights, without, change)
            curvature = np.sum(weights * change**2) + 1e-12
            scatter = np.linalg.norm(np.bincount(group, gains - gains.sum() * row_weights)) + 1e-6
            estimates.append((gains.sum() / curvature, curvature, (curvature / scatter) ** 2))
        strengths, curvatures, precisions = np.transpose(estimates)
        strength = np.average([*strengths, _USUAL_STRENGTH], weights=[*precisions, _STRENGTH_STD**-2])
        saved = strength * np.average(curvatures, weights=precisions)
        count = len(self.problem.data)
        # A mesh with under two vertices a site shows only a part of what the fit's own mesh would save.
        shown = min(self.problem.domain.space.size / (2 * count), 1.0)
        price = _PRICE_OF_VARYING * shown * count / (count + 1000)
        worthwhile = strength * np.interp(saved, [price, 2 * price], [0.0, 1.0])
        return float(np.interp(worthwhile, [_USUAL_STRENGTH, _FULL_STRENGTH], [0.0, 1.0]))

    def _row_weights(self) -> Array:
        """A set of weights for the gaps, and one for the single sites, unless those lie along lines.

        The weights that match the map's distances can rest on few blocks, so half the weight is spread evenly.
        """
        distance = self._matched.distance[self._sites[self._in_block]]
        in_gaps = np.zeros(len(self._sites))
        in_gaps[self._in_block] = (matching_weights(distance, self._matched.map_distance) + 1 / len(distance)) / 2
        singles = self._is_single / max(self._is_single.sum(), 1)
        return np.array([in_gaps] if self._matched.on_lines else [in_gaps, singles])


def _possible(problem: SearchProblem, held: Array) -> Array:
    """A connected part must keep some data, and the covariates must stay determined."""
    parts = problem.parts
    held = held & np.isin(parts, parts[~held])
    return held & covariates_are_independent(problem.data.covariates[~held], parts[~held])


def _robust(weights: Array, squares: Array) -> Array:
    """Return the (n, k) weights of Huber's loss, so that a few wild rows do not decide.

    The columns' losses sum to 1.
    """
    typical = weights @ squares + 1e-20  # a column may have no error, as that of vectors across a plane
    damped = weights[:, None] / np.sqrt(squares + typical)
    return np.asarray(damped / (np.sum(damped * squares, axis=0) + 1e-10) / squares.shape[1])
