"""A whole fit in time: one solution for numbers, or one for each of a vector's components in space."""

from dataclasses import dataclass, field

import numpy as np

from ..spline import Calibration, Covariates, Encoded
from ..support.arrays import Array
from ..surfaces import Plane, Surface
from ._basis import Basis
from ._problem import Problem
from ._solution import Moments, Solution
from ._solving import solve

_LEAST_REMAINING = 1e-6  # of a row's variance, once the row itself has had its say


def vector_frames(surface: Surface, points: Array) -> Array:
    """Return the compass frames as (n, 2, k), without an axis of space that the surface never leaves."""
    return surface.frame(points)[:, :, : 2 if isinstance(surface, Plane) else 3]


def compass_components(surface: Surface, points: Array, columns: Array) -> Array:
    """Return vectors' components in space as those in the compass frame. A single column is no vector, and stays."""
    if columns.shape[-1] == 1:
        return columns
    return np.einsum("nik,...nk->...ni", vector_frames(surface, points), columns)


@dataclass(eq=False)
class Fit:
    """The components share their processes and their rows, and so their variances."""

    problem: Problem
    parts: list[Solution]
    calibration: Calibration = field(default_factory=lambda: Calibration.none(1))
    held_out_rmse: Array | None = None
    """At the rows that were held out singly to test the error bars, and at those in blocks, which may be NaN."""

    @classmethod
    def solved(cls, problem: Problem, basis: Basis, window: float | None) -> "Fit":
        columns = range(problem.observations.values.shape[1])
        return cls(problem, [solve(problem.column(number), basis, window) for number in columns])

    def moments(
        self, points: Array, times: Array, covariates: Covariates | None, *, on_maps: bool, with_variance: bool
    ) -> Moments:
        """The mean is (maps, places, columns), and no longer centred. A vector's is in the compass frame."""
        each = [
            (part.on_maps if on_maps else part.at)(
                points, times, covariates, with_variance=with_variance and not number
            )
            for number, part in enumerate(self.parts)
        ]
        mean = np.stack([moments.mean for moments in each], axis=-1) + self.problem.observations.offset
        return each[0]._replace(mean=compass_components(self.problem.surface, points, mean))

    def left_out(self) -> tuple[Array, Array]:
        """Return each row's (n, k) errors when the others predict it, and the field's variance there without it."""
        held, rest = self.parts[0].row_variances()
        weights = 1 / self.problem.row_noise
        # A row that is averaged with its neighbours has no more say in the fit than its share of their weight.
        share = weights / np.bincount(self.problem.merged, weights)[self.problem.merged]
        remaining = np.maximum(1 - np.minimum(held / (self.problem.row_noise + rest), share), _LEAST_REMAINING)
        fitted = np.column_stack([part.fitted_rows() for part in self.parts])
        return (self.problem.observations.centred - fitted) / remaining[:, None], held / remaining + rest


def predicted_by_others(
    problem: Problem, basis: Basis, window: float | None, kept: Array, held: Array
) -> tuple[Array, Array, Array]:
    """Fit the kept rows, and return at the held ones the (n, k) mean, its variance and a new station's own."""
    rows = problem.observations.rows[held]
    covariates = Encoded(problem.observations.covariates[rows])
    fit = Fit.solved(problem.with_rows(kept), basis, window)
    moments = fit.moments(problem.points[rows], problem.times[rows], covariates, on_maps=False, with_variance=True)
    assert moments.variance is not None
    return moments.mean[0], moments.variance[0], moments.new_station
