"""The data on a mesh, and the factors that are reused while parameters change."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._checks import Array
from ..fem._penalty import Penalty, Space
from ..linalg import Cholesky
from ..linalg._pattern import OrderedPattern
from ..surfaces import Location, Mesh


@dataclass(frozen=True, eq=False)
class Data:
    location: Location
    values: Array
    """(n, k), centred."""
    weights: Array
    """(n,) 1/sigma²; zero leaves a row out."""
    covariates: Array
    """(n, q), centred and scaled."""
    scatter: Array | float = 0.0
    """Where rows are means over sites: each column's weighted sum of squares within the sites,"""
    scatter_count: int = 0
    """and its degrees of freedom."""
    pooled: bool = False
    """Whether the columns are one vector's components, with one variance between them."""

    def __len__(self) -> int:
        return len(self.values)

    def select(self, rows: Array) -> "Data":
        parts = (self.values[rows], self.weights[rows], self.covariates[rows])
        return Data(self.location.select(rows), *parts, pooled=self.pooled)

    def weighted(self, weights: Array) -> "Data":
        return replace(self, weights=weights)


class Workspace(Space):
    """A mesh with its symbolic analyses. Each factor holds one matrix at a time: the latest."""

    def __init__(self, mesh: Mesh, engine: str | None) -> None:
        super().__init__(mesh)
        self.engine = engine
        self.holder: Any = None  # the identity of the route whose matrix wide_factor holds
        self._analysis: Future[Cholesky] | None = None

    def start_analysis(self) -> None:
        """Analyse the wide pattern on another core, while the data are placed and the matrices assembled."""
        pool = ThreadPoolExecutor(1)
        self._analysis = pool.submit(self._analyse, "wide")
        pool.shutdown(wait=False)

    @cached_property
    def wide_factor(self) -> Cholesky:
        return self._analysis.result() if self._analysis else self._analyse("wide")

    @cached_property
    def ring_factor(self) -> Cholesky:
        return self.analyse_ring()

    def analyse_ring(self) -> Cholesky:
        return self._analyse("ring")

    def _analyse(self, which: str) -> Cholesky:
        def order() -> OrderedPattern:
            pattern = self.wide if which == "wide" else self.ring
            return OrderedPattern(pattern.matrix(np.empty(len(pattern.indices), np.int8)), self.mesh.vertices)

        return Cholesky(self.mesh._cached(("order", which), order), self.mesh.vertices, self.engine)

    def component_sums(self, columns: Array) -> Array:
        if len(self.anchors) == 1:
            return np.einsum("mk->k", columns)[None]
        return np.stack([np.bincount(self.component, column) for column in columns.T], axis=1)

    def pinned_stiffness(self, penalty: Penalty) -> Array:
        """F plus one at a vertex of each component: its determinant is that of F less those rows."""
        values = penalty.stiffness.data.copy()
        values[self.ring.diagonal[self.anchors]] += 1.0
        return values

    def shifted_stiffness(self, penalty: Penalty) -> Array:
        """F + κ² M."""
        values = penalty.stiffness.data.copy()
        values[self.ring.diagonal] += penalty.tension**2 * penalty.mass
        return values

    def feels_tension(self, penalty: Penalty) -> bool:
        """Below this, κ changes nothing and F + κ² M is singular to working precision."""
        return penalty.tension**2 * penalty.mass[self.mesh._in_use].sum() > 1e-13 * self.size
