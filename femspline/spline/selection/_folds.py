"""Fitting a model with sites held out: in blocks as wide as the map's gaps, and singly among the rest.

The likelihood cannot judge an anisotropy that is read off a fit to the same data, nor does leaving one site out ever
meet a gap. So the folds set the strength of such an anisotropy, and test the error bars.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...estimator import LEAST_BLOCKS_PER_FOLD, map_folds, matching_weights
from ...support.arrays import TINY, Array
from ...support.errors import NumericalError
from ...support.threads import in_threads
from ..posterior import Posterior, covariates_are_independent
from ..prior import Model
from ._request import Request
from ._search_problem import SearchProblem
from ._structure_tensor import StructureTensors, Tensor

_FOLDS = 5  # each keeps four fifths of the data
_LEAST_SITES = 30  # with fewer there are no folds
_ENOUGH_HELD_OUT = 8000  # sites; on large data the first folds are enough
# The belief in the strength of a varying anisotropy, which decides where the folds' errors are too few to.
_USUAL_STRENGTH = 0.4
_STRENGTH_STD = 0.35
_PRICE_OF_VARYING = 0.004  # the share of the error that it must save at full strength
_STRENGTH_RAMP = (0.25, 0.75)  # an estimate under the first counts as none, and one over the second as full
_ASKED_FOR = 0.5  # the least strength, if the user asked for a varying anisotropy


class HeldOut(NamedTuple):
    """A model's errors at the sites in the folds' blocks, in the search problem's units."""

    errors: Array
    variance: Array
    """Of the field, over the common variance."""
    noise: Array
    """Its variance, likewise."""
    block: Array
    distance: Array
    """To the nearest site that the fold kept."""
    on_lines: bool
    on_contours: bool
    optimism: float
    """The factor by which leaving one site out understates the errors."""


class _Tested(NamedTuple):
    """A model at the sites that one fold holds out, or all the folds, one after another."""

    errors: Array
    variance: Array
    noise: Array
    sizes: Array
    """The absolute errors over their standard errors."""
    flattered: Array
    """The same at the other sites, when each is left out of the finished model."""


