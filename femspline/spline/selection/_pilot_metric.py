"""An anisotropy that departs from a constant one along a spline through a few pilot points.

The departure is a traceless tensor in space, projected onto each face, so it needs no frame and has no pole. Its
coefficients are scaled so that each has a standard normal prior, under which neighbouring pilots are alike.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from ...meshing import farthest_first
from ...support.arrays import Array
from ..prior import Bases, LogMetric
from ._search_problem import SearchProblem

_SITES_PER_PILOT = 4
_MOST_PILOTS = 12  # twenty were no more accurate
_WIDTH = 0.8  # of the spline's Gaussian kernel, in spacings of the pilots
_RIDGE = 1e-6  # for pilots in one tight cluster, beside far-flung ones
_DEPARTURE = 0.7  # its prior standard deviation, in the logarithm of the ranges' ratio


@dataclass(frozen=True, eq=False)
class Pilots:
    positions: Array
    frames: Array

    @classmethod
    def among(cls, problem: SearchProblem) -> "Pilots":
        """Sites that are spread evenly."""
        rows = farthest_first(problem.positions, min(len(problem.positions) // _SITES_PER_PILOT, _MOST_PILOTS))
        return cls(problem.positions[rows], problem.domain.bases.frames[problem.data.location.face[rows]])

    def directions(self, bases: Bases) -> Array:
        """(2 × pilots, f, 2): how each coefficient moves each face's (a, b)."""
        between = cdist(self.positions, self.positions)
        width = _WIDTH * np.median(np.sort(between, axis=1)[:, 1])
        sizes, axes = np.linalg.eigh(np.exp(-((between / width) ** 2) / 2))
        whitening = axes / np.sqrt(sizes + _RIDGE) @ axes.T
        shares = np.exp(-((cdist(bases.mesh.triangles.centres, self.positions) / width) ** 2) / 2) @ whitening
        (xx, xy), (yx, yy) = np.einsum("fix,pjx->ijfp", bases.frames, self.frames, optimize=True)
        from_a = np.stack([(xx**2 - xy**2 - yx**2 + yy**2) / 2, xx * yx - xy * yy], axis=1)
        from_b = np.stack([xx * xy - yx * yy, xx * yy + xy * yx], axis=1)
        both = np.concatenate([from_a * shares[:, None], from_b * shares[:, None]], axis=2)
        return np.ascontiguousarray(_DEPARTURE * both.transpose(2, 0, 1))


@dataclass(frozen=True, eq=False, kw_only=True)
class PilotMetric(LogMetric):
    """On a search problem's mesh."""

    constant: LogMetric
    pilots: Pilots
    directions: Array
    coefficients: Array

    @classmethod
    def starting_at(cls, constant: LogMetric, pilots: Pilots, bases: Bases) -> "PilotMetric":
        directions = pilots.directions(bases)
        return cls(
            constant.basis,
            np.tile(constant.logs, (directions.shape[1], 1)),
            np.full(directions.shape[1], constant.log_scale),
            constant=constant,
            pilots=pilots,
            directions=directions,
            coefficients=np.zeros(len(directions)),
        )

    def with_coefficients(self, coefficients: Array) -> "PilotMetric":
        return replace(
            self, logs=self.constant.logs + np.tensordot(coefficients, self.directions, 1), coefficients=coefficients
        )

    def moved(self, number: int, step: float) -> "PilotMetric":
        coefficients = self.coefficients.copy()
        coefficients[number] += step
        return replace(self, logs=self.logs + step * self.directions[number], coefficients=coefficients)

    def on_mesh(self, bases: Bases) -> LogMetric:
        there = PilotMetric.starting_at(self.constant, self.pilots, bases).with_coefficients(self.coefficients)
        return LogMetric(there.basis, there.logs, there.log_scale)
