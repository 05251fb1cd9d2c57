"""Testing the error bars of a fit in time on held-out rows."""

import numpy as np
from scipy.special import chdtri

from ..estimator import NORMAL_95
from ..meshing import drawn_lots, own_frame
from ..spline import LEAST_TO_CALIBRATE, Calibration, Gaps, Misses, calibrate, scores_beyond
from ..support.arrays import Array, labels
from ..support.ties import IRRATIONAL_OFFSET, snapped
from ..support.vectors import norm
from ._basis import Basis
from ._fit import compass_components, predicted_by_others
from ._problem import Problem
from ._process import leading_process
from ._weighing import Limits

_MOST_ROWS = 4000  # in the stretch of the record that is fitted again
_HELD_OUT = 0.1  # of its rows are held out singly, and as many of its blocks
_BLOCKS_ACROSS = 8  # a block is at most this share of the data's extent wide, and of that stretch long


def tested_calibration(problem: Problem, basis: Basis, limits: Limits) -> tuple[Calibration, Array | None]:
    """Fit the middle of the record again without some rows, and see how far the error bars hold at those.

    Also return a fit's ``held_out_rmse``.
    """
    rows = problem.observations.rows
    by_time = np.argsort(problem.times[rows], kind="stable")
    stretch = np.sort(by_time[max(len(rows) - _MOST_ROWS, 0) // 2 :][:_MOST_ROWS])
    positions = problem.surface.embed(problem.points[rows[stretch]])
    times = problem.times[rows[stretch]]
    cells = _cells(problem, positions, times)
    in_block = drawn_lots(cells) < _HELD_OUT
    is_single = ~in_block & (drawn_lots(np.column_stack([snapped(positions), snapped(times[:, None])])) < _HELD_OUT)
    held = (in_block | is_single) & ~np.isin(stretch, problem.outliers)
    is_single &= held
    if held.sum() < LEAST_TO_CALIBRATE or not is_single.any() or not problem.can_do_with(stretch[~held]):
        return Calibration.none(1), None
    (sizes, variance), errors = _misses(problem, basis, stretch[~held], stretch[held], limits)
    in_block = in_block[held]
    near = Misses(sizes[~in_block], variance[~in_block])
    gaps = Gaps(Misses(sizes[in_block], variance[in_block]), labels(drawn_lots(cells[held][in_block])))
    is_measured = np.isfinite(errors) & (limits.sides[stretch[held]] == 0)
    groups = (errors[is_measured & each] for each in (~in_block, in_block))
    rmse = np.array([np.sqrt(np.mean(group**2)) if len(group) else np.nan for group in groups])
    return calibrate(near, gaps if in_block.any() else None), rmse if np.isfinite(rmse[0]) else None


def _cells(problem: Problem, positions: Array, times: Array) -> Array:
    """Return each row's block, which is a quarter of the leading process's range wide and its correlation time long."""
    leading = leading_process(problem.model.processes)
    own = own_frame(positions)
    extent = float(norm(positions - positions[norm(own).argmin()]).max()) or 1.0
    width = min(leading.range / 4 / extent, 1 / _BLOCKS_ACROSS)
    length = min(leading.time, float(np.ptp(times)) / _BLOCKS_ACROSS) or 1.0
    return np.floor(np.column_stack([own / width, (times - times.min()) / length]) + IRRATIONAL_OFFSET)


def _misses(problem: Problem, basis: Basis, kept: Array, held: Array, limits: Limits) -> tuple[Misses, Array]:
    """Return how far the kept rows miss the held ones: in standard errors, and in the field's own unit."""
    observations = problem.observations
    rows = observations.rows[held]
    points, times = problem.points[rows], problem.times[rows]
    mean, variance, new_station = predicted_by_others(problem, basis, None, kept, held)
    noise = new_station + problem.noise_variance / observations.weights[held]
    # A row just beyond a mask's outline was moved onto it for the fit, and has no prediction where it lies.
    errors = compass_components(problem.surface, points, limits.values[held]) - mean
    scores = np.nan_to_num(errors / np.sqrt(variance + noise)[:, None])
    if (beyond := limits.sides[held] != 0).any():  # such a row counts with a draw of what it may have been
        lots = drawn_lots(np.column_stack([snapped(times[:, None]), snapped(problem.surface.embed(points))]))
        scores[beyond, 0] = scores_beyond(scores[:, 0], limits.sides[held], lots)[beyond]
    sizes = norm(scores) * NORMAL_95 / np.sqrt(chdtri(2, 0.05)) if scores.shape[1] > 1 else np.abs(scores[:, 0])
    return Misses(sizes[:, None], np.nan_to_num(variance)), norm(errors)
