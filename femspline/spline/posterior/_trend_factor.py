"""A factor of H for exact data under a prior with a trend.

The data then weigh so much that H cannot tell the trend β from its image T β on the mesh: their difference is lost in
rounding. In the unknowns u + T β and β the data do not touch β at all, and its pivot comes from the prior alone. So
that matrix is factored, and whatever is asked of the factor is taken back to the prior's unknowns.
"""

import numpy as np
from scipy import sparse

from ...fem import Design
from ...linalg import Cholesky
from ...support.arrays import Array
from ..prior import Prior


class TrendChange:
    """The change of unknowns x = (I − N) x̃, where N holds T in the fine vertices' rows and the trend's columns."""

    def __init__(self, prior: Prior, observed: Array) -> None:
        """A level counts as a term of the trend. Parts that are not ``observed`` stay as they are."""
        self._prior = prior
        self.images, self._term = prior.global_images()
        self.images.data *= np.repeat(observed[prior.space.part], np.diff(self.images.indptr)[: prior.space.size])
        # An unknown meets only its own part's trend, so one dense column for each term serves all parts.
        self._by_term = (self._term[:, None] == np.arange(self._term.max() + 1)).astype(float)

    def design(self, design: sparse.csr_array) -> Design:
        return Design(design @ sparse.diags_array((self._term < 0).astype(float), format="csr"))

    def add_prior_border(self, entries: Array) -> None:
        """−Q T beside the trend, and Tᵀ Q T within it."""
        pattern = self._prior.system.pattern
        pushed = self._prior.apply(self.images @ self._by_term)
        border = self.images.T @ pushed - pushed
        rows = pattern.rows
        columns = pattern.indices
        right = np.flatnonzero(self._term[columns] >= 0)
        below = np.flatnonzero((self._term[rows] >= 0) & (self._term[columns] < 0))
        entries[right] += border[rows[right], self._term[columns[right]]]
        entries[below] += border[columns[below], self._term[rows[below]]]

    def covariance(self, changed: sparse.csr_array) -> sparse.csr_array:
        """Return the covariance C in the original unknowns, (I − N) C (I − N)ᵀ, on the pattern."""
        pattern = self._prior.system.pattern
        with_trend = changed @ self._by_term
        halves = with_trend - self.images @ with_trend / 2
        values = changed.data.copy()
        for image, half in zip((self.images @ self._by_term).T, halves.T, strict=True):
            values -= image[pattern.rows] * half[pattern.indices] + half[pattern.rows] * image[pattern.indices]
        return pattern.matrix(values)


class TrendFactor:
    """Answers as the ``Cholesky`` of H would."""

    def __init__(self, changed: Cholesky, change: TrendChange) -> None:
        self._changed = changed
        self._change = change

    def solve(self, sides: Array) -> Array:
        return self._restored(self._changed.solve(sides - self._change.images.T @ sides))

    def correlate(self, noise: Array) -> Array:
        return self._restored(self._changed.correlate(noise))

    def logdet(self) -> float:
        return self._changed.logdet()

    def selected_inverse(self) -> sparse.csr_array:
        return self._change.covariance(self._changed.selected_inverse())

    def _restored(self, columns: Array) -> Array:
        return np.asarray(columns - self._change.images @ columns)
