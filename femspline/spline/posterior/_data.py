"""The data on a mesh, as the solver sees them."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...meshing import Location
from ...support.arrays import Array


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
    """Where rows are means over sites: each column's weighted sum of squares within the sites."""
    scatter_count: int = 0
    """The degrees of freedom of that scatter."""
    pooled: bool = False
    """Whether the columns are one vector's components, with one variance between them."""
    repeats: Array | None = None
    """If rows share sites: the weight of each row's site over its own. What the mesh misses there is the same for
    them all, and must not average out."""
    known_variance: Array | None = None
    """Each column's common variance s², if it is not to be estimated."""
    roughness: Array = field(default_factory=lambda: np.zeros((0, 0)))
    """(curves, q): the weights of the squared coefficients in the roughness of each covariate's curve."""
    stiffness: Array | None = None
    """The factor on each of those, once it is chosen."""

    def __len__(self) -> int:
        return len(self.values)

    def select(self, rows: Array) -> "Data":
        return Data(
            self.location.select(rows),
            self.values[rows],
            self.weights[rows],
            self.covariates[rows],
            pooled=self.pooled,
            repeats=None if self.repeats is None else self.repeats[rows],
            known_variance=self.known_variance,
            roughness=self.roughness,
            stiffness=self.stiffness,
        )

    @property
    def is_bend(self) -> Array:
        """Which of the covariates' columns bend a curve."""
        return self.roughness.sum(axis=0) > 0 if len(self.roughness) else np.zeros(self.covariates.shape[1], bool)

    @property
    def penalty(self) -> Array:
        """The prior precision of each coefficient; zero for a free one."""
        return np.zeros(self.covariates.shape[1]) if self.stiffness is None else self.stiffness @ self.roughness

    def straightened(self) -> "Data":
        """Return the data with each curve as a slope alone."""
        if not len(self.roughness):
            return self
        return replace(self, covariates=self.covariates[:, ~self.is_bend], roughness=np.zeros((0, 0)), stiffness=None)

    def weighted(self, weights: Array) -> "Data":
        return replace(self, weights=weights)

    def at_sites(self, site: Array) -> "Data":
        """Return the data with ``repeats`` set from each row's site."""
        if site.max() + 1 == len(site):
            return self
        return replace(
            self, repeats=np.bincount(site, self.weights)[site] / np.where(self.weights > 0, self.weights, 1)
        )

    def shared(self, variance: Array) -> Array:
        """The variance for each row that gives the mean of its site this one."""
        return variance if self.repeats is None else variance * self.repeats

    @property
    def independent_columns(self) -> int:
        """A tangent vector has three components in space and two degrees of freedom."""
        return 2 if self.pooled else self.values.shape[1]
