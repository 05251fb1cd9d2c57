"""The errors of a fitted vector field, whose components may have weights of their own."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ...meshing import Location
from ...support.arrays import Array
from .._solution import MeanField, Solution
from ..posterior import CoupledPosterior


@dataclass(eq=False)
class VectorSolution:
    solution: Solution
    """Of the components in space, with the root mean square of each row's two sigmas."""
    sigma: Array | None
    """(n, 2), if they differ."""
    solved: CoupledPosterior | None = None

    def weigh_components(self) -> None:
        """Replace the solution's mean by that for each component's own weight."""
        solution = self.solution
        with self._coupled() as coupled:
            unknowns = None if coupled is None else coupled.unknowns()
        if unknowns is not None:
            with solution.posterior() as posterior:
                solution.mean = MeanField.of_posterior(posterior.with_unknowns(unknowns), solution.model)

    def std(self, points: Array, location: Location, noise: Array | float = 0.0) -> Array:
        """Return the (n, 2) standard errors in the compass frame. ``noise`` is a variance in the posterior's unit."""
        variance = self.variance(points, location)
        return np.sqrt((variance + noise) * self.solution.unit_variance(variance.mean(axis=1), location)[:, :1])

    def variance(self, points: Array, location: Location) -> Array:
        with self._coupled() as coupled:
            if coupled is not None:
                return coupled.variance(location, self.solution.surface.frame(points))
        with self.solution.posterior() as posterior:
            return np.tile(posterior.variance(location, np.zeros((len(points), 0)))[:, None], 2)

    def draw(self, random: np.random.Generator, count: int) -> Array:
        """Return departures from the mean in the posterior's unit, as (vertices, 3, count)."""
        with self._coupled() as coupled:
            if coupled is not None:
                return coupled.draw(random, count)
        with self.solution.posterior() as posterior:
            return posterior.draw(random, 3 * count)[0].reshape(-1, count, 3).swapaxes(1, 2)

    @contextmanager
    def _coupled(self) -> Iterator[CoupledPosterior | None]:
        if self.sigma is None:
            yield None
            return
        solution = self.solution
        with solution.posterior() as posterior:
            if self.solved is None:
                rows = solution.observations.rows
                squares = self.sigma[rows] ** 2
                frames = solution.surface.frame(solution.points[rows])
                self.solved = CoupledPosterior(posterior.sparse_route, frames, squares.mean(axis=1)[:, None] / squares)
            yield self.solved

    def __getstate__(self) -> dict[str, object]:
        """Leave the factor out of a copy or a pickle; it is made again when it is needed."""
        return {**vars(self), "solved": None}