class Folds:
    def __init__(self, problem: SearchProblem, nodes: Array) -> None:
        self._problem = problem
        self._are_enough = False
        count = len(problem.data)
        if count < _LEAST_SITES:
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
        self._are_enough = self._in_block.sum() >= _LEAST_SITES / 2

    def tested(self, model: Model, request: Request) -> tuple[float, HeldOut | None]:
        """Return the strength of a varying anisotropy, from 0 to 1, and the errors of the model with it."""
        least = _ASKED_FOR if request.anisotropy == "varying" else 0.0
        if self._are_enough:
            with suppress(NumericalError):
                return self._tested(model, least, may_vary=request.anisotropy_may_vary)
        return least, None

    def tensor_of_all(self, model: Model) -> Tensor:
        """Return the structure tensor from all the sites, made as each fold makes its own."""
        return _probed(self._problem, model, self._problem.fit(model))[0]

    def _tested(self, model: Model, least: float, *, may_vary: bool) -> tuple[float, HeldOut]:
        prior = self._problem.prior(model)

        def first_pass(held: Array) -> tuple[_Tested, Tensor | None, Array]:
            problem = self._problem.without(held)
            stationary = problem.fit(model, prior)
            tensor, varying = _probed(problem, model, stationary) if may_vary else (None, stationary)
            return self._tested_on(held, stationary, is_varying=False), tensor, varying.residuals[held]

        results, tensors, probes = zip(*in_threads(first_pass, self._held), strict=True)
        tested = _joined(results)
        strength = max(self._best_strength(tested.errors, np.concatenate(probes)), least) if may_vary else 0.0

        def second_pass(number: int) -> _Tested:
            held = self._held[number]
            fit = self._problem.without(held).fit(tensors[number].applied(model, strength))
            return self._tested_on(held, fit, is_varying=True)

        optimism = 1.0
        if strength:
            tested = _joined(in_threads(second_pass, range(len(self._held))))
            honest = tested.sizes[self._is_single].sum() / max(tested.sizes[self._is_single].size, 1)
            optimism = max(float(honest / (np.nanmean(tested.flattered) + TINY)), 1.0) ** strength
        matched = self._matched
        sites = self._sites[self._in_block]
        errors, variance, noise = (part[self._in_block] for part in tested[:3])
        arrangement = matched.on_lines, matched.on_contours
        return strength, HeldOut(
            errors, variance, noise, matched.block[sites], matched.distance[sites], *arrangement, optimism
        )

    def _tested_on(self, held: Array, fit: Posterior, *, is_varying: bool) -> _Tested:
        def sizes(errors: Array, variance: Array) -> Array:
            return np.asarray(np.abs(errors) / np.sqrt(variance[:, None] * fit.common_variance + TINY))

        errors = fit.residuals[held]
        variance = (fit.data_variance + fit.route.unresolved)[held]
        noise = fit.route.smoothing / self._problem.data.weights[held]
        flattered = sizes(*fit.leave_one_out())[~held] if is_varying else errors[:0]
        return _Tested(errors, variance, noise, sizes(errors, variance + noise), flattered)

    def _best_strength(self, without: Array, with_it: Array) -> float:
        """From the held-out errors without a varying anisotropy, and with one of full strength.

        The errors are taken to change linearly between the two, so the best strength follows by least squares. It is
        drawn toward the usual one, by as much as its standard error over the blocks asks for.
        """
        change = with_it - without
        squares = (without**2 + with_it**2) / 2
        row_weights = self._row_weights()
        weights = np.mean([_robust(each, squares) for each in row_weights], axis=0)
        gains = -np.einsum("nk,nk,nk->n", weights, without, change)
        curvature = np.sum(weights * change**2) + 1e-12
        group = np.where(self._in_block, self._matched.block[self._sites], len(self._matched.block) + self._sites)
        error = np.linalg.norm(np.bincount(group, gains - gains.sum() * row_weights.mean(axis=0))) / curvature
        trust = _STRENGTH_STD**2 / (_STRENGTH_STD**2 + error**2)
        estimate = trust * (gains.sum() - _PRICE_OF_VARYING) / curvature + (1 - trust) * _USUAL_STRENGTH
        return float(np.interp(estimate, _STRENGTH_RAMP, [0.0, 1.0]))

    def _row_weights(self) -> Array:
        """A set of weights for the gaps, and one for the single sites, unless those lie along lines.

        The weights that match the map's distances can rest on few blocks, so half the weight is spread evenly.
        """
        distance = self._matched.distance[self._sites[self._in_block]]
        in_gaps = np.zeros(len(self._sites))
        in_gaps[self._in_block] = (matching_weights(distance, self._matched.map_distance) + 1 / len(distance)) / 2
        singles = self._is_single / max(self._is_single.sum(), 1)
        return np.array([in_gaps] if self._matched.on_lines else [in_gaps, singles])


def _probed(problem: SearchProblem, model: Model, stationary: Posterior) -> tuple[Tensor, Posterior]:
    """Fit again with the tensor of a stationary fit. Return the sharper tensor of that second fit, and the fit."""
    kept = problem.data.weights > 0
    structure = StructureTensors(problem.domain, problem.positions[kept], problem.data.location.face[kept])
    varying = problem.fit(structure.tensor(stationary.field).applied(model, 1.0))
    return structure.tensor(varying.field), varying


def _possible(problem: SearchProblem, held: Array) -> Array:
    """A connected part must keep some data, and the covariates must stay determined."""
    parts = problem.parts
    held = held & np.isin(parts, parts[~held])
    return held & covariates_are_independent(problem.data.covariates[~held], parts[~held])


def _joined(folds: Sequence[_Tested]) -> _Tested:
    return _Tested(*map(np.concatenate, zip(*folds, strict=True)))


def _robust(weights: Array, squares: Array) -> Array:
    """(n, k): the weights of Huber's loss, so that a few wild rows do not decide. The columns' losses sum to 1."""
    typical = weights @ squares + 1e-20  # a column may have no error, as that of vectors across a plane
    damped = weights[:, None] / np.sqrt(squares + typical)
    return np.asarray(damped / (np.sum(damped * squares, axis=0) + 1e-10) / squares.shape[1])
