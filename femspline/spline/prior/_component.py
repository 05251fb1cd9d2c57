"""What a component of the prior offers. Variances are relative to one common factor, which the posterior estimates."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...fem import Pattern
from ...linalg import OrderedPattern
from ...meshing import Location
from ...support.arrays import Array


class Unknowns(ABC):
    """The part of a component that no parameter changes. Priors that share it share their symbolic analysis."""

    positions: Array
    """Where each unknown sits in space, for the ordering."""

    @property
    def size(self) -> int:
        return len(self.positions)

    @property
    @abstractmethod
    def pattern(self) -> Pattern:
        """The sparsity pattern of the precision."""

    @abstractmethod
    def design(self, location: Location) -> sparse.csr_array:
        """The sparse matrix from the unknowns to the values at points, located on the fit's mesh."""

    @abstractmethod
    def at_vertices(self, columns: Array) -> Array:
        """The values at the vertices of the fit's mesh."""

    def ordered(self) -> OrderedPattern:
        return self.pattern.ordered(self.positions)


class Derivative(NamedTuple):
    """How a component changes with one parameter."""

    trace: Callable[[Array], float]
    """Of the precision's derivative times a covariance, which is given on the precision's pattern."""
    apply: Callable[[Array], Array]
    """That derivative times columns, without the digits that assembling it would lose."""
    log_determinant: float
    unresolved: Callable[[Location], Array] | None = None
    """Of the unresolved variance at points."""


class Unresolved(NamedTuple):
    """The part of a component that is too fine for the mesh, at some points."""

    variance: Array
    range: float
    cell_area: Array
    """The area of a vertex there. The mesh does hold the field's means over larger areas."""


class Component(ABC):
    """A Gaussian vector with mean zero and a sparse precision Q."""

    unknowns: Unknowns
    is_local = True
    """Whether each unknown is the value at one place, which its neighbours hold."""

    @property
    def levels(self) -> Array | None:
        """If Q leaves a constant free on each connected part of the fit's mesh: each unknown's part."""
        return None

    @property
    @abstractmethod
    def diagonal(self) -> Array:
        """Q's diagonal."""

    @abstractmethod
    def entries(self) -> Array:
        """Q's values on its pattern, in a new array."""

    @abstractmethod
    def apply(self, columns: Array) -> Array:
        """Q times the columns."""

    @abstractmethod
    def log_determinant(self) -> float:
        """log det Q, less one row and column for each free constant."""

    @abstractmethod
    def covariance(self, loads: Array) -> Array:
        """Q⁻¹ times the columns; any free constants are arbitrary."""

    def kernel(self, design: sparse.csr_array) -> Array:
        """A Q⁻¹ Aᵀ, dense, for a few points."""
        return np.asarray(design @ self.covariance(design.T.toarray()))

    def derivative(self, parameter: str) -> Derivative:
        raise KeyError(f"{type(self).__name__} has no parameter {parameter!r}")

    def unresolved(self, location: Location) -> Unresolved | None:
        return None
