"""The sparse Cholesky factorisation: the engines side by side, and each stage on one core and on all (Linux)."""

import os
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from common import Array, isolated, medians_in_turns, noisy_data, run, table, timed
from scipy import sparse
from scipy.linalg import blas

import femspline as fs
from femspline.linalg import Cholesky, OrderedPattern

LEVELS = (7, 8)  # of the icosphere
MANY_CORES = 16
DENSE = 3000  # rows of the matrices whose product sets the machine's rate


def system(level: int) -> tuple[sparse.csr_array, Array]:
    """A matrix with the spline's pattern, and its rows' positions."""
    mesh = fs.Sphere().icosphere(level)
    stiffness = fs.fem.stiffness(mesh)
    return (stiffness @ stiffness + sparse.eye_array(len(mesh.vertices))).tocsr().sorted_indices(), mesh.vertices


def in_turns(rounds: int, jobs: dict[str, Callable[[], object]]) -> dict[str, float]:
    """Median times. A BLAS's threads spin for a while after their work."""

    def rested(job: Callable[[], object]) -> float:
        time.sleep(0.2)
        return timed(job)[0]

    return dict(zip(jobs, medians_in_turns(rounds, [partial(rested, job) for job in jobs.values()]), strict=True))


def engines() -> None:
    """The numeric phase alone, in one order. The rate counts the native engine's flops."""
    square = np.ones((DENSE, DENSE), order="F")
    others = [name for name in fs.linalg.available_engines() if name != "native"]
    rows = []
    for level in LEVELS:
        matrix, positions = system(level)
        pattern = OrderedPattern.of_matrix(matrix, positions)
        factors = {name: Cholesky(pattern, engine=name) for name in ("native", *others)}
        jobs: dict[str, Callable[[], object]] = {
            name: partial(factor.factor, matrix.data) for name, factor in factors.items()
        }
        jobs["inverse"] = factors["native"].selected_inverse
        jobs["dense"] = partial(blas.dgemm, 1.0, square, square)
        seconds = in_turns(5, jobs)
        rate = pattern.analysis.layout.flops.sum() / seconds["native"]
        share = rate / (2 * DENSE**3 / seconds["dense"])
        ratios = (f"{seconds[name] / seconds['native']:.2f} ({seconds[name]:.3g} s)" for name in others)
        rows.append([matrix.shape[0], seconds["native"], *ratios, rate / 1e9, f"{share:.0%}", seconds["inverse"]])
    header = ["vertices", "native, s", *(f"{name} over native" for name in others)]
    table([*header, "Gflop/s", "share of `dgemm`'s rate", "selected inversion, s"], rows)


def stage_times(level: int) -> dict[str, Any]:
    matrix, positions = system(level)
    pattern = OrderedPattern.of_matrix(matrix, positions)
    factor = Cholesky(pattern, engine="native")
    data = noisy_data(3000)
    jobs: dict[str, Callable[[], object]] = {
        "ordering": partial(OrderedPattern, matrix.indptr, matrix.indices, positions),
        "symbolic analysis": partial(type(pattern.analysis), matrix.indptr, matrix.indices, pattern.dissection),
        "factorisation": partial(factor.factor, matrix.data),
        "solving for one column": partial(factor.solve, np.ones(matrix.shape[0])),
        "selected inversion": factor.selected_inverse,
        "a whole automatic fit of 3,000 data": lambda: fs.Spline(fs.Sphere(), verbose=False).fit(*data),
    }
    return in_turns(3, jobs)


def cores() -> None:
    """The projection is the work over that on the schedule's longest path, and ignores the memory's bandwidth."""
    level = LEVELS[-1]
    available = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(available)})
    alone = isolated(stage_times, level)
    os.sched_setaffinity(0, available)
    together = isolated(stage_times, level)
    analysis = OrderedPattern.of_matrix(*system(level)).analysis
    projected = {
        "factorisation": analysis.schedule.speed_up(MANY_CORES),
        "selected inversion": analysis.layout.inversion.schedule.speed_up(MANY_CORES),
    }
    table(
        ["stage", "one core, s", f"{len(available)} cores, s", "speed-up", f"projected for {MANY_CORES}"],
        (
            [stage, alone[stage], together[stage], alone[stage] / together[stage], projected.get(stage)]
            for stage in alone
            if stage != "GB"
        ),
    )


if __name__ == "__main__":
    run(engines, cores)
