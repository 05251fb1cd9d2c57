"""The processes as functions on the mesh, with independent coefficients of variance 1.

A field's values at the anchors have the covariance C = L Lᵀ. Given them, its mean at a point x is c(x)ᵀ L⁻ᵀ times
white coefficients. If every site is an anchor, nothing else of the field touches the data, and the fit is exact.
What the functions leave of the prior's variance counts as noise at the data, and is added to the standard error.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from ..fem import FunctionSpace, LinearElement, ambient_metric, element_for
from ..meshing import Location
from ..spline import MeshProcess
from ..support.arrays import Array, in_chunks
from ..surfaces import Mesh, Surface
from ._process import Process, by_time, short_axis

_JITTER = 1e-10  # of the variance, so that anchors in one face leave C positive definite
_NUMBERS_AT_ONCE = 4_000_000  # 32 MB


class Places(NamedTuple):
    """Where the field is measured or wanted."""

    location: Location
    anchor: Array
    """The anchor that each place is; −1 for none."""
    covariates: Array

    def select(self, rows: Array) -> "Places":
        return Places(self.location.select(rows), self.anchor[rows], self.covariates[rows])


class Group(NamedTuple):
    """The coefficients that share a correlation time."""

    columns: slice
    time: float


class Basis:
    """The functions' values have a row for each vertex, for each anchor's own part, and for each covariate.

    Their columns are: those that change, those that persist, and those of which nothing is known beforehand, which
    are a constant on each connected part with data and the covariates' coefficients.
    """

    def __init__(
        self,
        surface: Surface,
        mesh: Mesh,
        processes: Sequence[Process],
        anchors: Location,
        observed: Array,
        covariate_count: int,
        ranks: Sequence[int],
        engine: str | None,
    ) -> None:
        """``ranks`` are the counts of functions for each correlation time."""
        self._processes = processes
        self._element = element_for(mesh.triangles, max(process.order for process in processes))
        self._fields = {process: _on_mesh(process, surface, mesh, self._element, engine) for process in processes}
        self.space = FunctionSpace(mesh.triangles)
        self._anchors = anchors
        self._rows = np.cumsum([self.space.size, len(anchors.face), covariate_count])
        times = by_time(processes)
        blocks = [self._functions(group, rank) for group, rank in zip(times.values(), ranks, strict=True)]
        starts = np.cumsum([0, *ranks]).tolist()
        self.groups = [Group(slice(*starts[n : n + 2]), time) for n, time in enumerate(times) if time < math.inf]
        self.persistent_count: int = sum(ranks[len(self.groups) :])
        free = linalg.block_diag(
            self.space.part[:, None] == np.flatnonzero(observed),
            np.zeros((len(anchors.face), 0)),
            np.eye(covariate_count),
        )
        # By rows, or every product with a sparse matrix would copy them.
        self.changing = np.ascontiguousarray(np.hstack([free[:, :0], *blocks[: len(self.groups)]]))
        self.lasting = np.ascontiguousarray(np.hstack([*blocks[len(self.groups) :], free]))

    def _functions(self, processes: list[Process], rank: int) -> Array:
        anchors = self._anchors.select(np.arange(rank))
        design = self._element.matrix(anchors)
        own = sum(p.station_std**2 + self._fields[p].unresolved(anchors) for p in processes)
        cross = np.zeros((self._rows[-1], rank))
        for process in processes:
            cross[: self.space.size] += self._fields[process].covariance_with(design)
        cross[self.space.size + np.arange(rank), np.arange(rank)] = own
        covariance = design @ cross[: self.space.size]
        covariance += np.diag(own + _JITTER * (covariance.diagonal().max(initial=0) or 1.0))
        root = np.linalg.cholesky(covariance)
        return linalg.solve_triangular(root, cross.T, lower=True, overwrite_b=True, check_finite=False).T

    def design(self, places: Places) -> sparse.csr_array:
        """The matrix that takes the functions to their values at the places."""
        rows = np.flatnonzero(places.anchor >= 0)
        shape = len(places.anchor), len(self._anchors.face)
        own = sparse.csr_array((np.ones(len(rows)), (rows, places.anchor[rows])), shape=shape)
        return sparse.hstack([self._element.matrix(places.location), own, sparse.csr_array(places.covariates)], "csr")

    @property
    def station_variance(self) -> float:
        return sum(process.station_std**2 for process in self._processes)

    def prior_variance(self, places: Places) -> Array:
        """Return the prior variance of all the processes together. A station's own part counts at the anchors alone."""
        fields = sum(self._fields[process].variance(places.location) for process in self._processes)
        return fields + self.station_variance * (places.anchor >= 0)

    def levelled(self, variance: Array, location: Location) -> Array:
        """Return the variance without the mesh's pattern, which shows as far as a field is unknown."""
        fields = [self._fields[process] for process in self._processes if process.std and process.range < math.inf]
        return sum((field.sag(location) * np.minimum(variance / field.std**2, 1) for field in fields), variance)

    def left_out(self, places: Places, *, persistent: bool) -> Array:
        """The variance of a station at each place that the functions do not hold: of what persists, or of the rest."""
        design = self.design(places)
        functions = np.ascontiguousarray(self.lasting[:, : self.persistent_count]) if persistent else self.changing
        held = in_chunks(
            lambda rows: np.square(design[rows] @ functions).sum(axis=1), design.shape[0], self.rows_at_once
        )
        processes = [process for process in self._processes if (process.time == math.inf) == persistent]
        prior = sum(self._fields[p].variance(places.location) + p.station_std**2 for p in processes)
        return np.maximum(prior - held, 0.0)

    @property
    def rows_at_once(self) -> int:
        return _NUMBERS_AT_ONCE // (self.changing.shape[1] + self.lasting.shape[1])


def _on_mesh(process: Process, surface: Surface, mesh: Mesh, element: LinearElement, engine: str | None) -> MeshProcess:
    stretches = np.where(np.arange(3) == short_axis(surface), process.elongation, 1.0)
    metric = None if process.elongation == 1 else ambient_metric(mesh, np.diag(stretches**2))
    return MeshProcess(element, process.std, process.range, process.order, metric, engine)
