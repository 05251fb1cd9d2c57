"""A fit in space and time, in words."""

import math

import numpy as np

from ..estimator import LITTLE_SKILL, NO_PATTERN, UNMEASURED, Description, length_in_words, rounded
from ..spline import row_lines
from ..text import Clock
from ._fit import Fit
from ._problem import Problem
from ._process import Process


def describe(fit: Fit, clock: Clock, unit: str, *, robust: bool) -> Description:
    problem = fit.problem
    solution = fit.parts[0]
    observations = problem.observations
    kind = observations.kind
    lines = {"sites": f"{problem.site_count:,}"}
    lines |= row_lines(observations, len(problem.points), is_masked=problem.mask is not None)
    if robust:
        counts = np.bincount(problem.site)
        of_outliers = np.bincount(problem.site[problem.outliers], minlength=len(counts))
        faulty = np.count_nonzero((of_outliers == counts) & (counts > 1))
        lines["outliers"] = f"{len(problem.outliers):,}" + f", with all rows of {faulty:,} station(s)" * bool(faulty)
    doubts = []
    if fit.held_out_rmse is None:
        lines["typical error"] = UNMEASURED
    else:
        single, in_blocks = fit.held_out_rmse[:, None]
        lines["error among the data"] = f"{kind.rmse_in_words(single, unit)} (RMSE of held-out rows)"
        if np.isfinite(in_blocks).all():
            lines["error in gaps"] = (
                f"{kind.rmse_in_words(in_blocks, unit)} (RMSE of held-out blocks of space and time)"
            )
        if (kind.share_of_spread(single, np.delete(observations.used_values, problem.outliers, 0)) or 0) > LITTLE_SKILL:
            doubts.append(NO_PATTERN)
    for number, process in enumerate(problem.model.processes, 1):
        lines[f"pattern {number}"] = _in_words(process, problem, clock, unit)
    lines["noise"] = kind.noise_in_words(
        np.array([problem.model.noise]), unit, has_sigma=observations.sigma is not None
    )
    for name, value, std in zip(observations.terms.labels, *solution.covariate_coefficients(), strict=True):
        lines[f"covariate {name}"] = kind.effect_in_words(value, std, unit)

    parameters = {"mesh": f"{len(problem.mesh.vertices):,} vertices, {len(problem.mesh.faces):,} faces"}
    parameters["order"] = ", ".join(str(process.order) for process in problem.model.processes)
    if len(problem.anchors) < problem.site_count:
        parameters["anchors"] = f"{len(problem.anchors):,}"
    if len(solution.solved.spans) > 1:
        parameters["windows"] = f"{len(solution.solved.spans):,}"
    return Description(lines, doubts, lambda: parameters)


def _in_words(process: Process, problem: Problem, clock: Clock, unit: str) -> str:
    def amount(std: float) -> str:
        return problem.observations.kind.amount_in_words(np.array([std]), unit)

    memory = "persists" if process.time == math.inf else f"lasts about {clock.in_words(process.time)}"
    reach = "is the same everywhere"
    if process.range != math.inf:
        reach = f"is about {length_in_words(problem.surface, process.range)} across"
    if rounded(process.elongation, 2) != "1":
        reach += f" (elongation {rounded(process.elongation, 2)})"
    own = f"; each station adds {amount(process.station_std)} of its own" if process.station_std else ""
    return f"{memory}, {reach}, and varies by {amount(process.std)}{own}"
