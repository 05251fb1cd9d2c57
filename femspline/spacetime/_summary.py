"""A fit in space and time, in words."""

import math

import numpy as np

from ..spline import length_in_words, limit_lines
from ..surfaces import Surface
from ..text import Clock
from ._fit import Fit
from ._process import Process


def describe(fit: Fit, clock: Clock, *, robust: bool) -> dict[str, str]:
    problem = fit.problem
    solution = fit.parts[0]
    observations = problem.observations
    unit = observations.kind.unit_note
    lines = {"sites": f"{problem.site_count:,}"}
    if len(problem.anchors) < problem.site_count:
        lines["sites"] += f", resolved at {len(problem.anchors):,} anchors"
    lines["mesh"] = f"{len(problem.mesh.vertices):,} vertices, {len(problem.mesh.faces):,} faces"
    if masked := len(problem.points) - len(observations.rows):
        lines["masked" if problem.mask else "of weight zero"] = f"{masked:,} rows left out"
    lines |= limit_lines(observations) | observations.kind.summary_lines()
    for number, process in enumerate(problem.model.processes, 1):
        lines[f"process {number}"] = _in_words(process, problem.surface, clock) + unit
    times = unit if observations.sigma is None else " times sigma"
    lines["noise"] = f"standard deviation {problem.model.noise:.4g}{times}"
    for name, value, std in zip(observations.terms.labels, *solution.covariate_coefficients(), strict=True):
        lines[f"covariate {name}"] = f"{value:.4g} ± {std:.4g}{unit}"
    if robust:
        counts = np.bincount(problem.site)
        faulty = np.count_nonzero(
            (np.bincount(problem.site[problem.outliers], minlength=len(counts)) == counts) & (counts > 1)
        )
        lines["outliers"] = f"{len(problem.outliers):,}" + f", with all rows of {faulty:,} station(s)" * bool(faulty)
    if len(solution.solved.spans) > 1:
        lines["windows"] = f"{len(solution.solved.spans):,}"
    return lines


def _in_words(process: Process, surface: Surface, clock: Clock) -> str:
    memory = "persistent" if process.time == math.inf else f"correlation time {clock.in_words(process.time)}"
    reach = "the same everywhere" if process.range == math.inf else f"range {length_in_words(surface, process.range)}"
    if process.order > 2:
        reach += f", order {process.order}"
    if process.elongation != 1:
        reach += f", elongated {process.elongation:.2g} times"
    own = f", and {process.station_std:.4g} of each station's own" if process.station_std else ""
    return f"{memory}; {reach}; standard deviation {process.std:.4g}{own}"
