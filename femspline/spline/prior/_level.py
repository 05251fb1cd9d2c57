"""A constant on each connected part of the surface, about which nothing is known."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ...fem import FunctionSpace, Pattern
from ...meshing import Location
from ...support.arrays import Array
from ...support.forking import cached_property
from ._component import Component, Unknowns
from ._term import Term

if TYPE_CHECKING:
    from ._domain import Domain


class PartUnknowns(Unknowns):
    def __init__(self, space: FunctionSpace) -> None:
        self.positions = space.mesh.vertices[space.anchors]
        self._part = space.part

    @cached_property
    def pattern(self) -> Pattern:
        return Pattern.diagonal_only(self.size)

    def design(self, location: Location) -> sparse.csr_array:
        parts = self._part[location.corners[:, 0]]
        starts = np.arange(len(parts) + 1, dtype=np.int32)
        return sparse.csr_array((np.ones(len(parts)), parts, starts), shape=(len(parts), self.size))

    def at_vertices(self, columns: Array) -> Array:
        return columns[self._part]


class Level(Component):
    """The mean that fields of finite range vary about. A spline needs none: it holds its own."""

    is_local = False

    def __init__(self, unknowns: PartUnknowns) -> None:
        self.unknowns = unknowns

    @property
    def levels(self) -> Array:
        return np.arange(self.unknowns.size)

    @property
    def diagonal(self) -> Array:
        return np.zeros(self.unknowns.size)

    def entries(self) -> Array:
        return np.zeros(self.unknowns.size)

    def apply(self, columns: Array) -> Array:
        return np.zeros_like(columns)

    def log_determinant(self) -> float:
        return 0.0

    def covariance(self, loads: Array) -> Array:
        return np.zeros_like(loads)


class LevelTerm(Term):
    def unknowns(self, domain: Domain) -> PartUnknowns:
        return domain.shared(PartUnknowns, lambda: PartUnknowns(domain.space))

    def component(self, domain: Domain) -> Level:
        return Level(self.unknowns(domain))
