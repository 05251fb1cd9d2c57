"""Moving λ from the likelihood's choice, as far as leaving one site out clearly favours that.

A single scale is too rough a model for a very smooth field. The likelihood then takes part of the noise for signal.
"""

from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np

from ...support.arrays import TINY, Array
from ...support.errors import NumericalError
from ..prior import Model
from ._search_problem import SearchProblem

_STEP = 4.0  # the factor on λ
_CLEAR_GAIN = (1.0, 2.5)  # standard errors: a step is taken in part from the first, and in full from the second


def with_tested_smoothing(problem: SearchProblem, model: Model) -> Model:
    prior = problem.prior(model)

    def squared_errors(steps: int) -> Array:
        fit = problem.fit(replace(model, smoothing=model.smoothing * _STEP**steps), prior)
        return np.asarray(np.sum(np.nan_to_num(fit.leave_one_out().errors) ** 2, axis=1))

    taken = 0.0
    share = 1.0
    with suppress(NumericalError):
        before = squared_errors(0)
        for steps in count(1):
            after = squared_errors(steps)
            gains = before - after
            # The second term ends the walk once the errors hardly change.
            score = gains.sum() / (np.linalg.norm(gains - gains.mean()) + 1e-4 * before.sum() + TINY)
            share *= float(np.interp(score, _CLEAR_GAIN, [0.0, 1.0]))
            if not share:
                break
            taken += share
            before = after
    return replace(model, smoothing=model.smoothing * _STEP**taken)
